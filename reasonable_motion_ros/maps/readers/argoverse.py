"""The vector map of an Argoverse 2 scenario: log_map_archive_*.json."""

from typing import Any

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.maps.readers.crosswalks import add_crosswalks
from reasonable_motion_ros.maps.readers.features import identifier, positions, read_each
from reasonable_motion_ros.maps.readers.limits import MAX_LANES, MAX_TOTAL_LENGTH_M, check_limit
from reasonable_motion_ros.maps.readers.polylines import Polylines, dot, plan_length
from reasonable_motion_ros.maps.readers.sections import cross_sections
from reasonable_motion_ros.maps.readers.tags import SUBTYPES
from reasonable_motion_ros.maps.readers.walkways import link_walkways
from reasonable_motion_ros.maps.road_map import Lane, Marking, RoadMap

SUBTYPE = {"VEHICLE": "road", "BUS": "bus_lane", "BIKE": "bicycle_lane"}
# By the start of the name. A double line is named from inside the lane outwards.
MARKINGS = {
    "DASHED": Marking.DASHED,
    "DOUBLE_DASH": Marking.DASHED,
    "DASH_SOLID": Marking.TRANSITIONAL,
    "SOLID": Marking.SOLID,
    "DOUBLE_SOLID": Marking.SOLID,
}


def read_argoverse(document: dict[str, Any]) -> RoadMap:
    road_map = RoadMap([], [], [], projection="the city's own frame", has_height=True)
    segments = list(document["lane_segments"].values())
    check_limit(len(segments), MAX_LANES, "lane segments")
    read = read_each(segments, lambda item: (_lane(item), _links(item)), road_map.skipped)
    if not read:
        return road_map
    lanes = road_map.lanes = [lane for lane, _ in read]
    left, right = Polylines.of([n.left for n in lanes]), Polylines.of([n.right for n in lanes])
    check_limit(np.maximum(left.length_m, right.length_m).sum(), MAX_TOTAL_LENGTH_M, "m of lanes")
    for lane, *shape in zip(lanes, *(n.split() for n in cross_sections(left, right)), strict=True):
        lane.left, lane.centre, lane.right = shape

    index = {lane.id: n for n, lane in enumerate(lanes)}
    successors, neighbours = set(), set()
    for n, (_, links) in enumerate(read):
        after, before, on_left, on_right = ([index[i] for i in ids if i in index] for ids in links)
        successors |= {(n, other) for other in after} | {(other, n) for other in before}
        neighbours |= {(n, other) for other in on_left} | {(other, n) for other in on_right}
    road_map.successors = sorted(successors)
    road_map.neighbours = sorted(
        (one, other)
        for one, other in neighbours
        if one != other and _abreast(lanes[one], lanes[other])
    )

    crossings = (document.get("pedestrian_crossings") or {}).values()
    add_crosswalks(road_map, read_each(crossings, _crossing, road_map.skipped))
    link_walkways(road_map)
    return road_map


def _line(points: list[dict[str, float]]) -> Floats:
    return positions([(point["x"], point["y"], point.get("z", 0.0)) for point in points])


def _lane(item: dict[str, Any]) -> Lane:
    """With its bounds as drawn, and no centre yet."""
    left, right = _line(item["left_lane_boundary"]), _line(item["right_lane_boundary"])
    subtype = SUBTYPE.get(item["lane_type"], "road")
    return Lane(
        identifier(item["id"]),
        *SUBTYPES[subtype],
        left=left,
        centre=left,
        right=right,
        left_marking=_marking(item.get("left_lane_mark_type") or ""),
        right_marking=_marking(item.get("right_lane_mark_type") or ""),
        in_junction=bool(item["is_intersection"]),
        tags={"subtype": subtype},
    )


def _crossing(item: dict[str, Any]) -> tuple[int, Floats, Floats]:
    return identifier(item["id"]), _line(item["edge1"]), _line(item["edge2"])


def _links(item: dict[str, Any]) -> list[list[int]]:
    lists = [item.get(key) or [] for key in ("successors", "predecessors")]
    lists += [[item.get(key)] for key in ("left_neighbor_id", "right_neighbor_id")]
    return [[identifier(value) for value in ids if value is not None] for ids in lists]


def _marking(name: str) -> Marking:
    return next((m for start, m in MARKINGS.items() if name.startswith(start)), Marking.UNMARKED)


def _abreast(one: Lane, other: Lane) -> bool:
    """Whether two lanes start side by side and end side by side; oncoming ones do not."""
    ends, other_ends = one.centre[[0, -1]], other.centre[[0, -1]]
    chord, other_chord = ends[1] - ends[0], other_ends[1] - other_ends[0]
    stagger_m = np.abs(dot(other_ends - ends, chord)).max() / max(plan_length(chord), 1e-9)
    return bool(dot(chord, other_chord) > 0 and stagger_m < max(5.0, plan_length(chord) / 2))
