"""Find the segments near many points at once, and where on them the points lie."""

from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats, Ints, rows_of
from reasonable_motion_ros.maps.segments import POINTS, Segments


class LanePositions(NamedTuple):
    """Points in the coordinates of segments. Each array has a row for each pair of the two."""

    point: Ints
    node: Ints
    station_m: Floats  # from the segment's start; beyond its ends, along the end's tangent
    lateral_m: Floats  # positive to the left of the centre
    beside_m: Floats  # outside the nearer bound; negative inside the lane
    beyond_m: Floats  # before the start or past the end; 0 between them
    heading_rad: Floats  # of the lane
    z: Floats  # of the lane


def project(segments: Segments, xy: Floats, point: Ints, node: Ints) -> LanePositions:
    """Where each xy[point[i]] lies on segment node[i]."""
    centre = segments.centre[node]
    chord_x, chord_y = np.diff(centre[..., 0]), np.diff(centre[..., 1])
    to_x, to_y = xy[point, :1] - centre[:, :-1, 0], xy[point, 1:] - centre[:, :-1, 1]
    chord_m2 = np.maximum(chord_x**2 + chord_y**2, 1e-18)
    along = (to_x * chord_x + to_y * chord_y) / chord_m2
    inside = np.clip(along, 0, 1)
    chord = np.argmin((to_x - inside * chord_x) ** 2 + (to_y - inside * chord_y) ** 2, axis=1)

    at = (np.arange(len(node)), chord)
    fraction = np.clip(
        along[at], np.where(chord == 0, -np.inf, 0), np.where(chord == POINTS - 2, np.inf, 1)
    )
    length_m = segments.length_m[node]
    station_m = (chord + fraction) * length_m / (POINTS - 1)
    lateral_m = (chord_x[at] * to_y[at] - chord_y[at] * to_x[at]) / np.sqrt(chord_m2[at])
    left_m, right_m = segments.width_m[node, chord].T
    z = centre[..., 2]
    return LanePositions(
        point=point,
        node=node,
        station_m=station_m,
        lateral_m=lateral_m,
        beside_m=np.maximum(lateral_m - left_m, -lateral_m - right_m),
        beyond_m=np.maximum(np.maximum(-station_m, station_m - length_m), 0),
        heading_rad=np.arctan2(chord_y[at], chord_x[at]),
        z=z[at] + inside[at] * np.diff(z)[at],
    )


class SegmentIndex:
    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        reach_m = segments.width_m.max(axis=(1, 2))[:, None]
        low = segments.centre[..., :2].min(axis=1) - reach_m
        high = segments.centre[..., :2].max(axis=1) + reach_m
        self.extent = (*low.min(axis=0).tolist(), *high.max(axis=0).tolist())
        self._tree = shapely.STRtree(shapely.box(*low.T, *high.T))

    def around(self, xy: Floats, within_m: float) -> tuple[Ints, Ints]:
        """The points and the nodes of all pairs that may be this near, by point and node."""
        point, node = self._tree.query(shapely.box(*(xy.T - within_m), *(xy.T + within_m)))
        order = np.lexsort((node, point))
        return point[order], node[order]

    def near(self, xy: Floats, within_m: float) -> LanePositions:
        """The segments whose lane is within this distance of each point, by point and node."""
        found = project(self._segments, xy, *self.around(xy, within_m))
        return rows_of(found, np.maximum(found.beside_m, found.beyond_m) <= within_m)
