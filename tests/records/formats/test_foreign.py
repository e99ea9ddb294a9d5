import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import numpy as np
import pytest

import iongauge as ig

LOG = b"Test Time / s,Current / A,Voltage / V\n0,0,4\n1,-1,3.9\n"
NOISE = np.random.default_rng(0).bytes(3000)
# A header of names between NULs, and small whole numbers, which look like UTF-16.
SPARSE, COUNTS = b"cell 7".ljust(4096, b"\0") + NOISE, np.arange(200, dtype="<i2").tobytes()


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def tar(file):
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("cell.007", SPARSE)


@pytest.mark.parametrize(
    ("name", "contents", "kind"),
    [
        ("log.csv", b"BIO-LOGIC MODULAR FILE\x1a".ljust(48) + bytes(4), "EC-Lab"),
        ("log.csv", b"SQLite format 3\0" + bytes(99), "SQLite"),
        ("log.csv", b"\x89HDF\r\n\x1a\n" + NOISE, "HDF5"),
        ("log.csv", b"MDF     4.10    " + NOISE, "ASAM MDF"),
        ("log.csv", b"\xff\xd8\xff\xe0" + NOISE, "image"),
        ("log.csv", pickle.dumps({"time": [0, 1]}), "pickle"),
        ("log.csv", written(lambda file: np.save(file, np.eye(3))), "NumPy"),
        ("log.csv", gzip.compress(written(tar)), "tar archive"),
        ("log.csv", bz2.compress(LOG), "bzip2"),
        ("log.csv", lzma.compress(LOG), "xz"),
        ("log.npz", written(lambda file: np.savez(file, time=[0, 1], current=[1, 1])), "NumPy"),
        ("log.zip", written(zipped), "Maccor"),
        ("log.042", SPARSE, "Maccor"),
        ("log.CEX", NOISE[:200], "Landt"),
        ("log.ccs", SPARSE[:999], "Landt"),
        ("log.nda", bytes(5000), "damaged Neware"),
        ("log.bin", COUNTS, "unknown kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_file_is_named_with_a_way_out(tmp_path, name, contents, kind):
    (tmp_path / name).write_bytes(contents)
    with pytest.raises(ig.InputError, match=kind) as refusal:
        ig.read(tmp_path / name)
    message = str(refusal.value).removeprefix(f"cannot read {tmp_path / name}")
    assert "; " in message and "text" not in message and "header" not in message


@pytest.mark.parametrize("contents", [LOG, LOG + bytes(5000), b"NEWARE export\n" + LOG, b"MDF 4\n" + LOG])
def test_text_is_read_whatever_its_name_or_first_word(tmp_path, contents):
    (tmp_path / "log.042").write_bytes(contents)
    assert ig.read(tmp_path / "log.042").voltage.tolist() == [4, 3.9]
