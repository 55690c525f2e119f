"""The lanes around each sample that its subject could be on."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, complexes, rows_of, stacked
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.explain.audit.movement import Samples
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePositions

FITS_RAD, CLOSE_RAD = 0.3, 1.0
CLOSE_SHARE = 0.3  # of the distance that is searched


class Near(NamedTuple):
    """One row for each pair of a sample and a node, by sample."""

    lanes: LanePositions
    angle_rad: Floats  # of the sample against the lane; 0 if unknown
    is_usable: Bools

    def rows(self, rows: Ints) -> "Near":
        return Near(rows_of(self.lanes, rows), self.angle_rad[rows], self.is_usable[rows])


class LaneFinder:
    def __init__(self, graph: Graph, domain_of: Mapping[str, Domain], most_m: float) -> None:
        """`most_m` is the furthest that will be searched."""
        self._graph, segments = graph, graph.segments
        self._usable = np.array([domain_of[kind].usable(graph, kind) for kind in KINDS])
        self._tolerated = self._usable | [domain_of[kind].tolerated(graph, kind) for kind in KINDS]
        low, high = segments.centre[..., :2].min(axis=1), segments.centre[..., :2].max(axis=1)
        reach_m = segments.width_m.max(axis=(1, 2))[:, None] + most_m
        self._tree = shapely.STRtree(shapely.box(*(low - reach_m).T, *(high + reach_m).T))
        # A box round each lane, along its chord, is far tighter than those upright ones.
        centre = complexes(segments.centre[..., 0], segments.centre[..., 1])
        self._middle = (centre[:, 0] + centre[:, -1]) / 2
        self._turn = np.exp(-1j * np.angle(centre[:, -1] - centre[:, 0]))
        seen = (centre - self._middle[:, None]) * self._turn[:, None]
        width_m = segments.width_m.max(axis=(1, 2))
        end_slant = np.abs(
            np.sin([segments.heading_rad(n) + np.angle(self._turn) for n in (0, -1)])
        )
        self._half_length_m = np.abs(seen.real).max(axis=1) + width_m * end_slant.max(axis=0)
        self._half_width_m = np.abs(seen.imag).max(axis=1) + width_m
        self._least_cosine = np.cos(np.minimum(np.arcsin(end_slant.max(axis=0)) + CLOSE_RAD, np.pi))
        self._close_share = np.full(len(graph), CLOSE_SHARE)
        self._close_share[[*graph.junctions.turn, *graph.junctions.ring]] = 1.0  # corners are cut

    def near(self, samples: Samples, kinds: Ints, within_m: Floats) -> Near:
        """`kinds`, which index KINDS, and `within_m` are by subject.

        A sample that lies well in a lane of its own needs only the close ones that go its way.
        """
        kind, own_m = kinds[samples.subject], within_m[samples.subject]
        point, node = self._tree.query(shapely.points(samples.xy.real, samples.xy.imag))
        turn = self._turn[node]
        seen = (samples.xy[point] - self._middle[node]) * turn
        outside_m = np.maximum(
            np.abs(seen.real) - self._half_length_m[node],
            np.abs(seen.imag) - self._half_width_m[node],
        )
        may_be = (outside_m < own_m[point]) & self._tolerated[kind[point], node]
        is_close = outside_m < own_m[point] * self._close_share[node]
        is_close &= may_be & ((samples.facing[point] * turn).real > self._least_cosine[node])

        close = self._placed(samples, kind, point[is_close], node[is_close])
        fits = (close.lanes.beside_m <= 0) & (close.lanes.beyond_m <= 0) & close.is_usable
        fits &= np.abs(close.angle_rad) < FITS_RAD
        is_lost = np.bincount(close.lanes.point, fits, minlength=len(kind)) == 0
        is_far = may_be & ~is_close & is_lost[point]
        far = self._placed(samples, kind, point[is_far], node[is_far])

        lanes = stacked([close.lanes, far.lanes])
        angle_rad = np.concatenate([close.angle_rad, far.angle_rad])
        both = Near(lanes, angle_rad, np.concatenate([close.is_usable, far.is_usable]))
        rows = (np.maximum(lanes.beside_m, lanes.beyond_m) <= own_m[lanes.point]).nonzero()[0]
        return both.rows(rows[(lanes.point * len(self._graph) + lanes.node)[rows].argsort()])

    def _placed(self, samples: Samples, kind: Ints, point: Ints, node: Ints) -> Near:
        xy = np.column_stack([samples.xy.real, samples.xy.imag])
        lanes, facing = self._graph.index.project(xy, point, node), samples.facing[point]
        angle_rad = np.angle(facing * np.exp(-1j * lanes.heading_rad)) * (facing != 0)
        return Near(lanes, angle_rad, self._usable[kind[point], node])
