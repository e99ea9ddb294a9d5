"""What a cell can hold and BPX's own fields cannot.

A saved file has the nearest standard form in the standard fields, for other programs. The exact values stand
in one `User-defined` group, under their dotted names. BPX admits free text only as a "description".
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from iongauge.cells import dotted, expressions
from iongauge.cells.curves import Curve
from iongauge.cells.physics.functions import nearest_activation
from iongauge.core.errors import InputError, unknown

GROUP = "Beyond BPX"

# Fields for which BPX has no place, each with the value that it implies.
_IMPLIED = {
    "exchange_shape": None,
    "reaction_order": 0.5,
    "delithiation_decay": None,
    "negative.conductivity_activation_energy": 0.0,
    "positive.conductivity_activation_energy": 0.0,
}
_ONLY_NUMBERS = ("transference_number", "thermodynamic_factor")
_SHARES = np.linspace(0, 1, 2049)
_SALT_RANGE = 6.0  # times the initial concentration


def standard_form(cell: Any) -> tuple[Any, dict[str, Any]]:
    """The nearest cell that BPX can state, and the group that makes it exact again."""
    values = dict(dotted.parameters(cell))
    nearest: dict[str, Any] = {}
    for name, value in values.items():
        field = name if name in _IMPLIED else name.rpartition(".")[2]
        if field in _IMPLIED:
            nearest |= {name: _IMPLIED[field]} if value != _IMPLIED[field] else {}
        elif isinstance(value, Curve) and field in _ONLY_NUMBERS:
            nearest[name] = value(cell.electrolyte.initial_concentration, cell.reference_temperature)
        elif isinstance(value, Curve) and not expressions.is_standard(str(value.source)):
            scale = values["electrolyte.initial_concentration"] if name.startswith("electrolyte") else None
            nearest[name] = _standard_curve(value, scale, cell.reference_temperature)
            if value.uses_temperature:
                energy = f"{name}_activation_energy"
                nearest[energy] = values[energy] + nearest_activation(value, scale or _SHARES)
    exact = {name: getattr(values[name], "source", values[name]) for name in nearest}
    group = {name: {"description": one} if isinstance(one, str) else one for name, one in exact.items()}
    return dotted.changed(cell, nearest) if nearest else cell, group


def exact_form(cell: Any, group: Any) -> Any:
    """The cell that was saved as `cell` and this group."""
    if not isinstance(group, dict):
        raise InputError("must be a JSON object")
    known = dict(dotted.parameters(cell, unset=True))
    for name in group:
        if name not in known:
            raise unknown("field", name, known)
    given = {
        name: one.get("description", one) if isinstance(one, Mapping) else one for name, one in group.items()
    }
    exact = dotted.changed(cell, given)
    expected = dict(dotted.parameters(standard_form(exact)[0], unset=True))
    for name in group:
        x = np.linspace(0.1, 0.9, 9) * (known["electrolyte.initial_concentration"] if "lyte" in name else 1)
        ours, theirs = (Curve(one[name] or 0.0)(x) for one in (expected, known))
        if not np.allclose(ours, theirs, rtol=1e-6, atol=0, equal_nan=True):
            raise InputError(f"{name} disagrees with the file's own field for it; remove the one not meant")
    return exact


def _standard_curve(curve: Curve, concentration: float | None, reference: float) -> Any:
    text = re.sub(rf"\b{expressions.TEMPERATURE}\b", repr(reference), str(curve.source))
    if expressions.is_standard(text):
        return text
    x = _SHARES * (_SALT_RANGE * concentration if concentration else 1)
    y = curve(x, reference)
    return {"x": x[np.isfinite(y)], "y": y[np.isfinite(y)]}
