"""The traffic around a track: in the lanes on either side, and behind it in its own."""

from math import exp
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import square, zeros
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.surroundings.traffic import Traffic

AHEAD: Final = 0
BEHIND: Final = 1
RANGE_M: Final = 60.0
MOST_NODES: Final = 8  # of one lane, in one direction
# Where the stream beside a track counts most.
STREAM_AT_M: Final = 10.0
STREAM_SPREAD_M: Final = 25.0


@final
@mypyc_attr(acyclic=True)
class Abreast:
    def __init__(self) -> None:
        self._gaps_m: Final = vec[float]([RANGE_M] * 6)
        self._faster_mps: Final = zeros(6)
        # Sums over the other lanes: of weights, and of what they weigh.
        self.stream = self.stream_faster_mps = self.stream_mps2 = 0.0

    def nearest(self, side: i64, direction: i64) -> tuple[float, float]:
        """In the lane to the left (1), right (-1) or its own: the gap, and how much faster it is.

        The gap is between bumpers, so below 0 for one alongside; RANGE_M where there is nobody.
        """
        return self._gaps_m[2 * side + 2 + direction], self._faster_mps[2 * side + 2 + direction]

    def add(self, own: Agent, other: Agent, side: i64, ahead_m: float) -> None:
        cell = 2 * side + 2 + (BEHIND if ahead_m < 0 else AHEAD)
        gap_m = abs(ahead_m) - (own.length_m + other.length_m) / 2
        if gap_m < self._gaps_m[cell]:
            self._gaps_m[cell], self._faster_mps[cell] = gap_m, other.speed_mps - own.speed_mps
        if side and other.state.standing_s < other.state.age_s:  # or it may be parked
            weight = exp(-square((ahead_m - STREAM_AT_M) / STREAM_SPREAD_M))
            self.stream += weight
            self.stream_faster_mps += weight * (other.speed_mps - own.speed_mps)
            self.stream_mps2 += weight * other.state.acceleration_mps2


@final
class AbreastSurvey:
    def __init__(self, graph: Graph | None) -> None:
        self._graph: Final = graph
        # By node: those around it, each with its side and the metres between their starts.
        self._around: Final[dict[int, list[tuple[int, int, int]]]] = {}

    def survey(self, agent: Agent, traffic: Traffic) -> Abreast:
        abreast, graph = Abreast(), self._graph
        if graph is None or not agent.starts:
            return abreast
        lane = agent.starts[0].lane
        if lane.node not in self._around:
            right, left = graph.neighbours["right"][lane.node], graph.neighbours["left"][lane.node]
            self._around[lane.node] = [
                (node, side, round(start_m))
                for side, firsts in ((-1, right), (0, (lane.node,)), (1, left))
                for node, start_m in (_along(graph, firsts[0]) if firsts else [])
            ]
        for node, side, from_m in self._around[lane.node]:
            for other in traffic.on_node.get(node) or ():
                if other.agent is not agent:
                    abreast.add(agent, other.agent, side, from_m + other.station_m - lane.station_m)
        return abreast


def _along(graph: Graph, first: int) -> list[tuple[int, float]]:
    """The nodes within range of this one, either way, and where each starts."""
    ahead, behind, length_m = [(first, 0.0)], [(first, 0.0)], graph.length_m
    for node, start_m in ahead:
        end_m = start_m + length_m[node]
        if end_m < RANGE_M + length_m[first] and len(ahead) <= MOST_NODES:
            ahead.extend([(other, end_m) for other in graph.successors[node]])
    for node, start_m in behind:
        if start_m > -RANGE_M and len(behind) <= MOST_NODES:
            behind.extend(
                [(other, start_m - length_m[other]) for other in graph.predecessors[node]]
            )
    return ahead + behind[1:]
