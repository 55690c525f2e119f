"""Where everyone in a scene is, and when they will reach the conflicts ahead of them.

This depends on start nodes alone, never on routes, so a track's modes are the same whichever
other tracks are predicted with it.
"""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Floats,
    Ints,
    expand_rows,
    join,
    rows_of,
    stacked,
    sum_by,
)
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.domains.starts import heading_error_rad
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import WAYS

LOOKAHEAD_M = 40.0
ARRIVAL_BINS_S = np.array([1.5, 3.0, 4.5, 7.0])  # upper edges; one more bin is for those who wait
WAITING, WALKING = len(ARRIVAL_BINS_S), len(ARRIVAL_BINS_S) + 1
BINS = WALKING + 1
WAITING_WITHIN_M = 18.0
CRAWL_MPS = 1.0
CLEARED_M = 3.0  # past the conflict point
ABOUT_TO_CROSS_M = 10.0


def keyed(situation: Situation, track: Ints, place: Ints) -> Ints:
    """A node or the side of a conflict, at the moment of the track that is there."""
    return place + (situation.scene.moment[track] << 32)


class Traffic(NamedTuple):
    track: Ints  # the occupants of nodes: these four have a row for each
    node: Ints  # `keyed`, as are the sides
    station_m: Floats
    lateral_m: Floats
    sides: Ints  # the sides of conflicts that someone approaches, in rising order
    arrivals: Floats  # (BINS, sides) the expected number of tracks

    def approached(self, sides: Ints) -> tuple[Ints, Floats]:
        """The indices of those of these sides that someone approaches, and their arrivals."""
        asked, own = join(sides, self.sides)
        return asked, self.arrivals.take(own, axis=1)


class TrafficSurvey:
    def __init__(self, graph: Graph | None) -> None:
        self._graph = graph
        self._ahead: dict[int, Floats] = {}  # at most one entry a node

    def survey(self, situation: Situation) -> Traffic:
        graph, starts, states = self._graph, situation.starts, situation.states
        fit = np.exp(-0.5 * starts.lateral_m**2 - 8 * heading_error_rad(states, starts) ** 2) + 1e-9
        share = fit / sum_by(starts.point, fit, len(states))[starts.point]

        ahead = [self._conflicts_ahead(node) for node in starts.node.tolist()]
        start, _ = expand_rows(np.array([len(rows) for rows in ahead], dtype=int))
        side, from_start_m, branch_share = np.concatenate([np.empty((0, 3)), *ahead]).T
        distance_m = from_start_m - starts.station_m[start]
        track = starts.point[start]
        on_way = graph.of_kinds(WAYS)[starts.node] if graph else np.zeros(0, dtype=bool)
        speed_mps, walks = states.speed_mps[track], on_way[start]
        column = np.searchsorted(ARRIVAL_BINS_S, distance_m / np.maximum(speed_mps, 0.1))
        counts = (column < WAITING) | (distance_m < WAITING_WITHIN_M)
        counts = np.where(walks, distance_m < ABOUT_TO_CROSS_M, counts) & (distance_m > -CLEARED_M)
        column[walks] = WALKING
        weight = np.where(walks, 1.0, share[start] * branch_share)

        sides, row = np.unique(
            keyed(situation, track, side.astype(int))[counts], return_inverse=True
        )
        arrivals = sum_by(column[counts] * len(sides) + row, weight[counts], BINS * len(sides))
        inside = rows_of(starts, (starts.beside_m < 0.3) & (starts.beyond_m < 1.0) & ~on_way)
        # Whatever stands in a lane is in the way, whichever way it faces.
        is_astray = states.speed_mps < CRAWL_MPS / 2
        is_astray[inside.point] = False
        if graph and is_astray.any():
            rows, position = np.flatnonzero(is_astray), states.position[is_astray]
            found = graph.index.near(np.c_[position.real, position.imag], 0.0)
            level = ~(
                np.abs(situation.scene.states.z[rows[found.point]] - found.z) > 2 * CLEARANCE_M
            ) | (not graph.map.has_height)
            found = rows_of(found, level & ~graph.of_kinds(WAYS)[found.node])
            inside = stacked([inside, found._replace(point=rows[found.point])])
        node = keyed(situation, inside.point, inside.node)
        return Traffic(
            inside.point,
            node,
            inside.station_m,
            inside.lateral_m,
            sides,
            arrivals.reshape(BINS, -1),
        )

    def _conflicts_ahead(self, first: int) -> Floats:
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
            self._ahead[first] = np.array(rows, dtype=float).reshape(-1, 3)
        return self._ahead[first]
