"""A user's text, such as a cell's title or a file's name, made safe to show."""

import re

# Where a comma is the decimal mark, a spreadsheet starts a new cell at a semicolon.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@])')


def printable(text: str) -> str:
    """The text on one line, with control characters and undecodable bytes spelled out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def no_formula(text: str) -> str:
    """The text for a CSV: an apostrophe stands before whatever a spreadsheet would run."""
    return _FORMULA.sub("'", text)
