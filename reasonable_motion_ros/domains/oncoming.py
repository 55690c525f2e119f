"""Vehicles that borrow the oncoming lane, to pass or to overtake, and will return to their own."""

from math import cos, pi
from typing import Final

from reasonable_motion_ros.core.numeric import Ramp, angle, falling, sign, size, wrap
from reasonable_motion_ros.domains.agent import Agent, Start
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import Marking
from reasonable_motion_ros.tracks.state import TRAIL_STEP_S, State

OPPOSED_RAD: Final = 0.4  # by which two lanes may differ from running opposite ways
MAX_MEDIAN_M: Final = 1.0  # between their bounds
ABREAST_M: Final = 1.5  # past a node's end, a track is still beside it
PAST_FAR_EDGE_M: Final = 1.5  # over which a track has left the oncoming lane, and the road
WRONG_SIDE_S: Final = Ramp(2.0, 10.0)  # over which it is no longer expected back
PASSING_S: Final = 4.0  # longer, if it was seen to come from elsewhere
SHOWS_COURSE_M: Final = 1.0  # between two points of a trail


def borrowing(graph: Graph, agent: Agent, start: Start, around: list[Start]) -> float:
    """The belief that a track returns to a lane: 0 unless it is in an oncoming one beside that."""
    own, side, belief = start.lane, sign(start.lane.lateral_m), 0.0
    if not (_runs_its_way(agent, start) and own.beyond_m < ABREAST_M and own.beside_m > 0):
        return 0.0
    for other in [each.lane for each in around if not _runs_its_way(agent, each)]:
        inside_m = other.half_width_m - side * other.lateral_m  # from the bound between the two
        if (
            other.beyond_m < ABREAST_M
            and other.beside_m < PAST_FAR_EDGE_M
            and abs(own.beside_m - inside_m) < MAX_MEDIAN_M
            and abs(wrap(own.heading_rad - other.heading_rad + pi)) < OPPOSED_RAD
        ):
            belief = max(belief, falling(inside_m - 2 * other.half_width_m, 0.0, PAST_FAR_EDGE_M))
    if not belief or graph.marking(own.node, "left" if side > 0 else "right") is Marking.BARRIER:
        return 0.0
    return belief * WRONG_SIDE_S.falling(_wrong_side_s(graph, agent.state))


def _runs_its_way(agent: Agent, start: Start) -> bool:
    return agent.traits.usable[start.lane.node] and start.strain < 1


def _wrong_side_s(graph: Graph, state: State) -> float:
    """How long a track has been only in lanes that run against it, less PASSING_S."""
    later, wrong_s = state.position, state.trail_age_s - TRAIL_STEP_S
    for place in state.trail:
        step = later - place
        course_rad = (
            angle(step.real, step.imag) if size(step) > SHOWS_COURSE_M else state.course_rad
        )
        roads = [
            own for own in graph.index.near(place.real, place.imag, 0.0) if own.segment.is_road
        ]
        if not roads or any(cos(course_rad - own.heading_rad) > 0 for own in roads):
            return wrong_s - PASSING_S
        later, wrong_s = place, wrong_s + TRAIL_STEP_S
    return wrong_s
