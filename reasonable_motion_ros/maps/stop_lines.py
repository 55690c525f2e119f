"""Place each stop sign, signal and give-way rule of the map on a segment."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.maps.components import Adjacency
from reasonable_motion_ros.maps.index import SegmentIndex
from reasonable_motion_ros.maps.junctions import Junctions
from reasonable_motion_ros.maps.road_map import Control, ControlKind, RoadMap
from reasonable_motion_ros.maps.segments import Segments

SIGNS = frozenset({ControlKind.STOP, ControlKind.ALL_WAY_STOP})
AT_FORK_M, AT_END_M = 1.0, 0.5
SAME_JUNCTION_M = 15.0
MAX_OFFSET_M = 15.0  # a line further than this from its lane belongs to another lane


class StopLine(NamedTuple):
    control: Control
    station_m: float  # on its node; outside it where the line is drawn before or after the lane


def place_stop_lines(
    road_map: RoadMap,
    segments: Segments,
    index: SegmentIndex,
    successors: Adjacency,
    predecessors: Adjacency,
    junctions: Junctions,
) -> dict[int, list[StopLine]]:
    """The stop lines of each node that has any. All who drive over a node are bound by them."""
    placed, at_exits = defaultdict(list), []
    for control in road_map.controls:
        nodes = np.arange(
            segments.first_of_lane[control.lane], segments.last_of_lane[control.lane] + 1
        )
        first, last = int(nodes[0]), int(nodes[-1])
        place = None if control.line is None else _drawn_place(index, segments, nodes, control.line)
        # With no line, traffic stops before a junction lane, and at the end of any other.
        node, station_m = place or (
            (first, 0.0) if first in junctions.turn else (last, float(segments.length_m[last]))
        )
        past_m, onward = station_m - float(segments.length_m[node]), successors[node]
        if control.kind in SIGNS and past_m > -AT_END_M and _leaves(junctions, node, onward):
            at_exits.append((first, control))
        elif past_m > AT_END_M and onward and all(len(predecessors[n]) == 1 for n in onward):
            for following in onward:
                placed[following].append(StopLine(control, past_m))
        else:
            placed[node].append(StopLine(control, station_m))
    # Where a junction ends, nothing is left to wait for: such a sign is that of the way in.
    for first, control in at_exits:
        if not _follows_sign(placed, predecessors, segments, first):
            placed[first].append(StopLine(control, 0.0))
    _share_signals(placed, successors)
    return dict(placed)


def _leaves(junctions: Junctions, node: int, onward: tuple[int, ...]) -> bool:
    """Whether a junction ends with this node."""
    goes_on = any(other in junctions.turn or other in junctions.ring for other in onward)
    return node in junctions.turn and bool(onward) and not goes_on


def _follows_sign(
    placed: dict[int, list[StopLine]], predecessors: Adjacency, segments: Segments, node: int
) -> bool:
    """Whether all who reach a node have just passed a stop sign."""
    behind_m = 0.0
    while behind_m < SAME_JUNCTION_M and len(predecessors[node]) == 1:
        node = predecessors[node][0]
        if any(line.control.kind in SIGNS for line in placed.get(node, ())):
            return True
        behind_m += max(float(segments.length_m[node]), 1.0)
    return False


def _share_signals(placed: dict[int, list[StopLine]], successors: Adjacency) -> None:
    """A signal where lanes fork holds all of them, even if the map forgets it on one."""
    for branches in (nodes for nodes in successors if len(nodes) > 1):
        signals = [
            [line for line in placed.get(node, ()) if line.control.kind is ControlKind.SIGNAL]
            for node in branches
        ]
        at_fork = [line for lines in signals for line in lines if line.station_m < AT_FORK_M]
        for node, own in zip(branches, signals, strict=True):
            if at_fork and not own:
                placed[node].append(at_fork[0])


def _drawn_place(
    index: SegmentIndex, segments: Segments, nodes: np.ndarray, line: np.ndarray
) -> tuple[int, float] | None:
    """Where the line comes nearest to the lane's centre."""
    centre = shapely.linestrings(segments.centre[nodes, :, :2].reshape(-1, 2))
    drawn = shapely.linestrings(line[:, :2]) if len(line) > 1 else shapely.points(line[0, :2])
    link = shapely.shortest_line(drawn, centre)
    if link.length > MAX_OFFSET_M:
        return None
    found = index.project(shapely.get_coordinates(link), np.zeros_like(nodes), nodes)
    best = np.argmin(np.hypot(found.beyond_m, found.lateral_m))
    return int(nodes[best]), float(found.station_m[best])
