"""What every source of logs yields: a table as it stands in the file, with no meaning given to it yet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import polars as pl

Mask = NDArray[np.bool_]

# How a cell that holds no value is written, and how one that holds a number begins.
MISSING = r"(?i)^([-–—?.*]*|[+-]?(nan|inf|infinity|∞)|n/?a|n\.a\.|<na>|nat|null|none|missing|#.*)$"
NUMBER_START = r"""^[\s"'(+\-−.,]*\d"""


@dataclass(frozen=True)
class Places:
    """Where each row stands in its file, for notes and errors."""

    word: str  # "line" or "row"
    numbers: NDArray[np.int64]

    def __getitem__(self, kept: Mask | slice) -> "Places":
        return Places(self.word, self.numbers[kept])

    def one(self, row: int | np.integer) -> str:
        return f"{self.word} {self.numbers[row]}"

    def all(self, marked: Mask) -> str:
        """Such as "line 7", or "line 7 and 12 more"."""
        more = np.count_nonzero(marked) - 1
        return self.one(marked.argmax()) + (f" and {more} more" if more else "")


@dataclass(frozen=True)
class RawTable:
    """`load` gives the columns at the given positions, as numbers or as text. The others are never parsed."""

    headers: Sequence[str]
    load: Callable[[Sequence[int]], tuple[list["pl.Series"], Places]]
    units: Sequence[str] = ()  # a units row, where there is one
    likely_decimal_comma: bool = False  # settles "1,234" where no other value does


def shown(text: object, limit: int = 40) -> str:
    """A file's text as it may stand in a message: quoted, short, and free of control characters."""
    whole = str(text).strip()
    return repr(whole if len(whole) <= limit else whole[:limit] + "...")
