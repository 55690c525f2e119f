"""Cut lanes into the short segments that are the graph's nodes.

Lanes run from 1 m to 500 m, but the rules count in hops. Lanes that lie abreast are cut into the
same number of segments, so that each segment has its neighbour beside it.
"""

from dataclasses import dataclass

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Floats,
    Ints,
    expand_rows,
    row_starts,
)
from reasonable_motion_ros.maps.components import components
from reasonable_motion_ros.maps.road_map import RoadMap

MAX_LENGTH_M = 24.0
POINTS = 17  # on each segment, so at most 1.5 m apart


@dataclass(frozen=True)
class Segments:
    """N segments, numbered lane by lane in the direction of travel."""

    lane: Ints  # (N,) index into RoadMap.lanes
    first_of_lane: Ints  # (lanes,)
    last_of_lane: Ints  # (lanes,)
    length_m: Floats  # (N,)
    centre: Floats  # (N, POINTS, 3), evenly spaced
    width_m: Floats  # (N, POINTS, 2), from the centre to the left and to the right bound
    successors: Ints  # (edges, 2) segment, and the one that follows it
    neighbours: Ints  # (edges, 2) segment, and the one on its left

    def heading_rad(self, chord: int) -> Floats:
        """(N,) heading of each segment's chord with this index; -1 is the last."""
        chord %= POINTS - 1
        step = self.centre[:, chord + 1] - self.centre[:, chord]
        return np.arctan2(step[:, 1], step[:, 0])


def cut(road_map: RoadMap) -> Segments:
    lanes = road_map.lanes
    centre = np.concatenate([lane.centre for lane in lanes])
    left = np.concatenate([lane.left for lane in lanes])
    right = np.concatenate([lane.right for lane in lanes])
    point_counts = np.array([len(lane.centre) for lane in lanes])
    first_point = row_starts(point_counts)

    # One rising station runs through all the lanes, so that one interpolation serves the map.
    step_m = np.maximum(np.hypot(*np.diff(centre[:, :2], axis=0, prepend=centre[:1, :2]).T), 1e-6)
    step_m[first_point] = 1.0
    station_m = np.cumsum(step_m)
    lane_length_m = station_m[first_point + point_counts - 1] - station_m[first_point]

    lane_neighbours = np.array(road_map.neighbours, dtype=int).reshape(-1, 2)
    abreast = components(len(lanes), road_map.neighbours)
    longest_m = np.zeros(len(lanes))
    np.maximum.at(longest_m, abreast, lane_length_m)
    counts = np.ceil(longest_m[abreast] / MAX_LENGTH_M).astype(int)
    first, last = row_starts(counts), np.cumsum(counts) - 1

    lane, piece = expand_rows(counts)
    length_m = (lane_length_m / counts)[lane]
    fraction = piece[:, None] + np.linspace(0, 1, POINTS)
    at_m = station_m[first_point][lane, None] + fraction * length_m[:, None]
    widths_m = [np.hypot(*(bound - centre)[:, :2].T) for bound in (left, right)]

    within = np.flatnonzero(lane[:-1] == lane[1:])
    across = np.array(road_map.successors, dtype=int).reshape(-1, 2)
    pair, offset = expand_rows(counts[lane_neighbours[:, 0]])
    return Segments(
        lane=lane,
        first_of_lane=first,
        last_of_lane=last,
        length_m=length_m,
        centre=np.stack([np.interp(at_m, station_m, axis) for axis in centre.T], axis=-1),
        width_m=np.stack([np.interp(at_m, station_m, side) for side in widths_m], axis=-1),
        successors=np.concatenate(
            [np.c_[within, within + 1], np.c_[last[across[:, 0]], first[across[:, 1]]]]
        ),
        neighbours=first[lane_neighbours[pair]] + offset[:, None],
    )
