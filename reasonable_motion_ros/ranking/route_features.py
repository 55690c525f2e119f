"""The evidence for each route. A route's log-probability is a weighted sum of these features."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, wrap_angle
from reasonable_motion_ros.reasoning.gate_kinds import GateKind
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.paths import EASY_SPEED, HEADING
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.tracks.estimation import States


class Feature(NamedTuple):
    prior: float  # the weight where the data says nothing; fitting is pulled towards it
    meaning: str
    fitted: bool = True


FEATURES = {
    "even_split": Feature(1.0, "its share if traffic split evenly at every fork"),
    "offset": Feature(-0.2, "the track is off the path"),
    "outside_lane": Feature(-0.5, "the track is outside the start lane"),
    "heading_error": Feature(-0.2, "the track points away from the path"),
    "miss_soon": Feature(-0.8, "as it steers now, it will be off the path within a second"),
    "diverging": Feature(-0.7, "as it steers now, it moves away from the path"),
    "turn": Feature(-0.5, "the path turns"),
    "turn_squared": Feature(0.0, "the path turns far"),
    "turn_early": Feature(0.0, "the path veers at once"),
    "steering_into_turn": Feature(0.4, "the track already steers into the turn"),
    "tight_bend": Feature(0.0, "the path has a bend that must be taken slowly"),
    "too_fast": Feature(-0.6, "the track is too fast for a bend ahead"),
    "braking_for_bend": Feature(0.6, "the track slows, as a bend ahead would need"),
    "lane_change": Feature(-2.8, "it changes lane now"),
    "later_lane_change": Feature(-1.5, "it changes lane further on"),
    "second_lane_change": Feature(-2.5, "it changes lane again"),
    "marking": Feature(-0.6, "it crosses a solid marking"),
    "drift": Feature(0.8, "the track drifts towards the other lane"),
    "drift_away": Feature(-2.0, "the track drifts away from the other lane"),
    "near_line": Feature(0.5, "the track is near the other lane"),
    "about_to_cross": Feature(3.0, "the drift takes the track over the line within two seconds"),
    "steep_change": Feature(-1.5, "the track crosses its lane too steeply to be changing lane"),
    "little_room": Feature(-1.0, "the lanes soon stop running side by side"),
    "lane_drop": Feature(-1.0, "the lane ends while the road goes on"),
    "blocked": Feature(-1.0, "a vehicle stands in the lane"),
    # Recordings cannot tell this one: along a way, a free walk takes the very same line.
    "open_ground": Feature(-2.5, "it follows no mapped way", fitted=False),
    "turn_from_rest": Feature(0.0, "the path turns, and the track is slow enough to go any way"),
    "turn_at_speed": Feature(0.0, "the path veers, and the track is fast"),
    "turn_unsettled": Feature(0.0, "the path veers, and the track has been changing its velocity"),
    "off_habit": Feature(0.0, "the path leads away from where the track has been heading"),
    "off_grid": Feature(0.0, "the path runs neither along the roads nor across them"),
    "norm_cost": Feature(-1.0, "the rules charge it for breaking a norm", fitted=False),
    "preference_cost": Feature(-0.7, "the rules charge it as less preferred", fitted=False),
}
LOOK_M, LOOK_S = np.array([(0, 0), (2, 0.8), (5, 1.5), (20, 3)]).T[..., None]  # places ahead
STEERING_KEPT = np.array([[0], [1], [0.7], [0]])  # as far as each
PRIORS = np.array([feature.prior for feature in FEATURES.values()])


def route_features(states: States, options: RouteBatch, ahead: Ahead) -> Floats:
    """(routes, features), in the order of FEATURES."""
    track, layout = options.track, options.layout
    speed_mps, yaw_rate_rps = states.speed_mps[track], states.yaw_rate_rps[track]
    scale = options.domain.gait.scale
    look_m = scale * LOOK_M + LOOK_S * speed_mps
    places = options.paths.at(np.arange(len(track)), options.station_m + look_m)
    heading_rad = places.value(HEADING)
    turn_rad = heading_rad[3] - heading_rad[0]
    easy_mps = places.value(EASY_SPEED)
    excess_mps = np.clip(speed_mps - easy_mps[0], -4, 6)

    # Where the track gets to if it goes on steering as it does, less and less.
    curvature = STEERING_KEPT * (yaw_rate_rps / np.maximum(speed_mps, 1.0))
    chord_rad = states.course_rad[track] + curvature * look_m / 2
    steered = states.position[track] + look_m * np.exp(1j * chord_rad)
    miss_m = ((steered - places.xy(heading_rad)) * np.exp(-1j * heading_rad)).imag

    side = layout.routes["start_side"]
    changes, keeps = np.abs(side), 1 - np.abs(side)
    # At a steeper angle than any lane change has, the track is crossing the lane.
    steep_rad = np.maximum(np.abs(options.lane_heading_rad) - 0.2, 0)
    drift_mps = (
        side * speed_mps * np.sin(options.lane_heading_rad) * np.maximum(1 - 5 * steep_rad, 0)
    )
    towards_m = side * options.lane_lateral_m
    obstacle_m = np.where(ahead.gates.kind == GateKind.OBSTACLE, ahead.gates.distance_m, np.inf)

    def nearness(station: str, over_m: float) -> Floats:
        return np.exp(-np.maximum(layout.routes[station] - options.station_m, 0) / over_m)

    values = {
        "even_split": layout.routes["log_share"],
        "offset": keeps * _soft(options.lateral_m * 17.0 / options.domain.gait.settling_m, 0.5),
        "outside_lane": np.maximum(options.lane_beside_m, 0),
        "heading_error": keeps
        * 5
        * _soft(wrap_angle(states.course_rad[track] - heading_rad[0]), 0.05)
        * ~options.is_free,
        "steep_change": changes * 5 * steep_rad,
        "drift_away": np.maximum(-side * speed_mps * np.sin(options.lane_heading_rad), 0),
        "miss_soon": keeps * _soft(miss_m[1], 0.5 * scale),
        "diverging": keeps * _soft(miss_m[2] - options.lateral_m, scale) / 2,
        "turn": np.minimum(np.abs(turn_rad), 2.0),
        "turn_squared": np.minimum(np.abs(turn_rad), 2.0) ** 2,
        "turn_early": np.sqrt(np.abs(heading_rad[1] - heading_rad[0])),
        "steering_into_turn": 5 * np.clip(turn_rad, -1, 1) * np.clip(yaw_rate_rps, -0.3, 0.3),
        "tight_bend": 4 / np.maximum(easy_mps.min(axis=0), 2.0),
        "too_fast": np.maximum(excess_mps, 0),
        "braking_for_bend": (excess_mps / 4 + 1)
        * -np.clip(states.acceleration_mps2[track, 1], -2, 2),
        "lane_change": changes,
        "later_lane_change": keeps * (layout.routes["lane_changes"] > 0),
        "second_lane_change": np.maximum(layout.routes["lane_changes"] - 1, 0),
        "marking": layout.routes["marking_cost"],
        "drift": np.clip(drift_mps, -1.5, 1.5),
        "near_line": np.clip(towards_m, -2, 2),
        "about_to_cross": changes
        * np.clip(2.0 * drift_mps - options.to_line_m + 0.75, 0, 1)
        * np.clip(drift_mps / 0.4, 0, 1),
        "little_room": changes * nearness("abreast_until_m", 15.0),
        "lane_drop": nearness("lane_drop_m", 40.0),
        "blocked": np.exp(-obstacle_m.min(axis=1) / (40.0 * scale)),
        "open_ground": options.is_free,
        "turn_from_rest": np.minimum(np.abs(turn_rad), 2.0) * np.exp(-speed_mps / 0.7),
        "turn_at_speed": options.is_free
        * np.minimum(np.abs(turn_rad), 0.5)
        * np.minimum(speed_mps, 6),
        "turn_unsettled": options.is_free
        * np.sqrt(np.abs(turn_rad))
        * np.minimum(2 * np.abs(states.habit - states.velocity)[track], 1.5),
        "off_habit": options.domain.roams
        * np.sqrt(np.abs(wrap_angle(heading_rad[3] - np.angle(states.habit[track]))) + 0.05),
        "off_grid": -(ahead.grid * np.exp(-4j * heading_rad[3])).real,
        "norm_cost": layout.routes["norm_cost"],
        "preference_cost": layout.routes["preference_cost"],
    }
    return np.array([values[name] for name in FEATURES], dtype=float).T


def _soft(value: Floats, knee: float) -> Floats:
    """Grows as the square near zero, and as the absolute value far from it."""
    return np.hypot(value, knee) - knee
