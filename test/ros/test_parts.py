"""Parts of the node that need no DDS."""

import numpy as np
import pytest

from reasonable_motion_ros import MapError, Predictor, Track
from reasonable_motion_ros.messages.feed import Scene
from reasonable_motion_ros.ros.map_job import MapJob, MapRequest
from reasonable_motion_ros.ros.pacing import Pacer
from reasonable_motion_ros.ros.tick import predict_apart_on_failure


def delays_ms(arrivals_ms):
    """How long each answered message waited, under a 10 Hz timer, and which were answered."""
    pacer, delays = Pacer(), {}
    for now in range(max(arrivals_ms) + 500):
        if now % 100 == 0:
            pacer.add_turn()
        if now in arrivals_ms:
            pacer.hold(now, now / 1000)
        if pacer.is_ready() if now in arrivals_ms else pacer.is_overdue(now / 1000, 0.1):
            delays[pacer.held] = now - pacer.held
            pacer.spend_turn()
    return delays


@pytest.mark.parametrize("phase_ms", [0, 30, 95])
def test_a_tracker_at_the_timers_rate_never_waits_whatever_its_phase(phase_ms):
    jitter_ms = np.random.default_rng(0).integers(-30, 30, 100)
    arrivals = set((100 * np.arange(1, 101) + phase_ms + jitter_ms).tolist())
    assert delays_ms(arrivals) == dict.fromkeys(arrivals, 0)


def test_a_faster_tracker_is_thinned_without_delay_and_its_last_message_is_answered():
    arrivals = range(5, 10_000, 30)
    *delays, _ = (answered := delays_ms(arrivals)).values()
    assert 100 <= len(answered) <= 104 and not any(delays) and arrivals[-1] in answered


def test_a_track_that_breaks_the_predictor_is_found_and_left_out():
    class Fragile(Predictor):
        def predict(self, ids=None, budget_s=None):
            if "5" in ids:
                raise IndexError("out of range")
            return super().predict(ids, budget_s)

    scene, predictor = Scene(1, [Track(str(n), "car", n, 0) for n in range(9)]), Fragile(None)
    scene.show_to(predictor)
    predictions, (failure,) = predict_apart_on_failure(predictor, scene, 1.0)
    assert "".join(prediction.track_id for prediction in predictions) == "01234678"
    assert failure.track_id == "5" and "out of range" in failure.reason


def test_a_map_reader_that_dies_is_an_error():
    job = MapJob(MapRequest("/map", bytes(10**6), None, "map"), timeout_s=60)
    job.process.kill()
    with pytest.raises(MapError, match=r"/map: its reader crashed \(-9\)"):
        while not job.result():
            pass


def test_a_map_reader_that_takes_too_long_is_ended():
    job = MapJob(MapRequest("/map", b"<osm/>", None, "map"), timeout_s=0)
    with pytest.raises(MapError, match="map_timeout_s"):
        job.result()
    assert job.process.poll() is not None
