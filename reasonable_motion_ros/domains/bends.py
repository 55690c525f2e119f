"""How the road turns ahead of a track that goes along it, either way, but follows no lane of it."""

from math import inf, pi
from typing import Final, final

from librt.vecs import append, vec

from reasonable_motion_ros.core.numeric import (
    Cursor,
    Ramp,
    Vec,
    angle,
    interpolate,
    wrap,
    zeros,
)
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePosition
from reasonable_motion_ros.maps.road_map import Turn

# Each pair is where a road begins to lose its hold on a track, and where it has none.
ASKEW_RAD: Final = Ramp(0.25, 0.55)
ASIDE_M: Final = Ramp(4.0, 8.0)
ABREAST_M: Final = 1.5
MISFIT_M_PER_RAD: Final = 10.0
# Of a node; long ones, since a map draws a bend with corners.
CHORDS: Final = 4
POINTS_PER_CHORD: Final = 4
MOST_NODES: Final = 24  # that are followed


@final
class Guide:
    """The road that holds a track."""

    def __init__(self, graph: Graph, lane: LanePosition, is_against: bool, hold: float) -> None:
        self._graph: Final = graph
        self._node: Final = lane.node
        self._is_against: Final = is_against
        # These two are in the track's direction.
        self._station_m: Final = (
            lane.segment.length_m - lane.station_m if is_against else lane.station_m
        )
        self._lateral_m: Final = -lane.lateral_m if is_against else lane.lateral_m
        self.hold: Final = hold  # up to 1: the share of the road's turns that the track makes

    def turned_rad(self, ahead_m: Vec) -> Vec:
        """How far the track has turned when it has gone these rising distances."""
        stations_m, turned_rad = self._turns(self._station_m + ahead_m[-1])
        here_rad, gone_m = interpolate(self._station_m, stations_m, turned_rad), -inf
        for point in range(len(stations_m)):
            turned_rad[point] -= here_rad
            # The way is shorter on the inside of a bend.
            along_m = stations_m[point] - self._station_m - self._lateral_m * turned_rad[point]
            stations_m[point] = gone_m = max(gone_m, along_m)
        cursor, found = Cursor(stations_m), zeros(len(ahead_m))
        for point in range(len(ahead_m)):
            cursor.seek(ahead_m[point])
            found[point] = self.hold * cursor.read(turned_rad)
        return found

    def _turns(self, until_m: float) -> tuple[Vec, Vec]:
        """The middles of the chords from the start of its node on, and the road's heading there."""
        stations_m, headings_rad, end_m = vec[float]([0.0]), vec[float]([0.0]), 0.0
        node, wanted_m = self._node, until_m + pi * abs(self._lateral_m)
        for _ in range(MOST_NODES):
            chord_m = self._graph.length_m[node] / CHORDS
            for chord in range(CHORDS):
                turn_rad = wrap(self._chord_rad(node, chord) - headings_rad[-1])
                headings_rad = append(headings_rad, headings_rad[-1] + turn_rad)
                stations_m, end_m = append(stations_m, end_m + chord_m / 2), end_m + chord_m
            if (
                end_m - self._graph.length_m[self._node] / 2 >= wanted_m
                or (node := self._next(node)) < 0
            ):
                break
        # The first turn goes on backwards, to before the node's start.
        stations_m[0], headings_rad[0] = -stations_m[1], 2 * headings_rad[1] - headings_rad[2]
        return stations_m, headings_rad

    def _chord_rad(self, node: int, chord: int) -> float:
        """The chords count in the order met."""
        segment, step = self._graph.index.segment(node), POINTS_PER_CHORD
        first = (CHORDS - chord) * step if self._is_against else chord * step
        last = first - step if self._is_against else first + step
        return angle(segment.x[last] - segment.x[first], segment.y[last] - segment.y[first])

    def _next(self, node: int) -> int:
        """The straightest node on; -1 where there is none, or it turns off the road."""
        graph, end_rad = self._graph, self._chord_rad(node, CHORDS - 1)
        onward = (graph.predecessors if self._is_against else graph.successors)[node]
        if not onward:
            return -1
        best = min(onward, key=lambda own: abs(wrap(self._chord_rad(own, CHORDS - 1) - end_rad)))
        is_turn = [
            graph.junctions.turn.get(n, Turn.STRAIGHT) is not Turn.STRAIGHT for n in (node, best)
        ]
        return best if is_turn[0] or not is_turn[1] else -1


def guide_of(graph: Graph, agent: Agent) -> Guide | None:
    """The road that a moving vehicle goes along, if there is one."""
    if not (agent.traits.uses_roads and agent.speed_mps > 0):
        return None
    guide, least_m = None, inf
    for lane in agent.nearby + agent.around:
        error_rad = abs(wrap(agent.course_rad - lane.heading_rad))
        askew_rad = min(error_rad, pi - error_rad)
        hold = ASKEW_RAD.falling(askew_rad) * ASIDE_M.falling(lane.beside_m)
        misfit_m = abs(lane.lateral_m) + lane.beyond_m + MISFIT_M_PER_RAD * askew_rad
        if hold > 0 and lane.beyond_m < ABREAST_M and lane.segment.is_road and misfit_m < least_m:
            guide, least_m = Guide(graph, lane, error_rad > pi / 2, hold), misfit_m
    return guide
