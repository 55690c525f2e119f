"""Where everyone in a scene is, and when they will reach the conflicts ahead of them.

This depends on start nodes alone, never on routes, so a track's modes are the same whichever
other tracks are predicted with it.
"""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    NO_ROWS,
    Bools,
    Floats,
    Ints,
    rows_of,
    stacked,
    starts_group,
    sum_by,
)
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePositions
from reasonable_motion_ros.maps.road_map import WAYS

LOOKAHEAD_M = 40.0
ARRIVAL_BINS_S = np.array([1.5, 3.0, 4.5, 7.0])  # upper edges; one more bin is for those who wait
WAITING, WALKING = len(ARRIVAL_BINS_S), len(ARRIVAL_BINS_S) + 1
BINS = WALKING + 1
WAITING_WITHIN_M = 18.0
CRAWL_MPS = 1.0
CLEARED_M = 3.0  # past the conflict point
ABOUT_TO_CROSS_M = 10.0
OCCUPIES_BESIDE_M, OCCUPIES_BEYOND_M = 0.3, 1.0  # a track this far outside a node is still on it
FIT_M, FIT_RAD = 1.0, 0.25  # standard deviations of a track about the lane that it follows


def keyed(situation: Situation, track: Ints, place: Ints) -> Ints:
    """A node or the side of a conflict, at the moment of the track that is there."""
    moment = situation.scene.moment
    return place + (moment[track] << 32) if len(moment) and moment[-1] else place


class Traffic(NamedTuple):
    track: Ints  # the occupants of nodes: these four have a row for each
    node: Ints  # `keyed`, as are the sides
    station_m: Floats
    lateral_m: Floats
    sides: Ints  # the sides of conflicts that someone approaches, in rising order
    arrivals: Floats  # (BINS, sides) the expected number of tracks

    def approached(self, sides: Ints) -> tuple[Ints, Ints]:
        """The indices of those of these sides that someone approaches, here and in `arrivals`."""
        if not len(self.sides):
            return NO_ROWS, NO_ROWS
        column = self.sides.searchsorted(sides)
        asked = (self.sides.take(column, mode="clip") == sides).nonzero()[0]
        return asked, column[asked]


class TrafficSurvey:
    def __init__(self, graph: Graph | None) -> None:
        self._graph = graph
        self._is_way = graph.of_kinds(WAYS) if graph else np.zeros(0, dtype=bool)
        self._ahead: dict[int, bytes] = {}  # at most one entry a node

    def survey(self, situation: Situation) -> Traffic:
        on_way = self._is_way[situation.starts.node]
        inside = self._occupants(situation, on_way)
        node = keyed(situation, inside.point, inside.node)
        arrivals = self._arrivals(situation, on_way)
        return Traffic(inside.point, node, inside.station_m, inside.lateral_m, *arrivals)

    def _occupants(self, situation: Situation, on_way: Bools) -> LanePositions:
        starts, states, graph = situation.starts, situation.states, self._graph
        is_inside = (starts.beside_m < OCCUPIES_BESIDE_M) & (starts.beyond_m < OCCUPIES_BEYOND_M)
        inside = rows_of(starts, (is_inside & ~on_way).nonzero()[0])
        # Whatever stands in a lane is in the way, whichever way it faces.
        is_astray = states.speed_mps < CRAWL_MPS / 2
        is_astray[inside.point] = False
        if graph is None or not np.count_nonzero(is_astray):
            return inside
        near = situation.nearby
        is_in = is_astray[near.point] & (np.maximum(near.beside_m, near.beyond_m) <= 0)
        if graph.map.has_height:
            is_in &= ~(np.abs(situation.scene.states.z[near.point] - near.z) > 2 * CLEARANCE_M)
        return stacked([inside, rows_of(near, (is_in & ~self._is_way[near.node]).nonzero()[0])])

    def _arrivals(self, situation: Situation, on_way: Bools) -> tuple[Ints, Floats]:
        starts = situation.starts
        ahead = [self._conflicts_ahead(node) for node in starts.node.tolist()]
        side, from_start_m, branch_share = np.frombuffer(b"".join(ahead)).reshape(-1, 3).T
        if not len(side):
            return NO_ROWS, np.zeros((BINS, 0))
        start = np.arange(len(ahead)).repeat([len(rows) // 24 for rows in ahead])
        track, walks = starts.point[start], on_way[start]
        distance_m = from_start_m - starts.station_m[start]
        speed_mps = np.maximum(situation.states.speed_mps, 0.1)[track]
        arrival_bin = ARRIVAL_BINS_S.searchsorted(distance_m / speed_mps)
        counts = (arrival_bin < WAITING) | (distance_m < WAITING_WITHIN_M)
        weight = _start_shares(situation)[start] * branch_share
        if np.count_nonzero(on_way):
            counts[walks] = distance_m[walks] < ABOUT_TO_CROSS_M
            arrival_bin[walks], weight[walks] = WALKING, 1.0

        key = keyed(situation, track, side.astype(int))
        rows = (counts & (distance_m > -CLEARED_M)).nonzero()[0]
        rows = rows[key[rows].argsort(kind="stable")]
        is_new = starts_group(key[rows])
        sides, column = key[rows[is_new]], is_new.cumsum() - 1
        arrivals = sum_by(arrival_bin[rows] * len(sides) + column, weight[rows], BINS * len(sides))
        return sides, arrivals.reshape(BINS, -1)

    def _conflicts_ahead(self, first: int) -> bytes:
        """(n, 3) side, distance from the node's start, and share of the traffic that gets there."""
        if first not in self._ahead:
            graph = self._graph
            assert graph is not None
            rows, seen, queue = [], {first}, [(first, 0.0, 1.0)]
            for node, start_m, share in queue:
                rows += [
                    (side, start_m + m, share) for side, m in graph.conflict_sides.get(node, ())
                ]
                end_m = start_m + graph.length_m[node]
                if end_m < LOOKAHEAD_M + graph.length_m[first]:
                    after = graph.successors[node]
                    queue += [(n, end_m, share / len(after)) for n in after if n not in seen]
                    seen.update(after)
            self._ahead[first] = np.array(rows, dtype=float).tobytes()
        return self._ahead[first]


def _start_shares(situation: Situation) -> Floats:
    """How likely a track is to follow each of its starts."""
    starts = situation.starts
    misfit = np.square(starts.lateral_m / FIT_M) + np.square(situation.start_error_rad / FIT_RAD)
    fit = np.exp(-0.5 * misfit) + 1e-9
    return fit / np.bincount(starts.point, fit)[starts.point]
