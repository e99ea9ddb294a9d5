from typing import NamedTuple

import pytest

from iongauge.cells.load import load_cell
from iongauge.cli.main import main


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder. The first text is split at its spaces."""
    monkeypatch.chdir(tmp_path)
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)

    def run(words, *more):
        status = main([*words.split(), *map(str, more)])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def refusal(cli, tmp_path):
    """Runs a command line that has to be refused with one line, and has to leave the files as they were."""

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def run(*words):
        before = contents()
        status, out, err = cli(*words)
        (message,) = (line for line in err.splitlines() if not line.startswith("Note: "))
        assert (status, out) == (2, "")
        assert message.startswith("Error: ")
        assert contents() == before
        return message

    return run


@pytest.fixture
def cell():
    return load_cell("lg-m50")


@pytest.fixture
def schedule(tmp_path):
    """5 A for 360 s. With no voltage, nothing shows its sign."""
    path = tmp_path / "schedule.csv"
    path.write_text("Time [s],Current [A]\n" + "".join(f"{time},5\n" for time in range(0, 361, 10)))
    return path
