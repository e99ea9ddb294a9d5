"""The two files of any report: one HTML page that needs nothing else, and a CSV of scores."""

import base64
import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from iongauge.core.errors import InputError
from iongauge.core.files import PathLike, whole_file
from iongauge.core.text import no_formula
from iongauge.observers.colours import COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE, RESULTS = "report.html", "results.csv"

Row = Mapping[str, str | float | bool | None]


def check_folder(out: PathLike) -> None:
    """Refuse a folder that cannot take a report, before any long work is done."""
    folder = Path(out)
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"cannot write a report in {out}: {nearest} is not a folder")
        for name in (PAGE, RESULTS):
            if (folder / name).exists() and not (folder / name).is_file():
                raise InputError(f"cannot write {folder / name}: it is not a regular file")
    except OSError as error:
        raise InputError(f"cannot write a report in {out}: {error.strerror}") from None


def embed(figure: "Figure") -> str:
    """The figure as an address for an image tag."""
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()


def render(template: str, **context: Any) -> str:
    """Fill in a template, named by its path under validation/. Every value is escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["colours"] = COLOURS
    environment.filters.update(fixed=fixed, signed=signed)
    return environment.get_template(template).render(context)


def fixed(value: float, digits: int = 2) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")


def signed(value: float, digits: int = 2) -> str:
    return f"{value:+z.{digits}f}".replace("-", "−")


def write_report(out: PathLike, page: str, rows: Sequence[Row]) -> Path:
    """Write both files, and return the page's path. Neither replaces an old one until both are written."""
    folder = Path(out)
    with whole_file(folder / PAGE) as html, whole_file(folder / RESULTS) as table:
        html.write_text(page, encoding="utf-8", errors="replace")
        with table.open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
            writer.writeheader()
            writer.writerows({name: _field(value) for name, value in row.items()} for row in rows)
    return folder / PAGE


def _field(value: str | float | bool | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return no_formula(value)
    return f"{value:.6g}"
