"""Find out who the other tracks are that a tick only counts."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import rows_of
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import WAYS
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.bodies import bodies_along
from reasonable_motion_ros.surroundings.obstacles import SPARE_M
from reasonable_motion_ros.surroundings.traffic import (
    ABOUT_TO_CROSS_M,
    ARRIVAL_BINS_S,
    CLEARED_M,
    LOOKAHEAD_M,
)

LONG_ID, SHORT_ID = 16, 8  # the start of a UUID is enough, for `--track` too


class Arrival(NamedTuple):
    time_s: float  # at its present speed
    track: int
    walks: bool
    ahead_m: float  # of the conflict, from the centre of the track that asks


def short_id(track_id: str) -> str:
    return track_id[:SHORT_ID] if len(track_id) >= 2 * LONG_ID else track_id


def named(situation: Situation, track: int) -> str:
    """Such as "car 12"."""
    own = situation.scene.tracks[track]
    return f"{'object' if own.kind == 'unknown' else own.kind} {short_id(str(own.id))}"


def body_at(situation: Situation, batch: RouteBatch, route: int, touch_m: float) -> int | None:
    """The standing track that is touched after this distance along a route."""
    standing = np.arange(len(situation.states))
    reach_m = np.full(len(batch), touch_m + 2 * SPARE_M)
    bodies = bodies_along(situation, batch, np.array([route]), standing, reach_m)
    if bodies is None or not bodies.stays.any():
        return None
    bodies = rows_of(bodies, bodies.stays)
    aside_m = np.maximum(np.abs(bodies.lateral_m) - bodies.abreast_m, 0.0)
    return int(bodies.track[(np.abs(bodies.from_m - touch_m) + 2 * aside_m).argmin()])


def arrivals(
    situation: Situation, batch: RouteBatch, route: int, from_m: float, until_m: float
) -> list[Arrival]:
    """Those who near the conflicts on this stretch ahead on a route, soonest first."""
    graph, starts, own = situation.graph, situation.starts, batch.track[route]
    assert graph is not None
    conflicts = batch.layout.conflicts[batch.layout.route_of("conflicts") == route]
    ahead_m = conflicts["station_m"] - batch.station_m[route]
    moment = situation.scene.moment
    rows = np.flatnonzero((moment[starts.point] == moment[own]) & (starts.point != own))
    others = list(zip(*(column[rows].tolist() for column in starts[:3]), strict=True))
    found = []
    is_there = (ahead_m > from_m) & (ahead_m < until_m)
    for side, at_m in zip(
        conflicts["side"][is_there].tolist(), ahead_m[is_there].tolist(), strict=True
    ):
        before_m = _distances_to_m(graph, side)
        for track, node, station_m in others:
            distance_m = before_m.get(node, -np.inf) - station_m
            time_s = max(distance_m, 0.0) / max(float(situation.states.speed_mps[track]), 0.1)
            walks = graph.lane[node].kind in WAYS
            is_near = distance_m < ABOUT_TO_CROSS_M if walks else time_s < ARRIVAL_BINS_S[-1]
            if is_near and distance_m > -CLEARED_M:
                found.append(Arrival(time_s, track, walks, at_m))
    return sorted(found)


def _distances_to_m(graph: Graph, side: int) -> dict[int, float]:
    """By node: the way from its start to this side of a conflict."""
    last = int(graph.conflicts.node.flat[side])
    distances_m, queue = {last: float(graph.conflicts.station_m.flat[side])}, [last]
    for node in queue:
        for before in graph.predecessors[node] if distances_m[node] < LOOKAHEAD_M else ():
            if before not in distances_m:
                distances_m[before] = distances_m[node] + graph.length_m[before]
                queue.append(before)
    return distances_m
