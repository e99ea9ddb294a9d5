import pytest

import iongauge as ig


@pytest.fixture
def read_text(tmp_path):
    """Save text or bytes as a file, and read it."""

    def read(contents, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return ig.read(path, **options)

    return read


@pytest.fixture
def read_bdf(read_text):
    """Read rows of time, current and voltage under BDF's labels. A space ends a row."""
    return lambda rows: read_text("Test Time / s,Current / A,Voltage / V\n" + rows.replace(" ", "\n") + "\n")
