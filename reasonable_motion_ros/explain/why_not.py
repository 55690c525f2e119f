"""Why a track lacks a mode: its rank if the rules admit it, or else what rules it out."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.core.labels import DETAILS, label_of, parse_label, token
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.modes import MEANINGS, phrase, strongest
from reasonable_motion_ros.explain.refutation import Wanted, matches, refute
from reasonable_motion_ros.ranking.route_features import FEATURES
from reasonable_motion_ros.reasoning.gate_kinds import GATE_NAMES, LIGHT_NAMES, NO_GATE, Light
from reasonable_motion_ros.routes.batch import RouteBatch

SIDED = frozenset({"lane_change", "intersection", "turn"})
HALTS = frozenset({"stop", "yield", "queue", "brake"})
AT_REST = frozenset({"pull_away", "parked", "wait"})
PASSING = frozenset({"pass", "overtake", "filter"})
GOING_ON = frozenset({"proceed", "run_red", "run_stop", "leave_map", "follow", "cannot_stop"})
PACE_EVENTS = HALTS | AT_REST | PASSING | GOING_ON | {"join"}


class WhyNot(NamedTuple):
    label: str
    verdict: str  # "predicted", "outranked", "ruled_out" or "fallback"
    causes: list[str]  # the names of what rules it out
    rank: int | None  # among the modes, from 1
    text: str


def why_not(case: Case, label: str) -> WhyNot:
    wanted, modes = parse_label(label), case.prediction.modes
    _check_events(case, wanted)
    label = label_of(wanted)
    for rank, mode in enumerate(modes, 1):
        if not mode.fallback and _has(mode.events, wanted):
            text = f"It is predicted, as {mode.label}: rank {rank} of {len(modes)}"
            text += f", with probability {mode.probability:.2f}."
            if not wanted and mode.events:
                text += " Here KEEP stands for keeping to the lane, at whatever pace."
            return WhyNot(label, "predicted", [], rank, text)
    if not case.queries:
        text = f"No rule was asked: the track has no start node ({modes[0].fallback})."
        return WhyNot(label, "fallback", [], None, text)

    paced = {
        event.name
        for found in (case.weighed.paces.distinct if case.weighed else [])
        for a in found.answers.values()
        for event in a.events
    }
    of_pace = [event for event in wanted if event[0] in PACE_EVENTS | paced]
    of_route = [event for event in wanted if event not in of_pace]
    routes = case.batch.routes if case.batch else []
    rows = [
        row
        for row, route in enumerate(routes)
        if _has(route.events, of_route) or (of_pace and not of_route)
    ]
    if not rows:
        causes, text = refute(case, of_route)
        return WhyNot(label, "ruled_out" if causes else "outranked", causes, None, text)
    if of_pace:
        admitted = [row for row in rows if _pace_costs(case, row, of_pace)]
        if not admitted:
            cause, text = _no_pace(case, rows[0], of_pace)
            return WhyNot(label, "ruled_out", [cause], None, text)
        rows = [row for row in admitted if not _halts_first(case, row, of_route, of_pace)]
        if not rows:
            text = "It would halt before it got there, and a mode that halts stays halted."
            return WhyNot(label, "ruled_out", ["halts_first"], None, text)
    return WhyNot(label, "outranked", [], None, _outranked(case, rows, of_route, of_pace))


def _check_events(case: Case, wanted: Wanted) -> None:
    """A mistyped label must not be blamed on the map."""
    rules, domain = case.pipeline.rules, case.domain
    program = rules.of_routes(domain.route_rules) + rules.of_pace(domain.name)
    known = set(re.findall(r"^event\(([a-z]\w*)", program, re.MULTILINE)) - {"start_lane"}
    for name, detail in wanted:
        if name not in known and not rules.user_mentions(name):
            labels = ", ".join(sorted(token(each, "") for each in known))
            raise InputError(f"the {domain.name} rules have no {token(name, '')}, only {labels}")
        if name in SIDED and detail not in ("", *DETAILS) and not rules.user_mentions(detail):
            raise InputError(f"{token(name, detail)} has no direction; those are L, S and R")


def _has(events: Iterable[Sequence], wanted: Wanted) -> bool:
    """An empty label asks for no event of the route at all."""
    named = [(event[0], event[1]) for event in events]
    return matches(named, wanted) if wanted else all(name in PACE_EVENTS for name, _ in named)


def _pace_costs(case: Case, row: int, wanted: Wanted) -> list[str]:
    """What is charged for each pace of a route that has these events."""
    if case.weighed is None:
        return []
    return [
        ", ".join(f"{charge.reason} {charge.weight}" for charge in answer.charges) or "nothing"
        for answer in case.weighed.paces.of(row).answers.values()
        if matches(answer.fingerprint, wanted)
    ]


def _ahead_m(batch: RouteBatch, row: int, of_route: Wanted) -> list[float]:
    """How far ahead each event of a route lies that matches the last wanted one."""
    return [
        event.station_m - batch.station_m[row]
        for event in batch.routes[row].events
        if of_route and matches([event[:2]], of_route[-1:])
    ]


def _halts_first(case: Case, row: int, of_route: Wanted, of_pace: Wanted) -> bool:
    """Whether every pace with these events halts short of the route's last wanted event."""
    weighed, batch = case.weighed, case.batch
    assert weighed is not None and batch is not None
    needed_m = min(_ahead_m(batch, row, of_route), default=-np.inf)
    return all(
        any(weighed.stops.end_m[gate - 1, row] < needed_m for (gate,) in answer.arguments("halts"))
        for answer in weighed.paces.of(row).answers.values()
        if matches(answer.fingerprint, of_pace)
    )


def _outranked(case: Case, rows: list[int], of_route: Wanted, of_pace: Wanted) -> str:
    batch, weighed, modes = case.batch, case.weighed, case.prediction.modes
    assert batch is not None
    if weighed:
        order = np.argsort(-weighed.routes.probability, kind="stable").tolist()
    else:
        order = sorted(range(len(batch.routes)), key=lambda row: batch.routes[row].models[0].costs)
    row = min(rows, key=order.index)
    route = batch.routes[row]
    sentences = [
        f"The rules admit it, but it is not among the {len(modes)} modes. "
        f"Its route, {label_of(route.events)}, "
        f"ranks {order.index(row) + 1} of {len(order)} with costs {list(route.models[0].costs)}."
    ]
    if weighed:
        sentences.append(f"That route has probability {weighed.routes.probability[row]:.3f}.")
        behind = weighed.routes.terms[row] - weighed.routes.terms[order[0]]
        terms = strongest(
            {name: float(gap) for name, gap in zip(FEATURES, behind, strict=True) if gap < 0}
        )
        if terms:
            told = "; ".join(f"{MEANINGS[name]} ({value:+.2f})" for name, value in terms)
            sentences.append(f"Against the likeliest route: {told}.")
    if of_pace:
        sentences.append(f"The rules charge {_pace_costs(case, row, of_pace)[0]} for that pace.")
    at_m = _ahead_m(batch, row, of_route)
    furthest_m = max(float(mode.speed.sum()) for mode in modes) * case.prediction.time_step_s
    if at_m and at_m[0] > furthest_m:
        sentences.append(
            f"It lies {at_m[0]:.0f} m ahead, and the furthest mode gets {furthest_m:.0f} m."
        )
    return " ".join(sentences)


def _no_pace(case: Case, row: int, wanted: Wanted) -> tuple[str, str]:
    weighed, speed_mps = case.weighed, case.speed_mps
    if weighed is None:
        return "profile", "The `paper` profile holds the speed, and has no events of pace."
    rules, paces = case.pipeline.rules, weighed.paces.of(row)
    waiving = "waived(Why) :- violated(Why), Why = rule(_, _). #show violated/1."
    relaxed = rules.solve(f"{rules.of_pace(case.domain.name)}\n{paces.facts}\n{waiving}")
    for answer in relaxed.answers:
        for (rule,) in answer.arguments("violated") if matches(answer.fingerprint, wanted) else ():
            return str(rule), f"Your constraint rules it out: {rules.source(str(rule))}"

    name, detail = next((e for e in wanted if not _pace_costs(case, row, [e])), wanted[-1])
    if name in AT_REST and speed_mps > 0:
        return "moving", f"The track is not standing: it moves at {speed_mps:.1f} m/s."
    if name == "follow":
        return "no_leader", "Nobody is close enough ahead in its lane to be followed."
    if name == "pull_away" and weighed.facts.standing[row]:
        return "inert", "It is not known to be a road user, and has never moved."
    if name in PASSING and not weighed.facts.room[row]:
        if np.isinf(weighed.ahead.leaders.gap_m[row]) and not weighed.stops.blocked[:, row].any():
            return "no_leader", "Nothing that it could pass is in its way."
        return "no_room", (
            "There is no room to pass what is ahead: no road beside it, too little way to swing "
            "out in, or it is a queue or not slow enough."
        )
    if name in HALTS and detail == "in_lane" and not weighed.facts.braking[row]:
        return "not_braking", "The track is not seen to brake."
    gates = weighed.ahead.gates
    for slot in np.flatnonzero(gates.kind[:, row] != NO_GATE).tolist():
        kind, line_m = GATE_NAMES[gates.kind[slot, row]], weighed.stops.line_m[slot, row]
        place = f"The {kind.replace('_', ' ')} is {line_m:.0f} m ahead"
        if name == "run_red" and kind == "signal" and gates.light[slot, row] != Light.RED:
            return "not_red", f"{place}, and it is {LIGHT_NAMES[gates.light[slot, row]]}."
        if detail not in ("", kind) or name not in HALTS | {"proceed"}:
            continue
        if weighed.facts.gate[slot, row] == NO_GATE:
            return "beyond_horizon", f"{place}, which the track does not reach within the horizon."
        if name == "proceed" and weighed.stops.blocked[: slot + 1, row].any():
            return "blocked", f"{place}, and something stands in the way to it."
        if name == "proceed" and gates.light[slot, row] == Light.RED:
            return "red_light", f"{place}, and it is red; to pass it is RUN_RED."
        if name in HALTS and weighed.facts.can_stop[slot, row] > weighed.facts.in_time[slot, row]:
            stop_s = weighed.stops.halts.duration_s[slot, row]
            return (
                "beyond_horizon",
                f"{place}. A stop there takes {stop_s:.1f} s, past the horizon.",
            )
        if name in HALTS and not weighed.facts.can_stop[slot, row] and speed_mps > 0:
            needed_mps2 = speed_mps**2 / (2 * max(line_m, 0.1))
            limit_mps2 = weighed.stops.limit_mps2[slot, row]
            return "cannot_stop", (
                f"{place}. Stopping there from {speed_mps:.1f} m/s takes {needed_mps2:.1f} m/s², "
                f"which is too hard; the limit is {limit_mps2:.2g} m/s²."
            )
    others = sorted(
        {label_of([event]) for answer in paces.answers.values() for event in answer.fingerprint}
    )
    return "no_gate", (
        f"In no stable model of its pace is it true that it {phrase(name, detail or 'line')}. "
        f"The events of pace that it can have: {', '.join(others) or 'none'}."
    )
