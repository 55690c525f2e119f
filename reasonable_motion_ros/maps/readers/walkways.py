"""Link the ways that people walk. Maps seldom make them share points where they meet."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.maps.readers.polylines import Polylines, plan_length
from reasonable_motion_ros.maps.road_map import WAYS, Lane, LaneKind, RoadMap

MEET_M = 1.0  # between the edges of two ways that meet
MAX_STEP_M = 1.0  # in height
MIN_PIECE_M = 1.0


def link_walkways(road_map: RoadMap) -> None:
    """Let people go from the end of one way on to any other that is there."""
    if not _walked(road_map):
        return
    _cut_where_joined(road_map)
    walked = _walked(road_map)
    lanes = [road_map.lanes[n] for n in walked]
    starts, ends = _edges(lanes, 0), _edges(lanes, -1)
    before, after = shapely.STRtree(shapely.linestrings(starts)).query(
        shapely.linestrings(ends), predicate="dwithin", distance=MEET_M
    )
    ids = np.array([lane.id for lane in lanes])
    start, end = starts.mean(axis=1), ends.mean(axis=1)
    gap = start[after] - end[before]
    keep = (ids[before] != ids[after]) & (np.abs(gap[:, 2]) < MAX_STEP_M)
    # A short way has both its ends within reach; it is entered and left at the nearer one.
    keep &= plan_length(gap) <= plan_length(end[after] - end[before])
    keep &= plan_length(gap) <= plan_length(start[after] - start[before])
    links = {(walked[a], walked[b]) for a, b in zip(before[keep], after[keep], strict=True)}
    road_map.successors += sorted(links - set(road_map.successors))


def _walked(road_map: RoadMap) -> list[int]:
    return [index for index, lane in enumerate(road_map.lanes) if lane.kind in WAYS]


def _edges(lanes: list[Lane], row: int) -> Floats:
    return np.array([(lane.left[row], lane.right[row]) for lane in lanes])


def _cut_where_joined(road_map: RoadMap) -> None:
    """Cut a walkway where another way ends at its side, so that people can turn there."""
    lanes, walked = road_map.lanes, _walked(road_map)
    walkways = [n for n in walked if lanes[n].kind is LaneKind.WALKWAY]
    if not walkways:
        return
    ends = _edges([lanes[n] for n in walked], -1)
    rings = Polylines.of([np.concatenate([lanes[n].left, lanes[n].right[::-1]]) for n in walkways])
    outlines = shapely.STRtree(
        shapely.polygons(shapely.linearrings(rings.xyz, indices=rings.owner))
    )
    places = shapely.points(ends.mean(axis=1))
    end, walkway = outlines.query(places, predicate="dwithin", distance=MEET_M)
    own_edges = [_edges([lanes[n] for n in walkways], row) for row in (0, -1)]
    edges = shapely.linestrings(ends)[end]
    clear_m = np.minimum(
        *(shapely.distance(edges, shapely.linestrings(e)[walkway]) for e in own_edges)
    )
    cuts_m = defaultdict(list)
    for place, n in zip(places[end[clear_m > MEET_M]], walkway[clear_m > MEET_M], strict=True):
        cuts_m[walkways[n]].append(shapely.linestrings(lanes[walkways[n]].centre).project(place))

    last_piece = {}
    links: list[tuple[int, int]] = []
    for index, stations_m in sorted(cuts_m.items()):
        lanes[index], *rest = _pieces(lanes[index], stations_m)
        run = [index, *range(len(lanes), len(lanes) + len(rest))]
        lanes += rest
        links += pairwise(run)
        last_piece[index] = run[-1]
    road_map.successors = [(last_piece.get(a, a), b) for a, b in road_map.successors] + links


def _pieces(lane: Lane, cuts_m: list[float]) -> list[Lane]:
    station_m = Polylines.of([lane.centre]).station_m
    station_m = station_m - station_m[0]
    limits_m = [0.0]
    for cut_m in sorted(cuts_m):
        if limits_m[-1] + MIN_PIECE_M < cut_m < station_m[-1] - MIN_PIECE_M:
            limits_m.append(cut_m)
    pieces = []
    for from_m, to_m in pairwise([*limits_m, station_m[-1]]):
        at_m = [from_m, *station_m[(station_m > from_m) & (station_m < to_m)], to_m]
        left, centre, right = (
            np.column_stack([np.interp(at_m, station_m, axis) for axis in line.T])
            for line in (lane.left, lane.centre, lane.right)
        )
        pieces.append(replace(lane, left=left, centre=centre, right=right))
    return pieces
