"""Vehicles that come out of a driveway or a car park, and may turn into the road."""

from math import cos, exp
from typing import Final

from reasonable_motion_ros.core.numeric import Ramp, clip, norm, sign, square
from reasonable_motion_ros.domains.agent import JOINS, Agent, Start
from reasonable_motion_ros.domains.starts import is_in_reach
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePosition
from reasonable_motion_ros.maps.road_map import Turn

# Each pair is where a belief begins to change, and where it ends.
# To the nearest bound, and to the lane's own.
FROM_ROAD_M: Final = Ramp(4.5, 7.5)
FROM_LANE_M: Final = Ramp(9.0, 11.0)
HEADS_FOR_RAD: Final = Ramp(0.1, 0.3)
TURNS_BACK_RAD: Final = Ramp(1.9, 2.5)
MOVES_MPS: Final = Ramp(0.2, 1.0)
RACES_MPS: Final = Ramp(12.0, 18.0)
# Of the widest turn that gets into the lane.
RADIUS_M: Final = Ramp(2.5, 4.5)
CORNERING_MPS2: Final = Ramp(3.5, 7.0)
OVERSHOOT_M: Final = 1.5  # past the lane's centre, in that turn
# A lane so much farther, or a turn so much sharper: e times rarer.
FARTHER_M: Final = 7.0
SHARPER_RAD: Final = 0.5
ABREAST_M: Final = 1.5
# The belief that a track turns in, and does not cross; and what steering that way adds.
TURNS_IN: Final = 0.75
STEERING: Final = 0.2
STEERED_RADIUS_M: Final = 8.0
MOST_AGAINST: Final = 3.0
RECENT_POINTS: Final = 2  # of a trail


def joining(graph: Graph, agent: Agent) -> list[Start]:
    """The lanes around a track that it may turn into."""
    roads = [lane for lane in agent.around if lane.segment.is_road and _is_abreast(graph, lane)]
    road_m = min([_outside_m(graph, lane) for lane in roads], default=0.0)
    starts = [Start(own, agent.state.course_rad) for own in roads if agent.traits.usable[own.node]]
    for start in starts:
        is_near = FROM_ROAD_M.falling(road_m) * FROM_LANE_M.falling(_outside_m(graph, start.lane))
        start.manner, start.belief = JOINS, is_near * _turns_in(agent, start)
    starts = [start for start in starts if start.belief and _is_open(graph, agent, start.lane)]
    if not starts or (road_m == 0 and _was_on_the_road(graph, agent)):
        return []
    # A preference splits the belief between the lanes, and leaves the highest as it is.
    highest = max([start.belief for start in starts])
    for start in starts:
        outside_m = _outside_m(graph, start.lane)
        start.belief *= exp(-outside_m / FARTHER_M - abs(start.error_rad) / SHARPER_RAD)
    most = max(max([start.belief for start in starts]), 1e-12)
    for start in starts:
        start.belief *= highest / most
    return starts


def _turns_in(agent: Agent, start: Start) -> float:
    angle_rad, speed_mps, inwards = abs(start.error_rad), agent.speed_mps, -sign(start.error_rad)
    to_go_m = inwards * start.lane.lateral_m  # negative once it is past the centre
    is_aimed = HEADS_FOR_RAD.rising(angle_rad) * TURNS_BACK_RAD.falling(angle_rad)
    if not is_aimed or to_go_m <= -OVERSHOOT_M:
        return 0.0
    radius_m = (to_go_m + OVERSHOOT_M) / (1.0 - cos(angle_rad))
    is_paced = MOVES_MPS.rising(speed_mps) * RACES_MPS.falling(speed_mps)
    can_turn = RADIUS_M.rising(radius_m) * CORNERING_MPS2.falling(square(speed_mps) / radius_m)
    curvature = inwards * agent.state.yaw_rate_rps / max(speed_mps, 1.0)
    steers = clip(STEERED_RADIUS_M * curvature, -MOST_AGAINST, 1.0)
    return is_aimed * is_paced * can_turn * (TURNS_IN + STEERING * steers)


def _is_abreast(graph: Graph, lane: LanePosition) -> bool:
    return lane.beyond_m < ABREAST_M or _begins_ahead(graph, lane)


def _begins_ahead(graph: Graph, lane: LanePosition) -> bool:
    """A road that nothing leads to is also joined from behind."""
    return lane.station_m < 0 and not graph.predecessors[lane.node]


def _outside_m(graph: Graph, lane: LanePosition) -> float:
    return norm(max(lane.beside_m, 0.0), lane.beyond_m if _begins_ahead(graph, lane) else 0.0)


def _was_on_the_road(graph: Graph, agent: Agent) -> bool:
    return all(graph.index.is_on_road(at.real, at.imag) for at in agent.state.trail[:RECENT_POINTS])


def _is_open(graph: Graph, agent: Agent, lane: LanePosition) -> bool:
    """Whether a lane is no turn within a junction, and lies behind no barrier."""
    is_straight = graph.junctions.turn.get(lane.node, Turn.STRAIGHT) is Turn.STRAIGHT
    return is_straight and is_in_reach(graph, agent, lane)
