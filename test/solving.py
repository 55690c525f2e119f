"""Watch where and whether routes are solved."""

import time

import numpy as np
import pytest

from reasonable_motion_ros.routes.search import Search

AMPLE_S = 1000.0


def until(condition):
    for _ in range(6000):
        if result := condition():
            return result
        time.sleep(0.01)
    pytest.fail("waited a minute in vain")


def finish(predictor):
    until(lambda: not predictor.prefetch())


def forbid_solving(monkeypatch):
    monkeypatch.setattr(Search, "_result", lambda *_: pytest.fail("solved in a tick"))


def overloaded(predictions):
    return [p.track_id for p in predictions if p.modes[0].fallback.startswith("overload")]


def assert_same(predictions, expected):
    for one, other in zip(predictions, expected, strict=True):
        for a, b in zip(one.modes, other.modes, strict=True):
            assert (a.probability, a.events, a.models) == (b.probability, b.events, b.models)
            assert np.array_equal(a.xy, b.xy)
