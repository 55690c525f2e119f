"""Turn a trajectory's pace into facts for the rules: an episode for its start, each gate and stand.

A trajectory may pass any number of gates, and stop at one and go on, so each is solved alone.
"""

from collections.abc import Iterator
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.trajectory import REST_MPS
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.explain.audit.gates import Gate
from reasonable_motion_ros.explain.audit.movement import Movement
from reasonable_motion_ros.explain.audit.others import leader_of, waiting_ahead
from reasonable_motion_ros.explain.audit.subjects import MomentAt, Subject
from reasonable_motion_ros.motion.facts import (
    FOLLOWING_M,
    FOLLOWING_S,
    NEAR_GATE_M,
    SLOWED_WITHIN_M,
)
from reasonable_motion_ros.motion.speed import FIRM_BRAKING_MPS2
from reasonable_motion_ros.motion.stops import AT_GATE_M, OVER_LINE_M, SLOWED_MPS
from reasonable_motion_ros.ranking.stands import BEHIND_LEADER_M, CRAWL_MPS, SHORT_OF_GATE_M
from reasonable_motion_ros.reasoning.gate_kinds import (
    AMBER,
    FLASHING_RED,
    GREEN,
    RED,
    UNKNOWN,
    light_of,
)

# Distances and speeds are those of cars, and shrink with a domain's scale.
QUEUE_M = 60.0  # the longest queue for a gate
SLOWS_WITHIN_M, SLOWS_PAST_M = 15.0, 5.0  # before and past a line, a crawl is a stop for it
CREEPING_MPS = 1.0
BRAKING_MPS2, BRAKING_S = 1.0, 1.0  # over its last second, one is braking to a stop
AMBER_S = 5.0  # the longest that a light is amber
OVER_CAP, OVER_CAP_MPS, INSIDE_CAP_M = (
    1.05,
    0.1,
    2.0,
)  # what a measured speed and place may be off by
SIGNS = ("stop_sign", "all_way_stop")
DID = tuple(f"did({what})" for what in ("passes", "halts", "stays", "follows", "rushes", "rests"))


class Episode(NamedTuple):
    facts: tuple[str, ...]
    time_s: float
    gate: Gate | None = None
    value: float = 0.0  # what a finding there would cite: a speed, or the age of a light's state


class Pace:
    def __init__(
        self,
        subject: Subject,
        movement: Movement,
        domain: Domain,
        gates: list[tuple[float, Gate]],
        moment_at: MomentAt,
    ) -> None:
        """Each gate comes after its distance along the trajectory."""
        self._subject, self._movement, self._moment_at = subject, movement, moment_at
        self._domain, self._scale = domain, domain.gait.scale
        self._gates = [(at_m, gate) for at_m, gate in gates if at_m > 0]
        self._half_m = subject.length_m / 2
        self._end_m, self._end_mps = movement.along_m.item(-1), movement.speed_mps.item(-1)
        self._follows = False

    def episodes(self, in_junction: bool) -> Iterator[Episode]:
        if not self._end_m:
            yield self._staying(in_junction)
            return
        if facts := self._at_the_start():
            yield Episode(facts, 0.0)
        for step in self._movement.pauses:
            yield self._pausing(step)
        at_m, gate = inf, None
        for own_m, own in self._gates:
            if not self._passes(own_m):
                at_m, gate = own_m, own
                break
            if own.kind != "crosswalk":
                yield self._passing(own_m, own)
        yield from self._at_the_end(at_m, gate)

    def _staying(self, in_junction: bool) -> Episode:
        scale = self._scale
        other = waiting_ahead(self._subject, self._movement, self._moment_at(0.0), scale)
        ahead_m = other.ahead_m if other else inf
        facts = ["standing", "arrived", "did(stays)", *["in_junction"] * in_junction]
        facts += ["leader"] * (ahead_m < FOLLOWING_M * scale + 2 * self._half_m)
        at_m, gate = self._gates[0] if self._gates else (inf, None)
        if gate is None or at_m > NEAR_GATE_M * scale or gate.kind == "dead_end":
            return Episode(tuple(facts), 0.0)
        facts += ["near_gate", *self._of_gate(gate, 0.0), *["queued(1)"] * (ahead_m < at_m)]
        facts += ["at_gate"] * (at_m - self._half_m < AT_GATE_M * scale)
        return Episode(tuple(facts), 0.0, gate)

    def _at_the_start(self) -> tuple[str, ...]:
        movement, speed_mps = self._movement, abs(self._subject.velocity)
        speed_mps = movement.speed_mps.item(0) if isnan(speed_mps) else speed_mps
        headway_m = FOLLOWING_M * self._scale + FOLLOWING_S * speed_mps + 2 * self._half_m
        around = self._moment_at(0.0), headway_m, self._scale
        leader = None if self._domain.roams else leader_of(self._subject, movement, *around)
        if leader:
            gained_m = (movement.along_m - leader.speed_mps * movement.times_s).max()
            self._follows = bool(gained_m < leader.ahead_m - self._half_m)
        return ("standing", "arrived") * (not speed_mps) + (
            "leader",
            "did(follows)",
        ) * self._follows

    def _pausing(self, step: int) -> Episode:
        time_s, stands_m = self._movement.times_s.item(step), self._movement.along_m.item(step)
        for at_m, gate in self._gates:
            if self._is_for(at_m, stands_m):
                return Episode((*self._of_gate(gate, time_s), "comes_to(pause,1)"), time_s, gate)
        return Episode((f"comes_to(pause,{'leader' if self._follows else 'in_lane'})",), time_s)

    def _is_for(self, at_m: float, stands_m: float, doubt_m: float = 0.0) -> bool:
        """Whether a stand this far along is near enough to a gate to be for it."""
        return abs(at_m - self._half_m - stands_m) < SHORT_OF_GATE_M * self._scale + doubt_m

    def _passes(self, at_m: float) -> bool:
        """Many stop with their nose over the line."""
        if self._end_mps > SLOWED_MPS * self._scale:
            return self._end_m + self._half_m > at_m
        return self._end_m > at_m + OVER_LINE_M * self._scale * (self._end_mps < CREEPING_MPS)

    def _passing(self, at_m: float, gate: Gate) -> Episode:
        time_s = self._movement.time_at(at_m - self._half_m)
        light = self._light(gate, time_s)
        if light in (RED, AMBER):
            # One who waits over the line, and goes on at green, has not run the light.
            over_s = self._movement.time_at(at_m + OVER_LINE_M * self._scale)
            if self._light(gate, over_s) == GREEN:
                time_s, light = over_s, GREEN
        facts, value = [*self._of_gate(gate, time_s), "did(passes)"], self._moment_at(time_s).age_s
        if light != AMBER or self._could_stop_for_amber(at_m, gate, time_s):
            facts += ["can_stop(1)", "in_time(1)"]
        if "added(1)" in facts:
            facts += ["served(1)"] * (self._slowest_mps(at_m) < CRAWL_MPS * self._scale)
        elif gate.kind in SIGNS or light in (RED, FLASHING_RED):
            slowest_mps = self._slowest_mps(at_m)
            facts.append("did(rushes)" if slowest_mps > SLOWED_MPS else "has_slowed")
            value = value if light == RED else slowest_mps
        return Episode(tuple(facts), time_s, gate, value)

    def _slowest_mps(self, at_m: float) -> float:
        """About a line; 0 where the trajectory begins too late to tell."""
        movement, since_m = self._movement, self._subject.since_slow_m
        from_m = at_m - self._half_m - SLOWS_WITHIN_M * self._scale
        if from_m < 0 and (isnan(since_m) or since_m < SLOWED_WITHIN_M):
            return 0.0
        first, end = movement.along_m.searchsorted([from_m, at_m + SLOWS_PAST_M * self._scale])
        return float(movement.speed_mps[min(first, end - 1) : end].min())

    def _could_stop_for_amber(self, at_m: float, gate: Gate, time_s: float) -> bool:
        """Without braking hard, from when the light was first seen to be amber."""
        movement = self._movement
        step, least = movement.step_at(time_s), movement.step_at(max(time_s - AMBER_S, 0.0))
        while step > least and self._light(gate, movement.times_s.item(step - 1)) == AMBER:
            step -= 1
        room_m = at_m - self._half_m - movement.along_m.item(step)
        return movement.speed_mps.item(step) ** 2 < 2 * FIRM_BRAKING_MPS2 * room_m

    def _at_the_end(self, at_m: float, gate: Gate | None) -> Iterator[Episode]:
        """If it comes to rest, or brakes to, what for."""
        movement, scale, end_s = self._movement, self._scale, self._movement.times_s.item(-1)
        before_mps = movement.speed_mps.item(movement.step_at(max(end_s - BRAKING_S, 0.0)))
        braking_mps2 = (before_mps - self._end_mps - 4 * movement.jitter_m) / BRAKING_S
        stands, crawls = self._end_mps < REST_MPS, self._end_mps < CRAWL_MPS * scale
        if not (stands or braking_mps2 > BRAKING_MPS2 * scale * (not crawls)):
            return
        time_s = movement.rests_s if stands else end_s
        rest_m = 0.0 if crawls else self._end_mps**2 / (2 * braking_mps2)
        moment = self._moment_at(time_s)
        other = waiting_ahead(self._subject, movement, moment, scale)
        ahead_m = other.ahead_m if other else inf
        is_behind = ahead_m - rest_m < BEHIND_LEADER_M * scale + self._half_m
        is_queued = is_behind and ahead_m < at_m - self._end_m < QUEUE_M * scale
        halts = ["did(halts)", "brakes(1)", "can_stop(1)", *["in_time(1)"] * stands]
        if gate and (is_queued or self._is_for(at_m, self._end_m + rest_m, rest_m / 2)):
            facts = *self._of_gate(gate, time_s), *halts, *["queued(1)"] * is_queued
            yield Episode(facts, time_s, gate)
        elif other and is_behind and not other.speed_mps and moment.age_s:
            yield Episode(("gate(1,obstacle)", "blocked(1)", *halts), time_s)
        elif stands or crawls:
            why = "leader" if is_behind or self._follows else "in_lane"
            yield Episode((f"comes_to({'stand' if stands else 'crawl'},{why})",), time_s)

    def _of_gate(self, gate: Gate, time_s: float) -> list[str]:
        light = self._light(gate, time_s)
        if light == FLASHING_RED:
            return ["gate(1,stop_sign)", *gate.facts]
        facts = [f"gate(1,{gate.kind})", *gate.facts]
        facts += [f"light(1,{light})"] * (light != UNKNOWN)
        if light == RED:
            arrows = self._moment_at(time_s).signals[gate.control_id].red_arrows
            facts += [f"route_turn(1,{gate.turn})", *["red_arrow(1)"] * (gate.turn in arrows)]
            facts += [f"turn_on_red({gate.turn})"] * (self._domain.config.turn_on_red == gate.turn)
        return facts

    def _light(self, gate: Gate, time_s: float) -> str:
        if gate.kind != "signal":
            return UNKNOWN
        return light_of(self._moment_at(time_s).signals.get(gate.control_id), gate.turn)


def speeding(movement: Movement, from_m: float, to_m: float, cap_mps: float) -> tuple[float, float]:
    """When it is first over a cap between two distances, and its top speed there; else inf and 0.

    One that begins too fast may take the time to slow down.
    """
    speed_mps = movement.speed_mps
    slowing_mps = speed_mps[0] - BRAKING_MPS2 * movement.times_s if from_m == 0 else 0.0
    allowed_mps = np.maximum(cap_mps, slowing_mps) * OVER_CAP + OVER_CAP_MPS + 4 * movement.jitter_m
    is_inside = (movement.along_m > from_m + INSIDE_CAP_M) & (movement.along_m <= to_m)
    over = (is_inside & (speed_mps > allowed_mps)).nonzero()[0]
    return (movement.times_s.item(over[0]), speed_mps[over].max()) if len(over) else (inf, 0.0)
