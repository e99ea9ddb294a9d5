"""What users may rely on, held against surface.txt: names, arguments, attributes, flags and columns.

A release may add to that file. It may not change or remove a line of it.
"""

import dataclasses
import inspect
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
import pytest
import typer

import iongauge as ig
from iongauge.cells.load import BUILT_IN
from iongauge.cli import main as program
from iongauge.cli.models import MODELS
from iongauge.core.sweep import Failure
from iongauge.fitting import methods
from iongauge.fitting.methods import METHODS
from iongauge.fitting.result import FittedParameter, Residuals
from iongauge.observers.catalog import OBSERVERS
from iongauge.observers.power import PowerLimits
from iongauge.simulation.interface import REASONS
from iongauge.simulation.profiles import Profiles
from iongauge.validation import bench, bench_report, study_report
from iongauge.validation.conditions import CONDITIONS
from iongauge.validation.ranking import Standing
from iongauge.validation.runs import Outcome

SNAPSHOT = Path(__file__).with_name("surface.txt")
# Users are handed these, and never make one: their attributes are promised, their constructors are not.
RESULTS = (ig.Estimate, ig.Fit, ig.Observer, ig.ObserverState, ig.Run, ig.State, ig.Sweep, ig.Validation)
PARTS_OF_RESULTS = (Failure, FittedParameter, Outcome, Profiles, Residuals, Standing)
RESULTS += (ig.Life, ig.Spectrum)
PARTS_OF_RESULTS += (PowerLimits,)
INTERNAL = {"Parameter": {"on_nodes", "soc_nodes", "temperature_nodes_c"}, "Residuals": {"of"}}


def arguments(function):
    """Each with its place, if it can be given by position, and with its default."""
    given = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for place, one in enumerate(given, 1):
        if one.kind is one.VAR_KEYWORD:
            yield f"**{one.name}"
        elif not one.name.startswith("_"):
            default = "" if one.default is one.empty else f"={one.default!r}"
            yield ("" if one.kind is one.KEYWORD_ONLY else f"{place}. ") + one.name + default


def members(kind, instance=None):
    """A line for each attribute, and a section for each method that is not promised under a base class."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = [name for base in (ig.Observer, tuple) if base in kind.__mro__[1:] for name in dir(base)]
    names = {*fields, *dir(kind), *getattr(instance, "__dict__", ())}
    names -= {*inherited, *INTERNAL.get(kind.__name__, ())}
    public = sorted(name for name in names if not name.startswith("_"))
    methods = [name for name in public if name not in fields and callable(getattr(kind, name, None))]
    sized = ["len()"] if hasattr(kind, "__len__") and not issubclass(kind, tuple) else []
    yield f"{kind.__name__} has", [*public, *sized]
    for name in methods:
        yield f"{kind.__name__}.{name}()", arguments(getattr(kind, name))


def python_interface():
    cell, circuit = ig.load_cell("lg-m50"), ig.load_cell("hu-lfp")
    run = ig.simulate(ig.ECM(circuit), "Rest for 1 s")
    made = [run, ig.P2D(cell), ig.ROM(cell), ig.PorousROM(cell), ig.ECM(circuit)]
    ageing = ig.load_cell("lg-m50-ageing")
    made += [ig.age(ig.P2D(ageing), "Rest for 1 s", cycles=1), ig.impedance(ig.ECM(circuit), 1)]
    made += [ig.make_observer(name, circuit) for name in OBSERVERS]
    instances = {type(one): one for one in made}
    yield "iongauge has", sorted(ig.__all__)
    for name in sorted(ig.__all__):
        value = getattr(ig, name)
        if value is ig.InputError:
            yield "InputError is a", [base.__name__ for base in value.__bases__]
            continue
        if value not in RESULTS:
            yield f"{name}()", arguments(value)
        if isinstance(value, type):
            yield from members(value, instances.get(value))
    parts = (cell.negative, cell.separator, cell.electrolyte, circuit.pairs[0], circuit.hysteresis)
    parts += (ageing.ageing, ageing.ageing.sei, ageing.ageing.plating, ageing.ageing.negative_stress)
    for kind in (
        *map(type, (*parts, cell.negative.ocp, circuit.resistance, run.steps[0])),
        *PARTS_OF_RESULTS,
    ):
        yield from members(kind)


def command_line():
    commands = typer.main.get_command(program._app())
    yield "iongauge", [*commands.commands, *(flag for one in commands.params for flag in one.opts)]
    for name, command in commands.commands.items():
        yield f"iongauge {name}", map(flag_line, command.params)


def flag_line(flag):
    if flag.param_type_name == "argument":
        return flag.metavar
    if flag.is_flag:
        return " ".join(flag.opts)
    ending = ", required" if flag.required else "" if flag.default is None else f", default {flag.default}"
    return " ".join([*flag.opts, "VALUE"]) + ", repeatable" * flag.multiple + ending


def choices():
    yield "cells", BUILT_IN
    yield "models", MODELS
    yield "observers", OBSERVERS
    yield "methods of fit", METHODS
    yield "models of fit", methods.MODELS
    yield "runs of validate", [condition.name for condition in CONDITIONS]
    yield "stop reasons", REASONS


def tables():
    """The header of each table, as written into the current folder."""

    def header(path):
        return Path(path).read_text(encoding="utf-8").splitlines()[0].split(",")

    def written_by(words):
        assert program.main(words.split()) == 0
        return header("out.csv")

    ones = np.ones(3)
    columns = dict.fromkeys(("current", "temperature_c", "ambient_c", "soc", "counter_ah", "step"), ones)
    ig.Record(time=[0, 400, 800], voltage=3.7 * ones, **columns).save("log.csv")
    yield "columns of convert", header("log.csv")
    replay = "--cell hu-nmc --current log.csv --out out.csv"
    yield "columns of simulate", written_by(f"simulate {replay}")
    yield "columns of impedance", written_by("impedance --cell hu-nmc --out out.csv")
    yield "columns of sweep", written_by(f"sweep {replay} --vary ambient=25")
    life = ["--cell", "lg-m50-ageing", "--step", "Rest for 1 s", "--cycles", "1", "--out", "out.csv"]
    for name, words in (("age", ["age"]), ("a sweep of lives", ["sweep", "--vary", "ambient=25"])):
        assert program.main([*words, *life]) == 0
        yield f"columns of {name}", header("out.csv")
    yield "columns of estimate", written_by("estimate log.csv --cell hu-nmc --observer ekf --out out.csv")
    for name in OBSERVERS:
        observer = ig.make_observer(name, ig.load_cell("hu-nmc"))
        yield f"further columns of {name}", observer._extra_labels
        yield f"parameters of {name}", observer.initial_state(0.5).parameters
    yield "columns of validate", Outcome("log", "run", "observer")._row()
    yield (
        "columns of study",
        study_report.result_rows(MagicMock(outcomes=[MagicMock(scores={})], observers=[""]))[0],
    )
    outcomes = {bench.Case(bench.LOADS[0], 25): bench.Outcome(1, 1, 1, 1, 1, "")}
    bench_report.save_results(bench.Bench("", {"rom": outcomes}, (), ()), "out.csv")
    yield "columns of bench", header("out.csv")


def as_text(sections):
    listed = {title: list(lines) for title, lines in sections}
    return "".join(
        f"{title}\n" + "".join(f"    {line}\n" for line in lines) for title, lines in listed.items() if lines
    )


def promises(text):
    """Each indented line, behind the title of its section."""
    found, title = [], ""
    for line in text.splitlines():
        if line.startswith(" "):
            found.append(f"{title}: {line.strip()}")
        else:
            title = line
    return found


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surface")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        text = "".join(map(as_text, (python_interface(), command_line(), choices(), tables())))
    (folder / SNAPSHOT.name).write_text(text, encoding="utf-8")
    return folder / SNAPSHOT.name


def only_in(first, second):
    ours, theirs = (promises(path.read_text(encoding="utf-8")) for path in (first, second))
    return "\n".join(line for line in ours if line not in theirs)


def test_every_promise_is_kept_and_recorded(surface):
    if broken := only_in(SNAPSHOT, surface):
        pytest.fail(
            f"Users rely on these, which are gone or changed. Put them back:\n{broken}", pytrace=False
        )
    if added := only_in(surface, SNAPSHOT):
        advice = f"If they are to be kept for ever, record them:\ncp {surface} {SNAPSHOT}"
        pytest.fail(f"These are new:\n{added}\n{advice}", pytrace=False)
