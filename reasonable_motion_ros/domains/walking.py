"""Pedestrians on the walkways and crosswalks of a lane graph, and on open ground."""

from collections.abc import Iterator

from reasonable_motion_ros.core.arrays import Bools
from reasonable_motion_ros.domains.domain import Domain, Gait
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import WAYS
from reasonable_motion_ros.reasoning.facts import Neighbourhood, Query


class Walking(Domain):
    name = "walking"
    gait = Gait(
        scale=0.3,
        spacing_m=0.4,
        smoothing_m=0.6,
        reach_step_m=10,
        search_mps2=0.3,
        acceleration_mps2=1.5,
        kept_offset=0.9,
        settling_m=10.0,
        steering_m=4.0,
        fitted_up_to_mps=9.0,  # trackers call many a cyclist a pedestrian
        outcomes=56,
        bearings_deg=(0, 5, -5, 11, -11, 20, -20, 35, -35, 60, -60, 100, -100, 170),
    )
    roams = True
    reaches_per_solve = 3
    top_speed_mps = 14.0

    @property
    def route_rules(self) -> tuple[str, ...]:
        return ("walking/route.lp", "reaches.lp")

    @property
    def start_margin_m(self) -> float:
        """People cut corners, and many maps draw a crosswalk with no pavement leading to it."""
        return self.config.start_margin_m + 2.0

    def usable(self, graph: Graph, kind: str) -> Bools:
        return graph.of_kinds(WAYS)

    def usual_speed_mps(self, kind: str) -> float:
        return 4.0

    def are_alike(self, graph: Graph, kind: str, other: str) -> bool:
        return True

    def facts(self, near: Neighbourhood, query: Query) -> Iterator[str]:
        if not query.starts:
            yield from (f"bearing({degrees})." for degrees in self.gait.bearings_deg)
        yield from (
            f"walkable({n})."
            for node, n in near.number.items()
            if near.graph.lane[node].kind in WAYS
        )
