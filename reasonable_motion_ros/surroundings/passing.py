"""Measure the room to go round what stands or is slow in a lane. The rules say what that costs."""

from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints
from reasonable_motion_ros.routes.route import Route
from reasonable_motion_ros.surroundings.bodies import MARGIN_M
from reasonable_motion_ros.surroundings.roadside import LEFT, RIGHT, Roadside, Roadsides, Room

CLEAR_M = 1.1 * MARGIN_M  # that a car leaves between itself and what it passes
BERTH_M = 0.55  # and how much more, where it has the room
OVER_THE_EDGE_M = 0.3  # by which it may overhang its lane without using another
OPEN_GROUND_M = 1.5  # by which it may leave its line where there is no lane
SWERVE_S, SWERVE_M = 2.5, 8.0  # over which it moves out, and back in, at ease
SIDEWAYS_MPS2, STEEPEST_SLOPE = 5.0, 0.6  # the limits of a swerve that is late
GATHERED_MPS2 = 1.0  # how fast it may gather speed on the way to the body
SWINGING_S, SWUNG_SHARE = 1.0, 0.4  # it swings out, if it is so much of the way out so soon
SWINGING_M, SWUNG_M = 4.0, 0.6  # or, if it is slow, within this distance; and at least this far out
GAINING_MPS = 4.0  # the least by which it is faster than what it passes
RETURNS = 1.5  # a gap shorter than so many moves back in is not worth coming back for
MEETING_S = 2.0  # that it wants between being back in its lane and meeting oncoming traffic
FLAGS = 3  # the last fields of a Pass
_OPEN_GROUND = Roadside(0.0, 0.0, Room.NONE, False)


class Passes(NamedTuple):
    """The one pass that each route may have. Distances are relative to what is passed."""

    room: Ints  # a Room; NONE where the route has no pass
    lateral_m: Floats  # of the track, from the path, while it is abreast
    from_m: Floats
    until_m: Floats
    first_lateral_m: Floats  # at `from_m`, where that comes too soon to be all the way out
    widening_m: Floats  # over which it goes the rest of the way
    speed_mps: Floats  # of what is passed
    solid_line: Bools
    opposed: Bools  # whether oncoming traffic would meet it
    swings_out: Bools  # whether the track is already on its way

    @staticmethod
    def of(count: int, found: dict[int, "Pass"]) -> "Passes":
        table = np.zeros((count, len(Passes._fields)))
        table[list(found)] = list(found.values())
        room, *measures = table.T[:-FLAGS]
        return Passes._make([room.astype(int), *measures, *(table.T[-FLAGS:] > 0)])


class Pass(NamedTuple):
    """One row of Passes."""

    room: Room
    lateral_m: float
    from_m: float
    until_m: float
    first_lateral_m: float
    widening_m: float
    speed_mps: float
    solid_line: bool
    opposed: bool
    swings_out: bool


class Body(NamedTuple):
    """One row of Bodies."""

    from_m: float
    until_m: float
    lateral_m: float
    abreast_m: float
    speed_mps: float  # along the path, so negative if it is oncoming
    in_line: bool  # whether it has to be passed
    line_m: float  # the track's offset on getting there, if it does not swerve


class Passer(NamedTuple):
    """A track on one of its routes."""

    route: Route
    station_m: float
    speed_mps: float
    lateral_m: float
    sideways_mps: float
    half_width_m: float
    scale: float
    filters: bool  # whether it is narrow enough to ride between lanes


def swerve_m(speed_mps: Floats, scale: Floats) -> Floats:
    """The length of an easy move out or back in."""
    return np.maximum(SWERVE_S * speed_mps, SWERVE_M * scale)


def find_pass(
    passer: Passer, first: Body, others: Sequence[Body], roadsides: Roadsides
) -> Pass | None:
    """The way round a body and those close beyond it: in its own lane if it can, or the nearer."""
    sides = (_pass_on(side, passer, first, others, roadsides) for side in (LEFT, RIGHT))
    return min(
        filter(None, sides),
        key=lambda own: (not own.swings_out, own.room, abs(own.lateral_m - passer.lateral_m)),
        default=None,
    )


def _pass_on(
    side: int, passer: Passer, first: Body, others: Sequence[Body], roadsides: Roadsides
) -> Pass | None:
    """Take in one body after another, for as long as there is room and no sense in coming back."""
    row = [first]
    found = _round(side, passer, row, others, roadsides)
    back_m = max(SWERVE_S * (passer.speed_mps - first.speed_mps), SWERVE_M * passer.scale)
    for body in others:
        if found and body.in_line and body.from_m >= first.from_m:
            longer = _round(side, passer, [*row, body], others, roadsides)
            is_close = body.from_m < found.until_m + RETURNS * back_m
            if not (longer and (is_close or longer.room == Room.LANE)):
                # With no gap to come back into, there is no pass by another lane.
                has_gap = body.from_m > found.until_m + back_m or found.room == Room.LANE
                return found if has_gap else None
            row, found = [*row, body], longer
    return found


def _round(
    side: int, passer: Passer, row: list[Body], others: Sequence[Body], roadsides: Roadsides
) -> Pass | None:
    """The pass round a row of bodies. Offsets are measured towards this side here."""
    first, scale, now_m = row[0], passer.scale, side * passer.lateral_m
    until_m, line_m = max(body.until_m for body in row), side * first.line_m
    clear_m = [side * body.lateral_m + body.abreast_m + CLEAR_M * scale for body in row]
    least_m = max(clear_m)
    # While it gains a metre on what it passes, the track drives this far.
    stretch = _passing_mps(passer, first) / (_passing_mps(passer, first) - first.speed_mps)

    road = _narrowest(side, passer, first.from_m * stretch, until_m * stretch, roadsides)
    in_lane_m, most_m = _limits_m(passer, road, now_m)
    most_m = min(most_m, _between_m(side, passer, first.from_m, until_m, least_m, others))
    # It may have to go out in two steps: as far as it can by the first body, and then the rest.
    at_first_m = line_m + _swerving_room_m(passer, first.from_m * stretch)
    wider = (body for body, own_m in zip(row, clear_m, strict=True) if own_m > at_first_m)
    widening_m = (next((body.from_m for body in wider), until_m) - max(first.from_m, 0.0)) * stretch
    most_m = min(most_m, at_first_m + _swerving_room_m(passer, widening_m))
    if most_m < least_m or at_first_m < clear_m[0]:
        return None

    stays_in = max(least_m, now_m) <= in_lane_m or road.beyond == Room.NONE
    if stays_in:
        most_m = min(most_m, max(in_lane_m, least_m))
    wanted_m = min(least_m + BERTH_M * scale, (least_m + most_m) / 2)
    out_m = min(max(wanted_m, line_m), most_m)
    soon_s = max(SWINGING_S, SWINGING_M * scale / max(passer.speed_mps, 1.0))
    soon_m = (now_m + side * passer.sideways_mps * soon_s) * (passer.route.start_side == 0)
    return Pass(
        room=Room.LANE if stays_in else road.beyond,
        lateral_m=side * out_m,
        from_m=first.from_m,
        until_m=until_m,
        first_lateral_m=side * min(out_m, at_first_m),
        widening_m=widening_m,
        speed_mps=first.speed_mps,
        solid_line=road.is_solid and not stays_in,
        opposed=_is_opposed(passer, side * out_m, first, until_m * stretch, others),
        swings_out=soon_m > max(SWUNG_SHARE * least_m, SWUNG_M * scale),
    )


def _limits_m(passer: Passer, road: Roadside, now_m: float) -> tuple[float, float]:
    """How far out a track can be within its lane, and on the road. It can stay where it is."""
    overhang_m = OVER_THE_EDGE_M * passer.scale
    if not passer.route.nodes:
        return (now_m + OPEN_GROUND_M * passer.scale,) * 2
    in_lane_m = road.lane_m + overhang_m * (road.beyond != Room.NONE) - passer.half_width_m
    on_road_m = road.road_m - passer.half_width_m
    if road.beyond == Room.BESIDE and not passer.filters:  # any further is a lane change
        on_road_m = min(on_road_m, road.lane_m)
    return in_lane_m, max(on_road_m, in_lane_m, now_m + overhang_m)


def _between_m(
    side: int, passer: Passer, from_m: float, until_m: float, least_m: float, others: Sequence[Body]
) -> float:
    """How far out a track can be before it touches what stands or is slow on its other side."""
    margin_m = CLEAR_M * passer.scale
    return min(
        (
            side * body.lateral_m - body.abreast_m - margin_m
            for body in others
            if body.from_m < until_m
            and body.until_m > from_m
            and side * body.lateral_m + body.abreast_m + margin_m > least_m
            and not (body.in_line and side * body.lateral_m < least_m)  # it will join the row
            and 0 <= body.speed_mps <= passer.speed_mps / 2
        ),
        default=inf,
    )


def _passing_mps(passer: Passer, body: Body) -> float:
    """Nobody passes much more slowly than this."""
    return max(passer.speed_mps, body.speed_mps + GAINING_MPS * passer.scale)


def _swerving_room_m(passer: Passer, within_m: float) -> float:
    """The furthest that a track can move sideways within a distance."""
    within_m = max(within_m, 0.0)
    speed_mps = sqrt(passer.speed_mps**2 + 2 * GATHERED_MPS2 * within_m) + 1e-9
    return min(SIDEWAYS_MPS2 / 6 * (within_m / speed_mps) ** 2, STEEPEST_SLOPE * within_m)


def _narrowest(
    side: int, passer: Passer, from_m: float, until_m: float, roadsides: Roadsides
) -> Roadside:
    route = passer.route
    if not route.nodes:
        return _OPEN_GROUND
    first, last = (route.step_at(passer.station_m + m) for m in (from_m, until_m))
    sides = [roadsides.of(node, side) for node in route.nodes[first : last + 1]]
    lane_m, road_m, beyond, is_solid = zip(*sides, strict=True)
    return Roadside(min(lane_m), min(road_m), min(beyond) and max(beyond), any(is_solid))


def _is_opposed(
    passer: Passer, lateral_m: float, first: Body, clear_m: float, others: Sequence[Body]
) -> bool:
    """Whether anyone comes the other way on that line before the track is back in its lane."""
    speed_mps = _passing_mps(passer, first)
    meeting_s = min(
        (
            body.from_m / (speed_mps - body.speed_mps)
            for body in others
            if body.speed_mps < 0 and abs(body.lateral_m - lateral_m) < body.abreast_m + BERTH_M
        ),
        default=inf,
    )
    return meeting_s < clear_m / speed_mps + MEETING_S
