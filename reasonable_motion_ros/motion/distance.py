"""How far a track gets along a route in six seconds, as five quantiles.

A small fitted network answers at the speeds that it has seen. Above them, and off the lanes,
physics does: hold the speed, and keep behind the leader.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, product
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.reasoning.gate_kinds import AMBER, SIGNAL, YIELD, is_sign
from reasonable_motion_ros.routes.batch import HERE, NEXT_BEND, NEXT_TURN, RouteBatch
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
_OF_THE_TRACK = {  # each with its bounds
    "speed": (0, 4),
    "root_speed": (0, 3),
    "acceleration_now": (-4, 3),
    "acceleration": (-4, 3),
    "just_slowed": (0, 1),
    "steering": (0, 1),
    "habit": (-2.5, 2.5),
    "speed_doubt": (-2, 2),
    "jitter": (0, 2**0.5),
}
_OF_THE_TRAFFIC = {  # each with its bound on either side; the first two fade with the gap
    "leader_faster": 10 / 3,
    "leader_acceleration": 3,
    "room": 2.5,
    "queue_faster": 10 / 3,
    "crossing_traffic": 2,
    "crossing_waiting": 1,
    "giving_way": 2,
}
_LEAST, _MOST = np.array([*_OF_THE_TRACK.values()]).T[..., None]
_TRAFFIC_MOST = np.array([*_OF_THE_TRAFFIC.values()])[:, None]
_ROAD_FADING_M = np.array([[25.0], [25.0], [5.0], [30.0], [10.0]])
_LEADER_FADING_M = np.array([[15.0], [4.0], [30.0]])
_SCORES = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
_SCORE_STEPS = np.diff(_SCORES)


@dataclass(frozen=True)
class DistanceNetwork:
    """One hidden layer of tanh units. Each matrix ends with a row of biases."""

    inputs: tuple[str, ...]
    hidden: Floats  # (inputs + 1, units)
    output: Floats  # (units + 1, levels)

    def gain_m(self, features: dict[str, Floats], rows: slice) -> Floats:
        """(rows, LEVELS) how much further than at constant speed."""
        values = np.array([features[name] for name in self.inputs])[:, rows].T
        units = np.tanh(product(values, self.hidden[:-1]) + self.hidden[-1])
        levels = units @ self.output[:-1] + self.output[-1]
        levels.sort(axis=1)
        return UNIT_M * levels


def pace_features(states: States, batch: RouteBatch, ahead: Ahead) -> dict[str, Floats]:
    """Each is bounded and of about unit size. None knows of a place, or of where the map ends."""
    own = _of_the_track(states).take(batch.track, axis=1)
    features = dict(zip(_OF_THE_TRACK, own, strict=True))
    return features | _of_the_road(batch, ahead) | _of_the_traffic(batch, ahead)


def _of_the_track(states: States) -> Floats:
    """(_OF_THE_TRACK, tracks)"""
    speed_mps, acceleration_mps2 = np.minimum(states.speed_mps, 20.0), states.acceleration_mps2
    unbounded = [
        speed_mps / 5,
        np.sqrt(speed_mps) / 2,
        acceleration_mps2[:, 0],
        acceleration_mps2[:, 1],
        np.exp(states.since_slow_m / -8.0),
        np.abs(states.yaw_rate_rps) * 2,
        (np.abs(states.habit) - states.speed_mps) / 2,
        states.speed_doubt_mps / 2,
        np.sqrt(states.jitter_mps) * 2,
    ]
    return np.minimum(np.maximum(unbounded, _LEAST), _MOST)


def _of_the_road(batch: RouteBatch, ahead: Ahead) -> dict[str, Floats]:
    gates, speed_mps, preview = ahead.gates, batch.speed_mps, batch.preview
    # The data has no signals. Red is a stop sign; so is green, to one who is about to pull away.
    is_signal = gates.kind == SIGNAL
    stops = is_sign(gates.kind) | (is_signal & ((gates.light >= AMBER) | (speed_mps < 1.0)))
    yields = (gates.kind == YIELD) | (is_signal & (gates.light == 0))
    bumper_m = gates.distance_m - ahead.leaders.half_length_m
    stop_m, yield_m = (
        np.minimum.reduce(np.where(own, bumper_m, np.inf)) for own in (stops, yields)
    )
    line_m = np.minimum(stop_m, yield_m)
    stop_line, yield_line, at_line, near_line, conflict = _near(
        [stop_m, yield_m, line_m + 2, line_m, ahead.crossing.nearest_m], _ROAD_FADING_M
    )
    easy = np.minimum(preview.easy_mps, 12.0) / 5
    return {
        "stop_line": stop_line,
        "yield_line": yield_line,
        "at_line": at_line,
        "queued_at_line": (ahead.leaders.gap_m < line_m) * near_line,
        "conflict": conflict,
        "braking_needed": np.minimum(np.square(speed_mps) / np.maximum(2 * stop_m + 6, 2.0), 3.0),
        "bend_speed": easy[HERE],
        "bend_speed_ahead": easy[NEXT_BEND],
        "turn": np.minimum(np.abs(preview.heading_rad[NEXT_TURN] - preview.heading_rad[HERE]), 3.0),
        "open_ground": batch.is_free.astype(float),
    }


def _of_the_traffic(batch: RouteBatch, ahead: Ahead) -> dict[str, Floats]:
    leaders, worst = ahead.leaders, ahead.crossing.worst
    leader, close, weight = np.exp(leaders.gap_m / -_LEADER_FADING_M)
    unbounded = [
        (leaders.speed_mps - batch.speed_mps) / 3,
        leaders.acceleration_mps2[:, 1],
        (leaders.gap_m + 4 * leaders.speed_mps) / 20,
        leaders.queue_speed_mps / 3,
        worst[0] + worst[1] + worst[2],
        worst[WAITING],
        ahead.crossing.delay_s / 3,
    ]
    bounded = np.minimum(np.maximum(unbounded, -_TRAFFIC_MOST), _TRAFFIC_MOST)
    bounded[:2] *= weight
    return dict(zip(_OF_THE_TRAFFIC, bounded, strict=True), leader=leader, leader_close=close)


def fitted_share(batch: RouteBatch) -> Floats:
    """How much the network counts. It knows nothing of cyclists, or of tracks off the lanes."""
    is_known = ~batch.is_fallback & (batch.kind != KINDS.index("bicycle"))
    excess_mps = batch.speed_mps - batch.gait.fitted_up_to_mps
    return (1.0 - excess_mps / HANDOVER_MPS).clip(0.0, 1.0) * is_known


def physical_quantiles_m(states: States, batch: RouteBatch, ahead: Ahead) -> Floats:
    """(routes, levels)"""
    gait, speed_mps, leaders = batch.gait, batch.speed_mps, ahead.leaders
    # An acceleration lasts for about a second.
    median_m = speed_mps * SPAN_S + states.acceleration_mps2[:, 1][batch.track] * (SPAN_S - 0.5)
    if len(leaders.route):
        spare_m = np.maximum(leaders.gap_m - 3.0 * gait.scale - leaders.speed_mps, 0.0)
        median_m = np.minimum(median_m, spare_m + leaders.speed_mps * SPAN_S)
    spread_m = np.minimum(gait.search_mps2 + 1.1 * speed_mps, 5.0 + 0.15 * speed_mps)
    return (median_m + spread_m * _SCORES[:, None]).T.copy()


def quantile_m(quantiles_m: Floats, rows: Ints, score: Floats) -> Floats:
    """The distance at a normal score, linear between the levels."""
    lower = _SCORES[1:-1].searchsorted(score)
    cell = rows * len(LEVELS) + lower
    low_m, high_m = quantiles_m.take(cell), quantiles_m.take(cell + 1)
    score = score + TAIL * (score - score.clip(_SCORES[0], _SCORES[-1]))
    return low_m + (score - _SCORES[lower]) / _SCORE_STEPS[lower] * (high_m - low_m)


def share_beyond(quantiles_m: Floats, rows: Ints, distance_m: Floats) -> Floats:
    """The probability of getting further than each distance."""
    lower = np.add.reduce(distance_m > quantiles_m.T[1:-1].take(rows, axis=1), dtype=int)
    cell = rows * len(LEVELS) + lower
    low_m, high_m = quantiles_m.take(cell), quantiles_m.take(cell + 1)
    steps = (distance_m - low_m) / np.maximum(high_m - low_m, 1e-3)
    score = _SCORES[lower] + steps * _SCORE_STEPS[lower]
    return 1 / (1 + np.exp(1.7 * score.clip(-20.0, 20.0)))  # the logistic that fits the normal


def _near(distances_m: list[Floats], over_m: Floats) -> Floats:
    return np.exp(np.maximum(distances_m, 0.0) / -over_m)
