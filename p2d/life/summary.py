"""A life in a few figures, for a row of a sweep."""

from dataclasses import dataclass, fields

from iongauge.p2d.life.result import Life


@dataclass
class LifeSummary:
    stop_reason: str
    steps_cut_short: int  # different ones
    cycles: int
    duration_s: float
    total_discharged_ah: float
    capacity_share: float
    # These are the life's arrays at its last cycle.
    capacity_ah: float
    resistance: float
    discharged_ah: float
    lost_to_sei_ah: float
    lost_to_plating_ah: float
    lost_with_material_ah: float
    lam_negative: float
    lam_positive: float


def summarise_life(life: Life) -> LifeSummary:
    last = {one.name: float(getattr(life, one.name)[-1]) for one in fields(LifeSummary)[6:]}
    return LifeSummary(
        life.stop_reason,
        life._steps_cut_short,
        len(life),
        float(life.time[-1]),
        float(life.discharged_ah.sum()),
        last["capacity_ah"] / life._first["capacity_ah"],
        **last,
    )
