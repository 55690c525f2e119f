"""What makes one manoeuvre likelier than another."""

from collections.abc import Iterator
from math import exp, log

from reasonable_motion_ros.core.labels import label_of
from reasonable_motion_ros.core.prediction import Manoeuvre, Mode
from reasonable_motion_ros.explain.causes import charges, steps_of, stopping_takes
from reasonable_motion_ros.explain.parting import (
    GOES_ON,
    STANDS,
    Parting,
    ending,
    furthest,
    manoeuvre_ending,
    routes_like,
    way_within,
)
from reasonable_motion_ros.explain.phrases import chance, charged_for, listed, metres, times
from reasonable_motion_ros.explain.route_reasons import Reason, Side, route_reasons
from reasonable_motion_ros.explain.story import gone_m
from reasonable_motion_ros.explain.view import View, change_of_speed, has_stood
from reasonable_motion_ros.motion.pacing import NO_SLOT
from reasonable_motion_ros.ranking.selection import TEMPER
from reasonable_motion_ros.reasoning.answers import Charge
from reasonable_motion_ros.reasoning.pace import COST_WEIGHT

NOTICED = log(1.15)  # a smaller factor is not worth a clause
MOST_FOR, MOST_AGAINST = 3, 1
FIRST, SECOND = "A", "B"  # as the text letters its manoeuvres


def contrast(first: Manoeuvre, second: Manoeuvre) -> list[Reason]:
    """The strongest first."""
    log_odds = log(first.probability / second.probability)
    ways = [View.of(furthest(own)) for own in (first, second)]
    if ways[0] is None or ways[1] is None:
        return [Reason("costs", log_odds, _by_costs(first.modes[0], second.modes[0]))]
    parting, reasons = Parting.of(first, second), []
    if parting.by_way:
        sides = Side(FIRST, ways[0]), Side(SECOND, ways[1])
        found = route_reasons(*sides, parting.distance_m)
        reasons += [reason._replace(log_odds=TEMPER * reason.log_odds) for reason in found]
    if parting.by_ending:
        telling = _telling(first), _telling(second)
        reasons += _of_the_light(*telling) or _pace_costs(*telling)
    for name, text in (
        ("persistence", "{} was on top a tick ago, and is held against flicker"),
        ("interaction", "{} fits better with what the other tracks may do"),
    ):
        gap = _gained(first, name) - _gained(second, name)
        reasons.append(Reason(name, gap, text.format(FIRST if gap > 0 else SECOND)))
    rest = log_odds - sum(reason.log_odds for reason in reasons)
    reasons.append(Reason("paces", rest, _of_paces(first, second, parting, rest > 0)))
    return sorted((own for own in reasons if own.log_odds), key=lambda own: -abs(own.log_odds))


def weighed_up(reasons: list[Reason]) -> str:
    """The strongest for the first, and the strongest against it, each with its factor."""

    def told(sign: int, most: int) -> str:
        own = [reason for reason in reasons if sign * reason.log_odds > NOTICED][:most]
        return listed(f"{r.text} ({times(abs(r.log_odds))})" for r in own)

    favour, oppose = told(1, MOST_FOR), told(-1, MOST_AGAINST)
    slight = [reason.text for reason in reasons if reason.log_odds >= 0]
    favour = favour or next(iter(slight), "no one thing favours it")
    return f"{favour}. Against that, {oppose}" if oppose else favour


def next_way(only: Manoeuvre) -> str:
    """For a track with one manoeuvre: the likeliest other way in reach, and what it lacks."""
    mode = furthest(only)
    if (view := View.of(mode)) is None:
        return ""
    distance_m = mode.trace.end_station_m - view.at.station_m
    alike = {own.number for own in routes_like(view, distance_m, False)}
    others = [own for own in view.on_lanes() if own.trace.number not in alike]
    if not others or view.at.is_free or ending(mode) != GOES_ON:
        return ""
    rival = max(others, key=lambda own: own.trace.probability)
    share = sum(own.probability for own in routes_like(rival, distance_m, False))
    label = label_of(way_within(rival, distance_m))
    lacks = f"The next way, {label} ({chance(share)}), has no mode"
    own = {event[:3] for event in view.route.events}
    stations_m = [event.station_m for event in rival.route.events if event[:3] not in own]
    at_m = min(stations_m, default=0.0) - rival.at.station_m
    if at_m > gone_m(only.modes[0]):
        return f"{lacks}: it begins {metres(at_m)} ahead, where only the faster paces get."
    reasons = route_reasons(Side(FIRST, view), Side("that way", rival), distance_m)
    return f"{lacks}: {weighed_up(reasons)}."


def _by_costs(first: Mode, second: Mode) -> str:
    extra = [own for own in charges(second) if own[:3] not in [c[:3] for c in charges(first)]]
    if first.costs == second.costs or not extra:
        return "they cost the same, and the straighter path comes first"
    return f"the rules charge {SECOND} for {listed(map(charged_for, extra))}"


def _gained(manoeuvre: Manoeuvre, term: str) -> float:
    """The log of the factor by which a term of its modes has raised a manoeuvre's sum."""
    before = sum(own.probability * exp(-getattr(own, term)) for own in manoeuvre.modes)
    return log(manoeuvre.probability / before)


def _telling(manoeuvre: Manoeuvre) -> Mode:
    """The likeliest mode that shows how a manoeuvre ends, or else gets past most gates."""
    end = manoeuvre_ending(manoeuvre)
    own = [mode for mode in manoeuvre.modes if ending(mode) == end]
    return max(own, key=lambda mode: mode.trace.pace.holds("passes")) if end == GOES_ON else own[0]


def _of_the_light(first: Mode, second: Mode) -> list[Reason]:
    """Where a light that may change is red for one, and green for the other."""
    one, other = View.of(first), View.of(second)
    assert one is not None and other is not None
    if NO_SLOT in (one.case.slot, other.case.slot) or one.case.is_held == other.case.is_held:
        return []
    own, others = max(one.case.chance, 1e-9), max(other.case.chance, 1e-9)
    name, view = (FIRST, one) if own > others else (SECOND, other)
    colour = "red" if view.case.is_held else "green"
    text = f"the light is {colour}, as {name} has it, with a chance of {max(own, others):.2f}"
    return [Reason("signal", TEMPER * log(own / others), text)]


def _pace_costs(first: Mode, second: Mode) -> Iterator[Reason]:
    """What the rules charge one and not the other."""
    sums: dict[str, tuple[int, Charge, Mode]] = {}
    for sign, mode in ((-1, first), (1, second)):
        for charge in mode.trace.pace.charges:
            weight = sums.get(charge.reason, (0,))[0] + sign * charge.weight
            kept = sums[charge.reason][1:] if weight * sign < 0 else (charge, mode)
            sums[charge.reason] = weight, *kept
    for name, (weight, charge, mode) in sums.items():
        text = f"the rules charge {SECOND if weight > 0 else FIRST} for {_charged(charge, mode)}"
        yield Reason(name, TEMPER * COST_WEIGHT * weight, text)


def _charged(charge: Charge, mode: Mode) -> str:
    view = View.of(mode)
    if charge.reason == "idle" and view:
        return "a long stand" if view.fact("arrived") else "never having been seen to move"
    if charge.reason != "hesitation" or view is None:
        return charged_for(charge)
    if mode.trace.pace.holds("stays"):
        return "staying when it has a reason to leave"
    slot = charge.step - 1
    if slot in view.slots and view.kind(slot) == "dead_end":
        return "stopping where only the map ends"
    if slot in view.slots and view.kind(slot) == "signal":
        return "stopping at a signal that is not known to say so"
    if slot in view.slots and view.kind(slot) in ("stop_sign", "all_way_stop"):
        return "still standing at the sign at the horizon"
    return (
        "waiting until the horizon"
        if slot in view.slots and view.traffic(slot)
        else (charged_for(charge))
    )


def _of_paces(first: Manoeuvre, second: Manoeuvre, parting: Parting, is_first: bool) -> str:
    """What is left once the routes and the rules have had their say."""
    name = FIRST if is_first else SECOND
    favoured, other = (first, second) if is_first else (second, first)
    if not parting.by_ending:
        if any(gone_m(own) < parting.at_m for own in favoured.modes):
            return f"the slow paces that end before the two part count towards {name}"
        view = View.of(favoured.modes[0])
        if view and view.at.is_free:
            return f"{name} is the nearest to more of the lines that it may take"
        return f"{name} also stands for ways and paces that have no mode of their own"
    mode, rival = _telling(favoured), _telling(other)
    view = View.of(mode)
    assert view is not None
    if view.fact("standing") and ending(mode) == STANDS:
        return f"it {has_stood(view.agent)} and most that stand stay"
    change = change_of_speed(view.agent)
    if mode.trace.pace.holds("rests"):
        return f"it is {change or f'down to {view.speed_mps:.1f} m/s'}, as one does to stop"
    if ending(mode) == GOES_ON:
        for slot in steps_of(mode.trace.pace, "passes"):
            if view.light(slot) == "red" and view.speed_mps:
                return f"{stopping_takes(view, slot)}, and it is {change or 'not braking'}"
    spread = view.likely_paces()
    for own, whose in ((mode, name), (rival, SECOND if is_first else FIRST)):
        if (halting := View.of(own)) and ending(own) not in (GOES_ON, STANDS):
            stop_m = own.trace.end_station_m - halting.at.station_m
            return f"{spread} while {whose} ends after {metres(stop_m)}"
    return spread
