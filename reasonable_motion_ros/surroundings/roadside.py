"""How much road there is on each side of a lane, and whose it is."""

from math import cos, sin
from typing import Final, NamedTuple, final

from reasonable_motion_ros.core.numeric import angle, total
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePosition, Segment
from reasonable_motion_ros.maps.road_map import Marking

PROBED: Final = [2, 8, 14]  # the points of a node beside which road is sought
PROBE_M: Final = 0.8  # outside its bound, which steps over a double line
PARALLEL: Final = 0.8  # the least cosine between lanes that run side by side
LEFT: Final = 1
RIGHT: Final = -1
# Where a track is while it passes another, as an index into ROOMS: nowhere, in its own lane,
# partly in one of its own direction, or in the oncoming one.
NO_ROOM: Final = 0
LANE: Final = 1
BESIDE: Final = 2
ONCOMING: Final = 3


class Roadside(NamedTuple):
    """One side of a node. Distances are from its centre."""

    lane_m: float  # to its bound
    road_m: float  # to the far bound of the lane beyond that, if there is one
    beyond: int  # the room there
    is_solid: bool  # whether the marking forbids crossing


@final
class Roadsides:
    """Measures each node when it is first asked for."""

    def __init__(self, graph: Graph | None) -> None:
        self._graph: Final = graph
        self._known: Final[dict[tuple[int, int], Roadside]] = {}

    def of(self, node: int, side: int) -> Roadside:
        """`side` is LEFT or RIGHT."""
        if (node, side) not in self._known:
            assert self._graph is not None
            self._known[node, side] = _measured(self._graph, node, side)
        return self._known[node, side]


def _measured(graph: Graph, node: int, side: int) -> Roadside:
    segment = graph.index.segment(node)
    bound_m = segment.left_m if side == LEFT else segment.right_m
    lane_m = min([bound_m[point] for point in PROBED])
    both_m = [own[point] for own in (segment.left_m, segment.right_m) for point in PROBED]
    if graph.lane[node].two_way and lane_m > 1.5 * min(both_m):
        own_m = max(min(both_m), lane_m - sum(both_m) / len(both_m))
        return Roadside(own_m, lane_m, ONCOMING, False)
    marking = graph.marking(node, "left" if side == LEFT else "right")
    if marking is Marking.BARRIER:
        return Roadside(lane_m, lane_m, NO_ROOM, True)
    roads: list[tuple[LanePosition, float]] = []
    for point in PROBED:
        if not (found := _roads_beside(graph, segment, point, side * (bound_m[point] + PROBE_M))):
            return Roadside(lane_m, lane_m, NO_ROOM, False)
        roads += found
    width_m = min([total(own.segment.left_m) + total(own.segment.right_m) for own, _ in roads])
    beyond = ONCOMING if any(alignment < 0 for _, alignment in roads) else BESIDE
    return Roadside(
        lane_m, lane_m + width_m / float(len(bound_m)), beyond, marking is Marking.SOLID
    )


def _roads_beside(
    graph: Graph, segment: Segment, point: int, left_m: float
) -> list[tuple[LanePosition, float]]:
    """Each with the cosine of its direction against the segment's."""
    x, y = segment.x, segment.y
    heading_rad = angle(x[point + 1] - x[point - 1], y[point + 1] - y[point - 1])
    probe_x, probe_y = x[point] - left_m * sin(heading_rad), y[point] + left_m * cos(heading_rad)
    return [
        (lane, alignment)
        for lane in graph.index.near(probe_x, probe_y, 0.0)
        if abs(alignment := cos(lane.heading_rad - heading_rad)) > PARALLEL
        and lane.segment.is_road
        and abs(lane.z - segment.z[point]) < CLEARANCE_M
    ]
