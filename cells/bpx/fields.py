"""Where each field of a cell stands in a BPX 1.x file. The reader and the writer both follow these tables."""

from typing import Any

# The keys that lead from the top of the document to a value.
Place = tuple[str, ...]

VERSION = ("Header", "BPX")
MODEL = ("Header", "Model")
MODELS = ("DFN", "SPMe", "SPM", "Partial")
PARAMETERS = "Parameterisation"
CELL = (PARAMETERS, "Cell")
ELECTROLYTE = (PARAMETERS, "Electrolyte")
SEPARATOR = (PARAMETERS, "Separator")
ELECTRODES = {"negative": (PARAMETERS, "Negative electrode"), "positive": (PARAMETERS, "Positive electrode")}
USER_DEFINED = (PARAMETERS, "User-defined")
INITIAL = ("State", "Initial conditions")
ENVIRONMENT = ("State", "Thermal environment")
DEGRADATION = ("State", "Degradation")
SPECIFIC_HEAT = (*CELL, "Specific heat capacity [J.K-1.kg-1]")
THERMODYNAMIC_FACTOR = (*USER_DEFINED, "Thermodynamic factor")
# Under PyBaMM's names, so that it finds them.
DOUBLE_LAYERS = {
    side: (*USER_DEFINED, f"{side.title()} electrode double-layer capacity [F.m-2]")
    for side in ("negative", "positive")
}
VALIDATION = ("Validation",)
BLEND = "Particle"  # in an electrode: its materials by name

_LAYER = {
    "thickness": "Thickness [m]",
    "porosity": "Porosity",
    "transport_efficiency": "Transport efficiency",
}
_CONDUCTION = {"conductivity": "Conductivity [S.m-1]"}
_DIFFUSION = {
    "diffusivity": "Diffusivity [m2.s-1]",
    "diffusivity_activation_energy": "Diffusivity activation energy [J.mol-1]",
}
MATERIAL = {
    **_DIFFUSION,
    "particle_radius": "Particle radius [m]",
    "surface_area_density": "Surface area per unit volume [m-1]",
    "max_concentration": "Maximum concentration [mol.m-3]",
    "min_stoichiometry": "Minimum stoichiometry",
    "max_stoichiometry": "Maximum stoichiometry",
    "ocp": "OCP [V]",
    "entropic_coefficient": "Entropic change coefficient [V.K-1]",
    "rate_constant": "Reaction rate constant [mol.m-2.s-1]",
    "rate_constant_activation_energy": "Reaction rate constant activation energy [J.mol-1]",
    "lithiation_ocp": "OCP (lithiation) [V]",
    "delithiation_ocp": "OCP (delithiation) [V]",
    "hysteresis_decay": "OCP hysteresis decay constant",
}


def under(section: Place, labels: dict[str, str]) -> dict[str, Place]:
    return {name: (*section, label) for name, label in labels.items()}


CELL_FIELDS: dict[str, Place] = {
    "title": ("Header", "Title"),
    "description": ("Header", "Description"),
    "references": ("Header", "References"),
    "area": (*CELL, "Electrode area [m2]"),  # of one pair, in the file
    "electrode_pairs": (*CELL, "Number of electrode pairs connected in parallel to make a cell"),
    "nominal_capacity_ah": (*CELL, "Nominal cell capacity [A.h]"),
    "min_voltage": (*CELL, "Lower voltage cut-off [V]"),
    "max_voltage": (*CELL, "Upper voltage cut-off [V]"),
    "reference_temperature": (*CELL, "Reference temperature [K]"),
    "cooling_area": (*CELL, "External surface area [m2]"),
    "volume": (*CELL, "Volume [m3]"),
    "density": (*CELL, "Density [kg.m-3]"),
    "heat_transfer": (*ENVIRONMENT, "Heat transfer coefficient [W.m-2.K-1]"),
    "contact_resistance": (*USER_DEFINED, "Contact resistance [Ohm]"),
    "contact_resistance_activation_energy": (*USER_DEFINED, "Contact resistance activation energy [J.mol-1]"),
}
PART_FIELDS: dict[str, dict[str, Place]] = {
    "electrolyte": {
        "initial_concentration": (*INITIAL, "Initial electrolyte concentration [mol.m-3]"),
        "transference_number": (*ELECTROLYTE, "Cation transference number"),
        **under(ELECTROLYTE, _CONDUCTION | _DIFFUSION),
        "conductivity_activation_energy": (*ELECTROLYTE, "Conductivity activation energy [J.mol-1]"),
    },
    **{side: under(section, _LAYER | _CONDUCTION | MATERIAL) for side, section in ELECTRODES.items()},
    "separator": under(SEPARATOR, _LAYER),
}
# Of an electrode. A single-particle set, which has no electrolyte, does without them.
POROUS_FIELDS = ("porosity", "transport_efficiency", "conductivity")

INITIAL_SOC = (*INITIAL, "Initial state-of-charge")
INITIAL_TEMPERATURE = (*INITIAL, "Initial temperature [K]")
AMBIENT_TEMPERATURE = (*ENVIRONMENT, "Ambient temperature [K]")
# In a blend, these two kinds have a number for each material's name.
HYSTERESIS_STATES = {
    side: (*INITIAL, f"Initial hysteresis state: {at[-1]}") for side, at in ELECTRODES.items()
}
LOSSES = [(*DEGRADATION, label) for label in ("LLI", "LAM: Negative electrode", "LAM: Positive electrode")]

# Numbers that no model reads: each run is given its own start and surroundings.
UNREAD: list[Place] = [INITIAL_SOC, INITIAL_TEMPERATURE, AMBIENT_TEMPERATURE]

# From the place in BPX 0.x to the place in 1.x.
MOVED: dict[Place, Place] = {
    (*CELL, "Initial temperature [K]"): INITIAL_TEMPERATURE,
    (*CELL, "Ambient temperature [K]"): AMBIENT_TEMPERATURE,
    (*CELL, "Thermal conductivity [W.m-1.K-1]"): (*USER_DEFINED, "Thermal conductivity [W.m-1.K-1]"),
    (*ELECTROLYTE, "Initial concentration [mol.m-3]"): PART_FIELDS["electrolyte"]["initial_concentration"],
}


def put(document: dict[str, Any], place: Place, value: object) -> None:
    for key in place[:-1]:
        document = document.setdefault(key, {})
    document[place[-1]] = value


def flatten(document: dict[str, Any], sections: set[Place], above: Place = ()) -> dict[Place, Any]:
    """The document's values by their place. Only `sections` are opened, so a table stays one value."""
    values: dict[Place, Any] = {}
    for key, value in document.items():
        place = (*above, key)
        if place in sections and isinstance(value, dict):
            values |= flatten(value, sections, place)
        elif value is not None:
            values[place] = value
    return values


KNOWN: list[Place] = [
    VERSION,
    MODEL,
    *CELL_FIELDS.values(),
    SPECIFIC_HEAT,
    *(place for part in PART_FIELDS.values() for place in part.values()),
    *UNREAD,
    *((*section, BLEND) for section in ELECTRODES.values()),
    *HYSTERESIS_STATES.values(),
    *LOSSES,
    VALIDATION,
]
SECTIONS: set[Place] = {place[:depth] for place in KNOWN for depth in range(1, len(place))}
