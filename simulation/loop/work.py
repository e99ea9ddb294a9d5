"""The limit on the work of one run, and the forecast that refuses a run long before it gets there.

Work is counted, not timed, so that every machine refuses the same runs. A step of the solver and a row each
count 1. A load (a step of the protocol, or a round of a table) counts more, for the Python around it.
"""

import math

from iongauge.core.errors import InputError

MOST_WORK = 2 * 10**9
LOAD_WORK = 100
MOST_LOADS = MOST_WORK // LOAD_WORK

_FIRST_LOOK = 20_000  # the work after which a pace is first taken; then each time that it has doubled
_SETTLED = 1.25  # a pace that has grown by less than this from one look to the next is taken to last
_PATIENCE = 200_000  # the work for which a drifting run that no voltage limit ends may yet exhaust its cell


def check_work(work: float) -> None:
    if work > MOST_WORK:
        raise InputError(
            f"the run would take more work than the limit of {MOST_WORK:.0e} solver steps and rows, or "
            f"{MOST_LOADS:.0e} steps and rounds; choose fewer repeats, a shorter duration or a longer period"
        )


class Forecast:
    """Watches a position, such as the time or the number of repeats, on its way to `end`.

    While the SOC drifts, the pace is taken to last only until the cell would be empty or full, where a limit
    ends the stretch. If none does, each unit of position goes on costing `least_work`.
    """

    def __init__(self, end: float, work: int, position: float, soc: float, least_work: int = 0) -> None:
        self._end, self._least_work = end, least_work
        self._last = (work, position, soc)
        self._first_work, self._next_look = work, work + _FIRST_LOOK
        self._pace = -math.inf

    def check(self, work: int, position: float, soc: float) -> None:
        if work < self._next_look:
            return
        spent, advance, drift = work - self._last[0], position - self._last[1], abs(soc - self._last[2])
        pace, left, done = advance / spent, self._end - position, work - self._first_work
        if pace <= _SETTLED * self._pace:
            stretches = min(left / advance if advance else math.inf, 1 / drift if drift else math.inf)
            check_work(work + spent * stretches)
        if done > _PATIENCE:
            check_work(work + self._least_work * left)
        self._last, self._pace, self._next_look = (work, position, soc), pace, work + done
