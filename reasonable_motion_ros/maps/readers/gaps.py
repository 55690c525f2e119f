"""Join lanes that were meant to follow each other, but do not share their points."""

from collections import defaultdict
from math import atan2, cos, radians

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.maps.readers.polylines import cross, dot, near_pairs, plan_length
from reasonable_motion_ros.maps.road_map import WAYS, Gap, Lane, RoadMap

TOUCH_M = 1.0  # between the end of one lane and the start of another, in plan and in height
SAME_PLACE_M = 0.1  # the branches of one fork start this close together
MIN_ALIGNMENT = cos(radians(45))
BLEND_M = 10.0  # over which a loose end moves over to meet the other lane

Pair = tuple[int, int]  # a lane, and one that may follow it


def touching(road_map: RoadMap) -> dict[Pair, Gap]:
    """Where one lane ends and another carries on, but one of the two is a loose end."""
    lanes = road_map.lanes
    led_from, led_to = ({edge[side] for edge in road_map.successors} for side in (0, 1))
    start, end = (
        (np.array([n.left[row] for n in lanes]) + np.array([n.right[row] for n in lanes])) / 2
        for row in (0, -1)
    )
    gaps = {}
    for a, b in np.transpose(near_pairs(end, start, TOUCH_M)).tolist():
        one, other = lanes[a], lanes[b]
        if (
            (a not in led_from or b not in led_to)
            and one.id != other.id
            and one.kind not in WAYS
            and other.kind not in WAYS
            and one.shares_users(other)
            and abs(end[a, 2] - start[b, 2]) < TOUCH_M
            and _alignment(one, other) > 0
        ):
            gap_m = float(plan_length(end[a] - start[b]))
            gaps[a, b] = Gap(one.id, other.id, gap_m, (float(end[a, 0]), float(end[a, 1])))
    return gaps


def bridge_gaps(road_map: RoadMap) -> None:
    """Link the lanes across each gap that has one reading, and close it."""
    lanes, gaps = road_map.lanes, touching(road_map)
    if not gaps:
        return
    after, before = _by_lane(road_map.successors)
    fitting = {(a, b) for a, b in gaps if _fits(lanes[a], lanes[b])}
    direct = [pair for pair in sorted(fitting) if _is_direct(pair, fitting, after, before)]
    onward, backward = _by_lane(direct)
    forks = {a for a, others in onward.items() if _coincide([lanes[n] for n in others], 0)}
    merges = {b for b, others in backward.items() if _coincide([lanes[n] for n in others], -1)}
    pairs = _unfenced(road_map, [(a, b) for a, b in direct if a in forks and b in merges])

    # Only a loose end moves. Starts go first, so that an end finds them in their new place.
    for a, b in sorted(pairs, key=lambda pair: not after[pair[0]]):
        if after[a]:
            _move_start(lanes[b], _section(lanes[a], -1), 1)
        else:
            _move_start(lanes[a], _section(lanes[b], 0), -1)
    road_map.successors += pairs
    road_map.bridged += [gaps[pair] for pair in pairs]


def _by_lane(pairs: list[Pair]) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """The lanes after each lane, and the lanes before it."""
    after, before = defaultdict(list), defaultdict(list)
    for a, b in pairs:
        after[a].append(b)
        before[b].append(a)
    return after, before


def _section(lane: Lane, row: int) -> Floats:
    """(3, 3) left, centre and right."""
    return np.array([lane.left[row], lane.centre[row], lane.right[row]])


def _alignment(one: Lane, other: Lane) -> float:
    """The cosine of the angle between the end of one lane and the start of the other."""
    leaving, entering = one.centre[-1] - one.centre[-2], other.centre[1] - other.centre[0]
    return cos(atan2(cross(leaving, entering), dot(leaving, entering)))


def _fits(one: Lane, other: Lane) -> bool:
    """Whether both bounds carry on, and the lanes do not overlap by much of their length."""
    shift = _section(other, 0) - _section(one, -1)
    leaving = one.centre[-1] - one.centre[-2]
    overlap_m = -dot(shift[1], leaving) / np.maximum(plan_length(leaving), 1e-12)
    shorter_m = min(plan_length(n.centre[1:] - n.centre[:-1]).sum() for n in (one, other))
    return bool(
        plan_length(shift).max() <= TOUCH_M
        and _alignment(one, other) > MIN_ALIGNMENT
        and overlap_m < shorter_m / 2
    )


def _is_direct(
    pair: Pair, fitting: set[Pair], after: dict[int, list[int]], before: dict[int, list[int]]
) -> bool:
    """False if the pair would jump over a short lane that lies between the two."""
    a, b = pair
    return not (
        any((a, between) in fitting for between in before[b])
        or any((between, b) in fitting for between in after[a])
    )


def _coincide(lanes: list[Lane], row: int) -> bool:
    places = np.array([lane.left[row] + lane.right[row] for lane in lanes]) / 2
    return bool(plan_length(places - places[0]).max() <= SAME_PLACE_M)


def _unfenced(road_map: RoadMap, pairs: list[Pair]) -> list[Pair]:
    """A gap with a barrier in it is a closed road."""
    if not pairs or not road_map.barriers:
        return pairs
    lanes = road_map.lanes
    links = shapely.linestrings([(lanes[a].centre[-1], lanes[b].centre[0]) for a, b in pairs])
    fences = shapely.STRtree([shapely.linestrings(line) for line in road_map.barriers])
    closed = set(fences.query(links, predicate="dwithin", distance=SAME_PLACE_M)[0].tolist())
    return [pair for index, pair in enumerate(pairs) if index not in closed]


def _move_start(lane: Lane, section: Floats, direction: int) -> None:
    """Bend a lane so that it starts on this section; or ends there, with a direction of -1."""
    lines = np.stack([lane.left, lane.centre, lane.right], axis=1)[::direction]
    step_m = plan_length(lines[1:, 1] - lines[:-1, 1])
    if step_m[0] > 2 * BLEND_M:  # a straight lane has only two sections
        lines = np.insert(lines, 1, lines[0] + (lines[1] - lines[0]) * BLEND_M / step_m[0], axis=0)
        step_m = plan_length(lines[1:, 1] - lines[:-1, 1])
    station_m = np.concatenate([[0.0], step_m.cumsum()])
    weight = np.maximum(1 - station_m / max(min(station_m[-1], BLEND_M), 1e-9), 0.0)
    lines = lines + weight[:, None, None] * (section - lines[0])
    lane.left, lane.centre, lane.right = lines[::direction].swapaxes(0, 1).copy()
