"""The options for reading a log. A field added to `Reader` becomes a flag of every command that reads one."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from iongauge.cli import console
from iongauge.core.errors import InputError

if TYPE_CHECKING:
    from iongauge.records.record import Record


@dataclass(frozen=True, kw_only=True)
class Reader:
    """The fields are the flags, and `keywords` turns them into those of `iongauge.read`."""

    column: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="QUANTITY=NAME",
            help="A column of the log, by header or position from 1, such as time=Zeit. Repeatable.",
        ),
    ] = None
    unit: Annotated[
        list[str] | None,
        typer.Option(
            "--unit", metavar="QUANTITY=UNIT", help="A column's unit, such as current=mA. Repeatable."
        ),
    ] = None
    sign: Annotated[
        str | None,
        typer.Option(
            "--sign",
            metavar="SIGN",
            help="charge-positive or discharge-positive, for a log that does not show which it is.",
        ),
    ] = None
    sheet: Annotated[
        str | None,
        typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook that holds the log."),
    ] = None
    record: Annotated[
        str | None,
        typer.Option(
            "--record", metavar="NAME", help="Which log, in a zip, MATLAB, TDMS or BPX file with several."
        ),
    ] = None
    series: Annotated[
        int | None,
        typer.Option("--series", metavar="N", help="A pack's cells in series. The voltage is divided by it."),
    ] = None
    parallel: Annotated[
        int | None,
        typer.Option(
            "--parallel", metavar="N", help="A pack's cells in parallel. The current is divided by it."
        ),
    ] = None
    hold: Annotated[
        str | None,
        typer.Option(
            "--hold",
            metavar="WAY",
            help="forward, if a row's current holds until the next row, as in a log written on change.",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        columns = _pairs("--column", self.column, example="time=Zeit")
        return {
            "columns": {quantity: _header_or_position(text) for quantity, text in columns.items()} or None,
            "units": _pairs("--unit", self.unit, example="current=mA") or None,
            "sign": self.sign,
            "sheet": self.sheet,
            "record": self.record,
            "series": self.series,
            "parallel": self.parallel,
            "hold": self.hold,
        }

    def read(self, path: str) -> "Record":
        """The log, after printing what was assumed or repaired in it."""
        from iongauge.records.read import read

        record = read(path, **self.keywords())
        console.notes(record.notes)
        return record

    def flags_given(self) -> list[str]:
        return [
            f"--{name.replace('_', '-')}" for name, value in asdict(self).items() if value not in (None, [])
        ]


def _pairs(flag: str, texts: list[str] | None, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or ():
        quantity, _, value = (part.strip() for part in text.partition("="))
        if not (quantity and value):
            raise InputError(f"{flag} takes a pair such as {example}, not {text!r}")
        if pairs.setdefault(quantity.lower(), value) != value:
            raise InputError(f"{flag} gives {quantity!r} twice")
    return pairs


def _header_or_position(text: str) -> str | int:
    return int(text) if text.isdecimal() and len(text) < 10 else text


def reads_logs(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of `Reader` in place of the command's parameter `reader`."""
    fields = inspect.signature(Reader).parameters
    own = [field for name, field in inspect.signature(command).parameters.items() if name != "reader"]

    @wraps(command)
    def with_reader(**given: Any) -> None:
        reader = Reader(**{name: given.pop(name) for name in fields})
        command(**given, reader=reader)

    parameters = [*own, *fields.values()]
    with_reader.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_reader.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_reader
