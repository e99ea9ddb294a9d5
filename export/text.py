"""A user's text in C."""

import json
import re
import unicodedata

_LONGEST_NAME = 32
_LONGEST_COMMENT = 200


def identifier(text: str) -> str:
    """The text's ASCII letters and digits, with underscores between its words. It starts with a letter."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    words = re.findall("[a-z0-9]+", plain)
    if not words or words[0][0].isdigit():
        words.insert(0, "cell")
    return "_".join(words)[:_LONGEST_NAME].rstrip("_")


def quoted(text: str) -> str:
    """A JSON string for a comment: ASCII on one line, with no trigraph and no end or start of a comment."""
    escaped = json.dumps(text[:_LONGEST_COMMENT])
    return re.sub(r"(?<=/)\*|\*(?=/)|(?<=\?)\?", lambda found: f"\\u{ord(found[0]):04x}", escaped)
