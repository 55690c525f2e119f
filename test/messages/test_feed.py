from math import nan, pi

import numpy as np
import pytest
import ros_messages as m
from pytest import approx

from reasonable_motion_ros.messages import transform_buffer
from reasonable_motion_ros.messages.feed import SceneFeed
from reasonable_motion_ros.messages.trackers import TRACK_ARRAY
from reasonable_motion_ros.messages.transform_buffer import TransformBuffer, TransformError


def scene_at(feed, stamp, frame="base_link"):
    return feed.scene(m.tracks(stamp, m.track("a", 10, 0, 0, (2, 0)), frame=frame), TRACK_ARRAY)


@pytest.fixture
def feed():
    """base_link goes from (100, 0) facing east at 50 s to (104, 0) facing west at 51 s."""
    feed = SceneFeed()
    feed.transforms.add(m.transform(0, "map", "odom", 100, 0, 0), static=True)
    feed.transforms.add(m.transform(51, "odom", "base_link", 4, 0, 0.9 * pi))
    feed.transforms.add(m.transform(50, "odom", "/base_link", 0, 0, 0.1 * pi))
    return feed


def test_pose_and_velocity_are_transformed_at_the_stamp(feed):
    (track,) = scene_at(feed, 50.5).tracks
    assert (track.x, track.y, track.heading, track.vx, track.vy) == approx((102, 10, pi / 2, 0, 2))


@pytest.mark.parametrize("frame", ["", "map", "/map"])
def test_the_map_frame_needs_no_transform(frame):
    assert scene_at(SceneFeed(), 1, frame).tracks[0].x == 10


def test_a_missing_transform_is_named(feed):
    with pytest.raises(TransformError, match="from 'lidar' to 'map'"):
        scene_at(feed, 50.5, "lidar")
    with pytest.raises(TransformError, match=r"at 52.000 s: /tf covers 50.000 to 51.000 s"):
        scene_at(feed, 52)


def test_a_scene_just_past_the_newest_transform_is_extrapolated(feed):
    assert scene_at(feed, 51.125).to_map[:2] == approx(
        np.array([[-1, 0, 0, 104.5], [0, -1, 0, 0]]), abs=1e-9
    )


def test_a_jump_back_clears_moving_transforms_and_signals(feed):
    feed.add_signals(m.lights(51, 9, (m.RED, m.CIRCLE, m.ON)))
    assert len(scene_at(feed, 51).signals) == 1
    assert scene_at(feed, 3, "odom").signals == ()
    with pytest.raises(TransformError):
        scene_at(feed, 50.5)


def test_transforms_that_come_after_the_jump_but_before_the_tracks_stay(feed):
    scene_at(feed, 51)
    feed.transforms.add(m.transform(3, "odom", "base_link", 7, 0, 0))
    assert scene_at(feed, 3).tracks[0].x == approx(117)


def test_signals_age_out():
    feed = SceneFeed(signal_timeout_s=2.0)
    feed.add_signals(m.lights(10, 1, (m.RED, m.CIRCLE, m.ON)))
    feed.add_signals(m.lights(11, 2, (m.GREEN, m.CIRCLE, m.ON)))
    current = [[s.id for s in scene_at(feed, stamp, "map").signals] for stamp in (11, 12.5, 14)]
    assert current == [[1, 2], [2], []]


def test_a_lookup_goes_down_the_tree_as_well_as_up():
    buffer = TransformBuffer()
    buffer.add(m.transform(0, "earth", "map", 10, 0, pi / 2), static=True)
    buffer.add(m.transform(0, "earth", "camera", 10, 5, pi / 2), static=True)
    assert buffer.lookup("map", "camera", 0)[:2, 3] == approx([5, 0])


def test_turning_through_half_a_circle_takes_the_short_way():
    buffer = TransformBuffer()
    buffer.add(m.transform(1, "map", "car", 0, 0, pi - 0.1))
    buffer.add(m.transform(2, "map", "car", 0, 0, -pi + 0.1))
    assert buffer.lookup("map", "car", 1.5)[0, 0] == approx(-1)


def test_loops_and_broken_transforms_are_errors_not_hangs():
    buffer = TransformBuffer()
    for parent, child, x in (("a", "b", 0), ("b", "a", 0), ("map", "c", nan)):
        buffer.add(m.transform(1, parent, child, x, 0, 0))
    with pytest.raises(TransformError, match="loop"):
        buffer.lookup("map", "a", 1)
    with pytest.raises(TransformError, match="no transform"):
        buffer.lookup("map", "c", 1)


def test_the_buffer_is_bounded_in_time_and_in_frames():
    buffer = TransformBuffer()
    for second in range(transform_buffer.MAX_FRAMES + 1):
        buffer.add(m.transform(second, "map", "car", second, 0, 0))
        buffer.add(m.transform(0, "map", f"object {second}", 0, 0, 0))
    assert buffer.lookup("map", "car", second - 5)[0, 3] == second - 5
    for frame, stamp in (("car", second - 20), ("object 0", 0)):
        with pytest.raises(TransformError):
            buffer.lookup("map", frame, stamp)
