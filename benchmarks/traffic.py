"""Seeded, moving traffic on any map. A track that ends its trip gives way to one with a new id."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from reasonable_motion_ros import Track
from reasonable_motion_ros.maps.road_map import LaneKind, RoadMap

STEP_S = 0.1
TRIP_M = 400.0


def traffic(
    road_map: RoadMap, tracks: int, seed: int = 0, people: int = 0
) -> Iterator[list[Track]]:
    """An endless stream of scenes, STEP_S apart. Of the tracks, `people` walk beside the roads."""
    rng = np.random.default_rng(seed)
    roads = [index for index, lane in enumerate(road_map.lanes) if lane.kind is LaneKind.ROAD]
    lengths_m = np.array([_stations_m(lane.centre)[-1] for lane in road_map.lanes])
    shares = lengths_m[roads] / lengths_m[roads].sum()
    successors = defaultdict(list)
    for lane, following in road_map.successors:
        successors[lane].append(following)

    def trip(track_id: str, kind: str) -> Iterator[Track]:
        lanes = [rng.choice(roads, p=shares)]
        while lengths_m[lanes].sum() < TRIP_M and successors[lanes[-1]]:
            lanes.append(rng.choice(successors[lanes[-1]]))
        line = np.concatenate([road_map.lanes[lane].centre for lane in lanes])
        along_m = _stations_m(line)
        cruise_mps, phase, aside_m = rng.uniform(4, 13), rng.uniform(0, 7), rng.normal(0, 0.2)
        size_m = 4.5, 1.8
        if kind == "pedestrian":
            cruise_mps, aside_m, size_m = 0.8 + cruise_mps / 16, aside_m - 3.0, (0.5, 0.5)
        speeds = cruise_mps * (1 + 0.25 * np.sin(phase + 0.04 * np.arange(1500)))
        stations_m = rng.uniform(0, lengths_m[lanes[0]]) + np.cumsum(speeds) * STEP_S
        stations_m = stations_m[stations_m < along_m[-1]]
        at, ahead, behind = (
            np.column_stack([np.interp(stations_m + m, along_m, axis) for axis in line.T])
            for m in (0.0, 1.0, -1.0)
        )
        headings = np.arctan2(*(ahead - behind).T[1::-1])
        for (x, y, z), yaw, speed in zip(at.tolist(), headings.tolist(), speeds, strict=False):
            cos, sin, v = math.cos(yaw), math.sin(yaw), float(speed)
            place = x - aside_m * sin, y + aside_m * cos
            yield Track(track_id, kind, *place, yaw, v * cos, v * sin, z, *size_m)

    def trips(slot: int) -> Iterator[Track]:
        for number in range(10**9):
            yield from trip(f"{slot}-{number}", "pedestrian" if slot < people else "car")

    return map(list, zip(*map(trips, range(tracks)), strict=False))


def _stations_m(line: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line[:, :2], axis=0), axis=1))])
