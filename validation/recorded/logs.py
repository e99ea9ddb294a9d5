"""A user's logs made ready for scoring: each with its true SOC, from the row at which that is known."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iongauge.core.errors import InputError, kelvin
from iongauge.core.units import Array
from iongauge.observers.diagnosis.fingerprint import fitted_note
from iongauge.observers.samples import as_record, credible, starting_ambient
from iongauge.records.counter import integrated_ah
from iongauge.records.gaps import discharged_ah
from iongauge.records.pack import pack_message
from iongauge.records.record import Record
from iongauge.records.reference import reference_soc
from iongauge.validation.recorded.faults import WRONG_START_SOC
from iongauge.validation.recorded.reference import voltage_notes

SETTLING = 600.0  # s at the start of a run that are not scored
AFTER_GAP = 120.0  # s after lost rows that are not scored
LOWEST_SOC = 0.1
_LOADED_C_RATE = 0.02
_NEAR_SOC = 0.02
_NEAR_KELVIN = 3.0

PerLog = float | Sequence[float | None] | None


@dataclass(frozen=True)
class Log:
    """A record as an observer may see it, beside its true SOC.

    capacity_ah: the true one, where it was given or simulated, and not just taken from the cell.
    midway: the row of the wrong starts, if the log has room for them.
    is_doubtful: its true SOC looks wrong. is_fitted: the cell was fitted to it.
    gap: the times on either side of the rows that were taken out of it, if any were.
    """

    record: Record
    truth: Array
    capacity_ah: float | None
    notes: tuple[str, ...]
    midway: int | None = None
    is_doubtful: bool = False
    is_fitted: bool = False
    gap: Array | None = None

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def can_be_scored(self) -> bool:
        time = self.record.time
        return bool(np.diff(time, prepend=time[0])[scored_rows(time, self.truth, self.gap)].any())


def scored_rows(time: Array, truth: Array, gap: Array | None = None) -> NDArray[np.bool_]:
    scored = (time > time[0] + SETTLING) & (truth > LOWEST_SOC)
    return scored if gap is None else scored & ((time < gap[1]) | (time >= gap[1] + AFTER_GAP))


def as_records(records: Any) -> list[Record]:
    """One record or run, or several, as a list."""
    is_several = isinstance(records, Iterable) and not isinstance(records, str)
    listed = [as_record(record) for record in (records if is_several else [records])]
    if not listed:
        raise InputError("there is no log in the list; give at least one")
    return listed


def prepare_logs(
    given: Sequence[Record],
    cell: Any,
    *,
    soc: PerLog = None,
    ambient_c: PerLog = None,
    capacity_ah: PerLog = None,
) -> list[Log]:
    settings = zip(
        _one_each("soc", soc, len(given)),
        _one_each("ambient", ambient_c, len(given)),
        _one_each("capacity", capacity_ah, len(given)),
        strict=True,
    )
    names = distinct(record.name for record in given)
    return [
        _prepare(replace(record, name=name), cell, *setting)
        for record, name, setting in zip(given, names, settings, strict=True)
    ]


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each that came before."""
    chosen: list[str] = []
    for name in names:
        candidate, count = name, 1
        while candidate in chosen:
            count += 1
            candidate = f"{name} ({count})"
        chosen.append(candidate)
    return chosen


def rows_of(record: Record, rows: slice | np.ndarray) -> Record:
    """By row, since a cut by time cannot part two rows that share one."""
    columns = {field: values[rows] for field, values in record._columns().items()}
    return Record(**columns, name=record.name, notes=record.notes)


def _one_each(name: str, values: PerLog, count: int) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if len(listed) not in (1, count):
        raise InputError(f"give one {name} for all logs or one for each, not {len(listed)} for {count}")
    return listed * (count // len(listed))


def _prepare(
    record: Record, cell: Any, soc: float | None, ambient_c: float | None, capacity_ah: float | None
) -> Log:
    if message := pack_message(record, cell):
        raise InputError(message)
    notes: list[str] = []
    if ambient_c is not None:
        kelvin("ambient", ambient_c)
        record = replace(record, ambient_c=np.full(len(record), float(ambient_c)))
    elif not len(credible(record.ambient_c)) and not len(credible(record.temperature_c)):
        record = replace(record, ambient_c=np.full(len(record), starting_ambient(record)))
        notes.append(f"It has no temperature, so {starting_ambient(record):g} °C was taken (--ambient).")

    if soc is None and capacity_ah is None and record.soc is not None and np.isfinite(record.soc).all():
        truth, first, is_counted = record.soc, 0, False
        if np.ptp(truth) > _NEAR_SOC:
            capacity_ah = float(np.ptp(integrated_ah(record.time, record.current)) / np.ptp(truth))
    else:
        if soc is None and record.soc is not None and np.isfinite(record.soc[0]):
            soc = float(np.clip(record.soc[0], 0, 1))
        is_counted = True
        truth = reference_soc(record, cell.capacity_ah if capacity_ah is None else capacity_ah, soc=soc)
        first = _first_known(record, truth, notes) if soc is None else 0
        notes += _counter_notes(rows_of(record, slice(first, None)), cell.capacity_ah)
    record, truth = rows_of(replace(record, soc=None, counter_ah=None), slice(first, None)), truth[first:]
    mismatches, doubts = voltage_notes(record, truth, cell, capacity_ah, is_counted)
    return Log(record, truth, capacity_ah, (*notes, *mismatches, *doubts), is_doubtful=bool(doubts))


def for_scoring(log: Log, cell: Any) -> Log:
    """The log with the row of its wrong starts, and with what a reader of its scores has to know."""
    record, truth = log.record, log.truth
    if not log.can_be_scored:
        raise InputError(
            f"{record.name} has nothing to score: no time above {100 * LOWEST_SOC:g} % SOC after its first "
            f"{SETTLING:g} s; give a longer log, or check --soc and --capacity"
        )
    midway = _midway(record, truth, cell.nominal_capacity_ah)
    notes = (*log.notes, *_midway_notes(truth, midway), *_range_notes(log, cell))
    fitted = fitted_note(record, cell)
    return replace(log, midway=midway, notes=(*notes, fitted) if fitted else notes, is_fitted=bool(fitted))


def _first_known(record: Record, truth: Array, notes: list[str]) -> int:
    """The row of the first full charge, unless most of the log's discharge comes before it."""
    full = int(np.searchsorted(record.time, record.full_times()[0]))
    discharged = (-np.diff(truth)).clip(min=0)
    if discharged[:full].sum() > 2 * discharged[full:].sum():
        notes.append(f"Its SOC is counted back from the full charge at {record.time[full]:.0f} s.")
        return 0
    if full:
        notes.append(f"Its runs begin at the full charge at {record.time[full]:.0f} s.")
    return full


def _midway(record: Record, truth: Array, nominal_capacity_ah: float) -> int | None:
    """The first row under load at 70 % SOC or past it; else the nearest that leaves time to score."""
    time = record.time
    last = time[truth > LOWEST_SOC][-1]
    loaded = np.abs(record.current) > _LOADED_C_RATE * nominal_capacity_ah
    above = truth - WRONG_START_SOC
    arrived = loaded & (above * above[0] <= 0) & (np.abs(above) <= _NEAR_SOC) & (time < last - SETTLING)
    if arrived.any():
        return int(arrived.argmax())
    early = np.flatnonzero(loaded & (time < (time[0] + last - SETTLING) / 2))
    return int(early[np.abs(above[early]).argmin()]) if len(early) else None


def _midway_notes(truth: Array, midway: int | None) -> Iterator[str]:
    if midway is None:
        yield "It has no load early enough for a wrong start, so those runs are left out."
    elif abs(truth[midway] - WRONG_START_SOC) > _NEAR_SOC:
        yield (
            f"Its wrong starts are at {100 * truth[midway]:.0f} % SOC, with guesses kept within 0 to 100 %: "
            f"it has no load at {100 * WRONG_START_SOC:.0f} % that leaves time to score."
        )


def _counter_notes(record: Record, capacity_ah: float) -> Iterator[str]:
    """Against the current as observers count it, which is not at all over a gap."""
    if record.counter_ah is not None:
        seen = discharged_ah(replace(record, counter_ah=None, soc=None))
        unseen = np.abs(record.counter_ah - seen).max() / capacity_ah
        if unseen > _NEAR_SOC:
            yield (
                f"Its current and the cycler's counter part by up to {100 * unseen:.0f} SOC points. No "
                "observer sees the counter here, so even the clean run hides that charge; `estimate` would "
                "take from the counter what moved in gaps."
            )


def _range_notes(log: Log, cell: Any) -> Iterator[str]:
    """Where the log leaves the range of the data behind a circuit cell."""
    celsius = credible(log.record.temperature_c)
    celsius = celsius if len(celsius) else credible(log.record.ambient_c)
    scored_soc = log.truth[log.truth > LOWEST_SOC].clip(max=1)
    for field, values, margin, scale, unit in (
        ("soc_range", scored_soc, _NEAR_SOC, 100, "% SOC"),
        ("temperature_range_c", celsius, _NEAR_KELVIN, 1, "°C"),
    ):
        low, high = getattr(cell, field, None) or (-np.inf, np.inf)
        if values.min() < low - margin or values.max() > high + margin:
            yield (
                f"It spans {scale * values.min():z.0f} to {scale * values.max():z.0f} {unit}, but the "
                f"cell's fit saw only {scale * low:z.0f} to {scale * high:z.0f} {unit}."
            )
