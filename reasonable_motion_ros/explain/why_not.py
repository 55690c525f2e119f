"""Why a track lacks a mode: its rank if the rules admit it, or else what rules it out."""

import re
from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.core.labels import DETAILS, FALLBACK, label_of, parse_label, token
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.cause import in_words
from reasonable_motion_ros.explain.causes import causes, steps_of
from reasonable_motion_ros.explain.contrast import weighed_up
from reasonable_motion_ros.explain.no_pace import AT_REST, HALTS, PASSING, no_pace
from reasonable_motion_ros.explain.phrases import (
    capital,
    chance,
    charged_for,
    listed,
)
from reasonable_motion_ros.explain.refutation import (
    FIRST_CHANCE,
    MISSING_EDGE,
    REACH,
    Wanted,
    matches,
    refute,
)
from reasonable_motion_ros.explain.route_reasons import Side, route_reasons
from reasonable_motion_ros.explain.starts import missed_start, why_no_lane
from reasonable_motion_ros.explain.story import gone_m
from reasonable_motion_ros.explain.view import View
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.routes.route import Route

START_LANE = "start_lane"
MOST_CAUSES = MOST_WAYS = 4
FEW = 0.5  # of a route's paces
SIDED = frozenset({"lane_change", "intersection", "turn"})
GOING_ON = frozenset({"proceed", "run_red", "run_stop", "leave_map", "follow", "cannot_stop"})
PACE_EVENTS = HALTS | AT_REST | PASSING | GOING_ON | {"join", "pause", "turn_on_red"}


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
            text += f", with probability {chance(mode.probability)}."
            if why := in_words(causes(mode)[:MOST_CAUSES]):
                text += f" {capital(why)}."
            if not wanted and mode.events:
                text += " Here KEEP stands for keeping to the lane, at whatever pace."
            return WhyNot(label, "predicted", [], rank, text)
    if not case.queries:
        why = why_no_lane(case)
        text = f"It starts on no lane, so no rule was asked: {why or modes[0].fallback}."
        return WhyNot(label, "fallback", [START_LANE] if why else [], None, text)

    routes, views = case.routes, case.views
    paced = {e.name for view in views for answer in view.paced.paces.answers for e in answer.events}
    of_pace = [event for event in wanted if event[0] in PACE_EVENTS | paced]
    of_route = [event for event in wanted if event not in of_pace]
    rows = [
        row
        for row in _likeliest_first(case)
        if routes[row].models and (_has(routes[row].events, of_route) or (of_pace and not of_route))
    ]
    if not rows:
        names, text = _no_route(case, of_route)
        return WhyNot(label, "ruled_out" if names else "outranked", names, None, text)
    if of_pace:
        admitted = [row for row in rows if views and _paces_with(views[row], of_pace)]
        if not admitted:
            cause, text = (
                "profile",
                "The `paper` profile holds the speed, and has no events of pace.",
            )
            if views:
                cause, text = no_pace(case, views[rows[0]], of_pace)
            return WhyNot(label, "ruled_out", [cause], None, text)
        rows = [row for row in admitted if not _halts_first(views[row], of_route, of_pace)]
        if not rows:
            text = "It would halt before it got there, and a mode that halts stays halted."
            return WhyNot(label, "ruled_out", ["halts_first"], None, text)
    return WhyNot(label, "outranked", [], None, _outranked(case, rows, of_route, of_pace))


def _likeliest_first(case: Case) -> list[int]:
    """Places in `case.routes`."""
    if weighed := case.trace.routes:
        return sorted(range(len(weighed)), key=lambda row: -weighed[row].probability)
    routes = case.routes
    return sorted(range(len(routes)), key=lambda row: routes[row].models[0].costs)


def _no_route(case: Case, wanted: Wanted) -> tuple[list[str], str]:
    """The solver finds what it would take from the track's starts. Another start may take less."""
    names, text = refute(case, wanted)
    is_own = any(name not in (MISSING_EDGE, REACH, FIRST_CHANCE, "c5", "c6") for name in names)
    if wanted and not is_own and wanted[0][0] != "lane_change":
        is_last_resort = names == [MISSING_EDGE]
        if missed := missed_start(case, lambda route: _begins(route, wanted), is_last_resort):
            return [START_LANE], missed
    routes = [case.routes[row] for row in _likeliest_first(case)]
    ways = [*dict.fromkeys(label_of(route.events) for route in routes if route.models)]
    if not wanted and names == ["c4"]:
        names, text = [MISSING_EDGE], "Every way on has an event."
    if ways and names == [MISSING_EDGE]:
        text += f" Its ways: {', '.join(ways[:MOST_WAYS])}{', ...' if ways[MOST_WAYS:] else '.'}"
    return names, text


def _begins(route: Route, wanted: Wanted) -> bool:
    """Whether a route has the wanted events, and the first of them before any other of its name."""
    first = next((event for event in route.events if event.name == wanted[0][0]), None)
    needs_change = bool(route.changes) and all(name != "lane_change" for name, _ in wanted)
    return bool(first and _has([first], wanted[:1]) and _has(route.events, wanted)) > needs_change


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


def _paces_with(view: View, wanted: Wanted) -> list[Answer]:
    """The stable models of a route's pace that have these events."""
    return [answer for answer in view.paced.paces.answers if matches(answer.fingerprint, wanted)]


def _ahead_m(at: Placement, of_route: Wanted) -> list[float]:
    """How far ahead each event of a route lies that matches the last wanted one."""
    return [
        event.station_m - at.station_m
        for event in at.layout.events
        if of_route and matches([event[:2]], of_route[-1:])
    ]


def _halts_first(view: View, of_route: Wanted, of_pace: Wanted) -> bool:
    """Whether every pace with these events halts short of the route's last wanted event."""
    needed_m = min(_ahead_m(view.at, of_route), default=-inf)
    return all(
        any(view.paced.stops[slot].end_m < needed_m for slot in steps_of(answer, "halts"))
        for answer in _paces_with(view, of_pace)
    )


def _outranked(case: Case, rows: list[int], of_route: Wanted, of_pace: Wanted) -> str:
    """`rows` are the routes that have it, likeliest first."""
    placements, views, modes = case.trace.placements, case.views, case.prediction.modes
    at_m = {row: min(_ahead_m(placements[row], of_route), default=0.0) for row in rows}
    furthest_m = max(map(gone_m, modes))
    near = [row for row in rows if at_m[row] <= furthest_m]
    if not near:
        return (
            f"The rules admit it, but the first place for it lies {min(at_m.values()):.0f} m "
            f"ahead, and within the horizon the furthest mode gets {furthest_m:.0f} m."
        )
    sentences = [f"The rules admit it, but it is too unlikely to be one of the {len(modes)} modes."]
    if of_route or not of_pace:
        sentences.append(_of_its_route(case, near))
    if views and of_route:
        own = [each for each in case.trace.outcomes if each.route is views[near[0]].trace]
        whole = sum(each.probability for each in own)
        so_far = sum(each.probability for each in own if each.distance_m >= at_m[near[0]])
        if so_far < FEW * whole:
            lies = f"It lies {at_m[near[0]]:.0f} m ahead"
            sentences.append(f"{lies}, and {so_far / whole:.0%} of that route's paces get so far.")
    if views and of_pace:
        sentences.append(_of_its_pace(views[near[0]], of_pace))
    return " ".join(sentences)


def _of_its_route(case: Case, rows: list[int]) -> str:
    routes, views, row, order = case.routes, case.views, rows[0], _likeliest_first(case)
    route = routes[row]
    ranks = f"Its route, {label_of(route.events)}, ranks {order.index(row) + 1} of {len(order)}"
    if not views:
        charged = listed(map(charged_for, route.charges))
        return f"{ranks}: the rules charge it for {charged}." if charged else f"{ranks}."
    ranks += f", with probability {chance(views[row].trace.probability)}."
    if (rival := order[0]) == row:
        return ranks
    name = label_of(routes[rival].events) if routes[rival].models else FALLBACK
    reasons = route_reasons(Side("that", views[rival]), Side("this one", views[row]), inf)
    return f"{ranks} The likeliest is {name}: {weighed_up(reasons)}."


def _of_its_pace(view: View, wanted: Wanted) -> str:
    cheapest = min(_paces_with(view, wanted), key=lambda answer: sum(answer.model.costs))
    steps = [event.step for event in cheapest.events if matches([event[1:]], wanted[-1:])]
    clauses = [view.gate(step - 1) for step in steps[:1] if step - 1 in view.slots]
    if wanted[-1][0] in PASSING | {"follow"}:
        clauses = clauses or [view.ahead_of_it()]
    if charged := listed(map(charged_for, cheapest.charges)):
        clauses.append(f"the rules charge that pace for {charged}")
    clauses.append(view.likely_paces())
    return f"{capital(listed(clauses))}."
