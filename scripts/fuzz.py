"""Fuzz one of the parsers: python scripts/fuzz.py PARSER FOLDER [--seconds 120]. It needs atheris.

Bad input must end in an InputError, and soon. For each other kind of ending, the input is saved in FOLDER,
which also keeps the corpus for the next run. The exit status is 1 if there was any.
"""

import argparse
import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

import atheris
import numpy as np

import iongauge as ig
from iongauge.cells.curves import Curve
from iongauge.simulation.protocol.loads import plan

STORED = Path(__file__).resolve().parents[1] / "tests/promises/0.1"
SLOW_SECONDS = 2
# Random changes seldom spell these.
WORDS = ("1e308", "1e-320", "1e999", "NaN", "Infinity", "null", "[]", "{}", "exp(", "9**9**9", "/0", "65535")
LOG_OPTIONS = ({}, {}, {"hold": "forward"}, {"sign": "charge-positive"}, {"series": 4})
CELL = ig.load_cell("lg-m50")


def read_log(file: Path) -> None:
    record = ig.read(file, **LOG_OPTIONS[file.stat().st_size % len(LOG_OPTIONS)])
    assert np.isfinite([record.time, record.current]).all()


def read_sentence(file: Path) -> None:
    assert all(np.isfinite(step.value).all() for step in plan(file.read_text(errors="replace"), CELL))


def read_expression(file: Path) -> None:
    assert isinstance(Curve(file.read_text(errors="replace"))(0.5), float)


def read_cell(file: Path) -> None:
    assert np.isfinite(ig.load_cell(file).ocv(0.5))


def read_state(file: Path) -> None:
    observer = ig.make_observer("ekf", ig.load_cell(STORED / "circuit.json"))
    assert np.isfinite(observer.load_state(file).soc)


class Parser(NamedTuple):
    read: Callable[[Path], None]
    package: str  # whose coverage guides the search
    seeds: list[str]


PARSERS = {
    "logs": Parser(
        read_log,
        "iongauge.records",
        [
            "t [s],I [A],U [V],Temp\n0,0,4.1,22\n1,2,4,-40\n2,2,65535,23\n3,0,4,23\n4,1,4.1,23\n5,1,4.2,23\n",
            "time;I (mA);pack_v;SOC\n1231235950;0;350,1;80\n101000000;-900;349,2;79\n101000010;0;350;79\n",
            "Date,Time,I [A],State\n2024-03-01,18:00:00,1,C\n2024-03-04,07:00:00,1,D\n",
            "date,time,amps\n20240301,175950,0\n20240301,180000,0\n20240304,180010,0\n20240304,180020,0\n",
            '"Step\tTestTime\tAmp-hr\tAmps\tVolts"\n"1\t0\t0\t0\t4.1"\n"2\t0.5\t0.01\t-1.2\t4"\n',
        ],
    ),
    "sentences": Parser(
        read_sentence,
        "iongauge.simulation.protocol",
        [
            "Discharge at C/3 for 30 minutes or until 3.1 V",
            "Charge at 20 W until 80% SOC or > 45 °C or 1.5 Ah",
            "Hold at 4200 mV until 50 mA",
            "Rest for 1.5 hours",
            "DST at 2C until 10% SOC",
        ],
    ),
    "expressions": Parser(
        read_expression,
        "iongauge.cells",
        ["1.9 * exp(-39.3 * x) + 0.25 - 0.09 * tanh(29.8 * (x - 0.12))", "(x / 1e3) ** 1.5 / cosh(x)"],
    ),
    "cells": Parser(
        read_cell,
        "iongauge.cells",
        [(STORED / name).read_text() for name in ("cell.bpx.json", "circuit.json")],
    ),
    "states": Parser(read_state, "iongauge.observers", [(STORED / "ekf.state.json").read_text()]),
}


def instrument(package: str) -> None:
    """Only plain functions, and after their import: numba cannot compile an instrumented kernel."""
    for name, module in list(sys.modules.items()):
        for value in list(vars(module).values()) if name.startswith(package) else ():
            for member in list(vars(value).values()) if isinstance(value, type) else [value]:
                if isinstance(member, FunctionType) and member.__module__ == name:
                    atheris.instrument_func(member)


def fault(parser: Parser, file: Path) -> str | None:
    start = time.process_time()
    try:
        with suppress(ig.InputError):
            parser.read(file)
    except BaseException as error:  # a panic in polars is no Exception
        place = [
            frame for frame in traceback.extract_tb(error.__traceback__) if "-packages" not in frame.filename
        ]
        return f"{type(error).__name__} in {place[-1].filename}:{place[-1].lineno}"
    return "slow" if time.process_time() - start > SLOW_SECONDS else None


def fuzz(parser: Parser, folder: Path, seconds: float) -> None:
    corpus, file, words = folder / "corpus", folder / "input", folder / "words"
    corpus.mkdir(parents=True, exist_ok=True)
    words.write_text("".join(f'"{word}"\n' for word in WORDS))
    for number, seed in enumerate(parser.seeds):
        (path := corpus / f"seed{number}").write_text(seed)
        fault(parser, path)  # brings in what is imported late
    instrument(parser.package)
    warnings.simplefilter("error")
    faults: set[str] = set()
    end = time.process_time() + seconds

    def attempt(data: bytes) -> None:
        if time.process_time() > end:
            print(f"Kinds of fault in {seconds:g} s of processor time: {len(faults)}", flush=True)
            os._exit(bool(faults))  # libFuzzer takes any other exit for a crash
        file.write_bytes(data)
        if (found := fault(parser, file)) and found not in faults:
            faults.add(found)
            print(f"Fault: {found}, for {file.replace(folder / f'fault{len(faults)}')}", flush=True)

    atheris.Setup([sys.argv[0], str(corpus), f"-dict={words}", f"-artifact_prefix={folder}/"], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("parser", choices=PARSERS)
    command.add_argument("folder", type=Path)
    command.add_argument("--seconds", type=float, default=120, help="of processor time")
    given = command.parse_args()
    fuzz(PARSERS[given.parser], given.folder / given.parser, given.seconds)
