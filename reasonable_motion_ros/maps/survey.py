"""What a map holds, and where its lanes are not connected."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from reasonable_motion_ros.maps.components import components
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.readers.gaps import touching
from reasonable_motion_ros.maps.readers.polylines import Polylines
from reasonable_motion_ros.maps.road_map import WAYS, Gap, Note, RoadMap


def survey(graph: Graph) -> dict[str, Any]:
    """Ready for JSON. A two-way lane counts once among the lanes, and twice in links and length."""
    road_map, lanes = graph.map, graph.map.lanes
    turns = {(lanes[n].id, turn.value) for n, turn in graph.junction_turns.items()}
    kinds = set({lane.id: lane.kind.value for lane in reversed(lanes)}.items())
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
        "doubts": road_map.doubts,
        "bridged": _described(road_map.bridged),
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


def _described(gaps: Iterable[Gap]) -> list[dict[str, Any]]:
    return [
        {
            "from": gap.from_id,
            "to": gap.to_id,
            "gap_m": round(gap.gap_m, 3),
            "at": [round(value, 2) for value in gap.at],
        }
        for gap in gaps
    ]


def find_gaps(road_map: RoadMap) -> list[dict[str, Any]]:
    """The gaps that are still open, ready for JSON."""
    return _described(touching(road_map).values())


def find_islands(road_map: RoadMap) -> list[list[int]]:
    """The ids of each set of lanes that is cut off from the largest. Footways do not count."""
    lanes = road_map.lanes
    first_with_id = {lane.id: index for index, lane in reversed(list(enumerate(lanes)))}
    twins = [(index, first_with_id[lane.id]) for index, lane in enumerate(lanes) if lane.two_way]
    part = components(len(lanes), [*road_map.successors, *road_map.neighbours, *twins])
    parts = defaultdict(set)
    for lane, root in zip(lanes, part.tolist(), strict=True):
        if lane.kind not in WAYS:
            parts[root].add(lane.id)
    return sorted(map(sorted, parts.values()), key=lambda ids: (-len(ids), ids))[1:]
