"""Ticks go on while the node works on a question, or on a rule that never ends."""

import os
from contextlib import contextmanager
from itertools import count

import psutil
import pytest
import ros_messages as m
from geometry_msgs.msg import PoseStamped
from live_node import call, exchange, wait_for_maps, wait_for_status
from processes import has_ended
from reasonable_motion_ros.msg import ModeArray, TrackArray
from reasonable_motion_ros.srv import Explain, WhatIf
from roads import highway
from std_msgs.msg import String

from reasonable_motion_ros.ros.session import PREFIX, node_session

# In the node, a question writes its process's id into a file, and goes on when that is gone.
HOLDING = """
import os, pathlib, sys, time
if "node" in sys.orig_argv:
    from reasonable_motion_ros.predictor import Predictor

    def held(method):
        def wait(*arguments, **keywords):
            (file := pathlib.Path(__file__).with_name("held")).write_text(str(os.getpid()))
            while file.exists():
                time.sleep(0.01)
            return method(*arguments, **keywords)
        return wait

    Predictor.explain, Predictor.worlds = held(Predictor.explain), held(Predictor.worlds)
"""


@pytest.fixture
def held(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(HOLDING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return tmp_path / "held"


@contextmanager
def on_a_road(folder, **settings):
    """The session, and a function that has a track predicted and returns the answer."""
    path, stamps = highway(1, cuts=(0, 96))[0].write(folder / "map.osm"), count(1000, 100)
    with node_session(map_path=path, **settings) as session:
        answers = session.listen("output/modes", ModeArray)
        tracks = session.publisher("input/objects", TrackArray)
        wait_for_maps(session, 1)

        def tick(track_id="car"):
            message = m.tracks(next(stamps), m.track(track_id, 20, 0, 0, (7, 0)))
            return exchange(session, tracks, answers, message)

        yield session, tick


def ask(session, held, name, service, **fields):
    """The future answer, and the process that is at work on it."""
    client = session.node.create_client(service, PREFIX + name)
    session.wait_for(client.service_is_ready, name)
    future = client.call_async(service.Request(**fields))
    return future, int(session.wait_for(lambda: held.exists() and held.read_text(), "the work"))


def test_ticks_overtake_a_question_which_is_answered_for_its_own_scene(held, tmp_path):
    poses = [PoseStamped(), PoseStamped()]
    poses[0].pose.position.x, poses[1].pose.position.x = 20.0, 80.0
    with on_a_road(tmp_path, tick_budget=0) as (session, tick):
        for name, service, more in (
            ("explain", Explain, {}),
            ("what_if", WhatIf, {"poses": poses}),
        ):
            stamp = tick().header.stamp
            future, pid = ask(session, held, name, service, track_id="car", **more)
            assert [tick("other").modes[0].track_id for _ in range(3)] == ["other"] * 3
            assert not future.done()
            held.unlink()
            session.wait_for(future.done, "the answer")
            answer = future.result()
            assert answer.success, answer.text
            assert (answer.stamp if service is Explain else answer.header.stamp) == stamp
            assert not psutil.pid_exists(pid)


def test_a_question_whose_process_dies_is_refused_and_ctrl_c_leaves_no_child(held, tmp_path):
    with on_a_road(tmp_path) as (session, tick):
        tick()
        future, pid = ask(session, held, "explain", Explain, track_id="car")
        psutil.Process(pid).kill()
        session.wait_for(future.done, "the answer")
        assert not future.result().success and "died" in future.result().text
        held.unlink()
        _, pid = ask(session, held, "explain", Explain, track_id="car")
        children = [own.pid for own in psutil.Process(session.process.pid).children(recursive=True)]
    assert session.process.returncode == 0
    assert pid in children and all(map(has_ended, children))


def test_a_rule_that_a_fact_sets_running_away_is_named_and_ticks_go_on(tmp_path):
    rules = tmp_path / "site.lp"
    rules.write_text(
        "#defined boom/0. event(mine, 0). #program pace. n(0) :- boom. n(X+1) :- n(X). :- n(-1)."
    )
    with on_a_road(tmp_path, rules=[rules]) as (session, tick):
        facts = session.publisher("input/facts", String, latched=True)
        session.wait_for(lambda: tick().modes[0].label == "MINE", "the rule's event")
        assert "MINE" in call(session, "explain", Explain, track_id="car").text
        facts.publish(String(data="boom."))
        first = session.wait_for(lambda: tick().modes[0].fallback, "a fallback")
        assert "site.lp: the rules are still being solved" in first
        session.wait_for(lambda: tick() and "was stopped" in session.status["tracks"].message, "it")
        wait_for_status(session, "tracks", "site.lp: grounding was stopped")
        children = [own.pid for own in psutil.Process(session.process.pid).children(recursive=True)]
    assert children and all(map(has_ended, children))
