"""Measure the evidence for each of a track's routes. `features.py` says what each part means."""

from math import cos, exp, inf, log, sin, sqrt
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import (
    angle,
    clip,
    flag,
    norm,
    size,
    square,
    wrap,
    zeros,
)
from reasonable_motion_ros.domains.agent import IN_LANE
from reasonable_motion_ros.ranking.features import PLACE_OF
from reasonable_motion_ros.ranking.trace import RouteTrace
from reasonable_motion_ros.reasoning.gate_kinds import BARRIER, OBSTACLE
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.abreast import AHEAD, BEHIND, RANGE_M
from reasonable_motion_ros.surroundings.ahead import Ahead

STEERING_KEPT: Final = 0.7  # of the present curvature, a second or two on
STEEPEST_CHANGE_RAD: Final = 0.2  # at a steeper angle, a track is crossing its lane
CAR_SETTLING_M: Final = 17.0
BARRIER_S: Final = 4.0
RIVALLED: Final = 5.0  # the inverse of the share from which lanes stand for a track's turns
UNSEEN_PASSAGES: Final = 0.5  # added everywhere, so that the first few vehicles do not decide
SAFE_GAP_M: Final = 3.0
SAFE_GAP_S: Final = 0.4
CLOSING_S: Final = 2.0
# Within which a slow vehicle is a reason to change lane.
LOOKS_AHEAD_M: Final = 10.0
LOOKS_AHEAD_S: Final = 1.5
_PLACES: Final = PLACE_OF


@final
@mypyc_attr(acyclic=True)
class _Features:
    def __init__(self) -> None:
        self.values: Final = zeros(len(_PLACES))

    def put(self, name: str, value: float) -> None:
        if value:
            self.values[_PLACES[name]] = value


# The places ahead of a track at which a path is looked at.
def near_m(at: Placement) -> float:
    return 2 * at.agent.scale + 0.8 * at.speed_mps


def soon_m(at: Placement) -> float:
    return 5 * at.agent.scale + 1.5 * at.speed_mps


def far_m(at: Placement) -> float:
    return 20 * at.agent.scale + 3 * at.speed_mps


def measure_features(routes: list[RouteTrace]) -> None:
    near = vec[float]([_driven(route.ahead, 1, 4) for route in routes])
    further = vec[float]([_driven(route.ahead, 4, 8) for route in routes])
    most_near = most_further = 0.0
    for route in routes:
        most_near, most_further = (
            max(most_near, near[route.number]),
            max(most_further, further[route.number]),
        )
    for route in routes:
        f, at, ahead, state = _Features(), route.at, route.ahead, route.at.agent.state
        turn_rad = at.path.heading_at(at.station_m + far_m(at)) - at.heading_rad
        _of_the_rules(f, ahead)
        _of_the_bends(f, at, turn_rad)
        if at.manner == IN_LANE:  # one that comes from elsewhere is off its lane by design
            _of_the_fit(f, at)
        if at.side:
            _of_a_lane_change(f, at)
            _of_the_gaps(f, ahead)
        if at.is_free or at.agent.traits.roams:
            _of_open_ground(f, ahead, turn_rad)
        if _keeps_lane(at):
            f.put("usual_way", near[route.number] - most_near)
            f.put("usual_way_further", further[route.number] - most_further)
            f.put(
                "faster_than_usual",
                min(abs(_excess_mps(ahead, 0) + _excess_mps(ahead, 1)) / 4, 2.0),
            )
        f.put("start_doubt", log(max(at.belief, 1e-300)))
        f.put("speed", sqrt(at.speed_mps) / 2)
        f.put("acceleration", state.acceleration_mps2)
        f.put("steering", 5 * abs(state.yaw_rate_rps))
        f.put("bicycle", flag(at.agent.kind == "bicycle"))
        f.put("signed_turn", turn_rad)
        f.put("side", at.side)
        route.features = f.values


def _of_the_rules(f: _Features, ahead: Ahead) -> None:
    at, layout = ahead.at, ahead.at.layout
    f.put("even_split", layout.log_share)
    f.put("later_lane_change", flag(layout.lane_changes > 0 and not at.side))
    f.put("second_lane_change", max(layout.lane_changes - 1.0, 0.0))
    f.put("marking", layout.marking_cost)
    f.put("lane_drop", _nearness(at, layout.lane_drop_m, 40.0))
    f.put("norm_cost", layout.norm_cost)
    f.put("preference_cost", layout.preference_cost)
    for gate in reversed(ahead.gates):  # so that the nearest counts
        if gate.kind == OBSTACLE:
            f.put("blocked", exp(-gate.distance_m / (40.0 * at.agent.scale)))
        elif gate.kind == BARRIER:
            f.put("barrier", exp(-gate.distance_m / (1.0 + BARRIER_S * at.speed_mps)))


def _of_the_fit(f: _Features, at: Placement) -> None:
    """How well a path agrees with where the track is and how it steers."""
    agent = at.agent
    f.put("outside_lane", max(at.lane_beside_m, 0.0))
    if at.side:
        return
    f.put("offset", _soft(at.lateral_m * CAR_SETTLING_M / agent.traits.settling_m, 0.5))
    f.put(
        "heading_error",
        0.0 if at.is_free else 5 * _soft(wrap(agent.course_rad - at.heading_rad), 0.05),
    )
    f.put("miss_soon", _soft(_steered_aside_m(at, near_m(at), 1.0), 0.5 * agent.scale))
    f.put(
        "diverging",
        _soft(_steered_aside_m(at, soon_m(at), STEERING_KEPT) - at.lateral_m, agent.scale) / 2,
    )


def _steered_aside_m(at: Placement, ahead_m: float, kept: float) -> float:
    """The track's offset from the path so far on, if it keeps this share of its steering."""
    agent, (x, y, heading_rad) = at.agent, at.pose(ahead_m)
    chord_rad = (
        agent.course_rad + kept / 2 * agent.state.yaw_rate_rps / max(agent.speed_mps, 1.0) * ahead_m
    )
    beside_m = (agent.y - y) * cos(heading_rad) - (agent.x - x) * sin(heading_rad)
    return beside_m + ahead_m * sin(chord_rad - heading_rad)


def _of_the_bends(f: _Features, at: Placement, turn_rad: float) -> None:
    state, turn = at.agent.state, min(abs(turn_rad), 2.0)
    excess_mps = clip(at.speed_mps - at.easy_mps, -4.0, 6.0)
    near_mps, soon_mps = at.easy_at_mps(near_m(at)), at.easy_at_mps(soon_m(at))
    least_mps = min(min(at.easy_mps, near_mps), min(soon_mps, at.easy_at_mps(far_m(at))))
    f.put("turn", turn)
    f.put("turn_squared", square(turn))
    f.put("turn_early", sqrt(abs(at.path.heading_at(at.station_m + near_m(at)) - at.heading_rad)))
    f.put("turn_from_rest", turn * exp(-at.speed_mps / 0.7))
    f.put("steering_into_turn", clip(turn_rad, -1.0, 1.0) * 5 * clip(state.yaw_rate_rps, -0.3, 0.3))
    f.put("tight_bend", 4 / max(least_mps, 2.0))
    f.put("too_fast", max(excess_mps, 0.0))
    f.put("braking_for_bend", (-excess_mps / 4 - 1.0) * clip(state.acceleration_mps2, -2.0, 2.0))


def _of_a_lane_change(f: _Features, at: Placement) -> None:
    """Of one that begins now."""
    steepness = 5 * max(abs(at.lane_error_rad) - STEEPEST_CHANGE_RAD, 0.0)
    sideways_mps = at.side * at.speed_mps * sin(at.lane_error_rad)
    drift_mps = sideways_mps * max(1.0 - steepness, 0.0)
    gets_over = clip(2.0 * drift_mps - at.to_line_m + 0.75, 0.0, 1.0)
    f.put("lane_change", 1.0)
    f.put("steep_change", steepness)
    f.put("drift", clip(drift_mps, -1.5, 1.5))
    f.put("drift_away", max(-sideways_mps, 0.0))
    f.put("near_line", clip(at.side * at.lane_lateral_m, -2.0, 2.0))
    f.put("about_to_cross", gets_over * clip(drift_mps / 0.4, 0.0, 1.0))
    f.put("little_room", _nearness(at, at.layout.abreast_until_m, 15.0))


def _of_the_gaps(f: _Features, ahead: Ahead) -> None:
    """For a lane change that begins now."""
    side, speed_mps = ahead.at.layout.start_side, ahead.at.speed_mps
    front_m, front_mps = ahead.abreast.nearest(side, AHEAD)
    back_m, back_mps = ahead.abreast.nearest(side, BEHIND)
    own_m, own_mps = ahead.abreast.nearest(0, AHEAD)
    f.put("tight_ahead", _tightness(front_m, -front_mps, speed_mps))
    f.put("tight_behind", _tightness(back_m, back_mps, speed_mps))
    f.put("slow_leader", _holding_up(own_m, own_mps, speed_mps))
    f.put("slow_lane", _holding_up(front_m, front_mps, speed_mps))


def _tightness(gap_m: float, closing_mps: float, speed_mps: float) -> float:
    left_m = max(gap_m - CLOSING_S * closing_mps, 0.0)
    return exp(-left_m / (SAFE_GAP_M + SAFE_GAP_S * speed_mps)) if gap_m < RANGE_M else 0.0


def _holding_up(gap_m: float, faster_mps: float, speed_mps: float) -> float:
    nearness = exp(-max(gap_m, 0.0) / (LOOKS_AHEAD_M + LOOKS_AHEAD_S * speed_mps))
    return nearness * clip(-faster_mps / 2, -1.0, 3.0)


def _of_open_ground(f: _Features, ahead: Ahead, turn_rad: float) -> None:
    at, agent, habit = ahead.at, ahead.at.agent, ahead.at.agent.state.habit
    far_rad = at.heading_rad + turn_rad
    if at.is_free:
        # Beside lanes that turn, a fallback is there for going straight on.
        rivalled = min(RIVALLED * agent.lane_share, 1.0) if at.is_fallback else 0.0
        f.put("open_ground", 1.0)
        f.put("veers", abs(at.veer_rad) * max(at.road_hold, rivalled))
        f.put("turn_at_speed", min(abs(turn_rad), 0.5) * min(at.speed_mps, 6.0))
        f.put(
            "turn_unsettled", sqrt(abs(turn_rad)) * min(2 * size(habit - agent.state.velocity), 1.5)
        )
    if agent.traits.roams:
        f.put("off_habit", sqrt(abs(wrap(far_rad - angle(habit.real, habit.imag))) + 0.05))
        f.put("off_grid", -ahead.grid.real * cos(4 * far_rad) - ahead.grid.imag * sin(4 * far_rad))


def _keeps_lane(at: Placement) -> bool:
    """A lane's traffic says which branch is usual, not that anyone leaves another lane for it."""
    return not (at.layout.lane_changes or at.agent.traits.roams)


def _driven(ahead: Ahead, first: i64, end: i64) -> float:
    """How much traffic has lately passed these probes, on a scale of logs."""
    product = 1.0
    for probe in range(first, end):
        product *= 1 + ahead.passages[probe] / UNSEEN_PASSAGES
    return log(product) / float(end - first) if _keeps_lane(ahead.at) else 0.0


def _excess_mps(ahead: Ahead, probe: i64) -> float:
    trust = ahead.passages[probe] / (ahead.passages[probe] + UNSEEN_PASSAGES)
    return trust * (ahead.at.speed_mps - ahead.flow_mps[probe])


def _nearness(at: Placement, station_m: float, over_m: float) -> float:
    return exp(min(at.station_m - station_m, 0.0) / over_m) if station_m < inf else 0.0


def _soft(value: float, knee: float) -> float:
    """Grows as the square near zero, and as the absolute value far from it."""
    return norm(value, knee) - knee
