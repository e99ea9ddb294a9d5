"""Run the code of the manual's pages. As a script, it remakes the pictures of the guide from that code.

`make pictures` calls it, and tests/test_docs.py runs the pages through it.
"""

import re
import shlex
import shutil
import tempfile
from contextlib import chdir
from itertools import pairwise
from pathlib import Path
from typing import Any

from PIL import Image

from iongauge.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
GUIDE = sorted(ROOT.glob("docs/guide/*.md"))
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
REAL_LOGS = {"a-month-of-a-car.md": ROOT.parent / "shared/data/field/vehicle_1.zip"}
SLOW_COMMANDS = {"bench"}  # it makes no picture of the guide, and has tests of its own


def commands(code: str) -> list[list[str]]:
    """The arguments of each `iongauge` command in some shell text."""
    lines = (line.strip() for line in code.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("iongauge ")]


def run_command(arguments: list[str]) -> None:
    written = [name for flag, name in pairwise(arguments) if flag in ("--out", "--plot")]
    if main(arguments) != 0 or not all(Path(name).exists() for name in written):
        raise RuntimeError(f"iongauge {shlex.join(arguments)} failed")


def run_page(page: Path) -> dict[str, Any]:
    """Its blocks, from top to bottom, in the current folder. Returns the names that the Python ones leave."""
    source, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    makes_its_files = page in (ROOT / "README.md", *GUIDE)  # other pages' commands name the reader's own
    for block in BLOCK.finditer(source):
        language, code = block.groups()
        if language == "python":
            lines_above = "\n" * source.count("\n", 0, block.start(2))  # for the line in a traceback
            exec(compile(lines_above + code, page, "exec"), names)
        elif language == "sh" and makes_its_files:
            for arguments in commands(code):
                if arguments[0] not in SLOW_COMMANDS:
                    run_command(arguments)
    return names


def pictures(page: Path) -> list[Path]:
    """Those that a page shows. A guide's code writes each under the same name."""
    return [page.parent / path for path in re.findall(r"!\[.*?\]\((.+?)\)", page.read_text(encoding="utf-8"))]


def remake_pictures(page: Path) -> None:
    log = REAL_LOGS.get(page.name)
    if log and not log.exists():
        print("Skipped", page.name, "which needs", log)
        return
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        if log:
            shutil.copy(log, folder)
        run_page(page)
        for picture in pictures(page):
            with Image.open(picture.name) as drawn:
                drawn.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(picture, optimize=True)
            print("Wrote", picture.resolve().relative_to(ROOT))


if __name__ == "__main__":
    for page in GUIDE:
        remake_pictures(page)
