"""The next few places on a route where a track may have to stop, and their state."""

from math import inf
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.reasoning.gate_kinds import (
    AMBER,
    CLOSED,
    CROSSING,
    FLASHING_RED,
    GATE_KINDS,
    GREEN,
    OBSTACLE,
    RED,
    SIGNAL,
    STOP_SIGN,
    UNKNOWN,
    light_of,
)
from reasonable_motion_ros.reasoning.pace_facts import GATES
from reasonable_motion_ros.routes.gates import RouteGate
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.crossing import CONFLICT_RANGE_M, Crossing
from reasonable_motion_ros.surroundings.leaders import Leader
from reasonable_motion_ros.surroundings.traffic import WAITING, WALKING

# The conflicts this far past one are what traffic waits for.
LINE_SPAN_M: Final = 22.0
GATE_SPAN_M: Final = 10.0
SOMEONE: Final = 0.3  # the expected number of arrivals that counts as someone coming
# From further off, they will have crossed.
WALKERS_M: Final = 20.0
WALKERS_S: Final = 4.5


@final
@mypyc_attr(acyclic=True)
class Gate:
    def __init__(self, at: Placement, mapped: RouteGate) -> None:
        self.mapped: Final = mapped
        self.kind = mapped.kind
        self.distance_m: Final = mapped.station_m - at.station_m  # from the track's centre
        self.line_m: Final = self.distance_m - at.agent.length_m / 2  # and from its front
        self.light = UNKNOWN
        self.vehicles = False  # whether crossing traffic is coming
        self.walkers = False  # whether someone is on the crosswalk or about to be
        self.queued = 0  # the vehicles between the track and the line
        self.turns_on_red = False  # whether the rules allow that here
        # The rest is of the first signal on a route; see `signal_changes.py`.
        self.green_in_s = inf  # when a red light may turn green within the horizon
        self.may_be_red = False  # when the track gets there, though it is green or unknown
        self.change_chance = 0.0  # of either
        self.change_cue: str | None = None  # None at every other gate, and at one that flashes

    @property
    def is_lit(self) -> bool:
        """Whether its light asks for a stop."""
        return self.light in (RED, AMBER)

    def guards(self, conflict_m: float) -> bool:
        """Whether a conflict so far from the track is one that traffic waits for here."""
        is_drawn = self.mapped.is_line or self.mapped.control_id != 0
        return -1.0 < conflict_m - self.distance_m < (LINE_SPAN_M if is_drawn else GATE_SPAN_M)


def find_gates(
    situation: Situation, at: Placement, mapped: list[RouteGate], crossing: Crossing
) -> list[Gate]:
    """At most GATES of these, nearest first."""
    gates: list[Gate] = []
    crossing_within_m = CONFLICT_RANGE_M
    for own in mapped:
        if own.station_m <= at.station_m:
            continue
        gate = Gate(at, own)
        _see_who_comes(gate, crossing, at.speed_mps)
        if own.is_line:
            crossing_within_m = min(crossing_within_m, gate.distance_m)
        # Lanes cross everywhere in a junction. That is a gate only while someone is coming, and
        # once the line that guards the junction is passed.
        if gate.kind == CROSSING and not (gate.vehicles and gate.distance_m < crossing_within_m):
            continue
        if gate.kind == SIGNAL:
            gate.light = light_of(situation.signals.get(own.control_id), own.turn)
            if gate.light == FLASHING_RED:
                gate.kind, gate.light = STOP_SIGN, UNKNOWN
        gates.append(gate)
        if len(gates) == GATES:
            break
    return gates


def _see_who_comes(gate: Gate, crossing: Crossing, speed_mps: float) -> None:
    vehicles = walkers = 0.0
    for conflict in crossing.busy:
        if gate.guards(conflict.distance_m):
            walkers += conflict.expected[WALKING]
            for index in range(WAITING):
                vehicles += conflict.expected[index]
    gate.vehicles = vehicles > SOMEONE
    gate.walkers = walkers > SOMEONE and gate.distance_m < WALKERS_M + WALKERS_S * speed_mps


def count_queues(gates: list[Gate], leaders: list[Leader]) -> None:
    for gate in gates:
        gate.queued = 0
        while gate.queued < len(leaders) and leaders[gate.queued].ahead_m < gate.distance_m:
            gate.queued += 1


def insert_obstacle(gates: list[Gate], at: Placement, touch_m: float) -> None:
    """Where every slot has a nearer gate, the one that counts for least gives way."""
    obstacle = Gate(at, RouteGate(at.station_m + touch_m + at.agent.length_m / 2, OBSTACLE))
    slot = len([gate for gate in gates if gate.distance_m < obstacle.distance_m])
    if slot == GATES:
        gates.remove(max(reversed(gates), key=_dispensability))
    gates.insert(slot, obstacle)
    del gates[GATES:]


def _dispensability(gate: Gate) -> tuple[bool, bool, int]:
    rank = GATE_KINDS.index(gate.kind)
    counts = gate.walkers or gate.is_lit or rank >= GATE_KINDS.index(CLOSED)
    return gate.kind != OBSTACLE, not counts, rank


def green_s(situation: Situation, gates: list[Gate]) -> float:
    """How long the first green light has been green; inf if always, or if there is none."""
    for gate in gates:
        if gate.light == GREEN:
            return situation.timings[gate.mapped.control_id].age_s
    return inf
