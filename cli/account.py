"""What was understood of a log, as `inspect` and `convert` print it. It is their result, so all is stdout."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from iongauge.cli import console
from iongauge.records.gaps import charge_counts, described_gaps, gap_rows, unlogged_ah
from iongauge.records.meaning.columns import Column, named_fields
from iongauge.records.meaning.quantities import MEASURED
from iongauge.records.raw import shown
from iongauge.records.read import Progress, Reading
from iongauge.records.record import Record

Rows = Iterator[tuple[str, str]]

_MOST_TIMES, _MOST_HEADERS = 5, 30


def show_reading(reading: Reading) -> None:
    record = reading.record
    sign = ("Sign", ", ".join(filter(None, (reading.sign, reading.sign_reason))))
    layout = _layout(reading.format, reading.columns, reading.headers)
    _show([*layout, sign, *_ranges(record), *_charge(record), *_gaps(record)], record.notes)


def show_all_but_sign(reading: Reading, notes: Sequence[str]) -> None:
    """For a reading with any sign, of a log that does not show its own."""
    layout = _layout(reading.format, reading.columns, reading.headers)
    _show([*layout, ("Sign", "not known"), *_ranges(reading.record)], notes)


def show_progress(progress: Progress) -> None:
    """For a log that was refused. Where its columns were not settled, their names say what they may be."""
    rows = list(_layout(progress.format, progress.columns, progress.headers)) if progress.format else []
    if not progress.columns:
        likely = named_fields(progress.headers)
        rows[1:1] = [
            (_capital(quantity.title), f"perhaps column {at + 1}, {shown(progress.headers[at])}")
            for quantity in MEASURED
            if (at := likely.get(quantity.field)) is not None
        ]
    _show(rows, progress.notes)


def _show(rows: Sequence[tuple[str, str]], notes: Iterable[str]) -> None:
    if rows:
        console.table(rows)
    for note in notes:
        console.say(f"Note: {note}")


def _layout(format: str, columns: Mapping[str, Column], headers: Sequence[str]) -> Rows:
    yield "Format", format
    for column in columns.values():
        unit = column.unit.symbol if column.unit else ""
        in_unit = "" if unit in ("", "1", "calendar") else f", in {unit}"
        yield (
            _capital(column.quantity.title),
            f"column {column.position + 1}, {shown(column.header)}{in_unit}",
        )
    taken = {column.position for column in columns.values()}
    if others := [f"{at + 1}: {shown(header)}" for at, header in enumerate(headers) if at not in taken]:
        yield "Not used" if columns else "Columns", _first(others, _MOST_HEADERS)


def _ranges(record: Record) -> Rows:
    usual = f", mostly {np.median(np.diff(record.time)):.4g} s apart" if len(record) > 1 else ""
    yield "Span", f"{len(record)} rows over {record.time[-1] - record.time[0]:.1f} s{usual}"
    yield "Largest current", f"{np.abs(record.current).max():.5g} A"
    for title, values, digits, unit in (
        ("Voltage range", record.voltage, 4, "V"),
        ("Temperature range", record.temperature_c, 1, "°C"),
        ("Ambient range", record.ambient_c, 1, "°C"),
    ):
        if values is not None:
            low, high, missing = np.fmin.reduce(values), np.fmax.reduce(values), np.isnan(values).sum()
            holes = f", missing in {missing} of the rows" if missing else ""
            yield title, f"{low:z.{digits}f} to {high:z.{digits}f} {unit}{holes}"


def _charge(record: Record) -> Rows:
    for source, count in charge_counts(record).items():
        out, back = (np.diff(side * count).clip(min=0).sum() for side in (1, -1))
        yield f"Charge by {source}", f"{out:z.5g} Ah discharged, {back:z.5g} Ah charged"
    full = [f"{time:.1f} s" for time in record.full_times()]
    yield "Full at", _first(full, _MOST_TIMES) or "no time that the log shows"


def _gaps(record: Record) -> Rows:
    rows = gap_rows(record)
    yield "Gaps", described_gaps(record.time, rows) if len(rows) else "none"
    if count := np.count_nonzero(unlogged_ah(record)):
        source = "none is counted" if record.counter_ah is None else "the counter gives it"
        yield "Charge in gaps", f"the current does not show it in {count} of them, and {source}"


def _first(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def _capital(title: str) -> str:
    return title[0].upper() + title[1:]
