"""A view reads from a message's bytes what rclpy does."""

import numpy as np
import pytest
import ros_messages as m
from autoware_perception_msgs.msg import PredictedTrafficLightState
from geometry_msgs.msg import Point32
from rclpy.serialization import deserialize_message, serialize_message

from reasonable_motion_ros import Predictor, Signal
from reasonable_motion_ros.messages.feed import SceneFeed
from reasonable_motion_ros.messages.predicted_objects import predicted_objects
from reasonable_motion_ros.messages.signals import read_signals
from reasonable_motion_ros.messages.views import signals_view_of, view_of
from reasonable_motion_ros.messages.writers import signal_array


def scrambled(message, rng):
    """Every float and flag of a message set at random."""
    for name in message.get_fields_and_field_types():
        value = getattr(message, name)
        if isinstance(value, bool | float):
            setattr(message, name, type(value)(rng.integers(-50, 50) / 4 * rng.integers(2)))
        elif isinstance(value, np.ndarray):
            value[:] = rng.integers(200, size=len(value))
        for part in value if isinstance(value, list) else [value]:
            if hasattr(part, "get_fields_and_field_types"):
                scrambled(part, rng)
    return message


def messages(seed):
    """Texts and sequences of every short length, so that each field starts at each alignment."""
    rng, frame = np.random.default_rng(seed), "f" * seed
    objects = [m.tracked_object(n, 0, 0, 0, 0, n % 3, {m.CAR: 1.0, m.TRUCK: 0.0}) for n in range(9)]
    for item in objects:
        item.classification = item.classification[: rng.integers(3)]
        item.shape.footprint.points = [Point32() for _ in range(rng.integers(4))]
    tracks = [m.track("aß→bcdefg"[:n], 0, 0, kind="truck"[: rng.integers(6)]) for n in range(9)]
    return [
        scrambled(m.tracked_objects(12.5, *objects[seed:], frame=frame), rng),
        scrambled(m.tracks(12.5, *tracks[seed:], frame=frame), rng),
    ]


def assert_same(view, message):
    if hasattr(message, "get_fields_and_field_types"):
        for name in message.get_fields_and_field_types():
            assert_same(getattr(view, name), getattr(message, name))
    elif isinstance(message, list | np.ndarray):
        for pair in zip(view, message, strict=True):
            assert_same(*pair)
    else:
        assert view == message


@pytest.mark.parametrize("seed", range(10))
def test_every_field(seed):
    for message in messages(seed):
        assert_same(view_of(serialize_message(message), m.type_name(message)), message)


def test_autoware_gets_the_same_answer_from_a_view():
    message, answers = messages(1)[0], []
    data, feed = serialize_message(message), SceneFeed()
    feed.transforms.add(m.transform(0, "map", "f", 100, 0, 1.0), static=True)
    for read in (view_of(data, m.type_name(message)), deserialize_message(data, type(message))):
        scene, predictor = feed.scene(read, m.type_name(message)), Predictor(None)
        assert scene.show_to(predictor) == []
        answers.append(predicted_objects(predictor, predictor.predict(), scene, "map"))
    assert answers[0] == answers[1]


def test_other_bytes_are_left_to_rclpy():
    for message in messages(7):
        data, name = serialize_message(message), m.type_name(message)
        broken = [data[:size] for size in range(len(data) - 3)]
        broken += [data + bytes(8), b"\0\0" + data[2:], data[:24] + b"\xff" * 4 + data[28:]]
        assert not any(view_of(each, name) for each in broken)
        assert view_of(data, "autoware_auto_perception_msgs/msg/TrackedObjects") is None


@pytest.mark.parametrize("before_2025", [True, False])
@pytest.mark.parametrize("count", range(4))
def test_signals_of_both_layouts(before_2025, count):
    signals = [
        Signal(2**40, "red", flashing=True),
        Signal(-3, "red", frozenset({"left", "right"})),
        Signal(5, "amber", flashing=True),
    ][:count]
    data = signal_array(signals, 7, before_2025)
    assert read_signals(signals_view_of(data)) == signals
    assert not any(map(signals_view_of, (data[:-6], data + bytes(12), b"\0\0" + data[2:])))


@pytest.mark.parametrize("source", ["", "v2i", "roadside"])
def test_signals_with_predictions(source):
    message = m.lights(3.5, 9, (m.RED, m.CIRCLE, m.ON), (m.GREEN, m.LEFT_ARROW, m.ON))
    (group,) = message.traffic_light_groups
    state = PredictedTrafficLightState(simultaneous_elements=group.elements, reliability=0.5)
    state.information_source = source
    group.predictions, message.traffic_light_groups = [state, state], [group, group]
    assert_same(signals_view_of(serialize_message(message)), message)
