"""The gates, leaders and crossing traffic ahead of a track on each of its routes."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    starts_group,
)
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.gates import (
    CLOSING_MPS,
    CONFLICT_RANGE_M,
    Gates,
    add_leaders,
    find_gates,
)
from reasonable_motion_ros.surroundings.grid import road_grid
from reasonable_motion_ros.surroundings.leaders import Leaders, find_leaders
from reasonable_motion_ros.surroundings.traffic import (
    ARRIVAL_BINS_S,
    CRAWL_MPS,
    WAITING,
    Traffic,
    keyed,
)

STEADY_MPS2 = 0.2


class Ahead(NamedTuple):
    """Each array has a row for each route, but for `crossing`."""

    gates: Gates
    leaders: Leaders
    leader_stays: Bools  # whether the leader is unlikely to make room by speeding up
    crossing: Floats  # (BINS, routes) arrivals at the conflicts where the track has no priority
    crossing_m: Floats  # to the nearest such conflict
    delay_s: Floats  # how long giving way at the worst of them would hold the track up
    grid: Complexes  # see `road_grid`; 0 for those who keep to lanes


def look_ahead(situation: Situation, traffic: Traffic, options: RouteBatch) -> Ahead:
    states, layout, count = situation.states, options.layout, len(options.track)
    route = layout.route_of("conflicts")
    distance_m = layout.conflicts["station_m"] - options.station_m[route]
    unguarded = (distance_m > 0) & ~layout.conflicts["has_priority"]
    crossing_m = _by_route(np.minimum, distance_m[unguarded], route[unguarded], count, np.inf)

    # From here on, only the conflicts ahead that someone else approaches.
    busy, arrivals = traffic.approached(
        keyed(situation, options.track[route], layout.conflicts["side"])
    )
    busy, arrivals = busy[distance_m[busy] > 0], arrivals[:, distance_m[busy] > 0]
    route, distance_m = route[busy], distance_m[busy]
    weight = ((CONFLICT_RANGE_M - distance_m) / 15.0).clip(0, 1) * unguarded[busy]
    crossing = _by_route(np.maximum, arrivals * weight, route, count, 0.0)
    speed_mps, signals = states.speed_mps[options.track], situation.scene.signals
    own_s = distance_m / np.maximum(speed_mps[route], 3.0)
    late_s = ARRIVAL_BINS_S[:, None] + 1.0 - own_s
    # One that comes much later is no reason to wait.
    held_s = np.maximum(late_s, 0) * np.clip((6.5 - late_s) / 2, 0, 1)
    held_s = (np.minimum(arrivals[:WAITING], 1) * held_s * weight).max(axis=0)
    delay_s = _by_route(np.maximum, held_s, route, count, 0.0)

    gates = find_gates(signals, options, speed_mps, route, distance_m, arrivals)
    leaders = find_leaders(situation, traffic, options)
    at_head = add_leaders(gates, leaders, speed_mps)
    is_steady = (leaders.speed_mps > 2 * CRAWL_MPS) & (
        np.abs(leaders.acceleration_mps2[:, 2]) < STEADY_MPS2
    )
    is_run_into = (leaders.speed_mps > 0) & (speed_mps - leaders.speed_mps > CLOSING_MPS)
    stays = (is_steady | is_run_into) & ~at_head
    return Ahead(
        gates, leaders, stays, crossing, crossing_m, delay_s, road_grid(situation, options)
    )


def _by_route(how: np.ufunc, values: Floats, route: Ints, count: int, absent: float) -> Floats:
    """Reduce the last axis of the values over each route. Their routes are in order."""
    reduced, first = np.full((*values.shape[:-1], count), absent), starts_group(route).nonzero()[0]
    reduced[..., route[first]] = how.reduceat(values, first, axis=-1)
    return reduced
