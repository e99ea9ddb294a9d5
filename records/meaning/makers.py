"""Recognise a cycler's maker by the headers that only its exports have. The maker states the sign."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from iongauge.records.meaning.quantities import folded
from iongauge.records.meaning.sign import CHARGE_POSITIVE


class Maker(NamedTuple):
    name: str
    sign: str | None  # None where the format leaves it to the voltage


# Each pattern must fit some header, taken without case, spaces and punctuation.
SIGNATURES = {
    "Arbin": ("datapoint", "testtime.*", "stepindex|cycleindex"),
    "BioLogic": ("times", "ns|nschanges|oxred|qqomah|e(we|cell)v", "im?a"),
    "Maccor": ("rec|cyc|cycle[cp]", "dpttime|es|md|m?amphr"),
    "Neware": (
        "datapoint|record(id|index|number)|(数据|记录)序号",
        "(total|cumulative|real|relative|absolute)time.*|(总|绝对|相对)时间.*",
    ),
    "Basytec": ("dataset|tstep[sh]|tset[sh]", "line", "command"),
    "Digatron": ("progtime", "status|cyclelevel|ahaccu"),
    "Novonix": ("runtimeh", "potentialv"),
    "Landt": ("channelindex", "datetimeisostring|pressurepsi"),
    "Gamry": ("pt", "vf", "im"),
    "Bitrode": ("exclude|loopcounter1?|amphoursah", "totaltime.*|times", "mode|step"),
}
# A Bitrode export may have lost its header. These are the positions that its columns usually have.
BITRODE_COLUMNS = {"time": 2, "current": 9, "voltage": 10, "counter": 12, "step": 7}


def find_maker(headers: Sequence[str]) -> Maker | None:
    if is_bitrode_row(headers):
        return Maker("Bitrode", CHARGE_POSITIVE)
    keys = {re.sub(r"[\W_]", "", folded(header)) for header in headers}
    for name, patterns in SIGNATURES.items():
        if all(any(re.fullmatch(pattern, key) for key in keys) for pattern in patterns):
            # Maccor's current may be unsigned, and then only its column of states tells the direction.
            is_open = name == "Maccor" and not keys & {"state", "md", "mode"}
            return Maker(name, None if is_open else CHARGE_POSITIVE)
    return None


def is_bitrode_row(cells: Sequence[str]) -> bool:
    return len(cells) > 13 and cells[0] in ("No", "Yes") and cells[13] in ("CHRG", "DCHG", "REST")
