"""How far a track gets along a route in six seconds, as five quantiles.

A small fitted network answers at the speeds that it has seen. Above them, and off the lanes,
physics does: hold the speed, and keep behind the leader.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.reasoning.gate_kinds import GateKind, Light, is_sign
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.paths import EASY_SPEED, HEADING
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.traffic import WAITING
from reasonable_motion_ros.tracks.estimation import States

SPAN_S = 6.0
LEVELS = np.array([0.04, 0.2, 0.5, 0.8, 0.96])
UNIT_M = 10.0  # of the network's output, which is the gain on constant speed
TAIL = 2.0  # how much faster than a normal one the distribution spreads past the outer levels
HANDOVER_MPS = 6.0  # over which physics takes over
PACE_FEATURES = (
    "speed",
    "root_speed",
    "acceleration_now",
    "acceleration",
    "just_slowed",
    "steering",
    "stop_line",
    "yield_line",
    "at_line",
    "braking_needed",
    "bend_speed",
    "bend_speed_ahead",
    "turn",
    "leader",
    "leader_close",
    "leader_faster",
    "leader_acceleration",
    "room",
    "queue_faster",
    "queued_at_line",
    "crossing_traffic",
    "crossing_waiting",
    "giving_way",
    "habit",
    "speed_doubt",
    "jitter",
    "conflict",
    "open_ground",
)
_SCORES = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
_SCORE_STEPS = np.diff(_SCORES)


@dataclass(frozen=True)
class DistanceNetwork:
    """One hidden layer of tanh units. Each matrix ends with a row of biases."""

    inputs: tuple[str, ...]
    hidden: Floats  # (inputs + 1, units)
    output: Floats  # (units + 1, levels)

    def gain_m(self, features: dict[str, Floats]) -> Floats:
        values = np.array([features[name] for name in self.inputs]).T
        units = np.tanh(values @ self.hidden[:-1] + self.hidden[-1])
        return UNIT_M * np.sort(units @ self.output[:-1] + self.output[-1], axis=1)


def pace_features(states: States, options: RouteBatch, ahead: Ahead) -> dict[str, Floats]:
    """Each is bounded and of about unit size. None knows of a place, or of where the map ends."""
    track, gates, gap_m = options.track, ahead.gates, ahead.leaders.gap_m
    speed_mps, acceleration_mps2 = states.speed_mps[track], states.acceleration_mps2[track]
    look_m = np.array([0 * speed_mps, 10 + 4 * speed_mps, 15 + 3 * speed_mps])
    places = options.paths.at(np.arange(len(track)), options.station_m + look_m)
    easy_mps, heading_rad = np.minimum(places.value(EASY_SPEED), 12.0), places.value(HEADING)

    # The data has no signals. Red is a stop sign; so is green, to one who is about to pull away.
    is_signal = gates.kind == GateKind.SIGNAL
    stops = is_sign(gates.kind)
    stops |= is_signal & ((gates.light >= Light.AMBER) | (speed_mps < 1.0)[:, None])
    yields = (gates.kind == GateKind.YIELD) | (is_signal & (gates.light == Light.UNKNOWN))
    bumper_m = gates.distance_m - ahead.leaders.half_length_m[:, None]
    stop_m = np.where(stops, bumper_m, np.inf).min(axis=1)
    yield_m = np.where(yields, bumper_m, np.inf).min(axis=1)
    line_m = np.minimum(stop_m, yield_m)

    leader_mps = ahead.leaders.speed_mps
    leader_weight = _near(gap_m, 30.0)
    return {
        "speed": np.minimum(speed_mps, 20.0) / 5,
        "root_speed": np.sqrt(np.minimum(speed_mps, 20.0)) / 2,
        "acceleration_now": np.clip(acceleration_mps2[:, 0], -4, 3),
        "acceleration": np.clip(acceleration_mps2[:, 1], -4, 3),
        "just_slowed": _near(states.since_slow_m[track], 8.0),
        "steering": np.minimum(np.abs(states.yaw_rate_rps[track]), 0.5) * 2,
        "stop_line": _near(stop_m, 25.0),
        "yield_line": _near(yield_m, 25.0),
        "at_line": _near(line_m + 2, 5.0),
        "braking_needed": np.minimum(speed_mps**2 / (2 * np.maximum(stop_m + 3, 1)), 3),
        "bend_speed": easy_mps[0] / 5,
        "bend_speed_ahead": easy_mps[1] / 5,
        "turn": np.minimum(np.abs(heading_rad[2] - heading_rad[0]), 3),
        "leader": _near(gap_m, 15.0),
        "leader_close": _near(gap_m, 4.0),
        "leader_faster": leader_weight * np.clip(leader_mps - speed_mps, -10, 10) / 3,
        "leader_acceleration": leader_weight
        * np.clip(ahead.leaders.acceleration_mps2[:, 1], -3, 3),
        "room": np.minimum(gap_m + 4 * leader_mps, 50) / 20,
        "queue_faster": np.clip(ahead.leaders.queue_speed_mps, -10, 10) / 3,
        "queued_at_line": (gap_m < line_m) * _near(line_m, 30.0),
        "crossing_traffic": np.minimum(ahead.crossing[:3].sum(axis=0), 2),
        "crossing_waiting": np.minimum(ahead.crossing[WAITING], 1),
        "giving_way": np.minimum(ahead.delay_s, 6) / 3,
        "habit": np.clip(np.abs(states.habit[track]) - speed_mps, -5, 5) / 2,
        "speed_doubt": np.clip(states.speed_doubt_mps[track], -4, 4) / 2,
        "jitter": np.sqrt(np.minimum(states.jitter_mps[track], 0.5)) * 2,
        "conflict": _near(ahead.crossing_m, 10.0),
        "open_ground": 1.0 * options.is_free,
    }


def fitted_share(speed_mps: Floats, options: RouteBatch) -> Floats:
    """How much the network counts. It knows nothing of cyclists, or of tracks off the lanes."""
    is_known = ~options.is_fallback & (options.kind != KINDS.index("bicycle"))
    excess_mps = speed_mps - options.domain.gait.fitted_up_to_mps
    return np.clip(1 - excess_mps / HANDOVER_MPS, 0, 1) * is_known


def physical_quantiles_m(states: States, options: RouteBatch, ahead: Ahead) -> Floats:
    """(routes, levels)"""
    gait, gap_m = options.domain.gait, ahead.leaders.gap_m
    speed_mps = states.speed_mps[options.track]
    # An acceleration lasts for about a second.
    median_m = speed_mps * SPAN_S + states.acceleration_mps2[options.track, 1] * (SPAN_S - 0.5)
    leader_mps = ahead.leaders.speed_mps
    headway_m = np.minimum(gap_m, 3.0 * gait.scale + leader_mps)
    median_m = np.minimum(median_m, gap_m - headway_m + leader_mps * SPAN_S)
    spread_m = np.minimum(gait.search_mps2 + 1.1 * speed_mps, 5.0 + 0.15 * speed_mps)
    return median_m[:, None] + spread_m[:, None] * _SCORES


def quantile_m(quantiles_m: Floats, rows: Ints, score: Floats) -> Floats:
    """The distance at a normal score, linear between the levels."""
    lower = np.clip(np.searchsorted(_SCORES, score) - 1, 0, len(_SCORES) - 2)
    low_m, high_m = quantiles_m[rows, lower], quantiles_m[rows, lower + 1]
    score = score + TAIL * np.sign(score) * np.maximum(np.abs(score) - _SCORES[-1], 0)
    return low_m + (score - _SCORES[lower]) / _SCORE_STEPS[lower] * (high_m - low_m)


def share_beyond(quantiles_m: Floats, distance_m: Floats) -> Floats:
    """(routes, n) the probability of getting further than each distance."""
    rows = np.arange(len(distance_m))[:, None]
    lower = sum(distance_m > level_m[:, None] for level_m in quantiles_m.T[1:-1])
    low_m = quantiles_m[rows, lower]
    high_m = quantiles_m[rows, lower + 1]
    score = (
        _SCORES[lower]
        + (distance_m - low_m) / np.maximum(high_m - low_m, 1e-3) * _SCORE_STEPS[lower]
    )
    return 1 / (1 + np.exp(1.7 * np.clip(score, -20, 20)))  # the logistic that fits the normal


def _near(distance_m: Floats, over_m: float) -> Floats:
    return np.exp(-np.maximum(distance_m, 0) / over_m)
