"""Where everyone in a scene is, and when they will reach the conflicts ahead of them.

This depends on start nodes alone, never on routes, so a track's modes are the same whichever
other tracks are predicted with it.
"""

from math import exp, floor
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import square, total
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePosition

LOOKAHEAD_M: Final = 40.0
ARRIVAL_BINS_S: Final = vec[float]([1.5, 3.0, 4.5, 7.0])  # upper edges; two more bins follow
WAITING: Final = 4
WALKING: Final = 5
BINS: Final = 6
WAITING_WITHIN_M: Final = 18.0
CRAWL_MPS: Final = 1.0
STANDS_MPS: Final = 0.25  # what is slower than this gets out of nobody's way
CLEARED_M: Final = 3.0  # past the conflict point
ABOUT_TO_CROSS_M: Final = 10.0
# A track this far outside a node is still on it.
OCCUPIES_BESIDE_M: Final = 0.3
OCCUPIES_BEYOND_M: Final = 1.0
# Standard deviations of a track about the lane that it follows.
FIT_M: Final = 1.0
FIT_RAD: Final = 0.25
CELL_M: Final = 100.0


@final
@mypyc_attr(acyclic=True)
class Occupant:
    def __init__(self, agent: Agent, lane: LanePosition) -> None:
        self.agent: Final = agent
        self.station_m: Final = lane.station_m
        self.lateral_m: Final = lane.lateral_m


@final
@mypyc_attr(acyclic=True)
class Arrival:
    """Someone who nears one side of a conflict."""

    def __init__(self, agent: Agent, time_s: float, chance: float, walks: bool) -> None:
        self.agent: Final = agent
        self.time_s: Final = time_s  # at its present speed
        self.chance: Final = chance  # that it goes that way
        self.bin: i64 = WALKING if walks else 0
        while self.bin < WAITING and time_s > ARRIVAL_BINS_S[self.bin]:
            self.bin += 1


@final
class Crowd:
    """Tracks on a coarse grid."""

    def __init__(self, agents: list[Agent]) -> None:
        self._agents: Final = agents
        self._cells: Final[dict[int, list[Agent]]] = {}
        for agent in agents:
            key = (floor(agent.x / CELL_M) << 24) + floor(agent.y / CELL_M)
            self._cells.setdefault(key, []).append(agent)

    def near(self, own: Agent, within_m: float) -> list[Agent]:
        """The others that are nearer to a track than this."""
        agents = self._agents
        if len(agents) > square(2 * within_m / CELL_M + 1) * 4:
            agents = []
            for column in range(
                floor((own.x - within_m) / CELL_M), floor((own.x + within_m) / CELL_M) + 1
            ):
                for row in range(
                    floor((own.y - within_m) / CELL_M), floor((own.y + within_m) / CELL_M) + 1
                ):
                    agents += self._cells.get((column << 24) + row, [])
        return [
            other
            for other in agents
            if square(other.x - own.x) + square(other.y - own.y) < square(within_m)
            and other is not own
        ]


@final
class Traffic:
    def __init__(self, agents: list[Agent]) -> None:
        self.on_node: Final[dict[int, list[Occupant]]] = {}
        self.arrivals: Final[dict[int, list[Arrival]]] = {}  # by the side of a conflict
        self.everyone: Final = Crowd(agents)
        self.obstacles: Final = Crowd(  # those that may be one
            [own for own in agents if own.speed_mps < STANDS_MPS or is_person(own)]
        )


def is_person(agent: Agent) -> bool:
    return agent.kind in ("pedestrian", "bicycle")


@final
@mypyc_attr(acyclic=True)
class _ConflictAhead:
    def __init__(self, side: int, from_start_m: float, share: float) -> None:
        self.side: Final = side
        self.from_start_m: Final = from_start_m
        self.share: Final = share  # of the node's traffic that gets there


@final
class TrafficSurvey:
    def __init__(self) -> None:
        self._ahead: Final[dict[int, list[_ConflictAhead]]] = {}  # by node

    def survey(self, situation: Situation) -> Traffic:
        traffic, graph = Traffic(situation.agents), situation.graph
        for agent in situation.agents:
            for lane in _occupied(agent, situation.has_height):
                traffic.on_node.setdefault(lane.node, []).append(Occupant(agent, lane))
            if graph is not None:
                self._add_arrivals(traffic, graph, agent)
        return traffic

    def _add_arrivals(self, traffic: Traffic, graph: Graph, agent: Agent) -> None:
        misfits = [
            square(s.lane.lateral_m / FIT_M) + square(s.error_rad / FIT_RAD) for s in agent.starts
        ]
        fits = vec[float]([exp(-0.5 * misfit) + 1e-9 for misfit in misfits])
        for index, start in enumerate(agent.starts):
            lane, share = start.lane, fits[index] / total(fits)
            if lane.node not in self._ahead:
                self._ahead[lane.node] = _conflicts_ahead(graph, lane.node)
            for conflict in self._ahead[lane.node]:
                distance_m, walks = conflict.from_start_m - lane.station_m, lane.segment.is_way
                time_s = distance_m / max(agent.speed_mps, 0.1)
                is_near = time_s <= ARRIVAL_BINS_S[-1] or distance_m < WAITING_WITHIN_M
                if distance_m > -CLEARED_M and (
                    distance_m < ABOUT_TO_CROSS_M if walks else is_near
                ):
                    arrival = Arrival(
                        agent, time_s, 1.0 if walks else share * conflict.share, walks
                    )
                    traffic.arrivals.setdefault(conflict.side, []).append(arrival)


def _occupied(agent: Agent, has_height: bool) -> list[LanePosition]:
    lanes = [
        own.lane
        for own in agent.starts
        if own.lane.beside_m < OCCUPIES_BESIDE_M
        and own.lane.beyond_m < OCCUPIES_BEYOND_M
        and not own.lane.segment.is_way
    ]
    if lanes or agent.speed_mps >= CRAWL_MPS / 2:
        return lanes
    # Whatever stands in a lane is in the way, whichever way it faces.
    return [
        lane
        for lane in agent.nearby
        if lane.outside_m <= 0
        and not lane.segment.is_way
        and not (has_height and agent.climb_m(lane.z) > 2 * CLEARANCE_M)
    ]


def _conflicts_ahead(graph: Graph, first: int) -> list[_ConflictAhead]:
    found, seen, queue = [], {first}, [(first, 0.0, 1.0)]
    for node, start_m, share in queue:
        for side, station_m in graph.conflict_sides.get(node, []):
            found.append(_ConflictAhead(side, start_m + station_m, share))
        end_m, after = start_m + graph.length_m[node], graph.successors[node]
        if end_m < LOOKAHEAD_M + graph.length_m[first]:
            queue.extend(
                [(other, end_m, share / len(after)) for other in after if other not in seen]
            )
            seen.update(after)
    return found
