"""Lanes that carry traffic both ways, and the side of the road that traffic keeps to."""

from dataclasses import replace
from typing import Any

import numpy as np

from reasonable_motion_ros.maps.readers.polylines import (
    Polylines,
    cross,
    dot,
    near_pairs,
    plan_length,
)
from reasonable_motion_ros.maps.road_map import Lane, LaneKind, RoadMap, Turn

MIRRORED = {Turn.LEFT: Turn.RIGHT, Turn.RIGHT: Turn.LEFT, Turn.STRAIGHT: Turn.STRAIGHT, None: None}
HALF_WIDTH_M = {LaneKind.ROAD: 1.1, LaneKind.BUS: 1.4, LaneKind.BICYCLE: 0.4}  # with clearance
ONCOMING_REACH_M = 12.0
MAX_VOTERS = 2000
BLEND_M = 10.0  # over which a two-way lane's centre moves over to meet a one-way lane


def opposite(lane: Lane, **changes: Any) -> Lane:
    """The other direction of a lane, with these fields changed."""
    return replace(
        lane,
        **changes,
        left=lane.right[::-1],
        centre=lane.centre[::-1],
        right=lane.left[::-1],
        left_marking=lane.right_marking,
        right_marking=lane.left_marking,
        turn=MIRRORED[lane.turn],
    )


def keeps_left(lanes: list[Lane]) -> bool:
    """Whether oncoming one-way lanes lie mostly on the right. A map with none keeps right."""
    roads = [lane for lane in lanes if lane.kind is LaneKind.ROAD and not lane.two_way]
    if not roads:
        return False
    centres = Polylines.of([lane.centre for lane in roads[:MAX_VOTERS]])
    every, fractions = np.arange(len(centres))[:, None], np.array([0.2, 0.8])
    points = centres.at(every, fractions).reshape(-1, 3)
    ahead = centres.at(every, fractions + 0.05).reshape(-1, 3) - points
    ahead /= np.maximum(plan_length(ahead), 1e-9)[:, None]
    one, other = near_pairs(points, points, ONCOMING_REACH_M)
    to_left_m = cross(ahead[one], points[other] - points[one])
    votes = (dot(ahead[one], ahead[other]) < -0.95) & (np.abs(to_left_m) > 1.5)
    # The nearest oncoming lane, and the longest, has the most say.
    return bool((centres.length_m[one[votes] // 2] / to_left_m[votes]).sum() < 0)


def keep_to_own_side(road_map: RoadMap) -> None:
    """Move the centre of each direction of a two-way lane over, as far as the width allows."""
    lanes = road_map.lanes
    moved = {n for n, lane in enumerate(lanes) if lane.two_way and lane.kind in HALF_WIDTH_M}
    if not moved:
        return
    meets_one_way_at_end = {a for a, b in road_map.successors if b not in moved}
    meets_one_way_at_start = {b for a, b in road_map.successors if a not in moved}
    order = sorted(moved)
    for index in moved & (meets_one_way_at_end | meets_one_way_at_start):
        if len(lanes[index].centre) == 2:
            _subdivide(lanes[index])
    centres = Polylines.of([lanes[n].centre for n in order])
    side = [lanes[n].left if road_map.left_hand_traffic else lanes[n].right for n in order]
    to_edge = np.concatenate(side) - centres.xyz
    edge_m = np.maximum(plan_length(to_edge), 1e-9)
    needed_m = np.array([HALF_WIDTH_M[lanes[n].kind] for n in order])[centres.owner]
    share = np.clip(1 - needed_m / edge_m, 0.0, 0.5)
    for meets, end in (
        (meets_one_way_at_start, centres.first),
        (meets_one_way_at_end, centres.last),
    ):
        from_end_m = np.abs(centres.station_m - centres.station_m[end][centres.owner])
        blend = np.minimum(from_end_m / np.minimum(centres.length_m, BLEND_M)[centres.owner], 1.0)
        applies = np.array([n in meets for n in order])[centres.owner]
        share *= np.where(applies, blend**2 * (3 - 2 * blend), 1.0)
    shifted = Polylines(centres.xyz + share[:, None] * to_edge, centres.counts)
    for index, centre in zip(order, shifted.split(), strict=True):
        lanes[index].centre = centre


def _subdivide(lane: Lane) -> None:
    fractions = np.linspace(0, 1, int(plan_length(lane.centre[1] - lane.centre[0])) + 3)[:, None]
    lane.left, lane.centre, lane.right = (
        start + fractions * (end - start) for start, end in (lane.left, lane.centre, lane.right)
    )
