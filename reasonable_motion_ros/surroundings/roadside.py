"""How much road there is on each side of a lane, and whose it is."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import complexes
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import DRIVEN, Graph
from reasonable_motion_ros.maps.road_map import Marking
from reasonable_motion_ros.maps.segments import POINTS

PROBED = np.array([2, POINTS // 2, POINTS - 3])  # the points of a node beside which road is sought
PROBE_M = 0.8  # outside its bound, which steps over a double line
PARALLEL = 0.8  # the least cosine between lanes that run side by side
LEFT, RIGHT = 1, -1


class Room(IntEnum):
    """Where a track is while it passes another. The rules of pace spell these in lower case."""

    NONE = 0
    LANE = 1  # its own
    BESIDE = 2  # partly in a lane of its own direction
    ONCOMING = 3


class Roadside(NamedTuple):
    """One side of a node. Distances are from its centre."""

    lane_m: float  # to its bound
    road_m: float  # to the far bound of the lane beyond that, if there is one
    beyond: Room
    is_solid: bool  # whether the marking forbids crossing


class Roadsides:
    """Measures each node when it is first asked for."""

    def __init__(self, graph: Graph | None) -> None:
        self._graph = graph
        self._known: dict[tuple[int, int], Roadside] = {}

    def of(self, node: int, side: int) -> Roadside:
        """`side` is LEFT or RIGHT."""
        if (node, side) not in self._known:
            self._known[node, side] = self._measure(node, side)
        return self._known[node, side]

    def _measure(self, node: int, side: int) -> Roadside:
        graph = self._graph
        assert graph is not None
        widths_m = graph.segments.width_m[node, PROBED]
        bound_m = widths_m[:, int(side == RIGHT)]
        lane_m, half_m = float(bound_m.min()), float(widths_m.mean())
        if graph.lane[node].two_way and lane_m > 1.5 * (own_m := float(widths_m.min())):
            return Roadside(max(own_m, lane_m - half_m), lane_m, Room.ONCOMING, False)
        marking = graph.marking(node, "left" if side == LEFT else "right")
        if marking is Marking.BARRIER:
            return Roadside(lane_m, lane_m, Room.NONE, True)

        centre = graph.segments.centre[node]
        xy = complexes(centre[:, 0], centre[:, 1])
        heading_rad = np.angle(xy[PROBED + 1] - xy[PROBED - 1])
        probes = xy[PROBED] + 1j * side * (bound_m + PROBE_M) * np.exp(1j * heading_rad)
        found = graph.index.near(probes.view(float).reshape(-1, 2), 0.0)
        alignment = np.cos(found.heading_rad - heading_rad[found.point])
        is_road = graph.of_kinds(DRIVEN)[found.node] & (np.abs(alignment) > PARALLEL)
        is_road &= np.abs(found.z - centre[PROBED, 2][found.point]) < CLEARANCE_M
        if len(set(found.point[is_road].tolist())) < len(PROBED):
            return Roadside(lane_m, lane_m, Room.NONE, False)
        width_m = float(graph.segments.width_m[found.node[is_road]].sum(axis=2).mean(axis=1).min())
        beyond = Room.ONCOMING if (alignment[is_road] < 0).any() else Room.BESIDE
        return Roadside(lane_m, lane_m + width_m, beyond, marking is Marking.SOLID)
