"""The inputs of the networks of pace. Each is bounded and of about unit size.

None knows of a place, or of where the map ends. The basic ones are those of format 1, so their
meaning is fixed.
"""

from math import exp, inf, sqrt
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import clip, flag, square, zeros
from reasonable_motion_ros.motion.conditions import Conditions
from reasonable_motion_ros.motion.driver import SPAN_S, PlainDriver, trust_in_flow
from reasonable_motion_ros.surroundings.traffic import WAITING

SLACK_M: Final = 15.0  # a limit that leaves the plain driver this much room counts a third
MOST_FEATURES: Final = 75


@final
@mypyc_attr(acyclic=True)
class Features:
    """Values in the order in which they are added."""

    def __init__(self, names: list[str] | None = None) -> None:
        """Their names are appended to any list that is given."""
        self.values: Final = zeros(MOST_FEATURES)
        self._count: i64 = 0
        self._names: Final = names

    def add(self, name: str, value: float, least: float = 0.0, most: float = 1.0) -> None:
        self.values[self._count] = clip(value, least, most)
        self._count += 1
        if self._names is not None:
            self._names.append(name)

    def fade(self, name: str, distance: float, over: float) -> None:
        """One that falls from 1."""
        self.add(name, _faded(distance, over))


def _faded(distance: float, over: float) -> float:
    return 0.0 if distance == inf else exp(-max(distance, 0.0) / over)


def add_basic_features(f: Features, c: Conditions) -> None:
    speed_mps, gap_m, leader_mps = c.speed_mps, c.gap_m[0], c.leader_mps[0]
    # Red is like a stop sign; so is green, to one who is about to pull away.
    stop_m = min(c.sign_m, c.signal_m) if c.red_s > 0 or speed_mps < 1 else c.sign_m
    line_m, near = min(stop_m, c.yield_m), _faded(gap_m, 30)
    f.add("speed", speed_mps / 5, 0, 4)
    f.add("root_speed", sqrt(speed_mps) / 2, 0, sqrt(5.0))
    f.add("acceleration_now", c.acceleration_now_mps2, -4, 3)
    f.add("acceleration", c.acceleration_mps2, -4, 3)
    f.add("steering", abs(c.yaw_rate_rps) * 2)
    f.add("habit", (c.habit_mps - speed_mps) / 2, -2.5, 2.5)
    f.add("speed_doubt", c.speed_doubt_mps / 2, -2, 2)
    f.add("jitter", sqrt(c.jitter_mps) * 2, 0, sqrt(2.0))
    f.add("braking_needed", square(speed_mps) / max(2 * stop_m + 6, 2.0), 0, 3)
    f.add("bend_speed", c.easy_mps / 5, 0, 2.4)
    f.add("bend_speed_ahead", c.easy_ahead_mps / 5, 0, 2.4)
    f.add("turn", c.turn_rad, 0, 3)
    f.add("leader_faster", near * clip(leader_mps - speed_mps, -10, 10) / 3, -inf, inf)
    f.add("leader_acceleration", near * clip(c.leader_mps2[0], -3, 3), -inf, inf)
    f.add("room", (gap_m + 4 * leader_mps) / 20, -2.5, 2.5)
    f.add("queue_faster", c.queue_faster_mps / 3, -10 / 3, 10 / 3)
    f.add("crossing_traffic", c.crossing[0] + c.crossing[1] + c.crossing[2], 0, 2)
    f.add("crossing_waiting", c.crossing[WAITING])
    f.add("giving_way", c.delay_s / 3, 0, 2)
    f.add("open_ground", flag(c.is_free))
    f.fade("just_slowed", c.since_slow_m, 8)
    f.fade("stop_line", stop_m, 25)
    f.fade("yield_line", c.yield_m, 25)
    f.fade("at_line", line_m + 2, 5)
    f.fade("queued_at_line", line_m if gap_m < line_m else inf, 30)
    f.fade("conflict", c.conflict_m, 10)
    f.fade("leader", gap_m, 15)
    f.fade("leader_close", gap_m, 4)
    f.add("leader_near", near)


def add_driver_features(f: Features, c: Conditions, driver: PlainDriver) -> None:
    """Most are relative to the plain driver, so they mean the same at every speed."""
    speed_mps, expected_m, held_m = c.speed_mps, driver.expected_m, c.speed_mps * SPAN_S
    f.add("high_speed", speed_mps / 15, 0, 2.7)
    f.add("acceleration_long", c.acceleration_long_mps2, -4, 3)
    f.add("cruise", (c.cruise_mps - speed_mps) / 4, 0, 2.5)
    f.add("heavy", (c.length_m - 5) / 6)
    f.add("bicycle", flag(c.is_bicycle))
    f.add("lane_change", c.changes_lane, -1, 1)
    f.add("expected", (expected_m - held_m) / 10, -6, 3)
    f.add("desired", (driver.desired_mps - speed_mps) / 4, -1.5, 3)
    f.add("free", (driver.free_m - held_m) / 10, -4, 3)
    f.add("limit", (c.limit_mps - speed_mps) / 5 if c.limit_mps > 0 else 0.0, -1.5, 2.5)
    f.add("limit_known", flag(c.limit_mps > 0))
    f.add("bends", (driver.bends_m - held_m) / 10, -4, 3)
    f.add("flow", (driver.flow_m - driver.bends_m) / 10, -4, 3)
    _add_traffic(f, c)
    f.fade("standing", speed_mps, 0.1)
    f.fade("just_stopped", c.standing_s, 5)
    f.fade("stays_near", expected_m, 15)
    f.fade("headway", c.gap_m[0], 3.0 + 1.5 * speed_mps)
    f.fade("red", c.signal_m if c.red_s > SPAN_S else inf, 40)
    f.fade("green", inf if c.red_s > SPAN_S else c.signal_m, 40)
    f.fade("just_green", c.green_s, 5)
    f.fade("unmarked_junction", inf if c.has_lines else c.conflict_m, 30)
    f.fade("bends_bind", driver.bends_m - expected_m, SLACK_M)
    f.fade("sign_binds", driver.sign_m - expected_m, SLACK_M)
    f.fade("signal_binds", driver.signal_m - expected_m, SLACK_M)
    leaders_m = driver.leaders_m
    f.fade("first_binds", leaders_m[0] - expected_m, SLACK_M)
    f.fade("second_binds", leaders_m[1] - expected_m, SLACK_M)
    f.fade("others_bind", min(leaders_m[2], min(leaders_m[3], leaders_m[4])) - expected_m, SLACK_M)


def _add_traffic(f: Features, c: Conditions) -> None:
    known = trend_mps = 0.0
    for probe in range(len(c.passages)):
        known += trust_in_flow(c, probe) / float(len(c.passages))
        if 2 <= probe < 6:
            trend_mps += trust_in_flow(c, probe) * (c.flow_mps[probe] - c.flow_mps[0])
    f.add("flow_known", known)
    f.add("flow_here", trust_in_flow(c, 0) * (c.flow_mps[0] - c.speed_mps) / 3, -3, 3)
    f.add("flow_trend", trust_in_flow(c, 0) * trend_mps / 12, -3, 3)

    near, faster, gaining = zeros(len(c.gap_m)), zeros(len(c.gap_m)), zeros(len(c.gap_m))
    for place in range(len(near)):
        near[place] = _faded(c.gap_m[place], 20.0 + 2.0 * c.speed_mps)
        faster[place] = near[place] * (c.leader_mps[place] - c.speed_mps) / 2
        gaining[place] = near[place] * c.leader_mps2[place]
    f.add("first_faster", faster[0], -4, 4)
    f.add("second_faster", faster[1], -4, 4)
    f.add("third_faster", faster[2], -4, 4)
    f.add("others_faster", faster[3] + faster[4], -4, 4)
    f.add("first_acceleration_now", near[0] * c.leader_now_mps2[0], -3, 3)
    f.add("first_acceleration", gaining[0], -3, 3)
    f.add("second_acceleration", gaining[1], -3, 3)
    f.add("third_acceleration", gaining[2], -3, 3)
    f.add("others_acceleration", gaining[3] + gaining[4], -3, 3)
    f.add("first_near", near[0])
    f.add("second_near", near[1])
    f.add("third_near", near[2])
    f.add("first_stands", near[0] * flag(c.leader_mps[0] == 0))

    f.add("stream", c.stream / (c.stream + 0.5))
    f.add("stream_faster", c.stream_faster_mps / (c.stream + 0.5) / 3, -2.5, 2.5)
    f.add("stream_acceleration", c.stream_mps2 / (c.stream + 0.5), -2, 2)


def basic_features(c: Conditions) -> Features:
    features = Features()
    add_basic_features(features, c)
    return features


def _names(with_driver: bool) -> tuple[str, ...]:
    names: list[str] = []
    add_basic_features(features := Features(names), Conditions())
    if with_driver:
        add_driver_features(features, Conditions(), PlainDriver(Conditions()))
    return tuple(names)


BASIC_FEATURES: Final = _names(with_driver=False)
PACE_FEATURES: Final = _names(with_driver=True)
