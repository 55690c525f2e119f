"""The places where two streams of traffic cross or merge."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints
from reasonable_motion_ros.maps.components import Adjacency
from reasonable_motion_ros.maps.segments import Segments

CLEARANCE_M = 2.5  # lanes further apart in height pass over each other
MERGE_LEAD_M = 4.0  # merging lanes overlap for about this far before they join


class Conflicts(NamedTuple):
    """C conflicts, each with two sides."""

    node: Ints  # (C, 2)
    station_m: Floats  # (C, 2) on each node
    is_merge: Bools  # (C,)

    def sides_by_node(self) -> dict[int, list[tuple[int, float]]]:
        """Each node's sides, with their stations. Conflict c has the sides 2c and 2c + 1."""
        sides: dict[int, list[tuple[int, float]]] = {}
        places = zip(self.node.ravel().tolist(), self.station_m.ravel().tolist(), strict=True)
        for side, (node, station_m) in enumerate(places):
            sides.setdefault(node, []).append((side, station_m))
        return sides


def find_conflicts(
    segments: Segments, predecessors: Adjacency, lane_id: Ints, is_driven: Bools
) -> Conflicts:
    """`lane_id` and `is_driven` are by node. At least one side of a conflict is driven on."""
    crossing, crossing_m = _crossings(segments, lane_id, is_driven)
    merging = np.array(
        [pair for before in predecessors if len(before) > 1 for pair in combinations(before, 2)],
        dtype=int,
    ).reshape(-1, 2)
    merging = np.unique(merging[is_driven[merging].all(axis=1)], axis=0)
    return Conflicts(
        node=np.concatenate([crossing, merging]),
        station_m=np.concatenate([crossing_m, segments.length_m[merging] - MERGE_LEAD_M]),
        is_merge=np.arange(len(crossing) + len(merging)) >= len(crossing),
    )


def _crossings(segments: Segments, lane_id: Ints, is_driven: Bools) -> tuple[Ints, Floats]:
    coarse = segments.centre[:, ::4]
    lines = shapely.linestrings(coarse[..., :2])
    one, other = shapely.STRtree(lines).query(lines)
    keep = (one < other) & (lane_id[one] != lane_id[other]) & (is_driven[one] | is_driven[other])
    one, other = one[keep], other[keep]

    # Segments that follow each other, fork or merge touch at their ends without crossing.
    ends = coarse[:, [0, -1], :2]
    apart = (np.abs(ends[one, :, None] - ends[other, None]).max(axis=-1) > 0.5).all(axis=(1, 2))
    one, other = one[apart], other[apart]
    meet = shapely.intersects(lines[one], lines[other])
    pairs = np.c_[one[meet], other[meet]]
    pairs = pairs[np.lexsort(pairs.T[::-1])]

    shared = shapely.point_on_surface(shapely.intersection(lines[pairs[:, 0]], lines[pairs[:, 1]]))
    fraction = shapely.line_locate_point(lines[pairs], shared[:, None], normalized=True)
    fraction = np.nan_to_num(fraction)
    z = coarse[pairs, np.rint(fraction * (coarse.shape[1] - 1)).astype(int), 2]
    level = np.abs(z[:, 0] - z[:, 1]) < CLEARANCE_M
    return pairs[level], (fraction * segments.length_m[pairs])[level]
