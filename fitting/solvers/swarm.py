"""Multi-swarm particle search: small swarms that explore apart, and are dealt anew from time to time.

    v ← w v + c r1 (own best - x) + c r2 (swarm's best - x)        x ← x + v

with Clerc's constriction for w and c, and the regrouping of Liang and Suganthan (2005).
"""

from collections.abc import Callable

import numpy as np

from iongauge.core.units import Array

SWARMS, SWARM_SIZE, GENERATIONS = 6, 5, 150
REGROUPING = 10  # generations
INERTIA, PULL = 0.7298, 1.4962
TOP_SPEED = 0.2  # of the box, in a generation


def swarm_search(
    cost: Callable[[Array], float], low: Array, high: Array, seed: int, progress: Callable[[float], None]
) -> Array:
    """The best place in the box that each particle found, the best of them first."""
    random = np.random.default_rng(seed)
    place = random.uniform(low, high, (SWARMS * SWARM_SIZE, len(low)))
    velocity, fastest = np.zeros_like(place), TOP_SPEED * (high - low)
    best, least = place.copy(), np.full(len(place), np.inf)
    for generation in range(GENERATIONS):
        costs = np.array([cost(particle) for particle in place])
        improved = costs < least
        best[improved], least[improved] = place[improved], costs[improved]
        if generation % REGROUPING == 0:
            swarms = random.permutation(len(place)).reshape(SWARMS, SWARM_SIZE)
        leader = np.empty(len(place), int)
        leader[swarms] = np.take_along_axis(swarms, least[swarms].argmin(axis=1)[:, None], axis=1)
        own, social = PULL * random.random((2, *place.shape))
        velocity = INERTIA * velocity + own * (best - place) + social * (best[leader] - place)
        velocity = velocity.clip(-fastest, fastest)
        place = (place + velocity).clip(low, high)
        progress((generation + 1) / GENERATIONS)
    return best[np.argsort(least)]
