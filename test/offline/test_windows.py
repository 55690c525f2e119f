from collections import Counter
from itertools import count, islice

import numpy as np
import pytest

from reasonable_motion_ros import Track
from reasonable_motion_ros.offline import windows
from reasonable_motion_ros.offline.recordings import Frame

TIMES_S = np.arange(1, 61) / 10


def frames(steps, present=lambda step: True):
    """A car at 5 m/s, with no reported velocity."""
    for step in steps:
        yield Frame(step * 10**8, [Track("a", "car", step / 2, 1.0)] if present(step) else [])


def cut(stream, **options):
    steps = list(windows.cut_windows(stream, TIMES_S, **options))
    stamps = [round(step.frame.stamp, 1) for step in steps for _ in step.windows]
    return stamps, Counter(skip.reason for step in steps for skip in step.skipped)


def test_windows_start_after_one_second_and_follow_every_three():
    assert cut(frames(range(5, 136))) == ([1.5, 4.5, 7.5], {windows.RECORDING_ENDS: 2})


def test_the_truth_of_a_slow_tracker_is_interpolated():
    steps = windows.cut_windows(frames(range(0, 75, 5)), TIMES_S)
    (window,) = [window for step in steps for window in step.windows]
    np.testing.assert_allclose(window.future_xy, np.c_[5 + 5 * TIMES_S, np.ones(60)])
    assert window.speed_mps == pytest.approx(5)


def test_a_short_dropout_is_bridged_and_a_long_one_starts_a_new_track():
    assert cut(frames(range(71), lambda step: not 30 < step < 34))[0] == [1.0]
    stamps, skipped = cut(frames(range(121), lambda step: not 30 < step < 50))
    assert (stamps, skipped[windows.TRACK_ENDS]) == ([6.0], 1)


def test_a_track_too_short_for_a_window_is_counted():
    assert cut(frames(range(40), lambda step: step < 5)) == ([], {windows.TOO_SHORT: 1})


def test_no_window_spans_a_jump_back_in_time():
    assert cut(frames([*range(50), *range(71)]))[0] == [1.0]


def test_a_benchmark_has_one_stamp_and_reports_absent_tracks():
    assert cut(frames(range(110)), at=(4.9, {"a", "b"})) == ([4.9], {windows.ABSENT: 1})


def test_an_endless_stream_is_read_only_one_horizon_ahead():
    steps = count()
    passed = [step.frame for step in islice(windows.cut_windows(frames(steps), TIMES_S), 500)]
    assert passed == list(frames(range(500)))
    assert next(steps) < 570
