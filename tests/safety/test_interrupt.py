"""An interrupt ends the work, and leaves each output whole or as it was."""

import signal
import subprocess
import sys

import pytest

import iongauge as ig
from iongauge.core.files import whole_file

# It reports progress at once, and takes interrupts even where the test's own process ignores them.
PROGRAM = """
import signal, sys
from iongauge.cli import console
from iongauge.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
console._LINE_INTERVAL = 0
sys.exit(main.main())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send an interrupt to one process")
def test_an_interrupt_stops_a_run_of_hours(tmp_path):
    ig.simulate(ig.ROM(ig.load_cell("lg-m50")), "Rest for 1 s")  # so that the other process compiles nothing
    (tmp_path / "run.csv").write_text("an earlier run")
    flags = "simulate --cell lg-m50 --model rom --repeat 500000 --keep-last 1 --out run.csv --plot run.png"
    steps = ["--step", "Discharge at 1C until 3 V", "--step", "Charge at 1C until 4.1 V"]
    command = [sys.executable, "-c", PROGRAM, *flags.split(), *steps]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("Simulating") for line in process.stderr)
            process.send_signal(signal.SIGINT)
            _, messages = process.communicate(timeout=30)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in messages
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"run.csv": "an earlier run"}


def test_an_interrupted_command_waits_for_no_worker():
    program = """
import sys, threading
from iongauge.cli import console
from iongauge.cli import main
def interrupted(*arguments, **options):
    print("kept")
    threading.Thread(target=threading.Event().wait).start()
    raise KeyboardInterrupt
console.table = interrupted
sys.exit(main.main())
"""
    ended = subprocess.run(
        [sys.executable, "-c", program, "cells"], capture_output=True, text=True, timeout=60
    )
    assert (ended.returncode, ended.stdout) == (130, "kept\n")


def test_an_interrupt_in_the_midst_of_writing_leaves_the_earlier_file(tmp_path):
    (tmp_path / "run.csv").write_text("an earlier run")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "run.csv") as scratch:
        scratch.write_text("half a")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"run.csv": "an earlier run"}
