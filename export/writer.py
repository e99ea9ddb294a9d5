"""An observer as C99: a header, a source file and an example."""

from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from iongauge.core.errors import InputError, unknown
from iongauge.core.files import PathLike, whole_file
from iongauge.core.units import HOUR, ZERO_CELSIUS
from iongauge.ecm.model import ECM
from iongauge.export.functions import model_functions
from iongauge.export.models import SymbolicECM, SymbolicROM
from iongauge.export.printer import Printer
from iongauge.export.text import identifier, quoted
from iongauge.observers import gaps, interface, parked
from iongauge.observers.kalman import filter as kalman
from iongauge.observers.kalman.ekf import EKF
from iongauge.observers.observer import Observer
from iongauge.observers.thesis import feedback
from iongauge.observers.thesis.feedback import FeedbackObserver
from iongauge.rom.model import ROM

_EXPORTED: dict[tuple[type, type], str] = {
    (FeedbackObserver, ROM): "feedback",
    (EKF, ROM): "ekf",
    (EKF, ECM): "ekf",
}
_PRECISIONS = ("double", "single")
_TEMPLATES = {".h": "header.h.jinja", ".c": "source.c.jinja", "_main.c": "main.c.jinja"}
_OF_GAPS = {
    gaps: "SHORTEST_GAP GAP_RATIO AT_STAKE MEMORY FORGETTING SAME_DT SAME_CURRENT RESTING STEP LIVELY "
    "LEAST_SLOPE SETTLING RELAXATION RESOLVED",
    parked: "PARKED_AFTER LARGEST_OFFSET LARGEST_NOISE",
}


def export(
    observer: Observer, out: PathLike, *, precision: str = "double", name: str | None = None
) -> list[Path]:
    """Write the observer as C99 into the folder `out`. Returns the header, the source and an example `main`.

    observer: a `FeedbackObserver` on a `ROM`, or an `EKF` on a `ROM` or an `ECM`, with any settings.
    precision: "double" or "single".
    name: of the cell, in the names of the files and functions. Default: its title, up to the first comma.
    """
    if precision not in _PRECISIONS:
        raise unknown("precision", precision, _PRECISIONS)
    paths = exported_files(observer, out, name)
    texts = _render(observer, Printer(single=precision == "single"), prefix=paths[0].stem)
    with ExitStack() as files:  # none takes its place until all are written
        for path, text in zip(paths, texts, strict=True):
            files.enter_context(whole_file(path)).write_bytes(text.encode("ascii"))
    return paths


def exported_files(observer: Observer, out: PathLike, name: str | None) -> list[Path]:
    kind = _kind(observer)
    if not isinstance(name, str | None):
        raise InputError(f"name must be text, not a {type(name).__name__}")
    cell = identifier(observer.cell.title.partition(",")[0] if name is None else name)
    return [Path(out, f"{cell}_{kind}{ending}") for ending in _TEMPLATES]


def not_exported(what: str) -> InputError:
    return InputError(
        f"cannot export {what}; choose feedback on the ROM (a BPX cell), or ekf on the ROM or the ECM"
    )


def _kind(observer: Any) -> str:
    model = getattr(observer, "model", None)
    if (type(observer), type(model)) not in _EXPORTED:
        raise not_exported(type(observer).__name__ + (f" on the {type(model).__name__}" if model else ""))
    return _EXPORTED[type(observer), type(model)]


def _render(observer: Any, printer: Printer, prefix: str) -> list[str]:
    model, kind = observer.model, _kind(observer)
    symbolic = SymbolicROM(model, printer) if isinstance(model, ROM) else SymbolicECM(model, printer)
    functions = model_functions(symbolic, printer)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["real"] = printer.number
    context = {
        "prefix": prefix,
        "kind": kind,
        "description": f"{kind} on the {model.thermal} {type(model).__name__}",
        "title": quoted(observer.cell.title),
        "version": version("iongauge"),
        "single": printer.single,
        "f": printer.suffix,
        "constants": _constants(observer),
        "signs": observer._linear.signs if kind == "ekf" else (),
        "functions": functions,
        "arrays": printer.arrays(),
    }
    return [environment.get_template(template).render(context) for template in _TEMPLATES.values()]


def _constants(observer: Any) -> dict[str, float]:
    """Under the names that they have in Python."""
    shared = {
        "ZERO_CELSIUS": ZERO_CELSIUS,
        "COLDEST_C": interface.COLDEST - ZERO_CELSIUS,
        "HOTTEST_C": interface.HOTTEST - ZERO_CELSIUS,
        "READING_HOLD": interface.READING_HOLD,
        "MOST_CURRENT": observer._bounds.current,
        "MOST_VOLTAGE": observer._bounds.voltage,
        "CAPACITY": observer._bounds.scale.capacity,
        "ONE_C": observer._bounds.scale.capacity / HOUR,
        "KNEE": observer._bounds.scale.knee,
        **{name: getattr(module, name) for module, names in _OF_GAPS.items() for name in names.split()},
    }
    if isinstance(observer, FeedbackObserver):
        return shared | {"POLE": observer.pole, "MIN_SLOPE": observer.min_slope, "SPAN": feedback._SPAN}
    return shared | {
        **{name.upper(): getattr(observer, name) for name in ("soc_std", *kalman.Noise._fields)},
        "LEAST_LAG_VARIANCE": kalman._LEAST_LAG_VARIANCE,
        "REACH": kalman.REACH,
        "GATE": kalman._GATE,
        "WIDEST": kalman._WIDEST,
        "TYPICAL_SOC": kalman._TYPICAL_SOC,
        "TYPICAL_C": kalman._TYPICAL_C,
        "HOUR": HOUR,
    }
