"""Robots and people on a Nav2 route graph."""

from collections.abc import Iterator
from math import isfinite, log2, radians

from reasonable_motion_ros.core.arrays import Bools, wrap_angle
from reasonable_motion_ros.domains.domain import Domain, Gait
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import Lane, LaneKind
from reasonable_motion_ros.reasoning.atoms import quoted
from reasonable_motion_ros.reasoning.facts import Neighbourhood, Query

CORRIDORS = frozenset({LaneKind.CORRIDOR})
STRAIGHT_RAD, BACK_RAD = radians(30), radians(160)
SLOW_MPS = 0.6


class Indoor(Domain):
    name = "indoor"
    gait = Gait(
        scale=0.15,
        spacing_m=0.1,
        smoothing_m=0.3,
        reach_step_m=3,
        search_mps2=0.1,
        acceleration_mps2=1.0,
        kept_offset=0.0,
        settling_m=3.0,
        steering_m=1.0,
        fitted_up_to_mps=0.0,
        outcomes=24,
        bearings_deg=(0, 30, -30),
    )
    max_starts = 3
    start_slack_m = 0.4  # a corridor's width is nominal, and those of a grid overlap
    top_speed_mps = 8.0

    @property
    def route_rules(self) -> tuple[str, ...]:
        return ("indoor/route.lp",)

    @property
    def start_margin_m(self) -> float:
        return self.config.start_margin_m / 2

    def usable(self, graph: Graph, kind: str) -> Bools:
        return graph.of_kinds(CORRIDORS)

    def usual_speed_mps(self, kind: str) -> float:
        return 3.0

    def are_alike(self, graph: Graph, kind: str, other: str) -> bool:
        return True

    def facts(self, near: Neighbourhood, query: Query) -> Iterator[str]:
        graph = near.graph
        for node, n in near.number.items():
            lane = graph.lane[node]
            yield f"decimetres({n},{max(1, round(10 * graph.length_m[node]))})."
            for after, _ in near.edges(node):
                yield f"way({n},{near.number[after]},{_way(graph, node, after)})."
                if graph.lane[after] is lane:
                    yield f"same_edge({n},{near.number[after]})."
            yield from (
                f"{k}({n},{quoted(lane.tags[k])})." for k in ("region", "door") if k in lane.tags
            )
            # On a scale of doublings, since sites choose their penalties' unit freely.
            if penalty := min(5, round(log2(1 + max(_number(lane, "penalty", 0.0), 0)))):
                yield f"penalty({n},{penalty})."
            limit_mps = lane.speed_limit_mps or SLOW_MPS
            if limit_mps < SLOW_MPS or _number(lane, "speed_fraction", 1.0) < 1:
                yield f"slow({n},1)."


def _way(graph: Graph, node: int, after: int) -> str:
    turn_rad = wrap_angle(graph.heading_rad[after] - graph.heading_rad[node])
    if abs(turn_rad) < STRAIGHT_RAD:
        return "straight"
    return "back" if abs(turn_rad) > BACK_RAD else "left" if turn_rad > 0 else "right"


def _number(lane: Lane, key: str, default: float) -> float:
    try:
        value = float(lane.tags.get(key, default))
    except ValueError:
        return default
    return value if isfinite(value) else default
