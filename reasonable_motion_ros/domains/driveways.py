"""Vehicles that come out of a driveway or a car park, and may turn into the road."""

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, rows_of
from reasonable_motion_ros.domains.belief import best_per_track, falling, rising
from reasonable_motion_ros.domains.starts import is_in_reach, xy_of
from reasonable_motion_ros.maps.graph import DRIVEN, Graph
from reasonable_motion_ros.maps.index import LanePositions
from reasonable_motion_ros.maps.road_map import Turn
from reasonable_motion_ros.tracks.estimation import States

# Each pair is where a belief begins to change, and where it ends.
FROM_ROAD_M, FROM_LANE_M = (4.5, 7.5), (9.0, 11.0)  # to the nearest bound, and to the lane's own
HEADS_FOR_RAD, TURNS_BACK_RAD = (0.1, 0.3), (1.9, 2.5)
MOVES_MPS, RACES_MPS = (0.2, 1.0), (12.0, 18.0)
RADIUS_M, CORNERING_MPS2 = (2.5, 4.5), (3.5, 7.0)  # of the widest turn that gets into the lane
OVERSHOOT_M = 1.5  # past the lane's centre, in that turn
FARTHER_M, SHARPER_RAD = (
    7.0,
    0.5,
)  # a lane so much farther, or a turn so much sharper: e times rarer
ABREAST_M = 1.5
# The belief that a track turns in, and does not cross; and what steering that way adds.
TURNS_IN, STEERING, STEERED_RADIUS_M, MOST_AGAINST = 0.75, 0.2, 8.0, 3.0
RECENT_POINTS = 2  # of a trail


def joining(
    graph: Graph,
    states: States,
    lanes: LanePositions,
    error_rad: Floats,
    is_usable: Bools,
    begins_road: Bools,
) -> Floats:
    """For each pair of a track and a lane near it, the belief that it turns into that lane.

    `begins_road` is by node: whether nothing leads to it, so that it is also joined from behind.
    """
    track, angle_rad, is_road = lanes.point, np.abs(error_rad), graph.of_kinds(DRIVEN)[lanes.node]
    is_ahead = (lanes.station_m < 0) & begins_road[lanes.node]
    is_road = is_road & ((lanes.beyond_m < ABREAST_M) | is_ahead)
    to_go_m = -np.sign(error_rad) * lanes.lateral_m  # negative once it is past the centre
    belief = np.zeros(len(track))
    heads_for = (angle_rad > HEADS_FOR_RAD[0]) & (angle_rad < TURNS_BACK_RAD[1])
    if not len(rows := (is_road & is_usable & heads_for & (to_go_m > -OVERSHOOT_M)).nonzero()[0]):
        return belief
    outside_m = np.hypot(np.maximum(lanes.beside_m, 0.0), lanes.beyond_m * is_ahead)
    road_m = np.full(len(states), np.inf)
    np.minimum.at(road_m, track[is_road], outside_m[is_road])

    own, angle_rad, outside_m = track[rows], angle_rad[rows], outside_m[rows]
    speed_mps = states.speed_mps[own]
    radius_m = (to_go_m[rows] + OVERSHOOT_M) / (1.0 - np.cos(angle_rad))
    curvature = -np.sign(error_rad[rows]) * states.yaw_rate_rps[own] / np.maximum(speed_mps, 1.0)
    is_near = falling(road_m[own], *FROM_ROAD_M) * falling(outside_m, *FROM_LANE_M)
    is_aimed = rising(angle_rad, *HEADS_FOR_RAD) * falling(angle_rad, *TURNS_BACK_RAD)
    is_paced = rising(speed_mps, *MOVES_MPS) * falling(speed_mps, *RACES_MPS)
    can_turn = rising(radius_m, *RADIUS_M) * falling(speed_mps**2 / radius_m, *CORNERING_MPS2)
    turns_in = TURNS_IN + STEERING * (STEERED_RADIUS_M * curvature).clip(-MOST_AGAINST, 1.0)
    belief[rows] = is_near * is_aimed * is_paced * can_turn * turns_in
    preference = np.zeros(len(track))
    preference[rows] = np.exp(-outside_m / FARTHER_M - angle_rad / SHARPER_RAD)
    if len(rows := belief.nonzero()[0]):
        belief[rows] *= _comes_from_outside(graph, states, track[rows], road_m[track[rows]])
        belief[rows] *= _is_open(graph, states, lanes, rows)
    # The preference splits the belief between the lanes, and leaves the highest as it is.
    preferred = belief * preference
    highest, most = (best_per_track(track, values, len(states)) for values in (belief, preferred))
    return preferred * (highest / np.maximum(most, 1e-12))[track]


def _comes_from_outside(graph: Graph, states: States, track: Ints, road_m: Floats) -> Bools:
    """Whether these tracks are off the road, or were a moment ago."""
    trail = states.trail[track, :RECENT_POINTS]
    seen, point = (~np.isnan(trail)).nonzero()
    found = graph.index.near(xy_of(trail[seen, point]), 0.0)
    on_road = np.bincount(found.point[graph.of_kinds(DRIVEN)[found.node]], minlength=len(seen))
    return (road_m > 0) | (np.bincount(seen[on_road == 0], minlength=len(track)) > 0)


def _is_open(graph: Graph, states: States, lanes: LanePositions, rows: Ints) -> Bools:
    """Whether these lanes are no turn within a junction, and lie behind no barrier."""
    turn_of = graph.junctions.turn
    turns = [turn_of.get(node, Turn.STRAIGHT) for node in lanes.node[rows].tolist()]
    is_open = np.array([turn is Turn.STRAIGHT for turn in turns])
    if graph.barriers:
        is_open &= is_in_reach(graph, states, rows_of(lanes, rows))
    return is_open
