"""The experiments in a BPX file's `Validation` section as raw tables. In BPX, positive current charges."""

import json
from collections import Counter
from dataclasses import replace
from typing import Any

from iongauge.core.errors import InputError
from iongauge.records.formats.choice import Choice
from iongauge.records.formats.frames import columns_table
from iongauge.records.formats.groups import aligned, pick_group
from iongauge.records.meaning.sign import CHARGE_POSITIVE
from iongauge.records.raw import RawTable, shown


def bpx_table(text: bytes, notes: list[str], record: Choice) -> RawTable:
    sections = {name.strip().casefold(): section for name, section in _parsed(text).items()}
    section = sections.get("validation")
    experiments = {
        name: {header: values for header, values in experiment.items() if isinstance(values, list)}
        for name, experiment in (section.items() if isinstance(section, dict) else ())
        if isinstance(experiment, dict)
    }
    if not experiments:
        raise InputError("it is JSON, but not a BPX file with experiments in a 'Validation' section")
    name = pick_group(experiments, record, notes)
    if not experiments[name]:
        raise InputError(f"experiment {shown(name)} holds no lists of values")
    group = aligned(experiments[name], notes)
    return replace(columns_table(list(group), list(group.values()), "BPX file"), sign=CHARGE_POSITIVE)


def _parsed(text: bytes) -> dict[str, Any]:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"its JSON is broken on line {error.lineno}: {error.msg}") from error
    except RecursionError as error:
        raise InputError("its JSON is nested too deeply") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise InputError(f"it names {shown(name)} twice in one section; remove or rename one")
    return dict(pairs)
