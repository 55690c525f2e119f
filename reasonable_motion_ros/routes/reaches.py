"""How far the routes from a start node are followed.

A reach is the node's length and a whole number of steps, whatever the track's place on the node, so
a map has a fixed list of queries. The steps come in tiers, and one solve answers a whole tier:
for a car, 50, 100 and 150 m, then 200, 250 and 300 m, and so on.
"""

from math import ceil
from typing import Any, Final, final

from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.facts import Query, Start, whole_m

GATHERING_S: Final = 4.0  # nobody gathers speed for longer
HALF_GAIN_MPS: Final = 10.0  # from this speed on, a track gathers half as much


@final
class Reaches:
    """Of one domain, at one horizon."""

    def __init__(self, graph: Graph, domain: Domain, horizon_s: float) -> None:
        gait: Any = domain.gait  # a user's may hold any kind of number
        self._graph: Final = graph
        self._horizon_s: Final = horizon_s
        self._step_m: Final = int(gait.reach_step_m)
        self._per_solve: Final = int(domain.reaches_per_solve)
        self._top_mps: Final = domain.top_speed_mps
        self._gain_mps: Final = float(gait.search_mps2) * min(horizon_s / 2, GATHERING_S)

    def steps(self, speed_mps: float) -> int:
        """How many steps of reach a track at this speed needs, from 1."""
        speed_mps = min(speed_mps, self._top_mps)
        gain_mps = self._gain_mps * max(0.5, 1 - speed_mps / (2 * HALF_GAIN_MPS))
        return max(ceil((speed_mps + gain_mps) * self._horizon_s / self._step_m), 1)

    def query(self, kind: str, node: int, steps: int) -> Query:
        length_m = whole_m(self._graph.length_m[node])
        reach_m = length_m + self._step_m * steps
        return Query(kind, (Start(node, length_m, 0),), reach_m, reach_m)

    def tier_of(self, query: Query) -> int:
        steps = (query.reach_m - query.starts[0].remaining_m) // self._step_m
        return (steps - 1) // self._per_solve

    def tier_at(self, speed_mps: float) -> int:
        return (self.steps(speed_mps) - 1) // self._per_solve

    def queries_of_tier(self, kind: str, node: int, tier: int) -> list[Query]:
        """Shortest first."""
        count = self._per_solve
        return [self.query(kind, node, tier * count + step) for step in range(1, count + 1)]
