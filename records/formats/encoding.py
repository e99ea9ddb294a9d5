"""Bring text of any encoding and line ending to UTF-8 bytes. Text that is so already is not copied."""

import codecs
import io
import re
from collections.abc import Iterator

import numpy as np

from iongauge.core.errors import InputError

CHUNK = 2**20
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
TELLING_WORDS = (
    ("电流", "gb18030"),
    ("電流", "cp932"),
    ("電流", "big5"),
    ("전류", "cp949"),
    ("℃", "gb18030"),
    ("℃", "cp932"),
)
CR, LF = b"\r\n"
CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
TWO_NUMBERS = re.compile(rb"\d[\"\t\0 ,;|]{1,64}[-+.]?\d")


class BinaryFileError(InputError):
    """The bytes are in no encoding of text."""


def as_utf8(data: bytes, notes: list[str]) -> bytes:
    """UTF-8 with no byte-order mark and no NUL, in which every line ends in LF or CR LF."""
    if wide := _wide_encoding(data):
        data = _transcoded(data, wide)
    data = data.removeprefix(codecs.BOM_UTF8)
    if _is_binary(data):
        raise BinaryFileError("it is a binary file")
    if not data.isascii() and not _is_utf8(data):
        encoding = _code_page(data)
        notes.append(f"The text is not UTF-8, and was read as {encoding}.")
        data = _transcoded(data, encoding)
    if b"\0" in data:
        notes.append("NUL bytes in the text were read as spaces.")
        data = data.replace(b"\0", b" ")
    if b"\r" in data and _has_lone_return(data):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _is_binary(data: bytes) -> bool:
    """A logger that loses power leaves NULs in its text, so those count only where no line is a row."""
    if len(CONTROLS.findall(data[:4096])) > 40:
        return True
    head = (data[:CHUNK].lstrip(b"\0") or data[:CHUNK])[: 2**16]
    if len(CONTROLS.findall(head)) + head.count(0) <= len(head) / 50:
        return False
    *lines, _ = head.splitlines()
    return not any(TWO_NUMBERS.search(line) and not CONTROLS.search(line) for line in lines)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > letters.count(0):
            return encoding
    return None


def _decoded(data: bytes, encoding: str, errors: str) -> Iterator[str]:
    chunks = (data[start : start + CHUNK] for start in range(0, len(data), CHUNK))
    return codecs.iterdecode(chunks, encoding, errors)


def _is_utf8(data: bytes) -> bool:
    try:
        for _ in _decoded(data, "utf-8", "strict"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _transcoded(data: bytes, encoding: str) -> bytes:
    result = io.BytesIO()
    result.writelines(text.encode() for text in _decoded(data, encoding, "replace"))
    return result.getvalue()


def _code_page(data: bytes) -> str:
    """A lone ° or µ is too little for statistics, and means Windows' Western code page."""
    lines = [line for line in data[:CHUNK].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    if not re.search(rb"[\x80-\xff]{2}|\x81", sample):
        return "cp1252"
    # The one-character ℃ of Chinese and Japanese cyclers is often all the evidence that there is.
    # A header's word for the current is as sure.
    for word, encoding in TELLING_WORDS:
        if word.encode(encoding) in sample:
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1252", "cp1251", "gb18030", "cp932", "cp949", "big5"]).best()
    return best.encoding if best else "cp1252"


def _has_lone_return(data: bytes) -> bool:
    codes = np.frombuffer(data, np.uint8)
    windows = (codes[start : start + CHUNK + 1] for start in range(0, len(codes), CHUNK))
    return data.endswith(b"\r") or any(((part[:-1] == CR) & (part[1:] != LF)).any() for part in windows)
