"""Vehicles that borrow the oncoming lane, to pass or to overtake, and will return to their own."""

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, join, wrap_angle
from reasonable_motion_ros.domains.belief import falling
from reasonable_motion_ros.domains.starts import xy_of
from reasonable_motion_ros.maps.graph import DRIVEN, Graph
from reasonable_motion_ros.maps.index import LanePositions
from reasonable_motion_ros.maps.road_map import Marking
from reasonable_motion_ros.tracks.estimation import States
from reasonable_motion_ros.tracks.reports import TRAIL_STEP_S

OPPOSED_RAD = 0.4  # by which two lanes may differ from running opposite ways
MAX_MEDIAN_M = 1.0  # between their bounds
ABREAST_M = 1.5  # past a node's end, a track is still beside it
PAST_FAR_EDGE_M = (0.0, 1.5)  # over which a track has left the oncoming lane, and the road
WRONG_SIDE_S = (2.0, 10.0)  # over which it is no longer expected back
PASSING_S = 4.0  # longer, if it was seen to come from elsewhere
SHOWS_COURSE_M = 1.0  # between two points of a trail


def borrowing(graph: Graph, states: States, lanes: LanePositions, is_own: Bools) -> Floats:
    """For each pair of a track and a lane near it, the belief that it returns to that lane.

    `is_own` marks the lanes that run the track's way. The belief is 0 unless the track is in or
    at an oncoming lane that borders on the lane.
    """
    belief = np.zeros(len(is_own))
    is_abreast = lanes.beyond_m < ABREAST_M
    own = (is_own & is_abreast & (lanes.beside_m > 0)).nonzero()[0]
    other = (~is_own & is_abreast & (lanes.beside_m < PAST_FAR_EDGE_M[1])).nonzero()[0]
    left, right = join(lanes.point[own], lanes.point[other])
    own, other = own[left], other[right]
    if not len(own):
        return belief
    side = np.sign(lanes.lateral_m[own])
    half_width_m = np.abs(lanes.lateral_m[other]) - lanes.beside_m[other]
    inside_m = half_width_m - side * lanes.lateral_m[other]  # from its bound on the own lane's side
    skew_rad = wrap_angle(lanes.heading_rad[own] - lanes.heading_rad[other] + np.pi)
    borders = (np.abs(lanes.beside_m[own] - inside_m) < MAX_MEDIAN_M) & (
        np.abs(skew_rad) < OPPOSED_RAD
    )
    for pair in borders.nonzero()[0].tolist():
        marking = graph.marking(lanes.node[own[pair]], "left" if side[pair] > 0 else "right")
        borders[pair] = marking is not Marking.BARRIER
    if np.count_nonzero(borders):
        own, past_m = own[borders], (inside_m - 2 * half_width_m)[borders]
        returns = falling(_wrong_side_s(graph, states, lanes.point[own]), *WRONG_SIDE_S)
        np.maximum.at(belief, own, returns * falling(past_m, *PAST_FAR_EDGE_M))
    return belief


def _wrong_side_s(graph: Graph, states: States, rows: Ints) -> Floats:
    """How long these tracks have been only in lanes that run against them, less PASSING_S."""
    trail = states.trail[rows]
    is_seen = ~np.isnan(trail)
    step = np.concatenate([states.position[rows, None], trail[:, :-1]], axis=1) - trail
    course_rad = np.where(
        np.abs(step) > SHOWS_COURSE_M, np.angle(step), states.course_rad[rows, None]
    )
    found = graph.index.near(xy_of(trail[is_seen]), 0.0)
    is_along = np.cos(course_rad[is_seen][found.point] - found.heading_rad) > 0
    is_road, count = graph.of_kinds(DRIVEN)[found.node], np.count_nonzero(is_seen)
    along, against = (
        np.bincount(found.point[is_road & own], minlength=count) > 0
        for own in (is_along, ~is_along)
    )
    is_wrong = np.zeros(trail.shape, dtype=bool)
    is_wrong[is_seen] = against & ~along
    in_a_row = np.add.reduce(np.logical_and.accumulate(is_wrong, axis=1), axis=1)
    came_over = in_a_row < np.add.reduce(is_seen, axis=1)
    return states.trail_age_s[rows] + TRAIL_STEP_S * (in_a_row - 1) - PASSING_S * came_over
