"""All that a command prints. Results go to stdout; notes, warnings and progress go to stderr.

Every text may hold a user's words, so none is read as markup, and none can steer the terminal.
"""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from iongauge.core.text import printable

if TYPE_CHECKING:
    from rich.console import Console

Progress = Callable[[float], None]

_LINE_INTERVAL = 5.0  # s between progress lines where no bar can be drawn, as in a log file


def say(text: str) -> None:
    _console(stderr=False).print(_printable(text), soft_wrap=True)


def remark(kind: str, text: str) -> None:
    _tell(f"{kind}: {text}")


def notes(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        remark("Note", sentence)


def wrote(*paths: object) -> None:
    say("Wrote " + ", ".join(str(path) for path in paths if path is not None))


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = (), *, numbers: bool = False) -> None:
    """Aligned columns. With `numbers`, all but the first are set to the right."""
    from rich.table import Table

    grid = Table(*map(_printable, header), box=None, show_header=bool(header), pad_edge=False)
    for row in rows:
        grid.add_row(*map(_printable, row))
    for position, column in enumerate(grid.columns):
        column.overflow = "fold"
        column.justify = "right" if numbers and position else "left"
    _console(stderr=False).print(grid)


@contextmanager
def progress(label: str) -> Iterator[Progress]:
    """Yield a function that takes the share of the work that is done."""
    console = _console(stderr=True)
    if not console.is_interactive:
        yield _progress_lines(label)
        return
    from rich import progress as bars

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(_printable(label), total=None)  # it pulses until the first report
        yield lambda share: bar.update(task, total=1.0, completed=share)


@contextmanager
def library_messages() -> Iterator[None]:
    """Show what the library logs, such as that it is compiling."""
    logger, handler = logging.getLogger("iongauge"), _Handler()
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            # A title's letter that the font lacks is drawn as a box, which says as much.
            warnings.filterwarnings("ignore", "Glyph .* missing from", UserWarning)
            yield
    finally:
        logger.removeHandler(handler)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _tell(record.getMessage())


def _progress_lines(label: str) -> Progress:
    last = time.monotonic()

    def report(share: float) -> None:
        nonlocal last
        if time.monotonic() - last >= _LINE_INTERVAL:
            last = time.monotonic()
            _tell(f"{label}: {100 * share:.0f} %")

    return report


def _tell(text: str) -> None:
    _console(stderr=True).print(_printable(text), soft_wrap=True)


@cache
def _console(*, stderr: bool) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def _printable(text: str) -> str:
    """The text on one line, with control characters and what the terminal cannot encode spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
