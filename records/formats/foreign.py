"""Binary files that are not read: what each is, and how to get a log out of it."""

import re

from iongauge.core.errors import InputError

EXPORT = "export the log as CSV"
SAVE = "save the log's columns as CSV or Parquet"
UNPACK = "unpack it, and give the log inside"
PICTURE = "give the log that it was made from"

# Patterns for a file's first bytes.
SIGNATURES = {
    rb"BIO-LOGIC MODULAR FILE": "a BioLogic binary file (.mpr); in EC-Lab or BT-Lab, export it as .mpt",
    rb"(MDF|UnFinMF) +[2-4]\.\d\d[ \0]": f"an ASAM MDF measurement; {EXPORT}, as with asammdf or CANape",
    rb"LOGG\x90\0": f"a Vector log of CAN frames (.blf); decode it with its DBC file, and {EXPORT}",
    rb"TDSh": "the index of a TDMS file; give the .tdms file beside it",
    rb"CPYU?A \d\.": f"an Origin project; in Origin, {EXPORT}",
    rb"SQLite format 3\0": f"an SQLite database; {EXPORT}, from the program that wrote it or with sqlite3",
    rb"TAPE\0": f"an SQL Server backup, such as Arbin's MITS Pro makes; restore it, and {EXPORT}",
    rb"(.{512}|.{1024})?\x89HDF": f"an HDF5 file; {SAVE}, or pass them to read as arrays",
    rb"CDF[\1\2\5]": f"a NetCDF file; {SAVE}",
    rb"ARROW1\0|FEA1\0": f"an Arrow (Feather) file; {SAVE}",
    rb"\x93NUMPY": f"a NumPy array; {SAVE}, or pass the array to read",
    rb"\x80[\2-\5]": f"a Python pickle, which can run code and is never opened; {SAVE}",
    rb"(RDX[23]\n)?X\n\0\0\0": f"an R data file; {SAVE}",
    rb"%PDF": f"a PDF document; {PICTURE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP": f"an image; {PICTURE}",
    rb"7z\xbc\xaf": f"a 7-Zip archive; {UNPACK}",
    rb"Rar!\x1a": f"a RAR archive; {UNPACK}",
    rb".{257}ustar(\x0000|  \0)": f"a tar archive; {UNPACK}",
    rb"BZh\d1AY&SY": f"a bzip2 archive; {UNPACK}",
    rb"\xfd7zXZ": f"an xz archive; {UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard archive; {UNPACK}",
    rb"\x7fELF|MZ[\x90P]\0": "a program; give the log that it wrote",
}
# These have no published signature, or have lost it. A name counts only once the file has proved binary.
ENDINGS = {
    r"\d{3}": f"a Maccor binary file; in Maccor's MIMS Client, {EXPORT} or tab-separated values",
    "cex|ccs": f"a Landt (LANHE) binary file; in Landt's data program, {EXPORT} or as a workbook",
    "dta|gpf": f"a Gamry binary file; give the .DTA file that Gamry Framework wrote, or {EXPORT}",
    "mp[rp]": "a BioLogic binary file; in EC-Lab or BT-Lab, export it as .mpt",
    "nox": f"a Metrohm Autolab file; in NOVA, {EXPORT}",
    "is[cmw]": f"a Zahner file; in Zahner's software, {EXPORT}",
    "ndc": "one part of a Neware .ndax file; give the whole file",
    "ndax?": f"a damaged Neware file; if BTSDA still opens it, {EXPORT}",
    "res": f"a damaged Arbin .res file; if MITS Pro still opens it, {EXPORT}",
    "mat": "a MATLAB file, either damaged or of version 4; in MATLAB, save it again with '-v7'",
}


def refuse_by_signature(data: bytes) -> None:
    for pattern, description in SIGNATURES.items():
        if re.match(pattern, data, re.DOTALL):
            raise InputError(f"it is {description}")


def unknown_binary(name: str) -> InputError:
    for pattern, description in ENDINGS.items():
        if re.search(rf"\.({pattern})(\.gz)?$", name, re.IGNORECASE):
            return InputError(f"by its name, it is {description}")
    return InputError(f"it is a binary file of an unknown kind; in the program that wrote it, {EXPORT}")
