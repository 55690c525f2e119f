"""The typed lane graph. Its nodes are short segments of the map's lanes, numbered from 0."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Bools, Floats
from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.barriers import Barriers
from reasonable_motion_ros.maps.components import Adjacency, adjacency
from reasonable_motion_ros.maps.conflicts import find_conflicts
from reasonable_motion_ros.maps.index import SegmentIndex
from reasonable_motion_ros.maps.junctions import JunctionFinder
from reasonable_motion_ros.maps.road_map import (
    DRIVEN,
    ControlKind,
    Lane,
    LaneKind,
    Marking,
    RoadMap,
    Turn,
)
from reasonable_motion_ros.maps.segments import POINTS, cut
from reasonable_motion_ros.maps.stop_lines import place_stop_lines

OPPOSITE = {"left": "right", "right": "left"}
GIVING_WAY = frozenset({ControlKind.STOP, ControlKind.ALL_WAY_STOP, ControlKind.YIELD})
GIVE_WAY_M = 25.0
MAX_ABREAST_HOPS = 30
COVER_TOLERANCE_M = 0.05  # closes the hairline gaps between lanes


class Graph:
    def __init__(self, road_map: RoadMap) -> None:
        if not road_map.lanes:
            raise MapError(f"{road_map.name or 'the map'}: it has no lanes")
        self.map = road_map
        self.segments = segments = cut(road_map)
        count = len(segments.lane)

        # By node. Plain lists, since facts and paths read them one item at a time.
        self.lane: list[Lane] = [road_map.lanes[lane] for lane in segments.lane.tolist()]
        self.index = SegmentIndex(segments, self.lane)
        self.barriers = Barriers(road_map.barriers, self.index, road_map.has_height)
        self.length_m: list[float] = segments.length_m.tolist()
        self.heading_rad: list[float] = segments.heading_rad(POINTS // 2).tolist()  # at its middle
        self.successors = adjacency(count, segments.successors)
        self.predecessors = adjacency(count, segments.successors[:, ::-1])
        self.neighbours = {
            "left": adjacency(count, segments.neighbours),
            "right": adjacency(count, segments.neighbours[:, ::-1]),
        }

        lane_id = np.array([lane.id for lane in self.lane])
        is_driven = np.array([lane.kind in DRIVEN for lane in self.lane])
        self.conflicts = find_conflicts(segments, self.predecessors, lane_id, is_driven)
        self.conflict_sides = self.conflicts.sides_by_node()
        finder = JunctionFinder(segments, self.successors, self.predecessors, is_driven)
        self.junctions = finder.find(road_map.lanes, self.conflicts)
        self.stop_lines = place_stop_lines(
            road_map, segments, self.index, self.successors, self.predecessors, self.junctions
        )
        self._masks: dict[frozenset, Bools] = {}

    def __len__(self) -> int:
        return len(self.lane)

    def __getstate__(self) -> dict[str, object]:
        """A snapshot, since one thread may pickle the graph while another adds to its memos."""
        return vars(self) | {"_masks": {}}

    @property
    def extent(self) -> tuple[float, ...]:
        """(min_x, min_y, max_x, max_y)"""
        return self.index.extent

    @property
    def junction_turns(self) -> dict[int, Turn]:
        """The turn of each junction lane, tagged or derived, by index into `map.lanes`."""
        return {int(self.segments.lane[n]): turn for n, turn in sorted(self.junctions.turn.items())}

    @cached_property
    def signal_ids(self) -> frozenset[int]:
        return frozenset(c.id for c in self.map.controls if c.kind is ControlKind.SIGNAL)

    @cached_property
    def speed_limit_mps(self) -> Floats:
        """By node, with NaN where the map gives none; empty if it gives none anywhere."""
        limits_mps = np.array([lane.speed_limit_mps or np.nan for lane in self.lane])
        return limits_mps[:0] if np.isnan(limits_mps).all() else limits_mps

    def marking(self, node: int, side: str) -> Marking:
        lane = self.lane[node]
        return lane.left_marking if side == "left" else lane.right_marking

    def can_cross(self, node: int, side: str) -> bool:
        return bool(self.neighbours[side][node]) and self.marking(node, side) is not Marking.BARRIER

    def abreast_m(self, node: int, side: str, onwards: Adjacency, enough_m: float) -> float:
        """How far a neighbour on this side runs on, over the successors or the predecessors."""
        length_m = 0.0
        for _ in range(MAX_ABREAST_HOPS):
            following = [other for other in onwards[node] if self.can_cross(other, side)]
            if not following or length_m >= enough_m:
                break
            node = max(following, key=self.length_m.__getitem__)
            length_m += self.length_m[node]
        return min(length_m, enough_m)

    def gives_way(self, node: int) -> bool:
        """Whether all the traffic on a node has just passed a stop or give-way line."""
        behind_m = 0.0
        while behind_m < GIVE_WAY_M:
            if any(s.control.kind in GIVING_WAY for s in self.stop_lines.get(node, ())):
                return True
            if len(self.predecessors[node]) != 1:
                break
            behind_m += max(self.length_m[node], 1.0)
            node = self.predecessors[node][0]
        return False

    def open_to(self, users: frozenset[str]) -> Bools:
        """By node: whether a road user who goes by these names may use it."""
        if users not in self._masks:
            self._masks[users] = np.array([bool(lane.admitted(users)) for lane in self.lane])
        return self._masks[users]

    def of_kinds(self, kinds: frozenset[LaneKind]) -> Bools:
        """By node: whether its lane is of one of these kinds."""
        if kinds not in self._masks:
            self._masks[kinds] = np.array([lane.kind in kinds for lane in self.lane])
        return self._masks[kinds]

    def covers(self, xy: Floats, lane_ids: Collection[int] | None = None) -> Bools:
        """Whether each of the (n, 2) points is on a lane, or on a lane with one of these ids."""
        point, lane = self._outlines.query(
            shapely.points(xy), predicate="dwithin", distance=COVER_TOLERANCE_M
        )
        if lane_ids is not None:
            wanted = set(lane_ids)
            point = point[[self.map.lanes[index].id in wanted for index in lane.tolist()]]
        return np.bincount(point, minlength=len(xy)) > 0

    @cached_property
    def _outlines(self) -> shapely.STRtree:
        rings = [np.concatenate([lane.left, lane.right[::-1]])[:, :2] for lane in self.map.lanes]
        owner = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        return shapely.STRtree(
            shapely.polygons(shapely.linearrings(np.concatenate(rings), indices=owner))
        )
