"""Where everyone in a scene is, and when they will reach the conflicts ahead of them.

This depends on start nodes alone, never on routes, so a track's modes are the same whichever
other tracks are predicted with it.
"""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import Floats, Ints, expand_rows, sum_by
from reasonable_motion_ros.domains.starts import heading_error_rad
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.situation import Situation

LOOKAHEAD_M = 40.0
ARRIVAL_BINS_S = np.array([1.5, 3.0, 4.5, 7.0])  # upper edges; one more bin is for those who wait
WAITING, WALKING = len(ARRIVAL_BINS_S), len(ARRIVAL_BINS_S) + 1
BINS = WALKING + 1
WAITING_WITHIN_M = 18.0
CLEARED_M = 3.0  # past the conflict point
ABOUT_TO_CROSS_M = 10.0


def keyed(situation: Situation, track: Ints, place: np.ndarray) -> Ints:
    """A node or the side of a conflict, at the moment of the track that is there."""
    return place.astype(int) + (situation.scene.moment[track] << 32)


class Traffic(NamedTuple):
    track: Ints  # the occupants of nodes: these four have a row for each
    node: Ints  # `keyed`, as are the sides
    station_m: Floats
    lateral_m: Floats
    sides: Ints  # the sides of conflicts that someone approaches, in rising order
    arrivals: Floats  # (sides + 1, BINS) the expected number of tracks; the last row is zeros

    def arrivals_at(self, sides: Ints) -> Floats:
        row = np.searchsorted(self.sides, sides)
        return self.arrivals[np.where(np.append(self.sides, -1)[row] == sides, row, -1)]


class TrafficSurvey:
    def __init__(self, graph: Graph | None) -> None:
        self._graph = graph
        self._ahead: dict[int, Floats] = {}  # at most one entry a node

    def survey(self, situation: Situation) -> Traffic:
        starts, states = situation.starts, situation.states
        on_foot = np.array([track.kind == "pedestrian" for track in situation.scene.tracks])
        fit = np.exp(-0.5 * starts.lateral_m**2 - 8 * heading_error_rad(states, starts) ** 2) + 1e-9
        share = fit / sum_by(starts.point, fit, len(states))[starts.point]

        ahead = [self._conflicts_ahead(node) for node in starts.node.tolist()]
        start, _ = expand_rows(np.array([len(rows) for rows in ahead], dtype=int))
        side, from_start_m, branch_share = np.concatenate([np.empty((0, 3)), *ahead]).T
        distance_m = from_start_m - starts.station_m[start]
        track = starts.point[start]
        speed_mps, walks = states.speed_mps[track], on_foot[track].astype(bool)
        column = np.searchsorted(ARRIVAL_BINS_S, distance_m / np.maximum(speed_mps, 0.1))
        counts = (column < WAITING) | (distance_m < WAITING_WITHIN_M)
        counts = np.where(walks, distance_m < ABOUT_TO_CROSS_M, counts) & (distance_m > -CLEARED_M)
        column[walks] = WALKING
        weight = np.where(walks, 1.0, share[start] * branch_share)

        sides, row = np.unique(keyed(situation, track, side)[counts], return_inverse=True)
        arrivals = sum_by(row * BINS + column[counts], weight[counts], (len(sides) + 1) * BINS)
        occupies = (starts.beside_m < 0.3) & (starts.beyond_m < 1.0)
        return Traffic(
            starts.point[occupies],
            keyed(situation, starts.point, starts.node)[occupies],
            starts.station_m[occupies],
            starts.lateral_m[occupies],
            sides,
            arrivals.reshape(-1, BINS),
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
