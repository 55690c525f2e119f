"""A route: a group of stable models, with its nodes, lanes and events placed along its path."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import NamedTuple

from reasonable_motion_ros.core.inputs import _loads_older_pickles
from reasonable_motion_ros.core.stable_model import StableModel
from reasonable_motion_ros.reasoning.answers import Charge, Occurrence
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.additions import NO_ADDITIONS, Additions

SEAM_M = 0.5  # nodes that meet at an angle leave a wedge between them


class RouteEvent(NamedTuple):
    name: str
    detail: str
    lane_id: int
    station_m: float


@_loads_older_pickles
@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """Stations are along the route's path. The first model is the cheapest, and leads the rest."""

    query: Query
    models: tuple[StableModel, ...]
    charges: tuple[Charge, ...]
    events: tuple[RouteEvent, ...]
    changes: tuple[Occurrence, ...]  # the lane changes of the first model
    start: int  # the node that the track is on
    ends: bool  # whether the way ends with its last node
    start_side: int  # +1 or -1 where the path begins on its left or right neighbour, else 0
    nodes: tuple[int, ...]
    node_stations_m: tuple[float, ...]  # where each node begins, and where the last one ends
    lane_ids: tuple[int, ...]  # of every lane that the models touch, in order
    lane_stations_m: tuple[float, ...]
    added: Additions = NO_ADDITIONS

    def lanes_until(self, station_m: float) -> tuple[int, ...]:
        return self.lane_ids[: bisect_right(self.lane_stations_m, station_m + SEAM_M, 1)]

    def step_at(self, station_m: float) -> int:
        return bisect_right(self.node_stations_m, station_m, 1, len(self.nodes)) - 1

    def moved(self, by_m: float) -> "Route":
        return replace(
            self,
            events=tuple([e._replace(station_m=e.station_m + by_m) for e in self.events]),
            node_stations_m=tuple([at_m + by_m for at_m in self.node_stations_m]),
            lane_stations_m=tuple([at_m + by_m for at_m in self.lane_stations_m]),
        )
