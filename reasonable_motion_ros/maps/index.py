"""Find the segments near many points at once, and where on them the points lie."""

from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats, Ints, complexes, rows_of
from reasonable_motion_ros.maps.segments import POINTS, Segments

CHORDS = POINTS - 1
# Only the first and the last chord run on past their ends.
_LEAST, _MOST = np.r_[-np.inf, np.zeros(CHORDS - 1)], np.r_[np.ones(CHORDS - 1), np.inf]
_DIAGONAL = np.array([-1.0, 1.0])[:, None, None]
_HEIGHTS = np.array([[2], [5]])  # of a point and the next, among the coordinates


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
    corners, per_chord = (table.take(node, axis=0) for table in segments.chords)
    relative = (complexes(xy[:, 0], xy[:, 1])[point, None] - corners) * per_chord
    # In lengths of a chord, which are equal along a segment.
    along, aside = relative.real, relative.imag
    inside = along.clip(0.0, 1.0)
    chord = (np.square(along - inside) + np.square(aside)).argmin(axis=1)

    cell, corner = np.arange(len(node)) * CHORDS + chord, node * POINTS + chord
    relative, per_chord, inside = relative.take(cell), per_chord.take(cell), inside.take(cell)
    fraction = np.minimum(np.maximum(relative.real, _LEAST[chord]), _MOST[chord])
    length_m = segments.length_m[node]
    station_m, lateral_m = (chord + fraction) * length_m / CHORDS, relative.imag / np.abs(per_chord)
    left_m, right_m = segments.width_m.reshape(-1, 2).take(corner, axis=0).T
    z, next_z = segments.centre.take(corner * 3 + _HEIGHTS)
    return LanePositions(
        point=point,
        node=node,
        station_m=station_m,
        lateral_m=lateral_m,
        beside_m=np.maximum(lateral_m - left_m, -lateral_m - right_m),
        beyond_m=np.maximum(np.maximum(-station_m, station_m - length_m), 0.0),
        heading_rad=np.arctan2(-per_chord.imag, per_chord.real),
        z=z + inside * (next_z - z),
    )


class SegmentIndex:
    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        reach_m = segments.width_m.max(axis=(1, 2))[:, None]
        low = segments.centre[..., :2].min(axis=1) - reach_m
        high = segments.centre[..., :2].max(axis=1) + reach_m
        self.extent = (*low.min(axis=0).tolist(), *high.max(axis=0).tolist())
        self._tree = shapely.STRtree(shapely.box(*low.T, *high.T))

    def around(self, xy: Floats, within_m: Floats | float) -> tuple[Ints, Ints]:
        """The points and the nodes of all pairs that may be this near, by point and node."""
        corners = (xy.T + within_m * _DIAGONAL).transpose(2, 0, 1)
        point, node = self._tree.query(shapely.linestrings(corners))  # by their bounding boxes
        order = np.lexsort((node, point))
        return point[order], node[order]

    def near(self, xy: Floats, within_m: Floats | float) -> LanePositions:
        """The segments whose lane is within this distance of each point, by point and node."""
        found = project(self._segments, xy, *self.around(xy, within_m))
        own_m = within_m[found.point] if isinstance(within_m, np.ndarray) else within_m
        return rows_of(found, (np.maximum(found.beside_m, found.beyond_m) <= own_m).nonzero()[0])
