"""What every source of logs yields: a table as it stands in the file, with no meaning given to it yet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import polars as pl

Mask = NDArray[np.bool_]

# How a cell that holds no value is written, and how one that holds a number begins.
MISSING = r"(?i)^([-–—?.*]*|[+-]?(nan|inf|infinity|∞)|n/?a|n\.a\.|<na>|nat|null|none|missing|#.*)$"
NUMBER_START = r"""^[\s"'(+\-−.,]*\d"""
# A cell that opens with no digit and holds a word, unless it is a date or marks a missing value.
WORDS = r"^\D*\p{L}{2}"
# A spreadsheet's #N/A or ##### is no comment.
COMMENT, SHEET_ERROR = r"^\s*(#|//|%)", r"^\s*#(#*|[A-Za-z/0]+[!?]|[Nn]/?[AaVv])\s*$"
# More rows than any sheet has.
SHEET_ROWS = 2**32


@dataclass(frozen=True)
class Places:
    """Where each row stands in its file, for notes and errors."""

    word: str  # "line" or "row"
    numbers: NDArray[np.int64]
    sheets: Sequence[str] = ()  # where several were joined, each adds SHEET_ROWS to the numbers after it

    def __getitem__(self, kept: NDArray[Any] | slice) -> "Places":
        return Places(self.word, self.numbers[kept], self.sheets)

    def one(self, row: int | np.integer) -> str:
        sheet, number = divmod(self.numbers[row], SHEET_ROWS)
        return f"{self.word} {number}" + (f" of sheet {shown(self.sheets[sheet])}" if self.sheets else "")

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
    format: str = "text"  # the kind of file, such as "workbook"; its maker shows in the headers
    sign: str | None = None  # where the kind of file itself fixes the current's sign


def holds_words(text: "pl.Series") -> "pl.Series":
    is_words = text.str.contains(WORDS) & ~text.str.strip_chars().str.contains(rf"{MISSING}|\d:\d\d")
    return (is_words | is_comment(text)).fill_null(False)


def is_comment(text: "pl.Series") -> "pl.Series":
    return (text.str.contains(COMMENT) & ~text.str.contains(SHEET_ERROR)).fill_null(False)


def shown(text: object, limit: int = 40) -> str:
    """A file's text as it may stand in a message: quoted, short, and free of control characters."""
    whole = str(text).strip()
    return repr(whole if len(whole) <= limit else whole[:limit] + "...")
