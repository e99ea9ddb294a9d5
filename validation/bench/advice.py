"""What the bench found, as advice, as a table and as a plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from iongauge.core.files import PathLike, whole_file
from iongauge.core.plots import finish, panels
from iongauge.validation.bench.measure import MESHES, Bench, Case, Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TARGET_MV = 10.0  # RMS; about a point of SOC on a nickel-based cell
CLOSE_MV = 1.0

_FLOOR_MV = 0.01  # a logarithmic axis has no 0
_COLOURS = {
    "ecm": "#e69f00",
    "rom": "#009e73",
    "porous-rom": "#cc79a7",
    "p2d-coarse": "#56b4e9",
    "p2d": "#0072b2",
    "p2d-fine": "#1b1f24",
}


def advice(bench: Bench) -> list[str]:
    """The model for each target, then how far each quicker one goes."""
    choice, sentence = _choice(bench, TARGET_MV)
    sentences = [sentence, _choice(bench, CLOSE_MV)[1]]
    for model in bench.outcomes:
        if choice and bench.seconds(model) < bench.seconds(choice):
            gain = bench.seconds(choice) / bench.seconds(model)
            sentences.append(f"{model} is {gain:.1f} times as fast as {choice}, and {_reach(bench, model)}.")
    return sentences


def _choice(bench: Bench, target_mv: float) -> tuple[str | None, str]:
    """The quickest of the models that hold the target in the most cases, and a sentence that says so."""
    held = {
        model: sum(outcome.rms_mv <= target_mv for outcome in outcomes.values())
        for model, outcomes in bench.outcomes.items()
    }
    model, aim = (
        min(held, key=lambda name: (-held[name], bench.seconds(name))),
        f"within {target_mv:g} mV RMS",
    )
    if not held[model]:
        return None, f"No model here is {aim} in any case."
    settings = ", ".join(f"{name}={value}" for name, value in MESHES.get(model, {}).items())
    named = f"{model}: P2D(cell, {settings})" if settings else model
    if held[model] == len(bench.cases):
        return model, f"To be {aim} in every case, use {named}."
    share = f"{held[model]} of {len(bench.cases)}"
    return model, f"No model here is {aim} in every case. The best, with {share}, is {named}."


def _reach(bench: Bench, model: str) -> str:
    """The loads under which the model is within the target at every temperature."""
    missed = {case.load for case, outcome in bench.outcomes[model].items() if outcome.rms_mv > TARGET_MV}
    held = dict.fromkeys(case.load.name for case in bench.cases if case.load not in missed)
    if not held:
        return f"misses {TARGET_MV:g} mV under each load, at one temperature or more"
    return f"holds {TARGET_MV:g} mV at every temperature under {', '.join(held)}"


def table(bench: Bench) -> list[tuple[str, ...]]:
    """A header, the errors in each case, and the times."""
    models = list(bench.outcomes)
    rows = [
        (
            str(case),
            *(_error(bench.outcomes[model][case]) for model in models),
            _quickest(bench, case),
        )
        for case in bench.cases
    ]
    times = (f"{1e3 * bench.seconds(model):.2f}".replace("inf", "") for model in models)
    return [("RMS / mV", *models, f"for {TARGET_MV:g} mV"), *rows, ("ms a run", *times, "")]


def _quickest(bench: Bench, case: Case) -> str:
    holding = (model for model, outcomes in bench.outcomes.items() if outcomes[case].rms_mv <= TARGET_MV)
    return min(holding, key=bench.seconds, default="none")


def _error(outcome: Outcome) -> str:
    return "stops" if outcome.stopped else f"{outcome.rms_mv:.1f}"


def save_results(bench: Bench, path: PathLike) -> None:
    import polars as pl

    rows = [
        {
            "load": case.load.name,
            "ambient_c": case.ambient_c,
            "model": model,
            "rms_error_mv": None if outcome.stopped else outcome.rms_mv,
            "early_rms_error_mv": None if outcome.stopped else outcome.early_rms_mv,
            "max_error_mv": None if outcome.stopped else outcome.max_mv,
            "time_s": outcome.seconds,
            "followed_pct": 100 * outcome.followed,
            "stop_reason": outcome.stop_reason,
        }
        for model, outcomes in bench.outcomes.items()
        for case, outcome in outcomes.items()
    ]
    with whole_file(path) as scratch:
        pl.DataFrame(rows, infer_schema_length=None).write_csv(scratch, float_precision=6)


def plot(bench: Bench, path: PathLike | None = None) -> "Figure":
    """A column for each temperature: the error against the time, and against the load."""
    ambients = list(dict.fromkeys(case.ambient_c for case in bench.cases))
    figure, axes = panels(2, len(ambients), title=bench.title, share_x=False)
    figure.set_size_inches(max(figure.get_figwidth(), 11), 7.5)
    for ambient_c, by_time, by_load in zip(ambients, axes, axes[len(ambients) :], strict=False):
        cases = [case for case in bench.cases if case.ambient_c == ambient_c]
        by_time.set(title=f"{ambient_c:g} °C", xscale="log", xlabel="Time of each load's run / ms")
        by_time.sharex(axes[0])
        by_load.set_xticks(range(len(cases)), [case.load.name for case in cases])
        by_load.set_xlabel("Load")
        for model in bench.outcomes:
            _draw_model(by_time, by_load, bench, model, cases)
    for panel in axes:
        panel.set_yscale("log")
        panel.sharey(axes[0])
        panel.axhline(TARGET_MV, color="grey", linestyle="--", linewidth=1, label=f"{TARGET_MV:g} mV")
    for panel in axes[:: len(ambients)]:
        panel.set_ylabel("RMS error against a fine P2D / mV")
    if any(outcome.stopped for outcomes in bench.outcomes.values() for outcome in outcomes.values()):
        axes[0].plot([], [], "x", color="grey", label="stops early")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=8, frameon=False)
    return finish(figure, path)


def _draw_model(by_time: "Axes", by_load: "Axes", bench: Bench, model: str, cases: Sequence[Case]) -> None:
    outcomes, colour = [bench.outcomes[model][case] for case in cases], _COLOURS[model]
    # Matplotlib leaves out the infinite error of a model that stopped.
    errors = [max(outcome.rms_mv, _FLOOR_MV) for outcome in outcomes]
    times = [1e3 * (outcome.seconds or float("nan")) for outcome in outcomes]
    by_time.plot(times, errors, "o", color=colour, label=model)
    by_load.plot(errors, "o", color=colour)
    by_load.plot([error for error, case in zip(errors, cases, strict=True) if case.load.rate], color=colour)
    aside = 0.1 * (list(_COLOURS).index(model) - 1.5)  # so that no cross hides another
    stops = [place + aside for place, outcome in enumerate(outcomes) if outcome.stopped]
    by_load.plot(stops, [0.97] * len(stops), "x", color=colour, transform=by_load.get_xaxis_transform())
