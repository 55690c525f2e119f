"""The next few places on each route where a track may have to stop, and their state."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Floats,
    Ints,
    join,
    rank_in_group,
    sum_by,
)
from reasonable_motion_ros.core.inputs import Signal
from reasonable_motion_ros.reasoning.gate_kinds import NO_GATE, GateKind, Light
from reasonable_motion_ros.reasoning.pace import GATES
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.layout import TURNS
from reasonable_motion_ros.surroundings.leaders import Leaders
from reasonable_motion_ros.surroundings.traffic import (
    WAITING,
    WALKING,
)

GATE_SPAN_M = 22.0  # the conflicts this far past a stop line are what traffic waits there for
CONFLICT_RANGE_M = 35.0
WALKERS_M, WALKERS_S = 20.0, 4.5
QUEUE_M = 50.0
HEAD_OF_QUEUE_M = 12.0
CLOSING_MPS = 5.0  # faster than this, a track is not moving up in a queue but running into it


class Gates(NamedTuple):
    """Each array is (routes, GATES), nearest first, and stored by column, which is faster."""

    kind: Ints  # a GateKind, or NO_GATE
    distance_m: Floats  # from the track's centre to the line; inf where there is no gate
    light: Ints
    vehicles: Bools  # whether crossing traffic is coming
    walkers: Bools  # whether someone is on the crosswalk or about to be
    queued: Ints  # the vehicles between the track and the line
    lane_id: Ints


def find_gates(
    signals: Mapping[int, Signal],
    options: RouteBatch,
    speed_mps: Floats,
    route: Ints,
    conflict_m: Floats,
    arrivals: Floats,
) -> Gates:
    """The last three run over the conflicts that someone approaches, as in Traffic."""
    layout = options.layout
    owner = layout.route_of("gates")
    distance_m = layout.gates["station_m"] - options.station_m[owner]
    kind = layout.gates["kind"]

    gate, conflict = join(owner, route)
    past_m = conflict_m[conflict] - distance_m[gate]
    span_m = np.where(kind <= GateKind.YIELD, GATE_SPAN_M, 10.0)[gate]
    guarded = (past_m > -1) & (past_m < span_m)
    vehicles, walkers = (
        sum_by(gate, coming[conflict] * guarded, len(kind)) > 0.3
        for coming in (arrivals[:WAITING].sum(axis=0), arrivals[WALKING])
    )
    walkers &= distance_m < WALKERS_M + WALKERS_S * speed_mps[owner]  # else they will have crossed
    # Lanes cross everywhere in a junction. That is a gate only while someone is coming, and once
    # the line that guards the junction is passed.
    lines = np.flatnonzero((distance_m > 0) & (kind <= GateKind.YIELD))
    line_m = np.full(len(options.track), np.inf)
    np.minimum.at(line_m, owner[lines], distance_m[lines])
    unguarded = vehicles & (distance_m < np.minimum(line_m[owner], CONFLICT_RANGE_M))
    shown = np.flatnonzero((distance_m > 0) & (unguarded | (kind != GateKind.CROSSING)))
    slot = rank_in_group(owner[shown])
    shown, slot = shown[slot < GATES], slot[slot < GATES]

    light = np.zeros(len(kind), dtype=int)
    for row in shown[kind[shown] == GateKind.SIGNAL].tolist() if signals else ():
        signal = signals.get(int(layout.gates["control_id"][row]))
        light[row] = _light(signal, TURNS[layout.gates["turn"][row]].value) if signal else 0

    def by_route(values: np.ndarray, absent: float) -> np.ndarray:
        table = np.full((len(options.track), GATES), absent, values.dtype, order="F")
        table[owner[shown], slot] = values[shown]
        return table

    return Gates(
        kind=by_route(kind, NO_GATE),
        distance_m=by_route(distance_m, np.inf),
        light=by_route(light, Light.UNKNOWN),
        vehicles=by_route(vehicles, False),
        walkers=by_route(walkers, False),
        queued=np.zeros((len(options.track), GATES), dtype=int, order="F"),
        lane_id=by_route(layout.gates["lane_id"], 0),
    )


def add_leaders(gates: Gates, leaders: Leaders, speed_mps: Floats) -> Bools:
    """Count the queues, and make a gate of each leader that is not about to move on, in place.

    Returns whether each leader is at the head of a queue.
    """
    for slot, line_m in enumerate(gates.distance_m.T):
        before = (leaders.ahead_m < line_m[leaders.route]) & np.isfinite(line_m[leaders.route])
        gates.queued[:, slot] = sum_by(leaders.route, before, len(line_m))
    has_leader = np.isfinite(leaders.gap_m)
    rear_m = np.where(has_leader, leaders.gap_m, 0) + leaders.half_length_m
    past_m = gates.distance_m - rear_m[:, None]
    waits_at = (past_m > -5.0) & (gates.kind != GateKind.DEAD_END) & has_leader[:, None]
    at_head = (waits_at & (past_m < HEAD_OF_QUEUE_M)).any(axis=1)
    in_queue = (waits_at & (past_m < QUEUE_M)).any(axis=1) & (speed_mps < CLOSING_MPS)
    slots = (past_m < 0).sum(axis=1)
    stands = has_leader & (leaders.speed_mps == 0) & ~at_head & ~in_queue
    for row in np.flatnonzero(stands & (slots < GATES)).tolist():
        obstacle = (GateKind.OBSTACLE, rear_m[row], Light.UNKNOWN, False, False, 0, 0)
        for column, value in zip(gates, obstacle, strict=True):
            column[row, slots[row] + 1 :] = column[row, slots[row] : -1]
            column[row, slots[row]] = value
    return at_head


def _light(signal: Signal, turn: str) -> Light:
    """An arrow for the turn overrides the round light. Arrows alone forbid the other turns."""
    if turn in signal.green_arrows:
        return Light.GREEN
    if turn in signal.amber_arrows:
        return Light.AMBER
    if turn in signal.red_arrows:
        return Light.RED
    light = Light[signal.colour.upper()]
    return Light.RED if light is Light.UNKNOWN and signal.green_arrows else light
