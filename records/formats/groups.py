"""Files that hold named groups of arrays (MATLAB, TDMS, BPX): pick the group that is the log."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from iongauge.records.formats.choice import Choice, listed, pick
from iongauge.records.meaning.columns import named_fields
from iongauge.records.raw import shown

Group = Mapping[str, Any]


def pick_group(groups: Mapping[str, Group], record: Choice, notes: list[str]) -> str:
    """The records are the groups that name a time and a current; failing any, all of them."""
    logs = [name for name, group in groups.items() if {"time", "current"} <= named_fields(list(group)).keys()]
    names = list(groups) if record in groups or not logs else logs
    name = names[pick("record", names, record)]
    if len(groups) > 1:
        notes.append(f"The log is record {shown(name, 100)}.")
    return name


def aligned(group: Group, notes: list[str]) -> Group:
    """The arrays as long as the time. A current or voltage of another length stays, to be refused."""
    names = list(group)
    named = {field: names[position] for field, position in named_fields(names).items()}
    lengths = Counter(map(len, group.values()))
    rows = len(group[named["time"]]) if "time" in named else max(lengths, key=lambda n: (lengths[n], n))
    needed = (named.get("current"), named.get("voltage"))
    if others := [name for name in names if len(group[name]) != rows and name not in needed]:
        notes.append(f"Left out, for not having the log's {rows} values: {listed(others)}.")
    return {name: group[name] for name in names if name not in others}
