"""The ways to fit a circuit, by name. This file imports nothing heavy, since `--help` lists them."""

from iongauge.core.errors import InputError, unknown

MODELS = ("ecm", "rom", "aged")
METHODS = {
    "tables": "tables in SOC and temperature, by regularised least squares",
    "pulses": "the thesis's Randles circuit, from the rests after pulses",
    "hu": "the formulas of Hu et al., by particle swarms and then SQP",
}


def check_choices(model: str, method: str) -> None:
    if model not in MODELS:
        raise unknown("model to fit", model, MODELS)
    if method not in list(METHODS):
        raise unknown("method", method, METHODS)
    if model != "ecm" and method != "tables":
        raise InputError(f"the method {method} fits a circuit; leave it out, or choose --model ecm")
