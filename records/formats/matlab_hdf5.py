"""The variables of a MATLAB 7.3 file, through h5py, in the shapes that scipy gives those of older files.

It is HDF5 with every array transposed. A struct is a group, and a cell array holds references.
"""

import io
from typing import Any

import numpy as np

from iongauge.records.formats.libraries import reading
from iongauge.records.formats.limits import check_unpacked

NUMBERS = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
NODE_BYTES = 2**10  # what each visit counts for, so that references to references soon reach the limit


def is_hdf5(data: bytes) -> bool:
    """By the version that ends MATLAB's header. The first releases to write it called it 7.0 in words."""
    return data[124:128] in (b"\0\2IM", b"\2\0MI") or data.startswith(b"MATLAB 7.3 MAT")


def hdf5_variables(data: bytes, notes: list[str]) -> dict[str, Any]:
    with reading("MATLAB 7.3 file", "h5py", notes):
        import h5py

        with h5py.File(io.BytesIO(data)) as file:
            return _Loader(file, len(data)).struct(file)


class _Loader:
    def __init__(self, file: Any, size: int) -> None:
        self._file, self._size, self._loaded = file, size, 0

    def struct(self, group: Any) -> Any:
        """A dictionary; or an array of them, whose fields the file keeps as references of no class."""
        members = _members(group)
        fields = {name: self._value(member) for name, member in members.items()}
        if not members or not all(_holds_references(m) and not _class_of(m) for m in members.values()):
            return fields
        elements = zip(*(np.ravel(cells, order="F") for cells in fields.values()), strict=True)
        return np.fromiter((dict(zip(fields, values, strict=True)) for values in elements), dtype=object)

    def _value(self, node: Any) -> Any:
        """None for what only MATLAB can read, such as a table."""
        kind = _class_of(node)
        self._loaded += NODE_BYTES + getattr(node, "nbytes", 0)
        check_unpacked(self._loaded, self._size)
        if not hasattr(node, "dtype"):
            return self.struct(node) if kind in ("struct", "") else None
        if node.external or node.is_virtual:
            raise ValueError("MATLAB keeps no values in other files")
        if node.attrs.get("MATLAB_empty"):
            return np.empty(0)
        if _holds_references(node):
            references = node[()].T
            cells = np.fromiter((self._value(self._file[one]) for one in references.flat), dtype=object)
            return _squeezed(cells.reshape(references.shape))
        if kind == "char":
            lines = [line.astype("<u2").tobytes().decode("utf-16-le", "replace") for line in node[()].T]
            return _squeezed(np.array(lines))
        if kind and kind not in NUMBERS:
            return None
        values = node[()].T
        return _squeezed(values["real"] + 1j * values["imag"] if values.dtype.names else values)


def _members(group: Any) -> dict[str, Any]:
    """Without MATLAB's bookkeeping (#refs#) and without links to other files.

    They come by name. Their order stands in MATLAB_fields, on which HDF5 can hang if it is damaged.
    """
    from h5py import HardLink

    own = (name for name in group if not name.startswith("#"))
    return {name: group[name] for name in own if isinstance(group.get(name, getlink=True), HardLink)}


def _class_of(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else kind


def _holds_references(node: Any) -> bool:
    return getattr(node, "dtype", None) == np.dtype(object)


def _squeezed(array: np.ndarray) -> Any:
    return array.item() if array.size == 1 else np.squeeze(array)
