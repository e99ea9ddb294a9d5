"""What each exported observer costs: code, tables, state, stack and instructions a step.

    python benchmarks/export.py [CELL ...]

Needs gcc and valgrind. Sizes are for a Cortex-M4F if arm-none-eabi-gcc is installed, else for this machine.
Instructions are this machine's, libm's included, counted by callgrind over an hour of pulses at 1 Hz.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import iongauge as ig

CELLS = ("lg-m50", "pouch-15ah-randles")
TOOLS, TARGET = "", []
if shutil.which("arm-none-eabi-gcc"):
    TOOLS, TARGET = "arm-none-eabi-", ["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
GUESS = 0.5


def run(*words: object, given: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run([*map(str, words)], input=given, capture_output=True, text=True, check=True)


def pulses(observer: ig.EKF) -> ig.Record:
    """The model's own voltage from SOC 0.9, with 2 mV of noise."""
    random, time = np.random.default_rng(0), np.arange(3600.0)
    current = np.repeat(random.uniform(-1, 2, 360), 10) * observer.cell.nominal_capacity_ah
    truth = ig.simulate(observer.model, ig.Record(time=time, current=current), soc=0.9)
    return ig.Record(time=time, current=current, voltage=truth.voltage + random.normal(0, 0.002, len(time)))


def footprint(source: Path) -> tuple[int, int, int, int]:
    """Bytes of code, tables, state and stack, without libm's."""
    probe, made = source.with_name("probe.c"), source.with_suffix(".o")
    probe.write_text(f'#include "{source.name}"\n{source.stem}_state one_cell;\n')
    run(f"{TOOLS}gcc", *TARGET, "-std=c99", "-O2", "-fcallgraph-info=su", "-c", probe, "-o", made)
    sections = re.findall(r"^\.(\w+)\S*\s+(\d+)", run(f"{TOOLS}size", "-A", made).stdout, re.MULTILINE)
    code, tables, state = (
        sum(int(size) for name, size in sections if name == wanted) for wanted in ("text", "rodata", "bss")
    )
    graph = made.with_suffix(".ci").read_text()
    frames = dict(re.findall(r'title: "([^"]+)" label: "[^"]*?(\d+) bytes', graph))
    calls = re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph)

    def depth(function: str) -> int:
        deepest = max((depth(callee) for caller, callee in calls if caller == function), default=0)
        return int(frames.get(function, 0)) + deepest

    return code, tables, state, depth(f"{source.stem}_step")


def replay(source: Path, example: Path, record: ig.Record) -> tuple[float, np.ndarray]:
    """Instructions a step, and the SOC."""
    program, counts = source.with_suffix(""), source.with_suffix(".counts")
    run("gcc", "-std=c99", "-O2", source, example, "-lm", "-o", program)
    rows = zip(record.time, record.current, record.voltage, strict=True)
    log = "".join(f"{time},{current},{voltage},nan\n" for time, current, voltage in rows)
    flags = "--tool=callgrind", f"--toggle-collect={source.stem}_step", f"--callgrind-out-file={counts}"
    printed = run("valgrind", *flags, program, GUESS, given=log).stdout
    (total,) = re.findall(r"^summary: (\d+)", counts.read_text(), re.MULTILINE)
    return int(total) / len(record.time), np.loadtxt(printed.splitlines(), delimiter=",")[:, 1]


def main() -> None:
    print(f"Sizes in bytes, from {TOOLS}gcc", run(f"{TOOLS}gcc", "-dumpversion").stdout)
    print("| cell | observer | precision | code | tables | state | stack | instructions | SOC error |")
    for name in sys.argv[1:] or CELLS:
        cell = ig.load_cell(name)
        for kind in ("feedback", "ekf") if isinstance(cell, ig.Cell) else ("ekf",):
            observer = ig.make_observer(kind, cell)
            record = pulses(observer)
            expected = ig.estimate(observer, record, soc=GUESS).soc
            for precision in ("single", "double"):
                with tempfile.TemporaryDirectory() as folder:
                    _, source, example = ig.export(observer, folder, precision=precision)
                    instructions, soc = replay(source, example, record)
                    figures = *footprint(source), round(instructions), f"{abs(soc - expected).max():.0e}"
                print("|", " | ".join(map(str, (name, kind, precision, *figures))), "|", flush=True)


if __name__ == "__main__":
    main()
