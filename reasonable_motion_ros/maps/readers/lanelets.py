"""From Lanelet2's primitives to a RoadMap."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints
from reasonable_motion_ros.maps.readers.bounds import find_bounds
from reasonable_motion_ros.maps.readers.crosswalks import add_painted_crosswalks
from reasonable_motion_ros.maps.readers.fences import add_fences
from reasonable_motion_ros.maps.readers.gaps import bridge_gaps
from reasonable_motion_ros.maps.readers.limits import (
    MAX_LANES,
    MAX_TOTAL_LENGTH_M,
    check_limit,
    limited_join,
)
from reasonable_motion_ros.maps.readers.polylines import Polylines, dot, near_pairs, plan_length
from reasonable_motion_ros.maps.readers.primitives import Primitives, Relation, Tags
from reasonable_motion_ros.maps.readers.regulations import apply_rules
from reasonable_motion_ros.maps.readers.sections import cross_sections
from reasonable_motion_ros.maps.readers.tags import lane_use, markings
from reasonable_motion_ros.maps.readers.two_way import keep_to_own_side, keeps_left, opposite
from reasonable_motion_ros.maps.readers.walkways import link_walkways
from reasonable_motion_ros.maps.road_map import WAYS, Lane, Note, RoadMap

COINCIDENT_M = 0.3  # two bounds this close along their length are one line drawn twice

T = TypeVar("T")


def build_road_map(source: Primitives, with_bridges: bool) -> RoadMap:
    check_limit(len(source.lanelets), MAX_LANES, "lanelets")
    road_map = RoadMap([], [], [], projection=source.projection, skipped=list(source.skipped))
    use_of = _memoised(lane_use)
    usable = []
    for lanelet in sorted(source.lanelets, key=lambda lanelet: lanelet.id):
        if use_of(lanelet.tags).along.users:
            usable.append(lanelet)
        else:
            road_map.skipped.append(Note(lanelet.id, "it is closed to vehicles and people alike"))
    lanelets, left, right = find_bounds(source, usable, road_map.skipped)
    total_m = np.maximum(left.shape.length_m, right.shape.length_m).sum()
    check_limit(total_m, MAX_TOTAL_LENGTH_M, "m of lanes")

    sections = cross_sections(left.shape, right.shape, _drawn_centres(source, lanelets))
    marking_of = _memoised(markings)
    seen = [marking_of(tags) for tags in source.line_tags]
    lanes = road_map.lanes
    opposites: dict[int, Lane] = {}
    for lanelet, *shape, left_line, from_right, right_line, from_left in zip(
        lanelets,
        *(lines.split() for lines in sections),
        *(column.tolist() for column in (left.line, ~left.inverted, right.line, right.inverted)),
        strict=True,
    ):
        (kind, users, barred), against, limit_mps, turn, doubts = use_of(lanelet.tags)
        lane = Lane(lanelet.id, kind, users, *shape)
        lane.left_marking = seen[left_line][from_right]
        lane.right_marking = seen[right_line][from_left]
        lane.barred, lane.speed_limit_mps, lane.tags = barred, limit_mps, lanelet.tags
        if turn:
            lane.turn, lane.in_junction = turn, True
        if against:
            lane.two_way = against.kind is kind  # cars do not move over for a contraflow of cycles
            opposites[len(lanes)] = opposite(lane, two_way=True, **against._asdict())
        lanes.append(lane)
        if doubts:
            road_map.warnings += [Note(lanelet.id, doubt) for doubt in doubts]

    doubled = np.array(list(opposites), dtype=int)
    lanes += opposites.values()
    is_walked = np.array([lane.kind in WAYS for lane in lanes])
    marks_on = _landmarks(left.shape), _landmarks(right.shape)
    on_left, on_right = _with_opposites(*marks_on, doubled)
    left_ends, right_ends = _with_opposites(left.ends, right.ends, doubled)

    road_map.successors = _successors(lanes, left_ends, right_ends)
    road_map.neighbours = _neighbours(on_left, on_right, is_walked)
    road_map.has_height = bool(np.ptp(sections.centre.xyz[:, 2]) or lanes[0].centre[0, 2])
    road_map.left_hand_traffic = keeps_left(lanes)
    add_fences(source, road_map)
    if with_bridges:
        bridge_gaps(road_map)
    apply_rules(source, lanelets, road_map)
    keep_to_own_side(road_map)
    add_painted_crosswalks(source, road_map)
    link_walkways(road_map)
    return road_map


def _memoised(read: Callable[[Tags], T]) -> Callable[[Tags], T]:
    """Readers share one dictionary among the primitives that have equal tags."""
    known: dict[int, T] = {}

    def cached(tags: Tags) -> T:
        key = id(tags)
        if key not in known:
            known[key] = read(tags)
        return known[key]

    return cached


def _drawn_centres(source: Primitives, lanelets: Sequence[Relation]) -> dict[int, Floats]:
    shapes = {
        index: source.shape_of(lanelet.members["centerline"][0])
        for index, lanelet in enumerate(lanelets)
        if "centerline" in lanelet.members
    }
    return {index: xyz for index, xyz in shapes.items() if xyz is not None and len(xyz) > 1}


def _landmarks(bounds: Polylines) -> Floats:
    """(lanes, 5, 3) points at even steps along each bound."""
    return bounds.at(np.arange(len(bounds))[:, None], np.linspace(0, 1, 5))


def _with_opposites(left: np.ndarray, right: np.ndarray, doubled: Ints) -> list[np.ndarray]:
    """Append the rows of the two-way lanes' other direction: sides swapped, order reversed."""
    return [np.concatenate([a, b[doubled, ::-1]]) for a, b in ((left, right), (right, left))]


def _successors(lanes: list[Lane], left_ends: Ints, right_ends: Ints) -> list[tuple[int, int]]:
    """As in Lanelet2, a lane follows another if it starts at the very points where that ends."""
    gate = (left_ends << 31) + right_ends
    before, after = limited_join(gate[:, 1], gate[:, 0])
    keep = np.ones(len(before), dtype=bool)
    # Where a lane ends in a point, lanes that lead back from it match as well.
    for edge in np.flatnonzero(left_ends[before, 1] == right_ends[before, 1]):
        one, other = lanes[before[edge]].centre, lanes[after[edge]].centre
        keep[edge] &= dot(one[-1] - one[-2], other[1] - other[0]) > 0
    edges = zip(before[keep].tolist(), after[keep].tolist(), strict=True)
    return [(a, b) for a, b in edges if lanes[a].shares_users(lanes[b])]


def _neighbours(on_left: Floats, on_right: Floats, is_walked: Bools) -> list[tuple[int, int]]:
    """Lanes whose bounds coincide and run the same way, whether or not they are one line."""
    lane, other = near_pairs(on_left[:, 2], on_right[:, 2], COINCIDENT_M)
    gap = on_left[lane] - on_right[other]
    keep = (plan_length(gap) + np.abs(gap[..., 2]) < COINCIDENT_M).all(axis=1)
    keep &= dot(on_left[lane, 3] - on_left[lane, 1], on_right[other, 3] - on_right[other, 1]) > 1e-6
    keep &= (lane != other) & ~is_walked[lane] & ~is_walked[other]
    return sorted(zip(lane[keep].tolist(), other[keep].tolist(), strict=True))
