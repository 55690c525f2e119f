"""Place each stop sign, signal and give-way rule of the map on a segment."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.maps.components import Adjacency
from reasonable_motion_ros.maps.index import project
from reasonable_motion_ros.maps.road_map import Control, ControlKind, RoadMap, Turn
from reasonable_motion_ros.maps.segments import Segments

AT_FORK_M = 1.0
MAX_OFFSET_M = 15.0  # a line further than this from its lane belongs to another lane


class StopLine(NamedTuple):
    control: Control
    station_m: float  # on its node; negative where the line is drawn before the lane begins


def place_stop_lines(
    road_map: RoadMap, segments: Segments, successors: Adjacency, turn: dict[int, Turn]
) -> dict[int, list[StopLine]]:
    """The stop lines of each node that has any."""
    placed = defaultdict(list)
    for control in road_map.controls:
        nodes = np.arange(
            segments.first_of_lane[control.lane], segments.last_of_lane[control.lane] + 1
        )
        first, last = int(nodes[0]), int(nodes[-1])
        place = None if control.line is None else _drawn_place(segments, nodes, control.line)
        # With no line, traffic stops before a junction lane, and at the end of any other.
        node, station_m = place or (
            (first, 0.0) if first in turn else (last, float(segments.length_m[last]))
        )
        past_m = station_m - float(segments.length_m[node])
        if past_m > 0.5 and successors[node]:
            for following in successors[node]:
                placed[following].append(StopLine(control, past_m))
        else:
            placed[node].append(StopLine(control, station_m))
    _share_signals(placed, successors)
    return dict(placed)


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
    segments: Segments, nodes: np.ndarray, line: np.ndarray
) -> tuple[int, float] | None:
    """Where the line comes nearest to the lane's centre."""
    centre = shapely.linestrings(segments.centre[nodes, :, :2].reshape(-1, 2))
    drawn = shapely.linestrings(line[:, :2]) if len(line) > 1 else shapely.points(line[0, :2])
    link = shapely.shortest_line(drawn, centre)
    if link.length > MAX_OFFSET_M:
        return None
    found = project(segments, shapely.get_coordinates(link), np.zeros_like(nodes), nodes)
    best = np.argmin(np.hypot(found.beyond_m, found.lateral_m))
    return int(nodes[best]), float(found.station_m[best])
