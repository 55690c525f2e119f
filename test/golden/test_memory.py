"""Compiled code counts its own references, so a fault of the compiler can leak."""

import gc
import tracemalloc

import pytest
from golden.scenes import PLACES, graph_of, scene

from reasonable_motion_ros import Predictor


def ticks(place):
    predictor = Predictor(graph_of(place), **PLACES[place][3])
    for seed in range(4):
        predictor.reset()
        for frame in scene(place, seed)[-2:]:
            predictor.observe(*frame)
            predictor.predict()
        predictor.worlds()
    predictor.close()


@pytest.mark.parametrize("place", ["town", "all-way stop", "indoor"])
def test_ticks_leave_nothing_behind(place):
    ticks(place)  # fills what the map and the process keep
    tracemalloc.start()
    try:
        ticks(place)
        gc.collect()
        # What compiled code allocates is charged to the line that calls it.
        callers = [tracemalloc.Filter(True, f"*/{name}.py") for name in ("pipeline", "predictor")]
        left = tracemalloc.take_snapshot().filter_traces(callers).statistics("lineno")
    finally:
        tracemalloc.stop()
    assert sum(line.count for line in left) < 10, left
