"""The writers lay out bytes themselves, so each is read back by rclpy."""

from math import nan, pi

import numpy as np
import pytest
import ros_messages as m
from autoware_perception_msgs.msg import PredictedObjects, TrafficLightGroupArray
from geometry_msgs.msg import Point32
from made_modes import batch_of
from pytest import approx
from rclpy.serialization import deserialize_message
from reasonable_motion_ros.msg import ModeArray, TrackArray
from visualization_msgs.msg import Marker, MarkerArray

from reasonable_motion_ros import Event, Prediction, Predictor, Signal, Track
from reasonable_motion_ros.core.prediction import Motion
from reasonable_motion_ros.demo.town import Town
from reasonable_motion_ros.maps.load import read_map_bytes
from reasonable_motion_ros.messages import markers, writers
from reasonable_motion_ros.messages.feed import Scene, SceneFeed
from reasonable_motion_ros.messages.predicted_objects import predicted_objects
from reasonable_motion_ros.messages.signals import read_signals
from reasonable_motion_ros.messages.trackers import read_track_array
from reasonable_motion_ros.messages.transforms import yaw_of

STAMP_NS = 1_700_000_000_123_456_789


def random_predictions(seed):
    """Texts and sequences of every short length, so that each field starts at each alignment."""
    rng = np.random.default_rng(seed)
    steps = int(rng.integers(1, 40))

    def text():
        return "aß→bcdefg"[: rng.integers(9)]

    def some(make):
        return tuple(make() for _ in range(rng.integers(4)))

    def story():
        return {
            "label": text(),
            "events": some(lambda: Event(text(), text(), -(2**40), rng.integers(99) / 4)),
            "node_ids": some(lambda: int(rng.integers(-(2**50), 2**50))),
            "costs": rng.integers(-99, 99, 2),
            "model_count": rng.integers(3),
            "fallback": text(),
        }

    def batch():
        motion = Motion(rng.normal(5e5, 9, (9, steps, 2)), *rng.normal(size=(3, 9, steps)))
        return batch_of(motion, 0.25, *(story() for _ in range(9)))

    modes = [mode for _ in range(1 + seed % 3) for mode in batch()]

    def mode():
        return modes[rng.integers(len(modes))]

    tracks = [Track(text(), "car", 5e5, 5e5, 0.5, 1.0, 1.0, 2.0) for _ in range(8)]
    return [Prediction(track, 0.0, 0.1, [mode(), *some(mode)]) for track in tracks]


@pytest.mark.parametrize("seed", range(12))
def test_mode_array(seed):
    predictions, frame = random_predictions(seed), "f" * seed
    read = deserialize_message(writers.mode_array(predictions, STAMP_NS, frame, 0.1), ModeArray)
    assert (read.header.stamp.sec, read.header.stamp.nanosec) == divmod(STAMP_NS, 10**9)
    assert (read.header.frame_id, read.time_step.nanosec) == (frame, 10**8)
    written = [(p.track_id, *ranked) for p in predictions for ranked in enumerate(p.modes)]
    for got, (track_id, rank, mode) in zip(read.modes, written, strict=True):
        assert (got.track_id, got.rank, got.probability) == (track_id, rank, 0.25)
        assert (got.label, got.fallback) == (mode.label, mode.fallback)
        assert [(e.name, e.detail, e.node_id, e.time_s) for e in got.events] == list(mode.events)
        assert (tuple(got.node_ids), tuple(got.costs)) == (mode.node_ids, mode.costs)
        assert got.stable_models == mode.model_count
        np.testing.assert_array_equal(np.transpose([got.x, got.y]), mode.xy)
        np.testing.assert_allclose(
            [got.z, got.yaw, got.speed], [mode.z, mode.yaw, mode.speed], 1e-6
        )


def test_a_cost_too_large_for_the_message_keeps_its_sign():
    motion = Motion(np.zeros((1, 2, 2)), *np.zeros((3, 1, 2)))
    modes = batch_of(motion, 1.0, {"costs": (4 * 10**9, -4 * 10**9), "model_count": 1})
    data = writers.mode_array([Prediction(Track("7", "car", 0, 0), 0.0, 0.1, modes)], 1, "", 0.1)
    assert list(deserialize_message(data, ModeArray).modes[0].costs) == [2**31 - 1, -(2**31)]


def test_an_empty_scene():
    assert deserialize_message(writers.mode_array([], 1, "map", 0.1), ModeArray).modes == []
    (only,) = deserialize_message(markers.mode_markers([], 1, "map"), MarkerArray).markers
    assert (only.action, only.header.frame_id) == (Marker.DELETEALL, "map")


def test_tracks_and_signals_come_back_as_they_were():
    tracks = [Track("é", "bus", 1, 2, 0.0, 3, 4, 5, 10, 2.5), Track("bare", "robot", 1, 2)]
    data = writers.track_array(tracks, STAMP_NS, "map")
    assert read_track_array(deserialize_message(data, TrackArray)) == tracks
    signals = [Signal(2**40, "red", {"left"}, {"right"}), Signal(3, "unknown"), Signal(-4, "green")]
    data = writers.signal_array(signals, STAMP_NS)
    assert read_signals(deserialize_message(data, TrafficLightGroupArray)) == signals


@pytest.mark.parametrize("seed", range(4))
def test_mode_markers(seed):
    predictions = random_predictions(seed)
    data = markers.mode_markers(predictions, STAMP_NS, "f" * seed)
    first, *rest = everything = deserialize_message(data, MarkerArray).markers
    assert first.action == Marker.DELETEALL
    assert len({(marker.ns, marker.id) for marker in everything}) == len(everything)
    assert {marker.header.frame_id for marker in everything} == {"f" * seed}
    lines = [marker for marker in rest if marker.type == Marker.LINE_STRIP]
    labels = [marker for marker in rest if marker.type == Marker.TEXT_VIEW_FACING]
    ranked = [pair for prediction in predictions for pair in enumerate(prediction.modes)]
    for line, label, (rank, mode) in zip(lines, labels, ranked, strict=True):
        at, last = line.pose.position, line.points[-1]
        assert (at.x + last.x, at.y + last.y) == approx(mode.xy[-1], abs=1e-6)
        assert (line.color.r, line.color.g) == approx(markers.RANK_COLOURS[rank][:2])
        assert label.text.startswith(mode.label) and label.text.endswith("%")


def test_map_markers_cover_the_map():
    road_map = read_map_bytes(Town().osm.text().encode(), "town")
    read = deserialize_message(markers.map_markers(road_map, 0, "map"), MarkerArray).markers
    by_name = {marker.ns: marker for marker in read}
    assert {"lanes/crosswalk", "markings", "stop_lines", "graph/neighbours"} < by_name.keys()
    road = by_name["lanes/road"]
    xs = [road.pose.position.x + point.x for point in road.points]
    assert (min(xs), max(xs), len(xs) % 3) == approx((-110, 138, 0))


def predicted(message, feed=None):
    predictor = Predictor(None)
    scene = (feed or SceneFeed()).scene(message, m.type_name(message))
    scene.show_to(predictor)
    data = predicted_objects(predictor, predictor.predict(), scene, "map")
    return deserialize_message(data, PredictedObjects).objects


def test_what_autowares_tracker_said_is_passed_on():
    given = m.tracked_object(5, 1, 2, 0.5, 4, labels={m.CAR: 0.25, m.TRUCK: 0.75})
    state = given.kinematics
    state.pose_with_covariance.covariance[7] = 0.3
    state.twist_with_covariance.covariance[35] = 0.4
    state.twist_with_covariance.twist.angular.z = 0.01
    state.acceleration_with_covariance.accel.linear.x = -1.5
    twin = m.tracked_object(5, nan, 0, 0, 0)
    (got,) = predicted(m.tracked_objects(1, twin, given, m.tracked_object(5, 9, 9, 0, 0)))
    for field in ("object_id", "existence_probability", "classification", "shape"):
        assert getattr(got, field) == getattr(given, field)
    assert got.kinematics.initial_pose_with_covariance == state.pose_with_covariance
    twist = got.kinematics.initial_twist_with_covariance
    push = got.kinematics.initial_acceleration_with_covariance.accel.linear
    assert (twist.twist.linear.x, twist.twist.linear.y, push.x, push.y) == approx((4, 0, -1.5, 0))
    assert (twist.twist.angular.z, twist.covariance[35]) == (0.01, 0.4)


def test_a_flipped_object_has_its_twist_and_acceleration_flipped_too():
    given = m.tracked_object(1, 0, 0, pi / 2, -5, m.SIGN_UNKNOWN)
    given.kinematics.acceleration_with_covariance.accel.linear.x = -1.0
    state = predicted(m.tracked_objects(1, given))[0].kinematics
    assert yaw_of(state.initial_pose_with_covariance.pose.orientation) == approx(-pi / 2)
    assert state.initial_twist_with_covariance.twist.linear.x == approx(5)
    assert state.initial_acceleration_with_covariance.accel.linear.x == approx(1)
    assert state.predicted_paths[0].path[2].position.y == approx(-5, abs=0.3)


def test_an_outline_is_not_turned_to_face_its_motion():
    given = m.tracked_object(1, 0, 0, 0, 0, m.UNAVAILABLE)
    given.kinematics.twist_with_covariance.twist.linear.y = 3.0
    given.shape.type = 2
    given.shape.footprint.points = [Point32(x=4.0), Point32(y=1.0), Point32(x=-4.0)]
    (got,) = predicted(m.tracked_objects(1, given))
    path = got.kinematics.predicted_paths[0].path
    assert got.shape == given.shape and path[-1].position.y > 20
    assert [yaw_of(pose.orientation) for pose in path] == approx([0] * 31, abs=1e-6)


def test_an_object_from_another_frame_is_answered_in_the_map_frame():
    feed, given = SceneFeed(), m.tracked_object(1, 10, 0, 0, 4)
    feed.transforms.add(m.transform(0, "map", "base_link", 100, 0, pi / 2), static=True)
    given.kinematics.pose_with_covariance.covariance[0] = 9.0
    state = predicted(m.tracked_objects(1, given, frame="base_link"), feed)[0].kinematics
    placed = state.initial_pose_with_covariance
    at = placed.pose.position
    assert (at.x, at.y, yaw_of(placed.pose.orientation)) == approx((100, 10, pi / 2))
    assert (placed.covariance[0], placed.covariance[7]) == approx((0, 9))
    assert state.initial_twist_with_covariance.twist.linear.x == approx(4)


def test_other_trackers_objects_get_a_lasting_id_and_a_body_frame_twist():
    first, again = (predicted(m.derived_objects(t, 2, 3, pi / 2, (0, 5)))[0] for t in (1, 2))
    assert first.object_id == again.object_id and any(first.object_id.uuid)
    assert (first.classification[0].label, first.shape.dimensions.x) == (m.CAR, 4)
    assert first.kinematics.initial_twist_with_covariance.twist.linear.x == approx(5)


def test_ids_that_are_not_unicode_stay_distinct():
    predictor = Predictor(None)
    scene = Scene(0, [Track(id, "car", 0.0, 0.0) for id in ("a\udc80", "a\udc81")])
    scene.show_to(predictor)
    data = predicted_objects(predictor, predictor.predict(), scene, "map")
    objects = deserialize_message(data, PredictedObjects).objects
    assert len({bytes(item.object_id.uuid) for item in objects}) == 2
