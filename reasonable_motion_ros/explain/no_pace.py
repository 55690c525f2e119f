"""Why no stable model of a route's pace has some events."""

from reasonable_motion_ros.core.labels import label_of, token
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.phrases import capital, listed, phrase, place
from reasonable_motion_ros.explain.refutation import Wanted, matches
from reasonable_motion_ros.explain.view import View, change_of_speed
from reasonable_motion_ros.reasoning.pace_facts import GATES
from reasonable_motion_ros.surroundings.obstacles import SLOWER_MPS

HALTS = frozenset({"stop", "yield", "queue", "brake"})
AT_REST = frozenset({"pull_away", "parked", "wait"})
PASSING = frozenset({"pass", "overtake", "filter"})
GIVING_WAY = ("yield", "crosswalk", "crossing", "road_edge")
# For an event with no detail: the kinds of gate at which it can happen, and a name for them all.
PLACES_OF = {
    "yield": (GIVING_WAY, "give-way line, crosswalk or crossing traffic"),
    "run_red": (("signal",), "signal"),
    "turn_on_red": (("signal",), "signal"),
    "run_stop": (("stop_sign", "all_way_stop"), "stop sign"),
    "leave_map": (("dead_end",), "end of the map"),
    "join": (("road_edge",), "road to join"),
    "cannot_stop": (("obstacle",), "obstacle"),
}
ANY_PLACE = "signal, sign or obstacle"

Refusal = tuple[str, str]  # the name of a cause, and that in words


def no_pace(case: Case, view: View, wanted: Wanted) -> Refusal:
    rules, paces = case.pipeline.rules, view.paced.paces
    waiving = "waived(Why) :- violated(Why), Why = rule(_, _). #show violated/1."
    relaxed = rules.solve(f"{rules.of_pace(case.domain.name)}\n{paces.facts}\n{waiving}")
    for answer in relaxed.answers:
        for (rule,) in answer.arguments("violated") if matches(answer.fingerprint, wanted) else ():
            return str(rule), f"Your constraint rules it out: {rules.source(str(rule))}"

    fingerprints = [answer.fingerprint for answer in paces.answers]
    lacking = [event for event in wanted if not any(matches(own, [event]) for own in fingerprints)]
    if not lacking:
        return "order", "Each of these events is possible, but no one pace has them in this order."
    name, detail = lacking[0]
    if found := _of_the_track(view, name, detail) or _of_a_gate(view, name, detail):
        return found
    others = ", ".join(sorted({label_of([event]) for own in fingerprints for event in own}))
    return "no_gate", (
        f"Nothing on its way lets the rules say that it {phrase(name, detail or 'line')}. "
        f"The events of pace that it can have: {others or 'none'}."
    )


def _of_the_track(view: View, name: str, detail: str) -> Refusal | None:
    if name in AT_REST and view.speed_mps and not detail:
        return "moving", f"The track is not standing: it moves at {view.speed_mps:.1f} m/s."
    if name == "follow":
        far = f": {view.ahead_of_it()}" * (view.leader is not None)
        return "no_leader", f"Nobody is close enough ahead in its lane to be followed{far}."
    if name == "pull_away" and view.fact("standing"):
        return "inert", "It is not known to be a road user, and has never moved."
    if name == "parked" and view.fact("standing"):
        why = view.gate(0) if view.fact("near_gate") else view.ahead_of_it()
        return "waits", f"It counts as waiting, not as parked: {why or 'it is in a junction'}."
    if name == "pause" or detail in ("leader", "traffic"):
        who = f", and {view.ahead_of_it()}" * (view.leader is not None)
        return "not_driven", f"That names what a trajectory turns out to do; none does{who}."
    if name == "brake" and view.fact("standing"):
        return "standing", "The track stands already."
    if name in PASSING and not view.trace.ahead.passing:
        return _nothing_to_pass(view)
    if name in HALTS and detail == "in_lane" and not view.fact("braking"):
        change = change_of_speed(view.agent) or "holding its speed"
        return (
            "not_braking",
            f"The track is not seen to brake hard enough for that: it is {change}.",
        )
    return None


def _nothing_to_pass(view: View) -> Refusal:
    body = next(filter(None, map(view.obstacle, view.slots)), "")
    if not body and view.leader is None:
        return "no_leader", "Nothing that it could pass is in its way."
    closing_mps = view.speed_mps - view.trace.ahead.leader_mps
    if not body and closing_mps < SLOWER_MPS:
        return "no_leader", f"Nothing slow is in its way: {view.ahead_of_it()}."
    who = capital(body or view.ahead_of_it())
    if not body and view.gap_m > closing_mps * view.agent.traits.horizon_s:
        return "no_leader", f"{who}, and is not caught up with within the horizon."
    lines = [slot for slot in view.slots if view.queue(slot) and view.kind(slot) != "dead_end"]
    queue = f", and {view.gate(lines[0])}" if lines else ""
    return "no_room", (
        f"{who}{queue}. There is no room to pass: that takes a free lane beside it, way enough to "
        "swing out in, and something that is not itself in a queue."
    )


def _of_a_gate(view: View, name: str, detail: str) -> Refusal | None:
    if name not in HALTS | PLACES_OF.keys() | {"proceed", "wait"} or detail == "in_lane":
        return None
    kinds, what = ((detail,), place(detail)) if detail else PLACES_OF.get(name, (None, ANY_PLACE))
    slots = [slot for slot in view.slots if kinds is None or view.kind(slot) in kinds]
    if kinds is None and name in ("stop", "proceed"):
        never = GIVING_WAY if name == "stop" else ("dead_end", "obstacle")
        slots = [slot for slot in slots if view.kind(slot) not in never]
    if not slots:
        return "no_gate", _no_such_place(view, name, what)
    return _at_gate(view, name, slots[0])


def _no_such_place(view: View, name: str, what: str) -> str:
    searched_m = view.route.node_stations_m[-1] - view.at.station_m
    if len(view.slots) == GATES:
        searched_m = view.line_m(GATES - 1)
    within = f"the next {searched_m:.0f} m of " * bool(view.route.lane_ids)
    braking = name in HALTS and view.speed_mps and not view.fact("braking")
    clauses = [
        f"there is no {what} on {within}its way",
        "it is not braking to a stop" * bool(braking),
    ]
    return f"{capital(listed(clauses))}." + "".join(
        f" {capital(view.gate(slot))}." for slot in view.slots[:1]
    )


def _at_gate(view: View, name: str, slot: int) -> Refusal | None:
    kind, gate = view.kind(slot), capital(view.gate(slot))
    if name == "run_red" and view.light(slot) != "red":
        return "not_red", f"{gate}, and only a red one can be run."
    if name == "turn_on_red":
        allows = "the setting turn_on_red, or a rule of yours, must allow that turn on red there"
        return "not_on_red", f"{gate}; it must be red with no red arrow, and {allows}."
    if name not in HALTS and view.is_blocked(slot) and kind != "obstacle":
        return "blocked", f"{gate}, and {view.obstacle(slot)}."
    if slot >= len(view.paced.seen):
        return "beyond_horizon", f"{gate}, and the track does not get there within the horizon."
    if name == "proceed" and view.light(slot) == "red":
        return "red_light", f"{gate}; to pass it is RUN_RED."
    if name == "proceed" and kind == "crosswalk":
        return "no_walkers", f"{gate}, and with nobody on foot there, passing it is no event."
    if name == "run_stop" and view.fact("has_slowed"):
        return "has_slowed", f"{gate}, and it has slowed for it already."
    if name not in HALTS:
        return None
    stop = view.paced.seen[slot]
    if not stop.can_stop and view.speed_mps:
        needed = (
            f"Stopping there from {view.speed_mps:.1f} m/s takes {view.needed_mps2(slot):.1f} m/s²"
        )
        if stop.is_possible:
            return "cannot_stop", f"{gate}. {needed}, which is more than amber asks of a driver."
        limit = f"the limit is {stop.limit_mps2:.2g} m/s²"
        return "cannot_stop", f"{gate}. {needed}, which is too hard; {limit}."
    if name != "brake" and stop.can_stop and not stop.in_time:
        takes = f"A stop there takes {stop.halt.duration_s:.1f} s, past the horizon"
        instead = f"; to begin it is {token('brake', kind)}" * stop.brakes
        return "beyond_horizon", f"{gate}. {takes}{instead}."
    if name == "brake" and stop.in_time:
        return "in_time", f"{gate}. A stop there is over within the horizon, and so is not BRAKE."
    if name != "queue" and stop.gate.queued:
        return "queued", f"{gate}, and {view.queue(slot)}; to stop there is {token('queue', kind)}."
    if name == "queue" and not stop.gate.queued:
        return "no_queue", f"{gate}, and nobody waits before it."
    return None
