"""Solving in the background changes when an answer comes, and never what it is."""

import copy
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import psutil
import pytest
from processes import has_ended
from roads import highway, junction, modes_of, moving, observed
from solving import AMPLE_S, assert_same, finish, forbid_solving, overloaded, until

from reasonable_motion_ros import Predictor
from reasonable_motion_ros.reasoning import process, rules, solver
from reasonable_motion_ros.reasoning.facts import Query, Start
from reasonable_motion_ros.routes.search import Search
from reasonable_motion_ros.scheduling import background
from reasonable_motion_ros.scheduling.agenda import Agenda

BUILDER, IDS = junction("stop")
JUNCTION = BUILDER.load()
CROWD = [moving(-5 - 6 * n, id=str(n)) for n in range(30)]


def new_child(others):
    (child,) = until(lambda: set(psutil.Process().children()) - others)
    return child


@pytest.fixture
def started():
    """Makes a predictor that has solved ahead for one tick, and returns it with its process."""
    predictors = []

    def start(graph, *tracks, **settings):
        predictors.append(predictor := observed(graph, *tracks, **settings))
        with predictor.independently():
            predictor.predict([tracks[0].id])
        others = set(psutil.Process().children())
        predictor.warm_up()
        finish(predictor)
        return predictor, new_child(others)

    yield start
    for predictor in predictors:
        predictor.close()


def test_the_next_scene_needs_no_solve_and_gets_the_same_modes(started, monkeypatch):
    tracks = [moving(-7), moving(-60, id="b"), moving(-30, 9, 1.0, kind="pedestrian", id="c")]
    later = [replace(track, x=track.x + 2 * track.vx) for track in tracks]
    plain, (ahead, child) = observed(JUNCTION, *tracks), started(JUNCTION, *tracks)
    for predictor in (plain, ahead):
        predictor.predict()
        if predictor is ahead:
            finish(ahead)
        predictor.observe(later, 12.0)
    expected = plain.predict()
    forbid_solving(monkeypatch)
    assert_same(ahead.predict(), expected)
    ahead.close()
    until(lambda: not child.is_running())


def test_what_a_tick_had_no_time_for_is_solved_next(started, monkeypatch):
    predictor, _ = started(JUNCTION, *CROWD)
    assert overloaded(predictor.predict(budget_s=0.0))
    finish(predictor)
    forbid_solving(monkeypatch)
    assert not overloaded(predictor.predict(budget_s=AMPLE_S))


def test_the_map_is_solved_outwards_from_the_tracks():
    graph = highway(lanes=1, cuts=(0, 2400))[0].load()
    predictor = observed(graph, moving(1210))
    agenda = Agenda(predictor.pipeline.router.search)
    agenda.include_whole_map(is_solved=False)
    asked = Query("truck", (Start(50, 24, 0),), 124, 124)
    agenda.follow(np.array([1210 + 0j]), [asked], [])
    tasks = list(iter(agenda.take, None))
    cars = [task.node for task in tasks if (task.kind, task.tier) == ("car", 0)]
    assert cars[:4] == [50, 51, 52, 53]
    outwards = [abs(24 * node - 1210) for node in cars[5:]]
    assert outwards == sorted(outwards) and set(cars) == set(range(100))
    assert agenda.left == 0 and not agenda.has_tasks


def test_no_process_is_left_by_closing_at_once_or_by_dropping_the_predictor():
    predictor, others = observed(JUNCTION, *CROWD), set(psutil.Process().children())
    for ends in ("closed", "dropped"):
        predictor.configure(max_modes=3)
        predictor.predict(budget_s=0.0)
        assert predictor.prefetch()
        assert copy.deepcopy(predictor).config == predictor.config
        child = new_child(others)
        if ends == "closed":
            predictor.close()
            predictor.reset()
            predictor.observe(CROWD, 0.0)
        else:
            del predictor
        until(lambda own=child: not own.is_running())


def test_closing_does_not_wait_for_a_process_that_is_slow_to_die(started, monkeypatch):
    predictor, child = started(JUNCTION, *CROWD)
    child.suspend()
    monkeypatch.setattr(subprocess.Popen, "kill", lambda _: None)
    closing = threading.Thread(target=predictor.close)
    closing.start()
    closing.join(60)
    has_waited = closing.is_alive()
    child.kill()
    assert not has_waited


def test_python_exits_though_the_process_gets_no_time():
    script = """
import numpy as np
import psutil
from roads import junction, moving, observed
from solving import until
predictor = observed(junction()[0].load(), moving(-90))
predictor.predict()
predictor.prefetch()
(child,) = until(psutil.Process().children)
until(lambda: "main(" in child.cmdline()[-1])
child.suspend()
print(child.pid)
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    pid = subprocess.check_output([sys.executable, "-c", script], env=environment, timeout=60)
    until(lambda: has_ended(int(pid)))


def test_a_process_that_dies_is_reported_and_replaced(started, monkeypatch):
    predictor, child = started(JUNCTION, *CROWD)
    child.kill()
    predictor.predict(budget_s=0.0)
    finish(predictor)
    assert "solving ahead has stopped" in predictor.scene_warning()
    monkeypatch.setattr(background, "RETRY_S", 0.0)
    assert predictor.prefetch()
    finish(predictor)
    assert predictor.scene_warning() == ""
    forbid_solving(monkeypatch)
    assert not overloaded(predictor.predict(budget_s=AMPLE_S))


def test_answers_for_an_old_map_or_old_settings_are_never_used(monkeypatch):
    wide, tracks = highway(lanes=3, cuts=(0, 240))[0].load(), [moving(50), moving(150, id="b")]
    expected = observed(wide, *tracks, max_lane_changes=1).predict()
    predictor = observed(highway(lanes=1)[0].load(), *tracks, store_mb=0)
    predictor.prepare(wait=False)
    for change in (
        lambda: predictor.set_graph(wide),
        lambda: predictor.configure(max_lane_changes=1),
    ):
        assert predictor.prefetch()
        change()
    finish(predictor)
    forbid_solving(monkeypatch)
    assert_same(predictor.predict(), expected)


def test_the_process_solves_a_users_rules_as_they_were_loaded(monkeypatch, tmp_path):
    path = tmp_path / "no_left.lp"
    path.write_text(":- event(intersection(left), _).")
    predictor = observed(JUNCTION, moving(-90), rules=[str(path)])
    path.write_text("")
    predictor.configure(max_modes=12)
    predictor.predict()
    finish(predictor)
    predictor.observe([moving(-20)], 12.0)
    forbid_solving(monkeypatch)
    lanes = {lane for mode in predictor.predict()[0].modes for lane in mode.node_ids}
    assert IDS["right"] in lanes and IDS["left"] not in lanes


def test_the_process_is_small_and_has_a_fair_share_of_the_machine(started):
    _, child = started(JUNCTION, *CROWD)
    assert (os.sched_getscheduler(child.pid), child.nice()) == (os.SCHED_BATCH, os.nice(0))
    assert not any("numpy" in mapped.path for mapped in child.memory_maps())


def test_a_process_that_has_grounded_enough_gets_the_same_modes_from_a_child(monkeypatch):
    tracks = [moving(-30), moving(-90, id="b")]
    monkeypatch.setattr(solver.grounded, "atoms", 0)
    expected = modes_of(JUNCTION, *tracks)
    atoms = solver.grounded.atoms
    assert atoms > 0
    monkeypatch.setattr(rules, "OWN_ATOMS", atoms)
    modes = modes_of(JUNCTION, *tracks)
    assert solver.grounded.atoms == atoms
    assert [(m.probability, m.models) for m in modes] == [
        (m.probability, m.models) for m in expected
    ]


def test_a_child_that_has_grounded_enough_is_replaced(monkeypatch):
    monkeypatch.setattr(process, "CHILD_ATOMS", 1000)
    own = process.SolverProcess(is_limited=True)
    first = own.submit(os.getpid).result()
    for is_replaced in (False, True):
        assert own.submit(solver.solve, "a(1..600).", 1).result().exhausted
        assert (own.submit(os.getpid).result() != first) == is_replaced
    assert not psutil.pid_exists(first)
    other = pickle.loads(pickle.dumps(own))
    assert other.submit(os.getpid).result() != own.submit(os.getpid).result()


def test_an_idle_child_ends_and_the_next_call_starts_another(monkeypatch):
    monkeypatch.setattr(process, "IDLE_S", 0.05)
    own = process.SolverProcess()
    first = own.submit(os.getpid).result()
    until(lambda: not psutil.pid_exists(first))
    assert own.submit(os.getpid).result() != first


def test_paths_are_built_between_ticks_for_a_track_that_reaches_new_road(tmp_path, monkeypatch):
    predictor = Predictor(highway(lanes=1, cuts=(0, 200))[0].load(), store_path=tmp_path)
    predictor.prepare()
    built, look_up = [], Search.look_up  # a path is built from what is looked up
    monkeypatch.setattr(Search, "look_up", lambda *given: built.append(given) or look_up(*given))
    in_ticks = []
    for step in range(60):
        before = len(built)
        predictor.observe([moving(5.0 + step)], step / 10)
        predictor.predict()
        in_ticks.append(len(built) - before)
        predictor.prefetch()
    assert in_ticks == [1] + [0] * 59
    assert len(built) >= 3
