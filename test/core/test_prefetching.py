"""Solving ahead in a second process changes when an answer comes, and never what it is."""

import copy
import os
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
from processes import has_ended
from roads import highway, junction, moving, observed

from reasonable_motion_ros.reasoning import solver, worker
from reasonable_motion_ros.routes.book import RouteBook
from reasonable_motion_ros.scheduling import prefetcher
from reasonable_motion_ros.scheduling.turns import CROWD_TRACKS

BUILDER, IDS = junction("stop")
JUNCTION = BUILDER.load()
CROWD = [moving(-5 - 6 * n, id=str(n)) for n in range(CROWD_TRACKS)]
AMPLE_S = 1000.0


@pytest.fixture
def started(monkeypatch):
    """Makes a predictor that solves ahead, and returns it with its process."""
    predictors = []
    monkeypatch.setattr(worker, "_give_way", id)  # or a busy machine would keep tests waiting

    def start(graph, *tracks, **settings):
        predictors.append(predictor := observed(graph, *tracks, **settings))
        others = set(psutil.Process().children())
        predictor.warm_up()
        (process,) = until(lambda: set(psutil.Process().children()) - others)
        finish(predictor)
        return predictor, process

    yield start
    for predictor in predictors:
        predictor.close()


def until(condition):
    for _ in range(6000):
        if result := condition():
            return result
        time.sleep(0.01)
    pytest.fail("waited a minute in vain")


def finish(predictor):
    until(lambda: not predictor.prefetch())


def forbid_solving(monkeypatch):
    monkeypatch.setattr(RouteBook, "_answer", lambda *_: pytest.fail("solved in a tick"))


def overloaded(predictions):
    return [p.track_id for p in predictions if p.modes[0].fallback.startswith("overload")]


def assert_same(predictions, expected):
    for one, other in zip(predictions, expected, strict=True):
        for a, b in zip(one.modes, other.modes, strict=True):
            assert (a.probability, a.events, a.models) == (b.probability, b.events, b.models)
            assert np.array_equal(a.xy, b.xy)


def test_the_next_scene_needs_no_solve_and_gets_the_same_modes(started, monkeypatch):
    tracks = [moving(-7), moving(-60, id="b"), moving(-30, 9, 1.0, kind="pedestrian", id="c")]
    later = [replace(track, x=track.x + 0.8 * track.vx) for track in tracks]
    plain, (ahead, process) = observed(JUNCTION, *tracks), started(JUNCTION, *tracks)
    for predictor in (plain, ahead):
        predictor.predict()
        if predictor is ahead:
            finish(ahead)
        predictor.observe(later, 10.8)
    expected = plain.predict()
    forbid_solving(monkeypatch)
    assert_same(ahead.predict(), expected)
    ahead.close()
    until(lambda: not process.is_running())


def test_a_crowd_does_not_wait_for_solves_that_are_under_way(started, monkeypatch):
    predictor, process = started(JUNCTION, *CROWD)
    process.suspend()
    predictor.predict([])
    assert predictor.prefetch()
    forbid_solving(monkeypatch)
    for _ in range(2):
        assert len(overloaded(predictor.predict(budget_s=AMPLE_S))) == len(CROWD)
        assert predictor.prefetch()
    process.resume()
    finish(predictor)
    assert not overloaded(predictor.predict(budget_s=AMPLE_S))


def test_ticks_solve_for_themselves_if_the_process_gets_no_time(started, monkeypatch):
    predictor, process = started(JUNCTION, *CROWD)
    process.suspend()
    predictor.predict([])
    assert predictor.prefetch()
    monkeypatch.setattr(prefetcher, "STALLED_S", 0.0)
    assert not overloaded(predictor.predict(budget_s=AMPLE_S))


def test_a_crowd_is_served_by_its_ticks_if_nobody_prefetches_for_it(started):
    predictor, _ = started(JUNCTION, *CROWD)
    left_over = [len(overloaded(predictor.predict(budget_s=0.0))) for _ in range(2)]
    assert left_over == [len(CROWD), len(CROWD) - 1]


def test_the_papers_crowd_is_solved_in_its_ticks(started):
    predictor, process = started(JUNCTION, *CROWD, profile="paper")
    process.suspend()
    predictor.predict([])
    assert predictor.prefetch()
    assert not overloaded(predictor.predict(budget_s=AMPLE_S))


def test_no_process_is_left_by_closing_at_once_or_by_dropping_the_predictor():
    predictor, others = observed(JUNCTION, *CROWD), set(psutil.Process().children())
    for ends in ("closed", "dropped"):
        predictor.prefetch()
        predictor.configure(max_modes=3)
        predictor.prefetch()
        assert copy.deepcopy(predictor).config == predictor.config
        (process,) = set(psutil.Process().children()) - others
        if ends == "closed":
            predictor.close()
        else:
            del predictor
        until(lambda own=process: not own.is_running())


def test_closing_does_not_wait_for_a_process_that_is_slow_to_die(started, monkeypatch):
    predictor, process = started(JUNCTION)
    process.suspend()
    monkeypatch.setattr(subprocess.Popen, "kill", lambda _: None)
    closing = threading.Thread(target=predictor.close)
    closing.start()
    closing.join(60)
    has_waited = closing.is_alive()
    process.kill()
    assert not has_waited


def test_python_exits_though_the_process_gets_no_time():
    script = """
import psutil
from roads import junction, moving, observed
predictor = observed(junction()[0].load(), moving(-9))
predictor.prefetch()
(process,) = psutil.Process().children()
process.suspend()
print(process.pid)
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    pid = subprocess.check_output([sys.executable, "-c", script], env=environment, timeout=60)
    until(lambda: has_ended(int(pid)))


def test_a_process_that_dies_is_reported_and_replaced(started, monkeypatch):
    predictor, process = started(JUNCTION, *CROWD)
    process.kill()
    predictor.predict([])
    finish(predictor)
    assert "solving ahead has stopped" in predictor.scene_warning()
    assert not overloaded(predictor.predict(budget_s=AMPLE_S))
    monkeypatch.setattr(prefetcher, "RETRY_S", 0.0)
    assert predictor.prefetch()
    finish(predictor)
    assert predictor.scene_warning() == ""


def test_answers_for_an_old_map_or_old_settings_are_never_used(started, monkeypatch):
    wide, tracks = highway(lanes=3)[0].load(), [moving(50), moving(150, id="b")]
    expected = observed(wide, *tracks, max_lane_changes=1).predict()
    predictor, _ = started(highway(lanes=1)[0].load(), *tracks)
    forbid_solving(monkeypatch)
    for change in (
        lambda: predictor.set_graph(wide),
        lambda: predictor.configure(max_lane_changes=1),
    ):
        predictor.predict([])
        predictor.prefetch()
        change()
    predictor.predict([])
    finish(predictor)
    assert_same(predictor.predict(), expected)


def test_the_process_solves_a_users_rules_as_they_were_loaded(started, monkeypatch, tmp_path):
    path = tmp_path / "no_left.lp"
    path.write_text(":- event(intersection(left), _).")
    predictor, _ = started(JUNCTION, moving(-20), rules=[str(path)])
    path.write_text("")
    predictor.configure(max_modes=12)
    predictor.predict([])
    finish(predictor)
    forbid_solving(monkeypatch)
    lanes = {lane for mode in predictor.predict()[0].modes for lane in mode.node_ids}
    assert IDS["right"] in lanes and IDS["left"] not in lanes


def test_after_a_warm_up_and_a_prefetch_a_tick_grounds_nothing(started, monkeypatch):
    solver._with_switches.cache_clear()
    predictor, _ = started(JUNCTION, moving(-20), moving(-30, 9, 1.0, kind="pedestrian", id="b"))
    predictor.predict([])
    finish(predictor)
    monkeypatch.setattr(solver, "ground", lambda *_: pytest.fail("grounded in a tick"))
    assert not any(prediction.modes[0].fallback for prediction in predictor.predict())


def test_the_second_process_runs_only_when_nothing_else_would():
    predictor, others = observed(JUNCTION), set(psutil.Process().children())
    predictor.prefetch()
    (process,) = set(psutil.Process().children()) - others
    priority = os.sched_getscheduler(process.pid), process.nice()
    predictor.close()
    assert priority == (os.SCHED_IDLE, 19)
