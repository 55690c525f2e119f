"""Measure the room to go round what stands or is slow in a lane. The rules say what that costs."""

from math import inf, sin, sqrt
from typing import Final, NamedTuple

from reasonable_motion_ros.core.numeric import square
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.bodies import MARGIN_M, Body
from reasonable_motion_ros.surroundings.roadside import (
    BESIDE,
    LANE,
    LEFT,
    NO_ROOM,
    RIGHT,
    Roadside,
    Roadsides,
)

CLEAR_M: Final = 1.1 * MARGIN_M  # that a car leaves between itself and what it passes
BERTH_M: Final = 0.55  # and how much more, where it has the room
OVER_THE_EDGE_M: Final = 0.3  # by which it may overhang its lane without using another
OPEN_GROUND_M: Final = 1.5  # by which it may leave its line where there is no lane
# Over which it moves out, and back in, at ease.
SWERVE_S: Final = 2.5
SWERVE_M: Final = 8.0
# The limits of a swerve that is late.
SIDEWAYS_MPS2: Final = 5.0
STEEPEST_SLOPE: Final = 0.6
GATHERED_MPS2: Final = 1.0  # how fast it may gather speed on the way to the body
# It swings out, if it is so much of the way out so soon.
SWINGING_S: Final = 1.0
SWUNG_SHARE: Final = 0.4
# Or, if it is slow, within this distance; and at least this far out.
SWINGING_M: Final = 4.0
SWUNG_M: Final = 0.6
GAINING_MPS: Final = 4.0  # the least by which it is faster than what it passes
RETURNS: Final = 1.5  # a gap shorter than so many moves back in is not worth coming back for
MEETING_S: Final = 2.0  # that it wants between being back in its lane and meeting oncoming traffic
_OPEN_GROUND: Final = Roadside(0.0, 0.0, NO_ROOM, False)


class Pass(NamedTuple):
    """The one that a route may have. Distances are relative to what is passed."""

    room: int
    lateral_m: float  # of the track, from the path, while it is abreast
    from_m: float
    until_m: float
    first_lateral_m: float  # at `from_m`, where that comes too soon to be all the way out
    widening_m: float  # over which it goes the rest of the way
    speed_mps: float  # of what is passed
    solid_line: bool
    opposed: bool  # whether oncoming traffic would meet it
    swings_out: bool  # whether the track is already on its way


def swerve_m(speed_mps: float, scale: float) -> float:
    """The length of an easy move out or back in."""
    return max(SWERVE_S * speed_mps, SWERVE_M * scale)


def is_two_wheeled(agent: Agent) -> bool:
    """And so narrow enough to ride between lanes."""
    return agent.kind in ("motorcycle", "bicycle")


def sideways_mps(at: Placement) -> float:
    return at.speed_mps * sin(at.agent.course_rad - at.heading_rad)


def find_pass(at: Placement, first: Body, others: list[Body], roadsides: Roadsides) -> Pass | None:
    """The way round a body and those close beyond it: in its own lane if it can, or the nearer."""
    sides = (_pass_on(side, at, first, others, roadsides) for side in (LEFT, RIGHT))
    return min(
        filter(None, sides),
        key=lambda own: (not own.swings_out, own.room, abs(own.lateral_m - at.lateral_m)),
        default=None,
    )


def _pass_on(
    side: int, at: Placement, first: Body, others: list[Body], roadsides: Roadsides
) -> Pass | None:
    """Take in one body after another, for as long as there is room and no sense in coming back."""
    row = [first]
    found = _round(side, at, row, others, roadsides)
    back_m = swerve_m(at.speed_mps - first.speed_mps, at.agent.scale)
    for body in others:
        if found and body.in_line and body.from_m >= first.from_m:
            longer = _round(side, at, [*row, body], others, roadsides)
            is_close = body.from_m < found.until_m + RETURNS * back_m
            if not (longer and (is_close or longer.room == LANE)):
                # With no gap to come back into, there is no pass by another lane.
                has_gap = body.from_m > found.until_m + back_m or found.room == LANE
                return found if has_gap else None
            row, found = [*row, body], longer
    return found


def _round(
    side: int, at: Placement, row: list[Body], others: list[Body], roadsides: Roadsides
) -> Pass | None:
    """The pass round a row of bodies. Offsets are measured towards this side here."""
    first, scale, now_m = row[0], at.agent.scale, side * at.lateral_m
    until_m, line_m = max([body.until_m for body in row]), side * first.line_m
    clear_m = [side * body.lateral_m + body.abreast_m + CLEAR_M * scale for body in row]
    least_m = max(clear_m)
    # While it gains a metre on what it passes, the track drives this far.
    stretch = _passing_mps(at, first) / (_passing_mps(at, first) - first.speed_mps)

    road = _narrowest(side, at, first.from_m * stretch, until_m * stretch, roadsides)
    in_lane_m, most_m = _limits_m(at, road, now_m)
    most_m = min(most_m, _between_m(side, at, first.from_m, until_m, least_m, others))
    # It may have to go out in two steps: as far as it can by the first body, and then the rest.
    at_first_m = line_m + _swerving_room_m(at, first.from_m * stretch)
    wider = [body for place, body in enumerate(row) if clear_m[place] > at_first_m]
    widening_m = ((wider[0].from_m if wider else until_m) - max(first.from_m, 0.0)) * stretch
    most_m = min(most_m, at_first_m + _swerving_room_m(at, widening_m))
    if most_m < least_m or at_first_m < clear_m[0]:
        return None

    stays_in = max(least_m, now_m) <= in_lane_m or road.beyond == NO_ROOM
    if stays_in:
        most_m = min(most_m, max(in_lane_m, least_m))
    wanted_m = min(least_m + BERTH_M * scale, (least_m + most_m) / 2)
    out_m = min(max(wanted_m, line_m), most_m)
    soon_s = max(SWINGING_S, SWINGING_M * scale / max(at.speed_mps, 1.0))
    soon_m = 0.0 if at.side else now_m + side * sideways_mps(at) * soon_s
    return Pass(
        room=LANE if stays_in else road.beyond,
        lateral_m=side * out_m,
        from_m=first.from_m,
        until_m=until_m,
        first_lateral_m=side * min(out_m, at_first_m),
        widening_m=widening_m,
        speed_mps=first.speed_mps,
        solid_line=road.is_solid and not stays_in,
        opposed=_is_opposed(at, side * out_m, first, until_m * stretch, others),
        swings_out=soon_m > max(SWUNG_SHARE * least_m, SWUNG_M * scale),
    )


def _limits_m(at: Placement, road: Roadside, now_m: float) -> tuple[float, float]:
    """How far out a track can be within its lane, and on the road. It can stay where it is."""
    overhang_m = OVER_THE_EDGE_M * at.agent.scale
    if at.is_free:
        most_m = now_m + OPEN_GROUND_M * at.agent.scale
        return most_m, most_m
    in_lane_m = road.lane_m + (overhang_m if road.beyond != NO_ROOM else 0.0) - at.agent.width_m / 2
    on_road_m = road.road_m - at.agent.width_m / 2
    if road.beyond == BESIDE and not is_two_wheeled(at.agent):  # any further is a lane change
        on_road_m = min(on_road_m, road.lane_m)
    return in_lane_m, max(on_road_m, in_lane_m, now_m + overhang_m)


def _between_m(
    side: int, at: Placement, from_m: float, until_m: float, least_m: float, others: list[Body]
) -> float:
    """How far out a track can be before it touches what stands or is slow on its other side."""
    margin_m = CLEAR_M * at.agent.scale
    return min(
        (
            side * body.lateral_m - body.abreast_m - margin_m
            for body in others
            if body.from_m < until_m
            and body.until_m > from_m
            and side * body.lateral_m + body.abreast_m + margin_m > least_m
            and not (body.in_line and side * body.lateral_m < least_m)  # it will join the row
            and 0 <= body.speed_mps <= at.speed_mps / 2
        ),
        default=inf,
    )


def _passing_mps(at: Placement, body: Body) -> float:
    """Nobody passes much more slowly than this."""
    return max(at.speed_mps, body.speed_mps + GAINING_MPS * at.agent.scale)


def _swerving_room_m(at: Placement, within_m: float) -> float:
    """The furthest that a track can move sideways within a distance."""
    within_m = max(within_m, 0.0)
    speed_mps = sqrt(square(at.speed_mps) + 2 * GATHERED_MPS2 * within_m) + 1e-9
    return min(SIDEWAYS_MPS2 / 6 * square(within_m / speed_mps), STEEPEST_SLOPE * within_m)


def _narrowest(
    side: int, at: Placement, from_m: float, until_m: float, roadsides: Roadsides
) -> Roadside:
    if at.is_free:
        return _OPEN_GROUND
    first, last = (
        at.layout.step_at(at.station_m + from_m),
        at.layout.step_at(at.station_m + until_m),
    )
    sides = [roadsides.of(node, side) for node in at.layout.nodes[first : last + 1]]
    rooms = [own.beyond for own in sides]
    return Roadside(
        min([own.lane_m for own in sides]),
        min([own.road_m for own in sides]),
        NO_ROOM if NO_ROOM in rooms else max(rooms),
        any(own.is_solid for own in sides),
    )


def _is_opposed(
    at: Placement, lateral_m: float, first: Body, clear_m: float, others: list[Body]
) -> bool:
    """Whether anyone comes the other way on that line before the track is back in its lane."""
    speed_mps = _passing_mps(at, first)
    meeting_s = min(
        (
            body.from_m / (speed_mps - body.speed_mps)
            for body in others
            if body.speed_mps < 0 and abs(body.lateral_m - lateral_m) < body.abreast_m + BERTH_M
        ),
        default=inf,
    )
    return meeting_s < clear_m / speed_mps + MEETING_S
