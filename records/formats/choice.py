"""Pick one of the sheets or records in a file."""

import re
from collections.abc import Sequence

from iongauge.core.errors import InputError
from iongauge.records.raw import shown

Choice = str | int | None
LISTED = 40


class SeveralRecordsError(InputError):
    """A file holds `count` records, and none was picked."""

    def __init__(self, message: str, count: int = 0) -> None:
        super().__init__(message)
        self.count = count


def pick(option: str, names: Sequence[str], wanted: Choice) -> int:
    """The index of the name that is `wanted`: in full, by its number from 1, or by its last parts."""
    if wanted is None:
        if len(names) == 1:
            return 0
        message = f"it holds {len(names)} {option}s that could be the log; {_offer(option, names)}"
        raise SeveralRecordsError(message, len(names)) if option == "record" else InputError(message)
    text = str(wanted).strip()
    plain = [name.strip().casefold() for name in names]
    for matches in (
        [name == wanted for name in names],
        [name == text.casefold() and isinstance(wanted, str) for name in plain],
        [str(number) == text for number in range(1, len(names) + 1)],
        [re.search(rf"[./]{re.escape(text.casefold())}$", name) is not None for name in plain],
    ):
        if sum(matches) == 1:
            return matches.index(True)
    raise InputError(f"{shown(wanted)} names no single {option} of it; {_offer(option, names)}")


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return ", ".join(shown(name, 100) for name in names[:LISTED]) + more


def _offer(option: str, names: Sequence[str]) -> str:
    return f"give --{option} (in Python, {option}=...) with one of {listed(names)}"
