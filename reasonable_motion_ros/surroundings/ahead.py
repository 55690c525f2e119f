"""The gates, leaders and crossing traffic ahead of a track on each of its routes."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import (
    Bools,
    Complexes,
    Floats,
)
from reasonable_motion_ros.routing.options import Options
from reasonable_motion_ros.situation import Situation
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
    BINS,
    CRAWL_MPS,
    WAITING,
    Traffic,
    keyed,
)

STEADY_MPS2 = 0.2


class Ahead(NamedTuple):
    """Each array has a row for each route."""

    gates: Gates
    leaders: Leaders
    leader_stays: Bools  # whether the leader is unlikely to make room by speeding up
    crossing: Floats  # (routes, BINS) arrivals at the conflicts where the track has no priority
    crossing_m: Floats  # to the nearest such conflict
    delay_s: Floats  # how long giving way at the worst of them would hold the track up
    grid: Complexes  # see `road_grid`; 0 for those who keep to lanes


def look_ahead(situation: Situation, traffic: Traffic, options: Options) -> Ahead:
    states, layout, count = situation.states, options.layout, len(options.track)
    route = layout.route_of("conflicts")
    side, has_priority = layout.conflicts["side"], layout.conflicts["has_priority"]
    distance_m = layout.conflicts["station_m"] - options.station_m[route]
    arrivals = (
        traffic.arrivals_at(keyed(situation, options.track[route], side))
        * (distance_m > 0)[:, None]
    )
    nearness = np.clip((CONFLICT_RANGE_M - distance_m) / 15.0, 0, 1) * (distance_m > 0)
    crossing, crossing_m = np.zeros((count, BINS)), np.full(count, np.inf)
    busy = np.flatnonzero(arrivals.any(axis=1))
    weight = (nearness * ~has_priority)[busy, None]
    np.maximum.at(crossing, route[busy], arrivals[busy] * weight)
    unguarded = (distance_m > 0) & ~has_priority
    np.minimum.at(crossing_m, route[unguarded], distance_m[unguarded])
    own_s = (distance_m / np.maximum(states.speed_mps[options.track[route]], 3.0))[busy, None]
    late_s = ARRIVAL_BINS_S + 1.0 - own_s
    # One that comes much later is no reason to wait.
    held_s = np.maximum(late_s, 0) * np.clip((6.5 - late_s) / 2, 0, 1)
    delay_s = np.zeros(count)
    np.maximum.at(
        delay_s,
        route[busy],
        (np.minimum(arrivals[busy, :WAITING], 1) * held_s * weight).max(axis=1),
    )

    speed_mps, signals = states.speed_mps[options.track], situation.scene.signals
    gates = find_gates(signals, options, speed_mps, route[busy], distance_m[busy], arrivals[busy])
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
