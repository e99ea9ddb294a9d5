"""Neware's own files as a raw table, through fastnda: .nda, and .ndax, which is a zip of .ndc files."""

import io
import re
import struct
import zipfile
import zlib
from dataclasses import replace
from types import ModuleType

from iongauge.core.errors import InputError
from iongauge.records.formats.frames import columns_table
from iongauge.records.formats.libraries import as_file, reading
from iongauge.records.formats.limits import check_unpacked
from iongauge.records.meaning.sign import CHARGE_POSITIVE
from iongauge.records.raw import RawTable

KIND = "Neware file"
SAMPLES = "data.ndc"
# Where the head of an .nda gives the start and the length of its samples, by version. Others give neither.
POINTERS = dict.fromkeys({*range(1, 26), 27} - {19}, "<64xII") | dict.fromkeys((129, 130), "<82xQQ")
VERSION_AT, FIRST_SAMPLE, SAMPLE_BYTES, SAMPLE_MARKS = 14, b"\x55\0\1\0\0\0", 86, b"\x55\x65"
# The capacity is charged less discharged, and starts again at each step.
HEADERS = {
    "total_time_s": "Total Time (s)",
    "current_mA": "Current (mA)",
    "voltage_V": "Voltage (V)",
    "step_index": "Step Index",
    "step_type": "Step Type",
    "capacity_mAh": "Capacity (mAh)",
    "unix_time_s": "Unix Time (s)",
}


def is_neware(data: bytes) -> bool:
    if data.startswith(b"NEWARE"):
        return b"\0" in data[:64]  # an export may open with the maker's name too
    if not data.startswith(b"PK\x03\x04"):
        return False
    try:
        return SAMPLES in zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return (
            SAMPLES.encode() in data
        )  # a cut-off zip has lost its list, but each member starts with its name


def neware_table(data: bytes, notes: list[str]) -> RawTable:
    is_zip = data.startswith(b"PK")
    with reading(KIND, "fastnda", notes), as_file(data, ".ndax" if is_zip else ".nda") as path:
        if is_zip:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
        rows = _fastnda().read(path, cycle_mode="raw")
    if rows.is_empty():
        raise InputError(f"it is a {KIND} with no samples in it")
    if not is_zip and _is_cut_off(data):
        notes.append("Check the file: it is cut off within its samples, so the end of the test is missing.")
    names = [name for name in HEADERS if name in rows] + [n for n in rows.columns if n.startswith("aux")]
    columns = [rows[name] for name in names]
    return replace(columns_table(list(map(_header, names)), columns, KIND), sign=CHARGE_POSITIVE)


def _is_cut_off(nda: bytes) -> bool:
    """Whether it is shorter than its head says, or else ends in a part of a sample."""
    if layout := POINTERS.get(nda[VERSION_AT]):
        return sum(struct.unpack_from(layout, nda.ljust(struct.calcsize(layout)))) > len(nda)
    start = nda.find(FIRST_SAMPLE)
    spare = (len(nda) - start) % SAMPLE_BYTES
    return start >= 0 and spare > 0 and nda[-spare] in SAMPLE_MARKS


def _fastnda() -> ModuleType:
    """On import it swaps zlib's functions for others, whose errors no other reader would catch."""
    own = zlib.decompress, zlib.decompressobj
    try:
        import fastnda.ndax
    finally:
        zlib.decompress, zlib.decompressobj = own
    return fastnda


def _header(name: str) -> str:
    if sensor := re.fullmatch(r"aux(-?\d*)_temperature_degC", name):
        return f"Aux Temperature {sensor[1]} (°C)"
    return HEADERS.get(name, name)
