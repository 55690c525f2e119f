"""Scenes, and a description of every public object by its documented attributes."""

import json
import math

import numpy as np
from release import support
from release.support import NORTH, moving, watch

from reasonable_motion_ros import (
    Audit,
    Config,
    Ego,
    Event,
    Finding,
    Group,
    Manoeuvre,
    Mode,
    Prediction,
    Predictor,
    Relation,
    Signal,
    Track,
    World,
)

FIXTURES = support.FIXTURES / "0.2.0"
ROADS = support.FIXTURES / "roads.osm"
CHANGING = moving(40, 1, heading=0.1, id="changing")
MEETING = moving(40, 400, 7), moving(60, 380, 7, NORTH, id="b")  # at the crossing with no rule
TIMES_S = np.arange(1, 61) / 10

_TRACK = "id kind x y heading vx vy z length width position_std velocity_std heading_std"
ATTRIBUTES = {
    Ego: f"{_TRACK} is_stationary plan",
    Track: f"{_TRACK} is_stationary",
    Signal: "id colour green_arrows amber_arrows red_arrows flashing predicted",
    Config: "profile horizon_s time_step_s max_modes interactions rules facts turn_on_red store_mb",
    Event: "name detail node_id time_s",
    Mode: "probability label events xy z yaw speed node_ids costs models model_count fallback",
    Manoeuvre: "modes probability label",
    Prediction: "track_id stamp time_step_s track modes manoeuvres",
    Relation: "track_id other_id kind node_id xy probability waits delay_m norm has_right_of_way"
    " breaks_norm",
    World: "probability modes relations collisions",
    Group: "track_ids worlds limit",
    Finding: "name node_id time_s x y text",
    Audit: "track_id label events route_events node_ids violations findings text waived on_lanes"
    " model",
}


def recorded(name):
    return json.loads((FIXTURES / name).read_text())


def described(item):
    """As JSON holds it."""
    names = next((names for cls, names in ATTRIBUTES.items() if isinstance(item, cls)), "")
    if names or hasattr(item, "atoms"):
        return {name: described(getattr(item, name)) for name in (names or "atoms costs").split()}
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, dict):
        return {key: described(value) for key, value in item.items()}
    if isinstance(item, set | frozenset):
        return sorted(item)
    return [described(each) for each in item] if isinstance(item, list | tuple) else item


def message_fields(message):
    """Of a message of rclpy, as JSON holds them."""
    if hasattr(message, "get_fields_and_field_types"):
        names = message.get_fields_and_field_types()
        return {name: message_fields(getattr(message, name)) for name in names}
    if hasattr(message, "tolist"):
        return message.tolist()
    return [message_fields(each) for each in message] if isinstance(message, list) else message


def straight_on(track, times_s=TIMES_S):
    return np.column_stack([track.x + track.vx * times_s, track.y + track.vy * times_s])


def driving(x, y, speed, heading=0.0, change=0.0, since_s=-math.inf, kind="car", id="a"):
    """A track by the time up to 0, when it is at x and y. From `since_s` its speed changes."""

    def at(time_s):
        ramp_s = max(time_s, since_s)
        then = speed + change * ramp_s
        along = speed * ramp_s + change * ramp_s**2 / 2 + then * (time_s - ramp_s)
        place = x + along * math.cos(heading), y + along * math.sin(heading)
        return moving(*place, then, heading, kind, id)

    return at


def play(predictor, *tracks, signals=(), seconds=4):
    """Show tracks that are functions of time, up to the stamp 10."""
    predictor.reset()
    for tick in range(-10 * seconds, 1):
        predictor.observe([track(tick / 10) for track in tracks], 10 + tick / 10, signals)
    return predictor


def examples(graph):
    """One object of each public class, and of each kind of mode, by name."""
    running = moving(40, 160, 9, id="running")
    robot = Ego("ego", "car", 10.0, 20.0, 0.0, 5.0, 0.0, plan=np.ones((12, 2)))
    red = Signal(95, "red", frozenset({"left"}), predicted=((30.0, Signal(95, "green")),))
    tracks = CHANGING, *MEETING, running, moving(300, 200, id="lost")
    predictor = watch(Predictor(graph, time_step_s=0.5, max_modes=3), *tracks, signals=[red])
    changing, *_, lost = predictor.predict()
    (group,) = predictor.groups()
    audit = predictor.audit("running", straight_on(running), 0.1)
    mode = next(mode for mode in changing.modes if mode.events)
    return {
        "track": Track("7", "bus", 1.0, 2.0, 0.3, 4.0, 5.0, 6.0, 7.0, 2.5, 0.1, 0.2, 0.3, True),
        "ego": robot,
        "signal": red,
        "config": Config(max_modes=3, interactions=False, turn_on_red="right", store_mb=7),
        "event": mode.events[0],
        "mode": mode,
        "fallback": lost.modes[0],
        "manoeuvre": changing.manoeuvres[0],
        "prediction": changing,
        "relation": group.worlds[0].relations[0],
        "world": group.worlds[0],
        "group": group,
        "finding": audit.findings[0],
        "audit": audit,
    }
