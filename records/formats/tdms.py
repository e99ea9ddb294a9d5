"""LabVIEW TDMS files as a raw table. A group is a record, and its channels are the columns."""

import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from iongauge.core.errors import InputError
from iongauge.records.formats.choice import Choice, listed
from iongauge.records.formats.frames import columns_table
from iongauge.records.formats.groups import aligned, pick_group
from iongauge.records.formats.limits import check_rows
from iongauge.records.meaning.columns import named_fields
from iongauge.records.raw import RawTable, shown

WAVEFORM_TIME = "Time"
UNIT_PROPERTIES = ("unit_string", "NI_UnitDescription", "Unit", "unit")


def tdms_table(data: bytes, notes: list[str], record: Choice) -> RawTable:
    try:
        from nptdms import TdmsFile
    except ImportError as error:
        raise InputError("it is a TDMS file, which needs an extra: pip install 'iongauge[tdms]'") from error
    try:
        with _warnings_as_notes(notes), TdmsFile.open(io.BytesIO(data)) as file:
            return _table(file, notes, record)
    except InputError:
        raise
    except Exception as error:  # npTDMS names no error of its own
        raise InputError("it is a damaged or cut-off TDMS file") from error


def _table(file: Any, notes: list[str], record: Choice) -> RawTable:
    channels = {group.name: {c.name: c for c in group.channels() if len(c)} for group in file.groups()}
    groups = {name: _with_time(group) for name, group in channels.items() if group}
    if not groups:
        raise InputError("it is a TDMS file with no values in it")
    name = pick_group(groups, record, notes)
    group = aligned(groups[name], notes)
    check_rows(max(map(len, group.values())))
    columns = {header: channel[:] for header, channel in group.items()}
    units = {header: _unit(channel) for header, channel in group.items()}
    if WAVEFORM_TIME in group and WAVEFORM_TIME not in channels[name]:
        paced = _pacing_channels(channels[name])
        columns[WAVEFORM_TIME] = _waveform_time(paced, notes)
        units[WAVEFORM_TIME] = str(paced[0].properties.get("wf_xunit_string") or "s")
    return columns_table(list(columns), list(columns.values()), "TDMS file", list(units.values()))


def _with_time(channels: dict[str, Any]) -> dict[str, Any]:
    """Waveforms need no time channel. One of them holds its place, at the end, until the group is picked."""
    if "time" in named_fields(list(channels)) or not (paced := _pacing_channels(channels)):
        return channels
    return {**channels, WAVEFORM_TIME: paced[0]}


def _pacing_channels(channels: dict[str, Any]) -> list[Any]:
    """The waveforms whose timing is the log's: current and voltage, or all where those have other names."""
    names = list(channels)
    named = named_fields(names)
    chosen = [names[named[field]] for field in ("current", "voltage") if field in named] or names
    return [channels[name] for name in chosen if "wf_increment" in channels[name].properties]


def _waveform_time(channels: Sequence[Any], notes: list[str]) -> np.ndarray:
    first, *others = channels
    period, offset = float(first.properties["wf_increment"]), first.properties.get("wf_start_offset", 0.0)
    if not 0 < period < np.inf:
        raise InputError(f"channel {shown(first.name)} has a wf_increment of {period:g}, and no time channel")
    for other in others:
        if other.properties["wf_increment"] != period or abs(_start(other) - _start(first)) > period / 2:
            raise InputError(
                f"channels {listed([first.name, other.name])} were not sampled at the same times; "
                "resample them onto one time channel"
            )
    notes.append(f"Time comes from the waveform timing of channel {shown(first.name)}.")
    return offset + period * np.arange(len(first))


def _start(channel: Any) -> float:
    stamp = np.datetime64(channel.properties.get("wf_start_time", "1904-01-01"), "us")
    return float(stamp.astype(np.int64) / 1e6 + channel.properties.get("wf_start_offset", 0.0))


def _unit(channel: Any) -> str:
    return str(next(filter(None, map(channel.properties.get, UNIT_PROPERTIES)), ""))


@contextmanager
def _warnings_as_notes(notes: list[str]) -> Iterator[None]:
    """npTDMS reads what it can of a cut-off file, and says so only in its log."""
    from nptdms.log import log_manager

    def note(entry: logging.LogRecord) -> bool:
        text = f"The TDMS file may be cut off or damaged: {shown(entry.getMessage(), 160)}."
        if entry.levelno >= logging.WARNING and text not in notes:
            notes.append(text)
        return False

    log_manager.console_handler.addFilter(note)
    try:
        yield
    finally:
        log_manager.console_handler.removeFilter(note)
