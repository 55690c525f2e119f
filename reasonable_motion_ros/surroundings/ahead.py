"""The gates, leaders and crossing traffic ahead of a track on each of its routes."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    expand_rows,
    join,
    least_per_group,
    sum_by,
)
from reasonable_motion_ros.reasoning.pace import GATES
from reasonable_motion_ros.routing.layout import TURNS, GateKind
from reasonable_motion_ros.routing.options import Options
from reasonable_motion_ros.scene import Signal
from reasonable_motion_ros.situation import Situation
from reasonable_motion_ros.surroundings.grid import road_grid
from reasonable_motion_ros.surroundings.traffic import (
    ARRIVAL_BINS_S,
    BINS,
    WAITING,
    WALKING,
    Traffic,
    keyed,
)

NO_GATE = -1
GATE_SPAN_M = 22.0  # the conflicts this far past a stop line are what traffic waits there for
PARKED_ASIDE_M, CRAWL_MPS = 1.2, 1.0
QUEUE_M = 50.0
CONFLICT_RANGE_M = 35.0
TYPICAL_LENGTH_M = {"pedestrian": 0.5, "robot": 0.6, "bicycle": 1.8, "motorcycle": 2.2}
CAR_LENGTH_M = 4.5


class Light(IntEnum):
    UNKNOWN = 0
    GREEN = 1
    AMBER = 2
    RED = 3


class Gates(NamedTuple):
    """Each array is (routes, GATES), nearest first."""

    kind: Ints  # a GateKind, or NO_GATE
    distance_m: Floats  # from the track's centre to the line; inf where there is no gate
    light: Ints
    vehicles: Bools  # whether crossing traffic is coming
    walkers: Bools  # whether someone is on the crosswalk or about to be
    queued: Ints  # the vehicles between the track and the line
    lane_id: Ints


class Ahead(NamedTuple):
    """Each array has a row for each route."""

    half_length_m: Floats  # of the track
    gates: Gates
    leader: Ints  # its row in the situation, or -1
    gap_m: Floats  # from bumper to bumper; inf with no leader
    queue_speed_mps: Floats  # of the vehicles ahead, the near ones most, less the track's
    crossing: Floats  # (routes, BINS) arrivals at the conflicts where the track has no priority
    crossing_m: Floats  # to the nearest such conflict
    grid: Complexes  # see `road_grid`; 0 for those who keep to lanes
    delay_s: Floats  # how long giving way at the worst of them would hold the track up


def look_ahead(situation: Situation, traffic: Traffic, options: Options) -> Ahead:
    states, layout, count = situation.states, options.layout, len(options.track)
    typical_m = [TYPICAL_LENGTH_M.get(t.kind, CAR_LENGTH_M) for t in situation.scene.tracks]
    half_m = np.where(states.length_m > 0, states.length_m, typical_m) / 2

    route, _ = expand_rows(layout.of_routes("nodes"))
    row, occupant = join(keyed(situation, options.track[route], layout.nodes[:, 0]), traffic.node)
    route, other = route[row], traffic.track[occupant]
    ahead_m = layout.nodes[row, 1] + traffic.station_m[occupant] - options.station_m[route]
    in_front = (ahead_m > 0) & (other != options.track[route])
    # One that stands at the side of a wide lane is parked there, and traffic goes round it.
    at_side = np.abs(traffic.lateral_m[occupant]) > PARKED_ASIDE_M
    apart = np.abs(traffic.lateral_m[occupant] - options.lane_lateral_m[route]) > PARKED_ASIDE_M
    in_front &= ~(at_side & apart & (states.speed_mps[other] < CRAWL_MPS))
    in_lane = np.flatnonzero(in_front)
    nearest = in_lane[least_per_group(route[in_lane], ahead_m[in_lane])]
    leader, gap_m = np.full(count, -1), np.full(count, np.inf)
    led = route[nearest]
    leader[led] = other[nearest]
    gap_m[led] = np.maximum(ahead_m[nearest] - half_m[leader[led]] - half_m[options.track[led]], 0)

    faster_mps = states.speed_mps[other] - states.speed_mps[options.track[route]]
    nearness = np.exp(-np.abs(ahead_m) / 25.0) * in_front
    queue_mps = sum_by(route, nearness * faster_mps, count) / (sum_by(route, nearness, count) + 0.2)

    queuing = route[in_lane], ahead_m[in_lane]
    route, _ = expand_rows(layout.of_routes("conflicts"))
    side, station_m, has_priority = layout.conflicts.T
    distance_m = station_m - options.station_m[route]
    arrivals = (
        traffic.arrivals_at(keyed(situation, options.track[route], side))
        * (distance_m > 0)[:, None]
    )
    nearness = np.clip((CONFLICT_RANGE_M - distance_m) / 15.0, 0, 1) * (distance_m > 0)
    crossing, crossing_m = np.zeros((count, BINS)), np.full(count, np.inf)
    busy = np.flatnonzero(arrivals.any(axis=1))
    weight = (nearness * (1 - has_priority))[busy, None]
    np.maximum.at(crossing, route[busy], arrivals[busy] * weight)
    unguarded = (distance_m > 0) & (has_priority == 0)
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
    gates = _gates(situation.scene.signals, options, route[busy], distance_m[busy], arrivals[busy])
    for slot, line_m in enumerate(gates.distance_m.T):
        before = (queuing[1] < line_m[queuing[0]]) & np.isfinite(line_m[queuing[0]])
        gates.queued[:, slot] = sum_by(queuing[0], before, count)
    half_m = half_m[options.track]
    _add_obstacles(gates, np.where(states.speed_mps[leader] == 0, gap_m + half_m, np.inf))
    return Ahead(
        half_length_m=half_m,
        gates=gates,
        leader=leader,
        gap_m=gap_m,
        queue_speed_mps=queue_mps,
        crossing=crossing,
        crossing_m=crossing_m,
        delay_s=delay_s,
        grid=road_grid(situation, options),
    )


def _gates(
    signals: Mapping[int, Signal],
    options: Options,
    route: Ints,
    conflict_m: Floats,
    arrivals: Floats,
) -> Gates:
    """`route`, `conflict_m` and `arrivals` have a row for each conflict that someone approaches."""
    layout = options.layout
    owner, _ = expand_rows(layout.of_routes("gates"))
    distance_m = layout.gates[:, 0] - options.station_m[owner]
    kind = layout.gates[:, 1].astype(int)

    gate, conflict = join(owner, route)
    past_m = conflict_m[conflict] - distance_m[gate]
    span_m = np.where(kind[gate] <= GateKind.YIELD, GATE_SPAN_M, 10.0)
    guarded = (past_m > -1) & (past_m < span_m)
    vehicles, walkers = (
        sum_by(gate, coming[conflict] * guarded, len(kind)) > 0.3
        for coming in (arrivals[:, :WAITING].sum(axis=1), arrivals[:, WALKING])
    )
    # Lanes cross everywhere in a junction. That is a gate only while someone is coming, and once
    # the line that guards the junction is passed.
    lines = np.flatnonzero((distance_m > 0) & (kind <= GateKind.YIELD))
    line_m = np.full(len(options.track), np.inf)
    np.minimum.at(line_m, owner[lines], distance_m[lines])
    unguarded = vehicles & (distance_m < np.minimum(line_m[owner], CONFLICT_RANGE_M))
    shown = np.flatnonzero((distance_m > 0) & (unguarded | (kind != GateKind.CROSSING)))
    slot = np.arange(len(shown)) - np.searchsorted(owner[shown], owner[shown])
    shown, slot = shown[slot < GATES], slot[slot < GATES]

    light = np.zeros(len(kind), dtype=int)
    for row in shown[kind[shown] == GateKind.SIGNAL].tolist() if signals else ():
        signal = signals.get(int(layout.gate_ids[row, 0]))
        light[row] = _light(signal, TURNS[int(layout.gates[row, 2])].value) if signal else 0

    def by_route(values: np.ndarray, absent: float) -> np.ndarray:
        table = np.full((len(options.track), GATES), absent, dtype=values.dtype)
        table[owner[shown], slot] = values[shown]
        return table

    return Gates(
        kind=by_route(kind, NO_GATE),
        distance_m=by_route(distance_m, np.inf),
        light=by_route(light, Light.UNKNOWN),
        vehicles=by_route(vehicles, False),
        walkers=by_route(walkers, False),
        queued=np.zeros((len(options.track), GATES), dtype=int),
        lane_id=by_route(layout.gate_ids[:, 1], 0),
    )


def _add_obstacles(gates: Gates, standing_m: Floats) -> None:
    """Make a gate, in place, of each leader that stands with no line just ahead to wait at."""
    past_m = gates.distance_m - np.where(np.isfinite(standing_m), standing_m, 0)[:, None]
    waits = ((past_m > -5.0) & (past_m < QUEUE_M) & (gates.kind != GateKind.DEAD_END)).any(axis=1)
    slot = (past_m < 0).sum(axis=1)
    for row in np.flatnonzero(np.isfinite(standing_m) & ~waits & (slot < GATES)).tolist():
        obstacle = (GateKind.VEHICLE, standing_m[row], Light.UNKNOWN, False, False, 0, 0)
        for column, value in zip(gates, obstacle, strict=True):
            column[row, slot[row] + 1 :] = column[row, slot[row] : -1]
            column[row, slot[row]] = value


def _light(signal: Signal, turn: str) -> Light:
    """An arrow for the turn overrides the round light. Arrows alone forbid the other turns."""
    if turn in signal.green_arrows:
        return Light.GREEN
    if turn in signal.amber_arrows:
        return Light.AMBER
    if turn in signal.red_arrows:
        return Light.RED
    light = Light.__members__.get(signal.colour.upper(), Light.UNKNOWN)
    return Light.RED if light is Light.UNKNOWN and signal.green_arrows else light
