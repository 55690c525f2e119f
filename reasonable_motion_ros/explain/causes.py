"""What in the scene speaks for a mode, and what against it."""

from collections.abc import Iterator
from itertools import chain

from reasonable_motion_ros.core.prediction import Mode
from reasonable_motion_ros.explain.cause import AGAINST, FOR, PACE, Cause, for_if
from reasonable_motion_ros.explain.phrases import ahead, charged_for, listed, metres
from reasonable_motion_ros.explain.view import (
    NOTICED_MPS2,
    View,
    acceleration_mps2,
    change_of_speed,
    has_stood,
)
from reasonable_motion_ros.explain.way_causes import is_led, of_the_way
from reasonable_motion_ros.reasoning.answers import Answer, Charge
from reasonable_motion_ros.reasoning.pace_facts import ROOMS

SWERVES = frozenset({"pass", "overtake", "filter"})
LEVEL_WITH_M = 1.0
NEARS_M = 10.0  # a mode that ends further short of a line is not slowed by the traffic there
ROLLING_MPS2 = 0.5  # a stop that needs less is no braking
HARD_MPS2 = 3.0


def charges(mode: Mode) -> list[Charge]:
    if not mode.models:
        return []
    pace, route = mode.trace.pace, mode.trace.route
    return [*route.charges, *(pace.charges if pace else ())]


def steps_of(pace: Answer | None, choice: str) -> list[int]:
    """The slots of the gates that a model of pace `halts` at, or `passes`."""
    return sorted(gate - 1 for (gate,) in pace.arguments(choice)) if pace else []


def causes(mode: Mode, furthest: Mode | None = None) -> list[Cause]:
    """The weightiest first. `furthest` shows the way of the mode's manoeuvre."""
    view = View.of(mode)
    if view is None:
        return [] if mode.fallback else _of_costs_alone(mode)
    pace, way = mode.trace.pace, furthest or mode
    found = chain(
        _of_standing(view, pace) if view.fact("standing") else (),
        _of_halting(view, pace),
        _of_slowing(view, pace),
        _of_lights(view, mode),
        [Cause(FOR, view.cap(mode.trace.end_station_m))],
        _of_passing(view, mode),
        of_the_way(View.of(way) or view, way),
        _of_lines(view, mode),
        _of_its_pace(view, mode),
    )
    by_text: dict[str, Cause] = {}
    for cause in found:
        by_text.setdefault(cause.text, cause)
    return sorted(
        (own for own in by_text.values() if own.text), key=lambda own: own.bearing is PACE
    )


def _of_costs_alone(mode: Mode) -> list[Cause]:
    """In the `paper` profile, which holds the speed and looks at no other track."""
    when = "".join(f" and gets there in {event.time_s:.1f} s" for event in mode.events[:1])
    found = [Cause(FOR, f"it holds {mode.speed[0]:.1f} m/s{when}")]
    if charged := listed(map(charged_for, charges(mode))):
        return [*found, Cause(AGAINST, f"the rules charge for {charged}")]
    return [*found, Cause(FOR, "the rules charge nothing for it")]


def _of_standing(view: View, pace: Answer) -> Iterator[Cause]:
    """What holds a track that stands, and what prompts it to leave."""
    holds, prompts = (FOR, AGAINST) if pace.holds("stays") else (AGAINST, FOR)
    is_at_gate = bool(view.slots) and (view.fact("near_gate") or bool(view.queue(0)))
    # A queue may reach far back from a line, but not from where lanes only cross.
    is_line = is_at_gate and view.kind(0) not in ("dead_end", "crossing", "crosswalk")
    is_at_gate = is_line or view.fact("near_gate")
    if is_at_gate:
        opens = view.light(0) == "green" or (view.may_turn_green(0) and prompts is FOR)
        is_sign = view.kind(0) in ("stop_sign", "all_way_stop") and prompts is FOR
        yield Cause(prompts if opens or is_sign else holds, view.gate(0))
        yield Cause(holds, view.traffic(0) if view.light(0) != "red" else "")
    if view.fact("leader") or (is_at_gate and view.queue(0)):
        yield Cause(prompts if view.fact("leader_leaves") else holds, view.ahead_of_it())
    elif not (is_at_gate or view.walks or view.at.is_free):
        yield Cause(FOR if holds is FOR else PACE, "it has no line or leader to wait for")
    yield Cause(holds, f"it {has_stood(view.agent)}")
    if is_at_gate and view.kind(0) != "signal" and not view.traffic(0):
        if view.fact("contested"):
            yield Cause(holds, "others are at the junction too")
        elif view.fact("gap_opens"):
            yield Cause(prompts, "the crossing traffic has just gone by")


def _of_halting(view: View, pace: Answer) -> Iterator[Cause]:
    change = change_of_speed(view.agent)
    is_braking = acceleration_mps2(view.agent) <= -NOTICED_MPS2
    for slot in steps_of(pace, "halts"):
        is_green = view.light(slot) == "green" and not view.gates[slot].may_be_red
        queue = view.queue(slot) and (view.ahead_of_it() or view.queue(slot))
        body = view.obstacle(slot) or queue
        yield Cause(for_if(body or not is_green), view.gate(slot))
        yield Cause(FOR, body)
        if view.light(slot) != "red":
            yield Cause(FOR, traffic := view.traffic(slot))
            if view.kind(slot) in ("yield", "crosswalk", "kerb") and not (traffic or body):
                yield Cause(AGAINST, "nobody is coming there")
        if not view.speed_mps:
            return
        stop_m = view.paced.stops[slot].halt.distance_m
        needed_mps2 = view.speed_mps**2 / (2 * max(stop_m, 0.1))
        if not view.paced.stops[slot].can_stop:
            yield Cause(FOR, f"it needs {metres(stop_m)} to stop from {view.speed_mps:.1f} m/s")
            return
        if is_braking:
            yield Cause(FOR, f"it is already {change}")
        elif change or needed_mps2 > ROLLING_MPS2:
            yield Cause(AGAINST, f"it is {change or 'not braking yet'}")
        if needed_mps2 > (HARD_MPS2 if is_braking else ROLLING_MPS2):
            yield Cause(for_if(needed_mps2 < HARD_MPS2), f"the stop takes {needed_mps2:.1f} m/s²")
        elif not is_braking:
            yield Cause(FOR, f"it is slow enough at {view.speed_mps:.1f} m/s to roll to a stop")
        return
    if pace.holds("rests") and (rest := view.paced.evidence.rest):
        slows = change if is_braking else f"creeping at {view.speed_mps:.1f} m/s"
        yield Cause(FOR, f"it is {slows} and so comes to rest in {metres(rest.distance_m)}")
        for slot in _next_gate(view, pace):
            yield Cause(for_if(view.light(slot) != "green"), view.gate(slot))


def _of_slowing(view: View, pace: Answer) -> Iterator[Cause]:
    """Of a pace that was not chosen to halt, but whose trajectory stands or crawls."""
    for how, where in pace.arguments("comes_to"):
        if isinstance(where, int):
            yield Cause(for_if(view.light(where - 1) != "green"), view.gate(where - 1))
        elif str(where) == "leader":
            yield Cause(FOR, view.ahead_of_it())
        elif str(how) == "cross":
            yield Cause(FOR, "its line takes it along a crosswalk")
        elif not pace.holds("rests"):
            yield Cause(FOR, f"it is one of the slowest paces seen from {view.speed_mps:.1f} m/s")


def _gone_m(view: View, mode: Mode) -> float:
    return mode.trace.end_station_m - view.at.station_m


def _next_gate(view: View, pace: Answer) -> list[int]:
    """The slot of the first gate that is not passed, if it is near enough to matter."""
    slot = len(steps_of(pace, "passes"))
    return [slot] if slot < len(view.paced.seen) and view.kind(slot) != "dead_end" else []


def _of_lights(view: View, mode: Mode) -> Iterator[Cause]:
    """The signals that a mode goes past, and whatever holds one that has yet to get to a line."""
    pace, near_m = mode.trace.pace, _gone_m(view, mode) + NEARS_M
    matters = [s for s in view.slots if view.light(s) != "green" or view.line_m(s) < near_m]
    for slot in steps_of(pace, "passes"):
        if view.kind(slot) != "signal" or slot not in matters:
            continue
        if slot in steps_of(pace, "on_red"):
            yield Cause(FOR, f"{view.gate(slot)} and it may turn on red there")
            yield Cause(AGAINST, view.traffic(slot))
            continue
        says_stop = view.light(slot) in ("red", "amber") and not view.may_turn_green(slot)
        chance_of_red = view.gates[slot].change_chance * view.gates[slot].may_be_red
        yield Cause(for_if(not says_stop and chance_of_red < 0.5), view.gate(slot))
        if says_stop and view.speed_mps:
            is_hard = view.needed_mps2(slot) > HARD_MPS2
            yield Cause(for_if(is_hard), stopping_takes(view, slot))
    if not (pace.holds("halts") or pace.holds("stays")):
        for slot in _next_gate(view, pace):
            if view.kind(slot) in ("signal", "obstacle") and slot in matters:
                yield Cause(FOR if view.kind(slot) == "signal" else PACE, view.gate(slot))


def stopping_takes(view: View, slot: int) -> str:
    if view.line_m(slot) < LEVEL_WITH_M:
        return f"it is at the line already at {view.speed_mps:.1f} m/s"
    return f"a stop at the line would take {view.needed_mps2(slot):.1f} m/s²"


def _of_passing(view: View, mode: Mode) -> Iterator[Cause]:
    if not {event.name for event in mode.events} & SWERVES:
        return
    obstacles = [view.obstacle(slot) for slot in view.slots if view.kind(slot) == "obstacle"]
    yield Cause(FOR, obstacles[0] if obstacles else view.ahead_of_it())
    if view.fact("swings_out"):
        yield Cause(FOR, "it is swinging out already")
    passing = view.trace.ahead.passing
    room = ROOMS[passing.room if passing else 0]
    where = {"lane": "its own lane", "beside": "the next lane"}.get(room, "the oncoming lane")
    if view.fact("opposed") and room != "lane":
        yield Cause(AGAINST, f"other traffic would meet it in {where}")
    else:
        yield Cause(FOR, f"{where} has room")
    if view.fact("solid_line"):
        yield Cause(AGAINST, "the line is solid")


def _of_lines(view: View, mode: Mode) -> Iterator[Cause]:
    """The signs and the lines without a signal that a mode goes past, and who is coming there."""
    pace = mode.trace.pace
    runs = any(event.name == "run_stop" for event in mode.events)
    goes_on = not (pace.holds("halts") or pace.holds("stays"))
    gone_m = _gone_m(view, mode)
    passed = [slot for slot in steps_of(pace, "passes") if view.line_m(slot) < gone_m]
    for slot in steps_of(pace, "passes") + _next_gate(view, pace) * goes_on:
        kind = view.kind(slot)
        if kind in ("dead_end", "obstacle") or view.light(slot) == "red":
            continue
        if view.light(slot) == "green" and not view.gates[slot].walkers:
            continue
        traffic = view.traffic(slot) if view.line_m(slot) < gone_m + NEARS_M else ""
        if kind in ("stop_sign", "all_way_stop") and slot in passed and view.speed_mps:
            if runs:
                yield Cause(for_if(view.needed_mps2(slot) > HARD_MPS2), stopping_takes(view, slot))
            has_time = "it has slowed for it" if view.fact("has_slowed") else "it has time to slow"
            yield Cause(for_if(not runs), view.gate(slot) + f" and {has_time}" * (not runs))
        elif kind == "yield" and slot in passed and not traffic:
            yield Cause(FOR, f"nobody is coming at the give-way line {ahead(view.line_m(slot))}")
        elif kind not in ("signal", "crossing", "crosswalk"):
            is_charged = any(own.step == slot + 1 and own.level == 2 for own in pace.charges)
            yield Cause(AGAINST if is_charged and not traffic else PACE, view.gate(slot))
        yield Cause(AGAINST if slot in passed and not mode.origin else PACE, traffic)


def _of_its_pace(view: View, mode: Mode) -> Iterator[Cause]:
    pace = mode.trace.pace
    if pace.holds("halts") or pace.holds("stays"):
        return
    if is_led(view):
        yield Cause(PACE, view.ahead_of_it())
    if view.speed_mps and not pace.holds("rests") and not view.walks:
        change = change_of_speed(view.agent)
        yield Cause(PACE, f"it is {change}" if change else f"it holds {view.speed_mps:.1f} m/s")
    is_blocked = any(view.body(slot) for slot in view.slots)
    if view.speed_mps and not (is_led(view) or view.at.is_free or is_blocked):
        yield Cause(PACE, "nobody is close ahead")
    for slot in steps_of(pace, "passes"):
        if view.kind(slot) == "dead_end" and any(e.name == "leave_map" for e in mode.events):
            yield Cause(PACE, f"the map ends {ahead(view.line_m(slot))}")
