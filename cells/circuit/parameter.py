"""A circuit's parameter as a function of SOC and temperature. It is given as it is stored:

    0.02                                                            a constant
    {"soc": [0, 0.5, 1], "values": [0.03, 0.02, 0.02]}              a table in SOC
    {"temperature_c": [0, 25], "values": [0.05, 0.02]}              a table in temperature
    {"soc": [0, 1], "temperature_c": [0, 25], "values": [[0.06, 0.05], [0.03, 0.02]]}     a row a temperature
    {"form": "exponential", "coefficients": [0.1, 20, 0.02], "soc_range": [0.1, 0.9]}     see forms.py
    {"form": "polynomial", "temperature_c": [0, 25], "coefficients": [[-0.01, 0.06], [-0.01, 0.03]]}

Tables are linear between their nodes, and a formula's coefficients are linear between its temperatures.
Outside the nodes, or a formula's `soc_range`, the value is held.
"""

import json
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from iongauge.cells.checked_fields import check_keys, numbers
from iongauge.cells.circuit.forms import FORMS, Form
from iongauge.core.errors import InputError, unknown
from iongauge.core.units import Array

SOC_BOUNDS = (-0.5, 1.5)
TEMPERATURE_BOUNDS_C = (-100.0, 150.0)
_FORMULA_NODES = 513  # in SOC
_FORMULA_SPLIT = 32  # pieces between two temperatures, where a formula is not linear in its coefficients
_CLOSEST = 1e-9  # between two nodes


class Parameter:
    """An immutable, validated parameter. Call it with an SOC and a temperature in °C, numbers or arrays."""

    _form: Form | None  # None for a constant or a table

    def __init__(self, source: Any) -> None:
        source = source.source if isinstance(source, Parameter) else source
        if not isinstance(source, Mapping):
            stored: Any = numbers("the value", source, "a number, a table or a formula", ()).item()
            self._form, self._soc, self._temperatures = None, np.empty(0), np.empty(0)
            self._rows = np.array([[stored]])
        else:
            self._temperatures = _axis(source, "temperature_c", TEMPERATURE_BOUNDS_C)
            stored = self._read_formula(source) if "form" in source else self._read_table(source)
        self._text = json.dumps(stored)

    def _read_table(self, source: Mapping[str, Any]) -> dict[str, Any]:
        check_keys("table", source, ("soc", "temperature_c", "values"), required=("values",))
        self._form, self._soc = None, _axis(source, "soc", SOC_BOUNDS)
        axes = {"temperature_c": self._temperatures, "soc": self._soc}
        axes = {name: nodes for name, nodes in axes.items() if len(nodes)}
        if not axes:
            raise InputError("a table needs its nodes: soc, temperature_c or both")
        wanted = " of ".join(f"a list with one entry for each {name} ({len(axes[name])})" for name in axes)
        values = numbers("values", source["values"], wanted, tuple(map(len, axes.values())))
        self._rows = values.reshape(max(len(self._temperatures), 1), -1)
        return {name: array.tolist() for name, array in {**axes, "values": values}.items()}

    def _read_formula(self, source: Mapping[str, Any]) -> dict[str, Any]:
        keys = ("form", "soc_range", "temperature_c", "coefficients")
        check_keys("formula", source, keys, required=("coefficients",))
        name, rows = source["form"], len(self._temperatures)
        if not isinstance(name, str) or name not in FORMS:
            raise unknown("form", name, FORMS)
        self._form = form = FORMS[name]
        wanted = f"a list of {form.size or 'some'} numbers" + (
            f" for each of {rows} temperatures" * (rows > 0)
        )
        shape = (rows, form.size) if rows else (form.size,)
        coefficients = numbers("coefficients", source["coefficients"], wanted, shape)
        self._rows = np.atleast_2d(coefficients)
        low, high = span("soc_range", source.get("soc_range", form.soc_range), SOC_BOUNDS)
        if high - low < 1e-3:
            raise InputError(f"soc_range must be wider than {low:g} to {high:g}")
        # Nodes crowd towards both ends, where the formulas bend most.
        self._soc = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _FORMULA_NODES))) / 2
        self._soc[-1] = high
        if not np.isfinite(self.on_nodes()).all():
            raise InputError(f"the {name} formula is not finite all over its soc_range, {low:g} to {high:g}")
        stored = {"form": name, "soc_range": [low, high], "temperature_c": self._temperatures.tolist()}
        return {key: value for key, value in stored.items() if value} | {
            "coefficients": coefficients.tolist()
        }

    @property
    def source(self) -> Any:
        """The number or dict that makes this parameter, as a fresh copy."""
        return json.loads(self._text)

    @property
    def soc_nodes(self) -> Array:
        """Between these the parameter is straight, or as good as. Empty if it does not vary with SOC."""
        return self._soc.copy()

    @property
    def temperature_nodes_c(self) -> Array:
        """As `soc_nodes`, in temperature."""
        given = len(self._temperatures)
        if given < 2 or self._form in (None, FORMS["polynomial"], FORMS["combined"]):
            return self._temperatures.copy()
        places = np.arange((given - 1) * _FORMULA_SPLIT + 1) / _FORMULA_SPLIT
        return np.interp(places, np.arange(given), self._temperatures)

    def on_nodes(self) -> Array:
        """The values at all nodes, a row a temperature. The extremes are among them."""
        if self._form is None:
            return self._rows.copy()
        temperatures = self.temperature_nodes_c
        return np.atleast_2d(self(self._soc, temperatures[:, None] if len(temperatures) else 25.0))

    def __call__(self, soc: Any, temperature_c: Any = 25.0) -> Any:
        soc, temperature_c = np.broadcast_arrays(np.asarray(soc, float), np.asarray(temperature_c, float))
        cold, warm, warmth = _bracket(self._temperatures, temperature_c)
        rows = self._rows
        if self._form is not None:
            coefficients = [column[cold] + warmth * (column[warm] - column[cold]) for column in rows.T]
            with np.errstate(all="ignore"):
                return self._form.evaluate(np.clip(soc, self._soc[0], self._soc[-1]), *coefficients)
        low, high, share = _bracket(self._soc, soc)
        colder, warmer = (rows[row, low] + share * (rows[row, high] - rows[row, low]) for row in (cold, warm))
        return colder + warmth * (warmer - colder)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameter) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    def __repr__(self) -> str:
        return f"Parameter({reprlib.repr(self.source)})"


def _bracket(nodes: Array, x: Array) -> tuple[Any, Any, Array]:
    """The node on either side of `x`, and how far it is from the first to the second."""
    place = np.interp(x, nodes, np.arange(len(nodes))) if len(nodes) > 1 else np.zeros(x.shape)
    below = np.nan_to_num(place).astype(int)
    return below, np.minimum(below + 1, max(len(nodes) - 1, 0)), place - below


def _axis(source: Mapping[str, Any], name: str, bounds: tuple[float, float]) -> Array:
    if name not in source:
        return np.empty(0)
    nodes = numbers(name, source[name], "a list of numbers", (None,))
    if (np.diff(nodes) < _CLOSEST).any():
        raise InputError(f"{name} must rise from each node to the next")
    span(name, nodes[[0, -1]], bounds)
    return nodes


def span(name: str, value: object, bounds: tuple[float, float]) -> tuple[float, float]:
    low, high = numbers(name, value, "two numbers, the lower first", (2,)).tolist()
    if not bounds[0] <= low <= high <= bounds[1]:
        raise InputError(
            f"{name} must rise within {bounds[0]:g} to {bounds[1]:g}, not go {low:g} to {high:g}"
        )
    return low, high
