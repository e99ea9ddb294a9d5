"""Exported observers on an emulated Cortex-M4F: their sizes, their instructions a step, and their SOC.

    python benchmarks/export.py DATA_FOLDER [--cells FOLDER] [OBSERVER ...]

Needs Debian's qemu-system-arm, gcc-arm-none-eabi and libnewlib-arm-none-eabi. The circuit and the ROM are
fitted to the CALCE cell. Each observer runs through its FUDS log at 25 °C from a wrong SOC, beside Python.
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from datasets import DATASETS, both_cells

import iongauge as ig
from iongauge.core.units import Array

GCC = "arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-std=c99", "-O2"
# An instruction then takes 2^6 ns of the board's time, and its clock ticks every 40 ns.
QEMU = "qemu-system-arm -M mps2-an386 -display none -monitor none -serial none -semihosting -icount shift=6"
TICKS_PER_INSTRUCTION = 2**6 / 40
GUESS = 0.6


def run(*words: object, folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [*map(str, words)], cwd=folder, capture_output=True, text=True, check=True, timeout=600
    )


def footprint(source: Path) -> tuple[int, int, int, int]:
    """Bytes of code, tables, state and stack, without libm's."""
    probe, made = source.with_name("probe.c"), source.with_suffix(".o")
    probe.write_text(f'#include "{source.name}"\n{source.stem}_state one_cell;\n')
    run(*GCC, "-fcallgraph-info=su", "-c", probe, "-o", made)
    sections = re.findall(r"^\.(\w+)\S*\s+(\d+)", run("arm-none-eabi-size", "-A", made).stdout, re.MULTILINE)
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


def emulate(source: Path, log: ig.Record, ambient_c: float) -> tuple[Array, Array]:
    """The SOC after each row, and the instructions that it took, with libm's."""
    folder, missing = source.parent, np.full(len(log.time), np.nan)
    names = [f"-D{name.upper()}={source.stem}_{name}" for name in ("state", "init", "step")]
    linking = "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-lm", "-o", folder / "firmware"
    harness = Path(__file__).with_name("cortex_m4.c")
    run(*GCC, *names, "-include", source.with_suffix(".h"), harness, source, *linking)
    steps = np.column_stack(
        [log.current, log.voltage, np.diff(log.time, prepend=log.time[0]), missing, missing]
    )
    np.r_[GUESS, ambient_c, steps.ravel()].tofile(folder / "samples")
    run(*QEMU.split(), "-kernel", "firmware", folder=folder)
    soc, ticks = np.fromfile(folder / "results").reshape(-1, 2).T
    return soc, ticks / TICKS_PER_INSTRUCTION


def main(folder: Path, cells: Path | None, observers: list[str]) -> None:
    (chosen,) = (source for source in DATASETS["calce"].scoring if source.ambient_c == 25)
    read = chosen.read(folder)
    log = ig.Record(time=read.time, current=read.current, voltage=read.voltage, ambient_c=chosen.ambient_c)
    print(f"{len(log.time)} rows. Sizes in bytes, from gcc", run(GCC[0], "-dumpversion").stdout)
    print(
        "| model | observer | precision | code | tables | state | stack | instructions | most | SOC error |"
    )
    for cell in both_cells(folder, "calce", cells):
        for name in observers:
            observer = ig.make_observer(name, cell)
            expected = ig.estimate(observer, log, soc=GUESS).soc
            for precision in ("single", "double"):
                with tempfile.TemporaryDirectory() as out:
                    _, source, _ = ig.export(observer, out, precision=precision)
                    sizes, (soc, instructions) = footprint(source), emulate(source, log, chosen.ambient_c)
                costs = *sizes, round(instructions.mean()), round(instructions.max())
                labels = type(observer.model).__name__, f"`{name}`", precision
                print(
                    "|",
                    " | ".join(map(str, labels + costs)),
                    f"| {abs(soc - expected).max():.0e} |",
                    flush=True,
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("observers", nargs="*", default=["joint", "ekf"])
    parser.add_argument("--cells", type=Path, help="a folder that keeps the fitted cells")
    given = parser.parse_intermixed_args()
    main(given.folder, given.cells, given.observers)
