"""A user's rules that never end. The solver's own limits cap the time and memory of each try."""

import pickle

import pytest
from roads import highway, moving, observed
from short_limit import shorten_limit
from solving import AMPLE_S, assert_same, until

from reasonable_motion_ros import Predictor, RulesError
from reasonable_motion_ros.cli import main
from reasonable_motion_ros.reasoning import process, waiting
from reasonable_motion_ros.scheduling.agenda import Task

ENDLESS = "n(X+1) :- n(X). :- n(X), X < 0."
BUDGET_S = 0.08
LATE, STOPPED = "site.lp: the rules are still being solved", "site.lp: grounding was stopped"
ROAD = highway(lanes=1, odd="yes")[0].load()
BUS, CAR = moving(50, kind="bus", id="bus"), moving(300, id="car")


@pytest.fixture
def rules(tmp_path, monkeypatch):
    shorten_limit(monkeypatch)

    def write(text):
        (path := tmp_path / "site.lp").write_text(text)
        return [path]

    return write


def fallbacks(predictor, budget_s=BUDGET_S):
    return {p.track_id: p.modes[0].fallback for p in predictor.predict(budget_s=budget_s)}


@pytest.mark.parametrize("part", ["route", "pace", "scene"])
def test_a_runaway_in_any_part_is_refused_at_load_and_by_check(part, rules, tmp_path, capsys):
    (path,) = rules(f"#program {part}. n(0). {ENDLESS}")
    with pytest.raises(RulesError, match=STOPPED):
        Predictor(ROAD, rules=[path])
    assert main(["check", str(highway()[0].write(tmp_path / "map.osm")), str(path)]) == 1
    assert STOPPED in capsys.readouterr().err


@pytest.mark.parametrize(
    "start",
    [
        "n(0) :- agent(bus), boom.",
        'n(0) :- agent(bus), tag(_, "odd", _).',
        "#program pace. n(0) :- agent(bus), boom.",
        '#program pace. n(0) :- agent(bus), route_tag(_, "odd", _).',
    ],
)
def test_ticks_go_on_while_a_rule_runs_away_and_the_other_track_is_spared(start, rules):
    predictor = observed(ROAD, BUS, CAR, rules=rules(f"#defined boom/0. {start} {ENDLESS}"))
    predictor.set_facts("boom.")
    predictor.predict(["car"] if "pace" not in start else [])
    # A tick that had waited for the solve would know how it ended.
    assert LATE in until(lambda: (own := fallbacks(predictor)["bus"]).startswith("/") and own)
    assert LATE in predictor.scene_warning()
    assert LATE in fallbacks(predictor, 0.0)["bus"]

    until(lambda: STOPPED in (now := fallbacks(predictor))["bus"] and not now["car"])
    assert STOPPED in predictor.scene_warning()


def test_a_runaway_that_has_been_stopped_is_not_tried_again(rules, monkeypatch):
    predictor = observed(ROAD, BUS, rules=rules(f"n(0) :- agent(bus). {ENDLESS}"))
    until(lambda: STOPPED in fallbacks(predictor)["bus"])
    monkeypatch.setattr(process.SolverProcess, "submit", lambda *_: pytest.fail("tried again"))
    assert STOPPED in fallbacks(predictor)["bus"]


def test_each_new_stretch_runs_away_anew_and_no_tick_waits_for_that(rules):
    predictor = Predictor(ROAD, rules=rules(f"n(0) :- agent(bus). {ENDLESS}"))
    for stamp, speed in enumerate([3, 15, 30]):
        predictor.observe([moving(50 + 100 * stamp, speed=speed, kind="bus")], 10.0 * stamp)
        assert LATE in fallbacks(predictor)["a"]


def test_the_background_solves_for_other_kinds_before_one_that_has_run_away(rules):
    predictor = observed(ROAD, BUS, rules=rules(f"n(0) :- agent(bus). {ENDLESS}"))
    predictor.predict(budget_s=BUDGET_S)
    agenda = predictor._background.agenda
    until(lambda: (predictor.prefetch(), agenda.suspects)[1])
    agenda.put_back([Task("bus", 0, 0), Task("car", 0, 0)])
    assert agenda.take() == Task("car", 0, 0)
    assert agenda.take(with_suspects=False) is None
    assert agenda.take() == Task("bus", 0, 0)


def test_the_fact_that_began_a_runaway_can_be_taken_back(rules):
    text = f"#defined boom/0. #program pace. n(0) :- boom. {ENDLESS}"
    predictor = observed(ROAD, CAR, rules=rules(text))
    before = predictor.predict()
    predictor.set_facts("boom.")
    until(lambda: STOPPED in fallbacks(predictor)["car"])
    predictor.set_facts("")
    assert_same(predictor.predict(budget_s=BUDGET_S), before)


def test_a_runaway_of_the_scene_leaves_the_shipped_norms_and_a_warning(rules):
    tracks = moving(50, speed=14), moving(70, speed=3, id="b")
    text = f"#defined boom/0. #program scene. n(0) :- boom. {ENDLESS}"
    predictor = observed(ROAD, *tracks, rules=rules(text))
    predictor.predict()
    predictor.set_facts("boom.")
    assert fallbacks(predictor) == {"a": "", "b": ""}
    assert LATE in predictor.scene_warning()
    until(lambda: fallbacks(predictor) and STOPPED in predictor.scene_warning())
    assert [(r.track_id, r.other_id) for r in predictor.relations()] == [("a", "b")]


@pytest.mark.parametrize(
    "text",
    [
        "event(mine, 0).",
        "#program pace. event(mine, 0).",
        "#program scene. :- first(C, T, U), agent(U, car), not clear(C, T).",
    ],
)
def test_sound_rules_that_are_always_late_end_in_the_same_modes(text, rules, monkeypatch):
    tracks = moving(50, speed=14), moving(70, speed=3, id="b")
    expected = observed(ROAD, *tracks, rules=rules(text), persistence=0).predict()
    predictor = observed(ROAD, *tracks, rules=rules(text), persistence=0)
    monkeypatch.setattr(waiting.Patience, "wait_for", lambda *_: False)
    predictor.predict(budget_s=AMPLE_S)
    assert LATE in predictor.scene_warning()
    until(lambda: predictor.predict(budget_s=AMPLE_S) and not predictor.scene_warning())
    assert_same(predictor.predict(budget_s=AMPLE_S), expected)


def test_a_call_with_no_budget_waits_for_what_was_late(rules, monkeypatch):
    predictor = observed(ROAD, CAR, rules=rules("event(mine, 0)."))
    monkeypatch.setattr(waiting.Patience, "wait_for", lambda *_: False)
    assert LATE in fallbacks(predictor)["car"]
    copy = pickle.loads(pickle.dumps(predictor.pipeline.rules))
    assert not copy.is_busy("route")
    assert predictor.predict(["car"])[0].modes[0].label == "MINE"


def test_after_a_runaway_the_limit_is_short_for_a_while_but_above_any_sound_solve(monkeypatch):
    monkeypatch.setattr(process, "monotonic", lambda: 100.0)
    limit = process.CpuLimit()
    assert limit.seconds == process.MAX_CPU_S
    limit.ran_away_s = 99.0
    assert limit.seconds == process.SHORT_CPU_S
    limit.longest_s = 0.3
    assert 0.3 < limit.seconds < process.MAX_CPU_S
    limit.ran_away_s -= process.WARY_S
    assert limit.seconds == process.MAX_CPU_S
