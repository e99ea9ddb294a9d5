"""Unpack a log from gzip, or from a zip archive."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import IO

from iongauge.core.errors import InputError
from iongauge.records.formats.choice import Choice, pick
from iongauge.records.formats.encoding import CHUNK
from iongauge.records.formats.limits import check_unpacked
from iongauge.records.raw import shown

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
# Workbooks and Neware's .ndax are zip archives too, with these among their members.
PART_OF_A_FORMAT = re.compile(r"(?i)^xl/|^content\.xml$|^\[content_types\]\.xml$|\.ndc$")
NO_LOG = re.compile(
    r"(?i)(^|/)(\.|__macosx/|readme|licen[cs]e(\.|$)|thumbs\.db|desktop\.ini)"
    r"|(/|\.(md|pdf|png|jpe?g|docx?|html?))$"
)
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(data: bytes, name: str, notes: list[str], record: Choice) -> tuple[bytes, str, Choice]:
    """The log's bytes and name, and `record` unless it was spent on picking the log from an archive."""
    packed_size = len(data)
    if data.startswith(ZIP):
        data, name, record = _member(data, name, notes, record)
    if data.startswith(GZIP):
        try:
            with gzip.open(io.BytesIO(data)) as packed:
                data = _within_limit(packed, packed_size)
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(f"its gzip packing is damaged or cut off ({error})") from error
    return data, name, record


def _member(data: bytes, name: str, notes: list[str], record: Choice) -> tuple[bytes, str, Choice]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except DAMAGE:
        return data, name, record  # the format that it seems to be will say so
    if any(map(PART_OF_A_FORMAT.search, archive.namelist())):
        return data, name, record
    names = [name for name in archive.namelist() if not NO_LOG.search(name)]
    if not names:
        raise InputError("it is a zip archive with no log in it")
    if all(member.endswith(".npy") for member in names):
        raise InputError("it is a NumPy archive (.npz); pass its arrays to read, or save them as CSV")
    if len(names) == 1 and record in (None, names[0]):
        name, record = names[0], None
    elif len(names) == 1:
        name = names[0]
    else:
        name, record = names[pick("record", names, record)], None
    notes.append(f"The log is {shown(name, 100)} in the archive.")
    try:
        with archive.open(name) as member:
            return _within_limit(member, len(data)), name, record
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{shown(name, 100)} in it is damaged, or locked by a password") from error


def _within_limit(packed: IO[bytes] | gzip.GzipFile, packed_size: int) -> bytes:
    result = io.BytesIO()
    while chunk := packed.read(CHUNK):
        result.write(chunk)
        check_unpacked(result.tell(), packed_size)
    return result.getvalue()
