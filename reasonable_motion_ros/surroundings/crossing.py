"""The other traffic that is about to cross or join each route."""

from math import inf
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, starts_group
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.traffic import ARRIVAL_BINS_S, BINS, WAITING, Traffic, keyed

CONFLICT_RANGE_M, FADING_M = 35.0, 15.0  # a conflict counts less over the last of that range
SLOWEST_MPS = 3.0  # at which a track is taken to get to a conflict
HEADWAY_S = 1.0  # behind the one that is given way to
PATIENCE_S, LOSING_PATIENCE_S = 6.5, 2.0  # one that comes much later is no reason to wait
_CLEAR_S = ARRIVAL_BINS_S[:, None] + HEADWAY_S


class Crossing(NamedTuple):
    """The first three have a row for each route, and count the conflicts without priority."""

    nearest_m: Floats  # whether or not anyone comes
    worst: Floats  # (BINS, routes) the most arrivals at one of them
    delay_s: Floats  # how long giving way at the worst of them would hold the track up
    route: Ints  # these three have a row for each conflict ahead that someone approaches
    distance_m: Floats
    arrivals: Floats  # (BINS, conflicts)


def find_crossing(situation: Situation, traffic: Traffic, batch: RouteBatch) -> Crossing:
    conflicts, route = batch.layout.conflicts, batch.layout.route_of("conflicts")
    distance_m = conflicts["station_m"] - batch.station_m[route]
    ahead = (distance_m > 0).nonzero()[0]
    route, distance_m, yields = route[ahead], distance_m[ahead], ~conflicts["has_priority"][ahead]
    nearest_m = _by_route(np.minimum, distance_m[yields], route[yields], np.full(len(batch), inf))

    busy, column = traffic.approached(
        keyed(situation, batch.track[route], conflicts["side"][ahead])
    )
    route, distance_m, arrivals = route[busy], distance_m[busy], traffic.arrivals.take(column, 1)
    worst = np.zeros((BINS + 1, len(batch)))
    if len(busy):
        weight = ((CONFLICT_RANGE_M - distance_m) / FADING_M).clip(0.0, 1.0) * yields[busy]
        held_s = _held_up_s(distance_m, batch.speed_mps[route], arrivals)
        _by_route(np.maximum, np.concatenate([arrivals, held_s[None]]) * weight, route, worst)
    return Crossing(nearest_m, worst[:BINS], worst[BINS], route, distance_m, arrivals)


def _held_up_s(distance_m: Floats, speed_mps: Floats, arrivals: Floats) -> Floats:
    late_s = _CLEAR_S - distance_m / np.maximum(speed_mps, SLOWEST_MPS)
    would_wait = ((PATIENCE_S - late_s) / LOSING_PATIENCE_S).clip(0.0, 1.0)
    held_s = np.minimum(arrivals[:WAITING], 1.0) * np.maximum(late_s, 0.0) * would_wait
    return np.maximum.reduce(held_s)


def _by_route(how: np.ufunc, values: Floats, route: Ints, out: Floats) -> Floats:
    """Reduce the last axis of the values over each route that has any. Those are in order."""
    if len(route):
        first = starts_group(route).nonzero()[0]
        out[..., route[first]] = how.reduceat(values, first, axis=-1)
    return out
