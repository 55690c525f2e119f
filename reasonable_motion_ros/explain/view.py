"""What was measured along one route of a track, as clauses with their numbers."""

from dataclasses import dataclass
from math import degrees, inf, sin

from reasonable_motion_ros.core.prediction import Mode
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.explain.others import coming_at, named
from reasonable_motion_ros.explain.phrases import ahead, counted, metres, place, seconds, side_of
from reasonable_motion_ros.motion import pacing
from reasonable_motion_ros.motion.stops import SAME_PLACE_M
from reasonable_motion_ros.ranking.features import FEATURES
from reasonable_motion_ros.ranking.trace import Paced, Pick, RouteTrace, TrackTrace
from reasonable_motion_ros.reasoning.gate_kinds import SITE
from reasonable_motion_ros.routes.additions import KMH_PER_MPS
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.routes.route import Route
from reasonable_motion_ros.surroundings import signal_outlook as cues
from reasonable_motion_ros.surroundings.abreast import AHEAD, BEHIND, RANGE_M
from reasonable_motion_ros.surroundings.gates import Gate
from reasonable_motion_ros.surroundings.traffic import STANDS_MPS

NOTICED_MPS2 = 0.4  # a smaller change of speed counts as holding it
NOTICED_DEG_S, NOTICED_DRIFT_MPS = 2.0, 0.1
CAP_NOTICE_S = 2.0  # a cap this far past the end of a mode has begun to slow it
NOTICED_TERM = 0.2
NOTICED_CHANCE = 0.1  # of a change of light, unless a mode counts on it
LEAST_GAP_M, JUST_SEEN_S = 0.1, 0.15
# What speaks for a red light's turning green, and for another's being red.
GREEN_CUES = {
    cues.FORECAST: "by its forecast or cycle",
    cues.AGE: "as any red does in time",
    cues.CROSS_SIGNALS: "as the crossing traffic's green is ending",
    cues.QUEUE: "as others are pulling away",
    cues.OWN_MOTION: "as the track is pulling away",
}
RED_CUES = {
    cues.FORECAST: "by its forecast or cycle",
    cues.AGE: "as it has been green for long",
    cues.CROSS_SIGNALS: "as the crossing traffic has green",
    cues.CROSS_TRAFFIC: "as traffic is crossing",
    cues.QUEUE: "as others drive over the line",
    cues.WAITING: "as someone waits at the line",
    cues.OWN_MOTION: "by how the track nears it",
}


def acceleration_mps2(agent: Agent) -> float:
    """Braking that is surely under way, or else the change of speed over the last second."""
    return -agent.state.braking_mps2 or agent.state.acceleration_mps2


def change_of_speed(agent: Agent) -> str:
    """Such as "braking at 1.8 m/s²"; or "" if it holds its speed."""
    rate_mps2 = acceleration_mps2(agent)
    if abs(rate_mps2) < NOTICED_MPS2 or not agent.speed_mps:
        return ""
    return f"{'braking' if rate_mps2 < 0 else 'speeding up'} at {abs(rate_mps2):.1f} m/s²"


def has_stood(agent: Agent) -> str:
    standing_s, age_s = agent.state.standing_s, agent.state.age_s
    if age_s < JUST_SEEN_S:
        return "stands and has only just been seen"
    if standing_s >= age_s - JUST_SEEN_S:
        return f"has not moved in the {seconds(standing_s)} that it has been seen"
    return f"has stood for {seconds(standing_s)}"


def pick_of(mode: Mode) -> Pick | None:
    """None for a mode that was not weighed: in the `paper` profile, or with no route."""
    return mode.trace.ranking if mode.trace else None


def terms_of(route: RouteTrace) -> dict[str, float]:
    return dict(zip(FEATURES, route.terms, strict=True))


@dataclass(frozen=True)
class View:
    """A gate is known by its slot: its number in the rules of pace, less one."""

    situation: Situation
    of_track: TrackTrace
    trace: RouteTrace
    mode_case: pacing.Case | None = None  # of a mode on it

    @staticmethod
    def of(mode: Mode) -> "View | None":
        pick = pick_of(mode)
        return (
            View(pick.situation, pick.trace, pick.outcome.route, pick.outcome.case)
            if pick
            else None
        )

    def on_lanes(self) -> "list[View]":
        """Of each of the track's routes that follows a lane."""
        routes = [route for route in self.of_track.routes if not route.at.is_free]
        return [View(self.situation, self.of_track, route) for route in routes]

    @property
    def at(self) -> Placement:
        return self.trace.at

    @property
    def agent(self) -> Agent:
        return self.at.agent

    @property
    def route(self) -> Route:
        return self.at.layout.route

    @property
    def paced(self) -> Paced:
        """The route of a mode is paced, and so is each of a `Case`."""
        assert self.trace.paced is not None
        return self.trace.paced

    @property
    def case(self) -> pacing.Case:
        return self.mode_case or self.paced.pacing.cases[0]

    @property
    def speed_mps(self) -> float:
        return self.at.speed_mps

    @property
    def walks(self) -> bool:
        return self.agent.traits.roams

    @property
    def half_length_m(self) -> float:
        return self.agent.length_m / 2

    @property
    def gates(self) -> list[Gate]:
        return self.trace.ahead.gates

    @property
    def slots(self) -> range:
        return range(len(self.gates))

    @property
    def leader(self) -> Agent | None:
        return self.trace.ahead.leader

    @property
    def gap_m(self) -> float:
        return self.trace.ahead.gap_m

    @property
    def drift_mps(self) -> float:
        """To the left, across its lane."""
        return self.speed_mps * sin(self.at.lane_error_rad)

    @property
    def yaw_rate_deg_s(self) -> float:
        return degrees(self.agent.state.yaw_rate_rps)

    def fact(self, name: str) -> bool:
        return self.paced.facts.holds(name)

    def kind(self, slot: int) -> str:
        """Of a gate that a user's rules add, their name for it."""
        gate, route = self.gates[slot], self.route
        if gate.kind != SITE:
            return gate.kind
        at_m, stations_m = gate.mapped.station_m, route.node_stations_m
        return min(route.added.gates, key=lambda own: abs(own.station_m(stations_m) - at_m)).name

    def cap(self, end_m: float) -> str:
        """The first speed cap of a user's rules that it gets near before a station."""
        stations_m, here_m = self.route.node_stations_m, self.at.station_m
        for cap in self.route.added.caps:
            from_m = stations_m[cap.first_step]
            if stations_m[cap.end_step] > here_m and from_m < end_m + CAP_NOTICE_S * self.speed_mps:
                where = f"from {ahead(from_m - here_m)}" if from_m > here_m else "here"
                return f"your rules cap its speed at {cap.speed_mps * KMH_PER_MPS:.0f} km/h {where}"
        return ""

    def light(self, slot: int) -> str:
        return self.gates[slot].light

    def may_turn_green(self, slot: int) -> bool:
        return self.gates[slot].green_in_s < inf

    def signal_id(self, slot: int) -> int:
        return self.gates[slot].mapped.control_id

    def line_m(self, slot: int) -> float:
        return self.gates[slot].line_m

    def needed_mps2(self, slot: int) -> float:
        """To stop at a gate's line, braking evenly from now on."""
        return self.speed_mps**2 / (2 * max(self.line_m(slot), LEAST_GAP_M))

    def is_blocked(self, slot: int) -> bool:
        """As in `Stop`, which the routes that are not paced lack."""
        return self.line_m(slot) > self.trace.ahead.blocked_m - SAME_PLACE_M

    def body(self, slot: int) -> tuple[Agent, float] | None:
        """The track that is in the way at a gate or before it, and the way until it is touched."""
        found = self.trace.ahead
        if found.blocker and self.is_blocked(slot):
            return found.blocker, found.blocked_m
        if found.passed and self.kind(slot) == "obstacle":
            return found.passed, self.line_m(slot)
        return None

    def gate(self, slot: int) -> str:
        """Such as "the signal 30 m ahead is red"."""
        kind, where = self.kind(slot), ahead(self.line_m(slot))
        if kind == "obstacle":
            return self.obstacle(slot) or f"something is in its way {where}"
        if self.gates[slot].kind == SITE:
            return f"your rules halt it at the {place(kind)} {where}"
        if kind == "closed":
            return f"your rules close its way {where}"
        if kind == "crossing":
            return f"another lane crosses or joins its own {where}"
        if kind == "signal":
            return f"the signal {where} {self._shows(slot)}"
        if (signal := self.situation.signals.get(self.signal_id(slot))) and signal.flashing:
            return f"the signal {where} flashes red and so is a stop sign"
        return f"the {place(kind)} is {where}"

    def _shows(self, slot: int) -> str:
        gate, signal_id = self.gates[slot], self.signal_id(slot)
        light, signal = gate.light, self.situation.signals.get(signal_id)
        timing = self.situation.timings.get(signal_id)
        if light == "unknown":
            shows = "flashes amber" if signal and signal.flashing else "is in an unknown state"
        elif signal and (signal.green_arrows or signal.amber_arrows or signal.red_arrows):
            turn = gate.mapped.turn
            shows = f"is {light} for {'going straight' if turn == 'straight' else f'{turn} turns'}"
        else:
            shows = f"is {light}"
        if light != "unknown" and timing and timing.before:
            shows += f" (for {seconds(timing.shown_s)} now)"
        counts_on_a_change = self.mode_case and self.mode_case is not self.paced.pacing.cases[0]
        if gate.change_chance < NOTICED_CHANCE and not counts_on_a_change:
            return shows
        cue = (GREEN_CUES if light == "red" else RED_CUES).get(gate.change_cue or "", "")
        odds = f"({gate.change_chance:.2f}{f' {cue}' * bool(cue)})"
        if self.may_turn_green(slot):
            in_s = gate.green_in_s
            turns = f"turn green in about {seconds(in_s)}" if in_s else "be green already"
            return f"{shows} but may {turns} {odds}"
        if gate.may_be_red:
            return f"{shows} {'but may turn' if light == 'green' else 'and may be'} red {odds}"
        return shows

    def obstacle(self, slot: int) -> str:
        if (body := self.body(slot)) is None:
            return ""
        other, touch_m = body
        does = "stands" if other.speed_mps < STANDS_MPS else "is moving"
        return f"{named(other)} {does} in its way {ahead(touch_m)}"

    def queue(self, slot: int) -> str:
        count = self.gates[slot].queued
        return f"{counted(count, 'vehicle')} {'is' if count == 1 else 'are'} before it" * bool(
            count
        )

    def traffic(self, slot: int) -> str:
        """Who is about to cross just past a gate."""
        gate = self.gates[slot]
        if not (coming := coming_at(self.trace.ahead, gate)):
            someone = "someone on foot" if gate.walkers else "other traffic"
            return f"{someone} is about to cross there" * (gate.walkers or gate.vehicles)
        first = min(coming, key=lambda each: not each.walks)
        if first.walks:
            return f"{named(first.agent)} is on or at the crosswalk"
        where = ahead(first.ahead_m - self.half_length_m)
        if first.time_s < 0.05:
            return f"{named(first.agent)} is crossing or joining its path {where}"
        return f"{named(first.agent)} can cross its path {where} in {seconds(first.time_s)}"

    def ahead_of_it(self) -> str:
        """Such as "car 12 is 14 m ahead at 6.2 m/s"."""
        if (leader := self.leader) is None:
            return ""
        if not leader.speed_mps:
            return f"{named(leader)} stands {ahead(self.gap_m)}"
        moves = f"{named(leader)} is {ahead(self.gap_m)} at {leader.speed_mps:.1f} m/s"
        return f"{moves} and {change}" if (change := change_of_speed(leader)) else moves

    def steering(self) -> str:
        rate, verb = self.yaw_rate_deg_s, "turning" if self.walks else "steering"
        if abs(rate) < NOTICED_DEG_S or not self.speed_mps:
            return f"it is not {verb}"
        return f"it is {verb} {side_of(rate)} at {abs(rate):.0f}°/s"

    def yaw_rate(self) -> str:
        """Such as "yaw rate (9°/s left)"."""
        rate = self.yaw_rate_deg_s
        return f"yaw rate ({abs(rate):.0f}°/s{f' {side_of(rate)}' * (abs(rate) >= 0.5)})"

    def drift(self) -> str:
        """With the distance to the line, on a route that begins with a lane change."""
        drift_mps, side = self.drift_mps, self.route.start_side
        drifts = f"it drifts {side_of(drift_mps)} at {abs(drift_mps):.1f} m/s"
        drifts = drifts if abs(drift_mps) >= NOTICED_DRIFT_MPS else "it is not drifting"
        if not side:
            return drifts
        to_line_m = self.at.to_line_m
        where = f"{abs(to_line_m):.1f} m {'from' if to_line_m > 0 else 'over'}"
        return f"{drifts} (its centre is {where} the {side_of(side)} line)"

    def likely_paces(self) -> str:
        quantiles_m = self.case.quantiles_m
        low_m, high_m = max(quantiles_m[0], 0.0), max(quantiles_m[-1], 0.0)
        return f"its likely paces take it {low_m:.0f} to {high_m:.0f} m"

    def abreast(self, direction: int, side: int) -> str:
        """The nearest vehicle AHEAD or BEHIND, in the lane on a side; "" if there is none."""
        gap_m, faster_mps = self.trace.ahead.abreast.nearest(side, direction)
        if gap_m >= RANGE_M:
            return ""
        where = f"{metres(gap_m)} {'ahead' if direction == AHEAD else 'behind'}"
        lane = f"on its {side_of(side)}" if side else "in its own lane"
        speed = f"at {max(self.speed_mps + faster_mps, 0.0):.1f} m/s"
        return f"a vehicle {lane} is {where if gap_m > 0 else 'alongside'} {speed}"

    def tightest_gap(self) -> str:
        """Of a route that begins with a lane change: who leaves it little room, or ""."""
        terms = terms_of(self.trace)
        term, direction = min((terms["tight_ahead"], AHEAD), (terms["tight_behind"], BEHIND))
        return self.abreast(direction, self.route.start_side) if term < -NOTICED_TERM else ""

    def keeping_its_lane(self) -> "View | None":
        """The track's likeliest route that begins with no lane change."""
        keeping = [own for own in self.on_lanes() if not own.at.side and own.trace.probability]
        return max(keeping, key=lambda own: own.trace.probability, default=None)
