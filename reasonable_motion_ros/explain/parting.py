"""Where two manoeuvres part: in their way, or only in how they end."""

from itertools import takewhile
from operator import eq
from typing import NamedTuple

from reasonable_motion_ros.core.prediction import Manoeuvre, Mode
from reasonable_motion_ros.explain.causes import SWERVES, steps_of
from reasonable_motion_ros.explain.story import gone_m
from reasonable_motion_ros.explain.view import View
from reasonable_motion_ros.ranking.trace import RouteTrace

STANDS, GOES_ON, RESTS = "stands", "goes on", "rests"
STILL_M, FAR_M = 0.5, 10.0

Way = tuple[tuple[str, str], ...]  # names and details of a route's events


def furthest(manoeuvre: Manoeuvre) -> Mode:
    """The mode that shows its way. A slower one may lie on any route that begins alike."""
    return max(manoeuvre.modes, key=lambda mode: float(mode.speed.sum()))


def ending(mode: Mode) -> str:
    """STANDS, RESTS, GOES_ON, or the kind of the gate at which it halts."""
    view = View.of(mode)
    if view is None:
        return GOES_ON if mode.speed.any() else STANDS
    pace = mode.trace.pace
    if pace.holds("stays") or (not mode.speed[-1] and gone_m(mode) < STILL_M):
        return STANDS
    halts = steps_of(pace, "halts")
    return view.kind(halts[0]) if halts else RESTS if pace.holds("rests") else GOES_ON


def manoeuvre_ending(manoeuvre: Manoeuvre) -> str:
    """A mode that has yet to get to the line counts with those that halt there."""
    return next((own for own in map(ending, manoeuvre.modes) if own != GOES_ON), GOES_ON)


def swerves(manoeuvre: Manoeuvre) -> bool:
    return any(event.name in SWERVES for event in furthest(manoeuvre).events)


def reached(mode: Mode) -> Way:
    """Those of its route's events that a mode gets to."""
    of_route = {event[:2] for event in mode.trace.route.events} if mode.trace else set()
    return tuple(event[:2] for event in mode.events if event[:2] in of_route)


def way_within(view: View, distance_m: float) -> Way:
    limit_m = view.at.station_m + distance_m
    return tuple(event[:2] for event in view.route.events if event.station_m <= limit_m)


def routes_like(view: View, distance_m: float, by_start: bool) -> list[RouteTrace]:
    """The track's routes that nothing tells from this one within a distance, and itself."""
    if view.at.is_free:
        return [view.trace]

    def key(own: View) -> tuple[int, int, Way]:
        return own.route.start_side, own.route.start * by_start, way_within(own, distance_m)

    return [own.trace for own in view.on_lanes() if key(own) == key(view)]


class Parting(NamedTuple):
    by_way: bool
    by_ending: bool
    distance_m: float  # that the further of the two gets
    shared: int  # how many events their ways begin with
    at_m: float  # from the track to the first event that only one has, or 0

    @property
    def is_far(self) -> bool:
        """Whether the two look alike so far."""
        return not self.by_ending and self.at_m > FAR_M

    @staticmethod
    def of(one: Manoeuvre, other: Manoeuvre) -> "Parting":
        shorter, longer = sorted(map(furthest, (one, other)), key=gone_m)
        by_ending = manoeuvre_ending(one) != manoeuvre_ending(other)
        by_ending |= swerves(one) != swerves(other)
        begun, whole = reached(shorter), reached(longer)
        changes = [sum(name == "lane_change" for name, _ in way) for way in (begun, whole)]
        is_on_the_way = whole[: len(begun)] == begun and changes[0] == changes[1]
        is_on_the_way &= bool(shorter.fallback) == bool(longer.fallback)
        by_way = not by_ending or not (is_on_the_way or ending(shorter) == STANDS)
        shared = sum(takewhile(bool, map(eq, begun, whole)))
        view = View.of(longer)
        if view is None:
            return Parting(by_way, by_ending, 0.0, shared, 0.0)
        distance_m = longer.trace.end_station_m - view.at.station_m
        at_m = [
            own.route.events[shared].station_m - own.at.station_m
            for own, way in ((View.of(shorter), begun), (view, whole))
            if own and way[shared:]
        ]
        return Parting(by_way, by_ending, distance_m, shared, max(min(at_m, default=0.0), 0.0))
