"""What speaks for the way that a mode goes: its start, a lane change, and its choice at a fork."""

from collections.abc import Iterator
from math import degrees, inf

from reasonable_motion_ros.core.numeric import sign
from reasonable_motion_ros.core.prediction import Mode
from reasonable_motion_ros.domains.agent import JOINS, RETURNS
from reasonable_motion_ros.explain.cause import AGAINST, FOR, Cause, for_if
from reasonable_motion_ros.explain.phrases import ahead, metres
from reasonable_motion_ros.explain.terms import GROUPS
from reasonable_motion_ros.explain.view import (
    NOTICED_DEG_S,
    NOTICED_DRIFT_MPS,
    View,
    terms_of,
)
from reasonable_motion_ros.routes.route import Route, RouteEvent

CHOICES = {
    "intersection": "junction",
    "fork": "fork",
    "roundabout": "roundabout",
    "roundabout_exit": "exit",
    "turn": "corner",
}
LEADER_S, LEADER_M = 5.0, 15.0  # one further ahead is not worth a word
CLEARLY = 0.2  # by which steering must favour a way, in log-odds
SLOWER_MPS = 1.0
OPEN_CHOICE = 0.05  # the probability of the other ways
ALONG_DEG, ACROSS_DEG = 10, 30


def of_the_way(view: View, mode: Mode) -> Iterator[Cause]:
    """Where it goes: its start, a lane change and its first choice of way."""
    at = view.at
    if at.is_free:
        yield from _of_open_ground(view)
        return
    if at.manner in (JOINS, RETURNS):
        comes = "is heading for" if at.manner == JOINS else "may come back to"
        outside = metres(at.outside_m)
        yield Cause(FOR, f"it {comes} lane {view.route.lane_ids[0]} from {outside} outside it")
    names = {event[:2] for event in mode.events}
    events = [event for event in view.route.events if event[:2] in names]
    for event in [e for e in events if e.name == "lane_change"][:1]:
        yield from _of_a_lane_change(view, event)
    for event in [e for e in events if e.name == "cross"][:1]:
        is_on_it = event.station_m <= at.station_m
        yield Cause(
            FOR, "it is on the crosswalk" if is_on_it else f"the crosswalk is {_at(view, event)}"
        )
    yield from _of_a_choice(
        view, [event for event in view.route.events if event.name in CHOICES], mode
    )
    if view.walks and view.speed_mps:
        angle_deg = abs(degrees(at.lane_error_rad))
        heads = "along" if angle_deg < ALONG_DEG else f"{angle_deg:.0f}° off"
        yield Cause(
            for_if(angle_deg < ACROSS_DEG),
            f"it heads {heads} that way at {view.speed_mps:.1f} m/s",
        )


def _of_open_ground(view: View) -> Iterator[Cause]:
    if not view.speed_mps:
        return
    veer_deg, rate_deg_s = degrees(view.at.veer_rad), view.yaw_rate_deg_s
    turning = view.steering()
    if abs(veer_deg) > 1:
        yield Cause(for_if(sign(veer_deg) * rate_deg_s > NOTICED_DEG_S), turning)
    elif view.walks:
        yield Cause(FOR, f"it is heading that way at {view.speed_mps:.1f} m/s")


def _of_a_lane_change(view: View, event: RouteEvent) -> Iterator[Cause]:
    if side := view.route.start_side:
        yield Cause(for_if(side * view.drift_mps >= NOTICED_DRIFT_MPS), view.drift())
    else:
        yield Cause(FOR, f"its first chance to change is {_at(view, event)}")
    yield Cause(AGAINST, view.tightest_gap())
    if any(charge.reason == "marking" for charge in view.route.charges):
        yield Cause(AGAINST, "the line is solid")
    if keeping := view.keeping_its_lane():
        is_held_up = keeping.leader is not None and keeping.leader is not view.leader
        is_slower = keeping.trace.ahead.leader_mps < view.speed_mps - SLOWER_MPS
        if is_held_up and is_slower and is_led(keeping):
            yield Cause(FOR, f"in its own lane {keeping.ahead_of_it()}")
        if (drop_m := keeping.at.layout.lane_drop_m - keeping.at.station_m) < inf:
            yield Cause(FOR, f"its own lane ends {ahead(drop_m)}")


def _at(view: View, event: RouteEvent) -> str:
    return ahead(event.station_m - view.at.station_m - view.half_length_m)


def _choices(route: Route) -> list[tuple[str, str, int]]:
    return [event[:3] for event in route.events if event.name in CHOICES]


def _of_a_choice(view: View, events: list[RouteEvent], mode: Mode) -> Iterator[Cause]:
    """The first place within reach where its lane leaves a choice, and what hints at which."""
    own, end_m = _choices(view.route), mode.trace.end_station_m
    changes = [change[1:] for change in view.route.changes]
    in_lane = [
        (other, _choices(other.route))
        for other in view.on_lanes()
        if [change[1:] for change in other.route.changes] == changes
    ]
    # A choice that is all but made counts only if there is no open one.
    for least in (OPEN_CHOICE, 0.0):
        for index, event in enumerate(events):
            rivals = [
                other
                for other, way in in_lane
                if way[:index] == own[:index] and way[index : index + 1] != [own[index]]
            ]
            is_open = sum(rival.trace.probability for rival in rivals) > least
            if is_open and event.name == "roundabout_exit" and event.station_m > end_m:
                exits = [e for rival in rivals for e in rival.route.events if e.name == event.name]
                event = min([event, *exits], key=lambda own: own.station_m)
            if is_open and event.station_m <= end_m:
                yield _of_steering(view, rivals, _place_of_choice(view, event))
                return
    if events and events[0].station_m <= end_m:
        lane = "that lane" if view.route.start_side else "its lane"
        is_in = events[0].station_m - view.at.station_m <= view.half_length_m
        where = f" at the {CHOICES[events[0].name]} {_at(view, events[0])}" * bool(not is_in)
        yield Cause(FOR, f"{lane} leads only that way{where}")


def _place_of_choice(view: View, event: RouteEvent) -> str:
    is_in = event.station_m - view.at.station_m <= view.half_length_m
    what = CHOICES[event.name]
    return f"it is at the {what}" if is_in else f"the {what} is {_at(view, event)}"


def _pose_fit(view: View) -> float:
    """The sum of the terms for where the track is and how it steers."""
    terms = terms_of(view.trace)
    return sum(terms[name] for name in GROUPS["steering"][1] + GROUPS["position"][1])


def _of_steering(view: View, rivals: list[View], choice: str) -> Cause:
    lead = _pose_fit(view) - max(map(_pose_fit, rivals))
    if view.speed_mps and abs(lead) > CLEARLY:
        way = "that way best" if lead > 0 else "another way better"
        return Cause(for_if(lead > 0), f"its pose and {view.yaw_rate()} fit {way}")
    return Cause(FOR, f"{choice} and its steering does not rule that way out")


def is_led(view: View) -> bool:
    return view.gap_m < LEADER_M * view.agent.scale + LEADER_S * view.speed_mps
