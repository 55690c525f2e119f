"""How far the routes from a start node are followed.

A reach is the node's length and a whole number of steps, whatever the track's place on the node, so
a map has a fixed list of queries. The steps come in tiers, and one solve answers a whole tier:
for a car, 50, 100 and 150 m, then 200, 250 and 300 m, and so on.
"""

from functools import lru_cache

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.facts import Query, Start, whole_m

GATHERING_S = 4.0  # nobody gathers speed for longer
HALF_GAIN_MPS = 10.0  # from this speed on, a track gathers half as much


class Reaches:
    """Of one domain, at one horizon."""

    def __init__(self, graph: Graph, domain: Domain, horizon_s: float) -> None:
        self._graph, self._domain, self._horizon_s = graph, domain, horizon_s

    def steps(self, speed_mps: Floats) -> Ints:
        """How many steps of reach tracks at these speeds need, from 1."""
        gait, horizon_s = self._domain.gait, self._horizon_s
        speed_mps = np.minimum(speed_mps, self._domain.top_speed_mps)
        eagerness = np.maximum(0.5, 1 - speed_mps / (2 * HALF_GAIN_MPS))
        gain_mps = gait.search_mps2 * min(horizon_s / 2, GATHERING_S) * eagerness
        steps = np.ceil((speed_mps + gain_mps) * horizon_s / gait.reach_step_m)
        return np.maximum(steps.astype(int), 1)

    def query(self, kind: str, node: int, steps: int) -> Query:
        beyond_m = self._domain.gait.reach_step_m * steps
        return _query(kind, node, self._graph.length_m[node], beyond_m)

    def tier_of(self, query: Query) -> int:
        steps = (query.reach_m - query.starts[0].remaining_m) // self._domain.gait.reach_step_m
        return (steps - 1) // self._domain.reaches_per_solve

    def tier_at(self, speed_mps: float) -> int:
        return (int(self.steps(np.array(speed_mps))) - 1) // self._domain.reaches_per_solve

    def queries_of_tier(self, kind: str, node: int, tier: int) -> list[Query]:
        """Shortest first."""
        count = self._domain.reaches_per_solve
        return [self.query(kind, node, tier * count + step) for step in range(1, count + 1)]


@lru_cache(maxsize=4096)
def _query(kind: str, node: int, length_m: float, beyond_m: int) -> Query:
    reach_m = whole_m(length_m) + beyond_m
    return Query(kind, (Start(node, whole_m(length_m), 0),), reach_m, reach_m)
