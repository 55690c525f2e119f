"""A program that uses what the docs of 0.2.0 added. It asserts meaning, not numbers."""

import json
import shutil
import subprocess
import sys

import clingo
import numpy as np
import pytest
from pytest import approx
from release import support
from release.support import COMMAND, environment, events_of, modes_of, moving, watch
from release.v0_2.support import CHANGING, FIXTURES, MEETING, ROADS, described, straight_on

import reasonable_motion_ros
from reasonable_motion_ros import (
    Audit,
    Config,
    Ego,
    Finding,
    Group,
    InputError,
    Manoeuvre,
    Predictor,
    Relation,
    Signal,
    Track,
    World,
)
from reasonable_motion_ros.offline.recordings import open_recording


def test_the_exports():
    names = "Audit Ego Finding Group Manoeuvre Relation World"
    assert set(names.split()) <= set(reasonable_motion_ros.__all__)


def test_the_version_is_all_that_the_command_prints():
    printed = subprocess.check_output([sys.executable, *COMMAND, "--version"], env=environment())
    assert printed.decode() == f"reasonable-motion {reasonable_motion_ros.__version__}\n"


def test_the_new_fields_by_position():
    values = "7", "car", 1.0, 2.0, 0.3, 4.0, 5.0, 6.0, 7.0, 8.0, 0.1, 0.2, 0.4, True
    track, robot = Track(*values), Ego(*values, "a plan")
    assert (track.position_std, track.velocity_std, track.heading_std) == (0.1, 0.2, 0.4)
    assert track.is_stationary and isinstance(robot, Track) and robot.plan == "a plan"
    coming = ((5.0, Signal(95, "green")),)
    signal = Signal(95, "red", set(), set(), set(), True, coming)
    assert signal.flashing and signal.predicted == coming


def test_flashing_and_predicted_signals(maps):
    predictor, car = Predictor(maps["roads"], max_modes=64), moving(40, 160, 7)
    flashing = modes_of(predictor, car, signals=[Signal(95, "red", flashing=True)])
    assert "stop_sign" in {detail for _, detail in events_of(flashing)}

    def passing(signal):
        modes = modes_of(predictor, car, signals=[signal])
        return sum(mode.probability for mode in modes if mode.xy[-1, 0] > 62)

    soon_green = Signal(95, "red", predicted=((11.0, Signal(95, "green")),))
    assert passing(Signal(95, "red")) < 0.5 < passing(soon_green)


def test_manoeuvres(maps):
    (prediction,) = watch(Predictor(maps["roads"]), CHANGING).predict()
    manoeuvres = prediction.manoeuvres
    chances = [manoeuvre.probability for manoeuvre in manoeuvres]
    assert sum(chances) == approx(1) and chances == sorted(chances, reverse=True)
    assert manoeuvres[0].modes[0] is prediction.modes[0]
    assert {mode for each in manoeuvres for mode in each.modes} == set(prediction.modes)
    assert {"KEEP", "LC[L]"} <= {manoeuvre.label for manoeuvre in manoeuvres}
    for each in manoeuvres:
        assert isinstance(each, Manoeuvre) and each.label == each.modes[0].label
        assert each.probability == approx(sum(mode.probability for mode in each.modes))


def test_worlds_groups_and_relations(maps):
    predictor = watch(Predictor(maps["roads"]), *MEETING, CHANGING)
    tops = {each.track_id: each.modes[0] for each in predictor.predict()}
    worlds = predictor.worlds()
    assert 1 < len(worlds) <= 6 and sum(world.probability for world in worlds) == approx(1)
    assert all(isinstance(world, World) and not world.collisions for world in worlds)
    assert described(worlds[0].modes) == described(tops)
    assert predictor.worlds(ids=["a"])[0].modes.keys() == {"a"}
    modes = [mode for world in worlds for mode in world.modes.values()]
    assert all(mode.origin is None or mode.origin.xy.shape == (60, 2) for mode in modes)

    (group,) = predictor.groups()
    assert isinstance(group, Group) and set(group.track_ids) == {"a", "b"} and not group.limit
    assert group.worlds[0].modes.keys() == {"a", "b"}

    (relation,) = predictor.relations()
    assert isinstance(relation, Relation) and {relation.track_id, relation.other_id} == {"a", "b"}
    assert (relation.kind, relation.norm) == ("crossing", "from_right") and relation.node_id
    assert relation.has_right_of_way == (relation.other_id == "b")
    assert relation.xy == approx((60, 400), abs=8) and 0 < relation.probability <= 1
    assert relation.delay_m >= 0 and relation.text and relation.why and relation.why_not
    assert json.loads(json.dumps(relation.as_dict()))["breaks_norm"] == relation.breaks_norm

    account = predictor.account("a")
    assert list(account.relations) == [relation]
    control = clingo.Control(["--warn=none"])
    control.add("base", [], account.program)
    control.ground([("base", [])])
    assert control.solve().satisfiable

    predictor.configure(interactions=False)
    assert predictor.relations() == [] and len(predictor.predict()) == 3


def test_the_robot_and_what_if(maps):
    predictor, (own, other) = Predictor(maps["roads"]), MEETING
    robot = Ego("ego", "car", own.x, own.y, 0.0, own.vx, 0.0, plan=straight_on(own))
    predictor.observe([robot, other], 1.0)
    assert [each.track_id for each in predictor.predict()] == ["b"]
    world = predictor.worlds(given={"ego": robot.plan})[0]
    np.testing.assert_allclose(world.modes["ego"].xy, robot.plan, atol=1e-3)
    assert [(each.track_id, each.other_id) for each in world.relations] == [("b", "ego")]
    with pytest.raises(InputError, match="shape"):
        predictor.worlds(given={"ego": robot.plan[:5]})


def test_audits(maps):
    car, lawful = moving(40, 160, 9), moving(40, 0, id="b")
    predictor = watch(Predictor(maps["roads"]), car, lawful, signals=[Signal(95, "red")])
    audit = predictor.audit(track_id="a", xy=straight_on(car))
    assert isinstance(audit, Audit) and "RUN_RED" in audit.label.split()
    assert audit.violations == ("red_light",) and audit.on_lanes == 1 and not audit.waived
    assert audit.node_ids and audit.model and set(audit.route_events) <= set(audit.events)
    (finding,) = audit.findings
    assert isinstance(finding, Finding) and finding.text == audit.text
    assert (finding.x, finding.y) == approx((60, 160), abs=4)
    assert finding.time_s == approx(2.1, abs=0.5)
    coarse = [(track.id, straight_on(track)[4::5]) for track in (car, lawful)]
    both = predictor.audit_all(coarse, time_step_s=0.5)
    assert [each.violations for each in both] == [("red_light",), ()]
    with pytest.raises(InputError, match="nobody"):
        predictor.audit("nobody", straight_on(car))


def test_prepare(maps, tmp_path):
    robot, steps = moving(6, 0, 1, 0, "robot"), []
    first, second = (Predictor(maps["site"], store_path=tmp_path) for _ in range(2))
    done = first.prepare(wait=True, jobs=np.int64(1), progress=steps.append)
    first.close()
    assert done.solved == done.total > 0 and done.solves and done.is_saved and not done.problem
    assert done.path.parent == tmp_path and done.size_bytes and steps[-1].total == done.total
    assert second.prepare().solves == 0 and second.preparation.solved == done.total
    assert described(modes_of(second, robot)) == described(modes_of(Predictor(maps["site"]), robot))
    second.close()


def test_a_table_with_columns_of_ones_own(tmp_path):
    path = tmp_path / "own.csv"
    path.write_text("nr,t,what,x,y\n" + "".join(f"4,{n}00,pkw,{20 + n},0\n" for n in range(5)))
    options = {"columns": {"id": "nr", "time": "t", "class": "what"}, "units": {"time": "ms"}}
    *_, last = open_recording(path, map=ROADS, classes={"pkw": "car"}, **options).frames()
    predictor = Predictor(None, config=Config())
    last.show_to(predictor)
    (prediction,) = predictor.predict()
    assert (prediction.track_id, prediction.track.kind, prediction.stamp) == ("4", "car", 0.4)


def test_a_domain_of_ones_own_in_an_installed_package(tmp_path):
    """As docs/domains.md has it, but with the compiled modules as they were built."""
    root = support.ROOT
    for name in ("reasonable_motion_ros", "asp", "msg"):
        shutil.copytree(root / name, tmp_path / name)
    shutil.copytree(support.FIXTURES / "tram", tmp_path / "asp" / "tram")
    shutil.copy(support.FIXTURES / "tram" / "tram.py", tmp_path)
    shutil.copy(FIXTURES / "own_domain.py", tmp_path)
    answer = support.run_program(tmp_path / "own_domain.py", ROADS, root=tmp_path)
    assert answer == {"default": ["PLATFORM"], "paper": ["PLATFORM"], "why_not": "ruled_out"}
