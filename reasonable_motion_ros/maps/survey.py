"""What a map holds, and where its lanes are not connected."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from reasonable_motion_ros.maps.components import components
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.readers.polylines import Polylines, dot, near_pairs, plan_length
from reasonable_motion_ros.maps.road_map import WAYS, Note, RoadMap

TOUCH_M = 1.0


def survey(graph: Graph) -> dict[str, Any]:
    """Ready for JSON. A two-way lane counts once among the lanes, and twice in links and length."""
    road_map, lanes = graph.map, graph.map.lanes
    turns = {(lanes[n].id, turn.value) for n, turn in graph.junction_turns.items()}
    kinds = {(lane.id, lane.kind.value) for lane in lanes}
    controls = {(control.id, control.kind.value) for control in road_map.controls}
    has_successor = {lane for lane, _ in road_map.successors}
    return {
        "name": road_map.name,
        "projection": road_map.projection,
        "extent_m": [round(float(value), 2) for value in graph.extent],
        "left_hand_traffic": road_map.left_hand_traffic,
        "lanes": _tally(kinds),
        "two_way_lanes": len({lane.id for lane in lanes if lane.two_way}),
        "length_m": round(float(Polylines.of([lane.centre for lane in lanes]).length_m.sum()), 1),
        "successors": len(road_map.successors),
        "neighbours": len(road_map.neighbours),
        "junction_lanes": _tally(turns),
        "speed_limits_mps": sorted(
            {round(n.speed_limit_mps, 2) for n in lanes if n.speed_limit_mps}
        ),
        "controls": _tally(controls),
        "barriers": len(road_map.barriers),
        "signal_ids": sorted(graph.signal_ids),
        "skipped": _by_reason(road_map.skipped),
        "warnings": _by_reason(road_map.warnings),
        "gaps": find_gaps(road_map),
        "islands": find_islands(road_map),
        "dead_ends": sorted(
            {n.id for i, n in enumerate(lanes) if i not in has_successor and n.kind not in WAYS}
        ),
    }


def _tally(items: set[tuple[int, str]]) -> dict[str, int]:
    return dict(sorted(Counter(name for _, name in items).items()))


def _by_reason(notes: list[Note]) -> dict[str, list[int]]:
    grouped = defaultdict(list)
    for note in notes:
        grouped[note.reason].append(note.id)
    return {reason: sorted(ids) for reason, ids in sorted(grouped.items())}


def find_gaps(road_map: RoadMap) -> list[dict[str, Any]]:
    """Where one lane ends and another carries on, but one of the two is a loose end."""
    lanes = road_map.lanes
    led_from, led_to = ({edge[side] for edge in road_map.successors} for side in (0, 1))
    start, end = (np.array([n.left[i] + n.right[i] for n in lanes]) / 2 for i in (0, -1))
    gaps = []
    for a, b in np.transpose(near_pairs(end, start, TOUCH_M)).tolist():
        one, other = lanes[a], lanes[b]
        if (
            one.id != other.id
            and (a not in led_from or b not in led_to)
            and one.kind not in WAYS
            and other.kind not in WAYS
            and one.users & other.users
            and abs(end[a, 2] - start[b, 2]) < TOUCH_M
            and dot(one.centre[-1] - one.centre[-2], other.centre[1] - other.centre[0]) > 0
        ):
            gap_m = round(float(plan_length(end[a] - start[b])), 3)
            at = [round(value, 2) for value in end[a, :2].tolist()]
            gaps.append({"from": one.id, "to": other.id, "gap_m": gap_m, "at": at})
    return gaps


def find_islands(road_map: RoadMap) -> list[list[int]]:
    """The ids of each set of lanes that is cut off from the largest. Footways do not count."""
    lanes = road_map.lanes
    first_with_id = {lane.id: index for index, lane in enumerate(lanes)}
    twins = [(index, first_with_id[lane.id]) for index, lane in enumerate(lanes) if lane.two_way]
    part = components(len(lanes), [*road_map.successors, *road_map.neighbours, *twins])
    parts = defaultdict(set)
    for lane, root in zip(lanes, part.tolist(), strict=True):
        if lane.kind not in WAYS:
            parts[root].add(lane.id)
    return sorted(map(sorted, parts.values()), key=lambda ids: (-len(ids), ids))[1:]
