"""The options for reading a log. A field added to `Reader` becomes a flag of every command that reads one."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from iongauge.cli import console

if TYPE_CHECKING:
    from iongauge.records.record import Record


@dataclass(frozen=True, kw_only=True)
class Reader:
    """The fields are the keywords of `iongauge.read`."""

    sign: Annotated[
        str | None,
        typer.Option(
            "--sign",
            metavar="SIGN",
            help="charge-positive or discharge-positive, for a log that does not show which it is.",
        ),
    ] = None

    def read(self, path: str) -> "Record":
        """The log, after printing what was assumed or repaired in it."""
        from iongauge.records.read import read

        record = read(path, **asdict(self))
        console.notes(record.notes)
        return record

    def flags_given(self) -> list[str]:
        return [f"--{name.replace('_', '-')}" for name, value in asdict(self).items() if value is not None]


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
