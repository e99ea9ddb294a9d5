"""MATLAB files, versions 5 to 7.3, as a raw table. Any struct of vectors, however deep, can be the log."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque, mat_struct

from iongauge.core.errors import InputError
from iongauge.records.formats.choice import Choice
from iongauge.records.formats.frames import columns_table, matrix_columns
from iongauge.records.formats.groups import Group, aligned, pick_group
from iongauge.records.formats.limits import check_unpacked
from iongauge.records.formats.matlab_hdf5 import hdf5_variables, is_hdf5
from iongauge.records.meaning.columns import named_fields
from iongauge.records.raw import RawTable

HEADER_BYTES = 128
# Kinds of data element, classes of array and their flag, from MathWorks' "MAT-File Format".
MATRIX, COMPRESSED = 14, 15
PLAIN_KINDS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
VALUE_CLASSES, SPARSE, OPAQUE = range(4, 16), 5, 17
COMPLEX = 0x800
PACKED_CHUNK = 2**14
# The years 2000 to 2100, in the days that MATLAB counts.
DATENUMS = (730486, 767011)
TOP_LEVEL = "variables"


def matlab_table(data: bytes, notes: list[str], record: Choice) -> RawTable:
    try:
        groups = dict(_groups("", _variables(data, notes)))
    except InputError:
        raise
    except Exception as error:  # scipy names no error of its own for most damage
        raise InputError("it is a damaged or cut-off MATLAB file") from error
    if not groups:
        raise InputError(
            "it holds no vectors of numbers; if it holds a MATLAB table or timetable, which only MATLAB "
            "can read, save table2struct(T, 'ToScalar', true) instead"
        )
    group = aligned(groups[pick_group(groups, record, notes)], notes)
    columns = list(group.values())
    if (at := named_fields(list(group)).get("time")) is not None and _is_datenum(columns[at]):
        notes.append("The time is a MATLAB datenum, in days, and counts from its first value.")
        columns[at] = np.round((columns[at] - columns[at][0]) * 86_400_000).astype("timedelta64[ms]")
    return columns_table(list(group), columns, "MATLAB file")


def _variables(data: bytes, notes: list[str]) -> dict[str, Any]:
    if is_hdf5(data):
        return hdf5_variables(data, notes)
    with warnings.catch_warnings(action="ignore"):
        variables = loadmat(_unpacked(data), squeeze_me=True, struct_as_record=False)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _is_datenum(time: np.ndarray) -> bool:
    """As seconds, these would be a log that starts in its ninth day and is sampled faster than 500 Hz."""
    if time.dtype != np.float64 or len(time) < 2:
        return False
    return bool(DATENUMS[0] < time.min() <= time.max() < DATENUMS[1] and 0 < np.median(np.diff(time)) < 0.002)


def _unpacked(data: bytes) -> io.BytesIO:
    """The file with its variables unpacked, within the limit, and checked for damage."""
    order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
    unpacked = io.BytesIO()
    unpacked.write(data[:HEADER_BYTES])
    for kind, body in _elements(memoryview(data)[HEADER_BYTES:], order):
        if kind != COMPRESSED:
            _check_matrix(body, order)
            unpacked.write(struct.pack(f"{order}II", kind, len(body)))
            unpacked.write(body)
            continue
        stream = zlib.decompressobj()
        for start in range(0, len(body), PACKED_CHUNK):
            unpacked.write(stream.decompress(body[start : start + PACKED_CHUNK]))
            check_unpacked(unpacked.tell(), len(data))
        if not stream.eof:
            raise ValueError("a packed variable ends before its checksum")
    unpacked.seek(0)
    return unpacked


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The kind and the bytes of each data element. One of up to 4 bytes shares a word with its size."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start = at + 8
        if kind >> 16:
            kind, size, start = kind & 0xFFFF, kind >> 16, at + 4
        end = start + size
        if end > len(data):
            raise ValueError("an element runs past its end")
        yield kind, data[start:end]
        at = end if kind == COMPRESSED else end + (at - end) % 8


def _check_matrix(body: memoryview, order: str) -> None:
    """For a variable with no checksum. scipy trusts its structure, and damage can crash the interpreter."""
    if not (parts := list(_elements(body, order))):
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    array_class, kinds = flags & 0xFF, {kind for kind, _ in parts}
    if array_class in VALUE_CLASSES:
        expected = (6 if array_class == SPARSE else 4) + bool(flags & COMPLEX)
        is_sound = kinds <= PLAIN_KINDS and len(parts) == expected and len(parts[1][1]) >= 8
    else:
        is_sound = kinds <= PLAIN_KINDS | {MATRIX}
    if array_class not in (SPARSE, OPAQUE):
        is_sound &= 0 <= math.prod(np.frombuffer(parts[1][1], f"{order}i4").tolist()) <= len(body)
    if not is_sound:
        raise ValueError("an array's parts do not fit its class and size")
    for kind, part in parts:
        if kind == MATRIX:
            _check_matrix(part, order)


def _groups(path: str, value: Any) -> Iterator[tuple[str, Group]]:
    """Each set of columns within `value`, under its path as MATLAB writes it."""
    if (fields := _fields(value)) is not None:
        columns = {name: _column(field) for name, field in fields.items() if _is_column(field)}
        if len(columns) > 1:
            yield path or TOP_LEVEL, columns
        for name, field in fields.items():
            if name not in columns:
                yield from _groups(f"{path}.{name}" if path else name, field)
    elif not isinstance(value, np.ndarray) or isinstance(value, MatlabOpaque):
        return
    elif value.ndim == 2 and value.size and (value.dtype.kind in "fiu" or all(map(_is_scalar, value.flat))):
        yield path, matrix_columns(value if len(value) >= value.shape[1] else value.T)
    elif value.dtype == object:
        for number, element in enumerate(value.ravel(order="F"), start=1):
            yield from _groups(f"{path}({number})", element)


def _fields(value: Any) -> dict[str, Any] | None:
    """The fields of a struct; or the columns of a struct array of samples, or of cells under a header."""
    if isinstance(value, dict):
        return value
    if isinstance(value, mat_struct):
        return {name: getattr(value, name) for name in value._fieldnames}
    if not isinstance(value, np.ndarray) or value.dtype != object or not value.size:
        return None
    if value.ndim == 2 and all(isinstance(cell, str) for cell in value[0]) and len(set(value[0])) > 1:
        return {name: np.squeeze(cells)[()] for name, cells in zip(value[0], value[1:].T, strict=True)}
    if value.ndim == 1 and all(isinstance(element, mat_struct | dict) for element in value):
        samples = [_fields(element) or {} for element in value]
        if all(_is_scalar(field) for sample in samples for field in sample.values()):
            return {name: _objects([sample.get(name) for sample in samples]) for name in samples[0]}
    return None


def _objects(cells: list[Any]) -> np.ndarray:
    return np.fromiter(cells, dtype=object, count=len(cells))


def _is_scalar(value: Any) -> bool:
    return value is None or np.isscalar(value) or (isinstance(value, np.ndarray) and not value.size)


def _is_column(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or value.ndim != 1 or not value.size or value.dtype.names:
        return False
    return value.dtype != object or all(map(_is_scalar, value))


def _column(vector: np.ndarray) -> np.ndarray:
    """An empty cell, [], is a missing value."""
    if vector.dtype != object:
        return vector
    return _objects([None if isinstance(cell, np.ndarray) else cell for cell in vector])
