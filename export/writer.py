"""An observer as C99: a header, a source file and an example."""

from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from iongauge.core.errors import InputError, unknown
from iongauge.core.files import PathLike, whole_file
from iongauge.core.units import ZERO_CELSIUS
from iongauge.ecm.model import ECM
from iongauge.export.calls import Calls
from iongauge.export.substitutes import substitutes
from iongauge.export.text import identifier, quoted
from iongauge.export.translation.functions import translate
from iongauge.observers.catalog import name_of
from iongauge.observers.interface import COLDEST, DEVIATION, ESTIMATE, HOTTEST, OBSERVER_HEADER, PREDICTED
from iongauge.observers.observer import ModelObserver, Observer, parameter_name
from iongauge.observers.power import LONGEST
from iongauge.rom.model import ROM

EXPORTED = ("joint", "ekf", "ukf", "robust-ekf", "feedback")
_PRECISIONS = ("double", "single")
_TEMPLATES = {".h": "header.h.jinja", ".c": "source.c.jinja", "_main.c": "main.c.jinja"}
_MEANINGS = {
    "soc_std": "its standard deviation",
    "voltage": "predicted for the last sample, before it was seen",
}


def export(
    observer: Observer, out: PathLike, *, precision: str = "double", name: str | None = None
) -> list[Path]:
    """Write the observer as C99 into the folder `out`. Returns the header, the source and an example `main`.

    observer: a `JointObserver`, a Kalman filter or a `FeedbackObserver`, on an `ECM` or a `ROM`.
    precision: "double" or "single".
    name: of the cell, in the names of the files and functions. Default: its title, up to the first comma.
    """
    if precision not in _PRECISIONS:
        raise unknown("precision", precision, _PRECISIONS)
    paths = exported_files(observer, out, name)
    texts = _render(observer, precision == "single", prefix=paths[0].stem)
    with ExitStack() as files:  # none takes its place until all are written
        for path, text in zip(paths, texts, strict=True):
            files.enter_context(whole_file(path)).write_bytes(text.encode("ascii"))
    return paths


def exported_files(observer: Observer, out: PathLike, name: str | None) -> list[Path]:
    kind = identifier(_kind(observer))
    if not isinstance(name, str | None):
        raise InputError(f"name must be text, not a {type(name).__name__}")
    cell = identifier(observer.cell.title.partition(",")[0] if name is None else name)
    return [Path(out, f"{cell}_{kind}{ending}") for ending in _TEMPLATES]


def not_exported(what: str) -> InputError:
    return InputError(f"cannot export {what}; choose one of {', '.join(EXPORTED)}, on the ECM or the ROM")


def _kind(observer: Any) -> str:
    model = getattr(observer, "model", None)
    if name_of(observer) not in EXPORTED or type(model) not in (ECM, ROM):
        raise not_exported(type(observer).__name__ + (f" on the {type(model).__name__}" if model else ""))
    return name_of(observer)


def _render(observer: Any, single: bool, prefix: str) -> list[str]:
    model, calls = observer.model, Calls(observer, single)
    starting, constants = calls.starting(), _constants(observer, calls)
    texts, unit = translate(starting | calls.running(), constants, single, substitutes(calls.model, single))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    context = {
        "prefix": prefix,
        "description": f"{_kind(observer)} on the {model.thermal} {type(model).__name__}",
        "title": quoted(observer.cell.title),
        "version": version("iongauge"),
        "single": single,
        # Programs that read the EKF's example count on its two columns.
        "prints_std": observer._has_std and _kind(observer) != "ekf",
        "warms": model.thermal != "isothermal",
        "slots": calls.own + calls.modelled,
        "published": _published(observer),
        "meanings": _MEANINGS | {parameter_name(label): label for label in observer._extra_labels},
        "first_values": {slot: unit.literal(value).text for slot, value in calls.first_values().items()},
        "starting": [texts[name] for name in starting],
        "begins_itself": calls.begins_itself,
        "calls": texts,
        "sections": unit.sections(" ".join([*texts.values(), *constants, "fresh_scratch"])),
    }
    return [environment.get_template(template).render(context) for template in _TEMPLATES.values()]


def _published(observer: ModelObserver) -> dict[str, int]:
    """The members of the C's state that its user reads, with their slots."""
    deviation = {"soc_std": DEVIATION} if observer._has_std else {}
    learnt = {
        parameter_name(label): slot for slot, label in enumerate(observer._extra_labels, OBSERVER_HEADER)
    }
    return {"soc": ESTIMATE, **deviation, "voltage": PREDICTED, **learnt}


def _constants(observer: ModelObserver, calls: Calls) -> dict[str, float]:
    """Those that the templates name."""
    return {
        "OWN_SLOTS": calls.own,
        "MODEL_SLOTS": calls.modelled,
        "ZERO_CELSIUS": ZERO_CELSIUS,
        "COLDEST": COLDEST,
        "HOTTEST": HOTTEST,
        "MOST_CURRENT": float(observer._bounds.current),
        "ONE_C": float(observer.cell.nominal_capacity_ah),
        "MIN_VOLTAGE": float(observer.cell.min_voltage),
        "MAX_VOLTAGE": float(observer.cell.max_voltage),
        "LONGEST_LIMIT": LONGEST,
    }
