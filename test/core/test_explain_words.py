"""What an explanation says, and that it is true of the scene."""

import json
import pickle
import re
from functools import cache
from math import ceil, exp, log, radians
from pathlib import Path

import clingo
import pytest
from crossroads import crossroads
from driven import road, watch
from roads import highway, junction, moving, observed

from reasonable_motion_ros import Predictor, Signal
from reasonable_motion_ros.cli import main
from reasonable_motion_ros.demo.town import Town
from reasonable_motion_ros.explain import phrases, terms
from reasonable_motion_ros.explain.reach import INFLUENCES
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map_bytes
from reasonable_motion_ros.motion import influences
from reasonable_motion_ros.ranking.features import FEATURES

ROOT = Path(__file__).parents[2]


@cache
def signalled():
    builder, ids = junction("signal")
    return Predictor(builder.load()), ids["signal"]


def at_the_light(colour, ahead_m, speed, braking=0.0):
    """The front of the car is `ahead_m` from the line."""
    predictor, signal = signalled()
    mover = road().mover(-ahead_m - 2.25, speed=speed, braking=braking, size=(4.5, 1.8))
    watch(predictor, mover, since_s=1.5, signals=lambda _: [Signal(signal, colour)])
    return predictor.explain("a")


def test_a_stop_at_a_red_light_has_its_cause_and_its_numbers():
    explanation = at_the_light("red", 25, 9.5, braking=1.8)
    top = explanation.text.split("\n")[2]
    assert top.startswith(
        f"A. Stops at the signal ({explanation.prediction.manoeuvres[0].probability:.2f})"
    )
    assert "the signal 25 m ahead is red" in top and "already braking at 1.8 m/s²" in top
    assert "if the signal turned green" in explanation.text
    assert not re.search(r"\w\(\w+,", explanation.text)  # no atom
    assert "red" not in at_the_light("green", 25, 9.5).text.split("\n")[2]


def test_what_speaks_against_a_manoeuvre_is_not_given_as_its_cause():
    told = {own.label: own for own in at_the_light("red", 20, 11).summary.manoeuvres}
    runs = next(own for label, own in told.items() if label.startswith("RUN_RED"))
    assert ("against", "the signal 20 m ahead is red") in [
        (c.bearing.value, c.text) for c in runs.causes
    ]


def test_a_speed_that_suits_a_bend_is_not_said_to_be_too_fast_for_it(tmp_path, capsys):
    main(["demo", "--files-only", "--out", str(tmp_path)])
    main(["explain", str(tmp_path / "town.csv"), "--track", "turning", "--at", "+1"])
    text = " ".join(capsys.readouterr().out.split())
    said = r"at ([\d.]+) m/s it is slow enough for the bend of ., which allows ([\d.]+) m/s"
    ((speed_mps, allowed_mps),) = re.findall(said, text)
    assert float(speed_mps) <= float(allowed_mps) and "calls for" not in text


def test_a_swap_holds_when_the_scene_really_is_so():
    before = at_the_light("red", 5, 0)
    assert before.summary.swaps[0].change == "the signal turned green"
    predictor, signal = signalled()
    mover = road().mover(-7.25, size=(4.5, 1.8))
    modes = watch(
        predictor, mover, since_s=1.5, signals=lambda t: [Signal(signal, "red" if t else "green")]
    )
    assert "PULL_AWAY" in modes[0].label and "PULL_AWAY" in before.summary.swaps[0].label


def test_the_drift_that_is_said_to_swap_a_lane_change_does():
    street = road(">>")
    street.modes(street.mover(0, 0.9, 12, drift=0.8), since_s=1.0)
    explanation = street.predictor.explain("a")
    assert [own.label for own in explanation.summary.manoeuvres] == ["LC[L]", "KEEP"]
    assert "A before B" in explanation.text and "it drifts left at 0.8 m/s" in explanation.text
    said = re.match(
        r"it (?:were not drifting|had drifted (\w+) at ([\d.]+))",
        explanation.summary.swaps[0].change,
    )
    drift_mps = float(said[2] or 0) * (1 if said[1] == "left" else -1)
    assert street.modes(street.mover(0, 0.1 + drift_mps, 12, drift=drift_mps))[0].label == "KEEP"


def test_what_stands_in_the_way_is_named():
    street = road(">")
    street.modes(street.mover(0, speed=8), street.mover(30, id="van"), street.mover(-20, id="rear"))
    explanation = street.predictor.explain("a")
    assert re.search(r"car van stands in its way 2[56] m ahead", explanation.text)
    assert "rear" not in explanation.text


def test_what_moved_the_distance_is_named_in_metres_that_add_up():
    street = road(">")
    street.modes(street.mover(0, speed=12), street.mover(30, speed=7, id="slow"))
    explanation = street.predictor.explain("a")
    reach = explanation.as_dict()["manoeuvres"][0]["reach"]
    assert min(reach["influences_m"], key=reach["influences_m"].get) == "leaders"
    assert re.search(r"against 72 m at its present speed: -\d+ m for those ahead", explanation.text)
    quantiles_m = explanation.prediction.modes[0].trace.ranking.outcome.case.quantiles_m
    median_m = quantiles_m[len(quantiles_m) // 2]
    assert 72 + sum(reach["influences_m"].values()) == pytest.approx(median_m, abs=0.01)


def test_someone_who_walks_in_its_way_is_not_said_to_stand():
    street = road(">")
    walker = street.mover(25, speed=1.4, id="p", kind="pedestrian")
    street.modes(street.mover(0, speed=9), walker)
    text = street.predictor.explain("a").verbose_text
    assert "pedestrian p is moving in its way" in text and "stands in" not in text


def test_explaining_reads_the_trace_of_the_tick_and_leaves_it_in_place():
    street = road(">")
    street.modes(street.mover(0, speed=12), street.mover(30, id="van"))
    predictor = street.predictor
    explanation = predictor.explain("a")
    predictor.worlds(given={"van": predictor.predict(["van"])[0].modes[0].xy})
    picked = explanation.prediction.modes[0].trace.ranking.outcome.route
    assert any(picked in trace.routes for trace in predictor.situation().traces.values())
    assert pickle.loads(pickle.dumps(explanation)).text == predictor.explain("a").text


def test_a_light_that_is_to_turn_green_is_said_to():
    predictor, signal = signalled()
    soon = Signal(signal, "red", predicted=((1001.0, Signal(signal, "green")),))
    watch(predictor, road().mover(-4.25), signals=lambda _: [soon])
    text = predictor.explain("a").text
    assert "is red but may turn green in about 1.0 s (0.95 by its forecast or cycle)" in text


@pytest.mark.parametrize(
    ("file", "tag", "words"),
    [
        ("speed_zone", {"zone": "school"}, "your rules cap its speed at 30 km/h"),
        ("bus_stop", {"bus_stop": "yes"}, "your rules halt it at the bus stop"),
    ],
)
def test_a_site_rule_is_given_as_a_cause(file, tag, words):
    graph, rules = highway(1, (0, 80), **tag)[0], [ROOT / f"examples/{file}.lp"]
    graph.straight((80, 0), (300, 0))
    predictor = observed(graph.load(), moving(55, speed=8, kind="bus"), rules=rules)
    assert words in predictor.explain("a").text.split("\n")[2]


@pytest.fixture(scope="module")
def in_town():
    town = Town()
    graph = Graph(read_map_bytes(town.osm.text().encode(), "town"))
    tracks = [
        moving(-40, -1.75),
        moving(-11, -1.75, 5, id="b"),
        moving(60, -1.75, 0, id="c"),
        moving(38, -4, 1.3, 1.57, "pedestrian", id="d"),
        moving(-60, -30, 4, 0.5, id="e"),
    ]
    signals = [Signal(town.signal_ids["west in"], "red")]
    predictors = [
        observed(graph, *tracks, signals=signals, **settings)
        for settings in ({"max_modes": 12}, {"profile": "paper", "max_modes": 64})
    ]
    return [predictor.explain(track.id) for predictor in predictors for track in tracks]


def test_every_text_fits_in_25_lines_of_a_terminal(in_town):
    for explanation in in_town:
        lines = explanation.text.split("\n")
        assert sum(max(ceil(len(line) / 100), 1) for line in lines) <= 25
        assert all(own.causes for own in explanation.summary.manoeuvres)
        assert not re.search(r"\b(nan|inf|None)\b", explanation.text)


def test_the_reasons_multiply_to_the_odds_of_the_top_two(in_town):
    for explanation in (own for own in in_town if own.summary.reasons):
        first, second = (own.probability for own in explanation.prediction.manoeuvres[:2])
        total = sum(reason.log_odds for reason in explanation.summary.reasons)
        assert total == pytest.approx(log(first / second))


def test_the_verbose_text_and_the_json_have_sums_that_give_each_probability(in_town):
    for explanation in in_town[:5]:
        data = json.loads(json.dumps(explanation.as_dict(), allow_nan=False))
        for mode in data["modes"]:
            for key in ("contributions", "grouped_contributions"):
                total = sum(mode[key].values()) + data["normaliser"]
                assert exp(total) == pytest.approx(mode["probability"], rel=1e-4)
        sums = explanation.verbose_text.split("Log-probability:")[1:]
        for text, mode in zip(sums, explanation.prediction.modes, strict=True):
            printed = re.findall(r"^ +([-+]\d+\.\d+) ", text.partition("  = ")[0], re.MULTILINE)
            assert exp(sum(map(float, printed))) == pytest.approx(mode.probability, abs=0.005)
            assert all(" ".join(model.atoms) in text for model in mode.models)


def test_every_shipped_event_cost_and_feature_has_its_words():
    files = [*ROOT.glob("asp/*/pace.lp"), *ROOT.glob("asp/*/route.lp"), ROOT / "asp/pace.lp"]
    files += [ROOT / f"asp/driving/{name}.lp" for name in ("events", "norms")]
    rules = "\n".join(path.read_text() for path in files if path.parent.name != "audit")
    assert set(re.findall(r"^event\(([a-z]\w*)", rules, re.M)) - {"start_lane"} <= {*phrases.EVENTS}
    assert set(re.findall(r"^(?:cost\(\d|breaks\(I), ([a-z]\w*)", rules, re.M)) <= {
        *phrases.CHARGES
    }
    assert influences.GROUPS.keys() <= INFLUENCES.keys()
    assert all(terms.meaning(name) for name in FEATURES)


def test_a_name_with_no_words_is_spelled_out(monkeypatch):
    assert phrases.phrase("speed_zone", "") == "has the event speed zone"
    assert phrases.phrase("stop", "bus_stop") == "stops at the bus stop"
    monkeypatch.setattr(terms, "GROUP_OF", {})
    explanation = observed(highway()[0].load(), moving(50), max_modes=1).explain("a")
    assert "The next way, LC[L]" in explanation.text
    assert FEATURES["lane_change"].meaning in explanation.text


@pytest.mark.parametrize(
    ("track", "words"),
    [
        (moving(50, -6), "it is 4 m outside lane {}, and the limit is 1.5 m"),
        (moving(50, 0, 10, radians(180)), "it heads 180° against the direction of lane {}"),
        (moving(50, 0, 10, radians(70)), "it heads 70° off the direction of lane {}"),
        (moving(50, 0, 0, kind="unknown"), "has not been seen to drive along lane {}"),
    ],
)
def test_why_not_says_why_the_only_lane_was_rejected(track, words):
    builder, ids = highway(lanes=1)
    answer = observed(builder.load(), track).explain("a", why_not="KEEP").why_not
    assert answer.causes == ["start_lane"] and words.format(ids[0][0]) in answer.text


@pytest.mark.parametrize(("x", "words"), [(7, "° off"), (16, "m outside")])
def test_why_not_blames_the_rejected_lane_of_a_turn_and_not_the_map(x, words):
    builder, ids = junction()
    answer = observed(builder.load(), moving(x)).explain("a", why_not="INT[L]").why_not
    assert (answer.verdict, answer.causes) == ("ruled_out", ["start_lane"])
    assert f"lane {ids['left']}" in answer.text and words in answer.text


@pytest.mark.parametrize(
    ("label", "words"),
    [
        ("RUN_RED", "There is no signal on the next"),
        ("YIELD", "There is no give-way line, crosswalk or crossing traffic"),
        ("OVERTAKE", "Nothing slow is in its way: car b is 26 m ahead at 10.0 m/s"),
    ],
)
def test_why_not_says_what_is_missing_from_the_scene(label, words):
    predictor = observed(highway()[0].load(), moving(50), moving(80.3, id="b"))
    assert words in predictor.explain("a", why_not=label).why_not.text


def solved(program, *options):
    messages = []
    control = clingo.Control(["0", *options], logger=lambda _, message: messages.append(message))
    control.add("base", [], program)
    control.ground([("base", [])])
    assert messages == []
    with control.solve(yield_=True) as models:
        return [(sorted(map(str, model.symbols(shown=True))), model.cost) for model in models]


def test_it_says_for_whom_a_track_waits_and_exports_the_scene():
    predictor, frames = crossroads()
    for frame in frames:
        frame.show_to(predictor)
    explanation = predictor.explain("a")
    for words in ("gives way to car b", "b comes from the right", "a does not go first, since"):
        assert words in explanation.text
    assert explanation.as_dict()["relations"][0]["other_id"] == "b"

    own = solved(explanation.program)
    assert sorted(own) == [(atoms, []) for atoms in explanation.stable_models]
    cheapest, _ = solved(explanation.program, "-c", "solve_for=scene")[-1]
    assert sorted(atom.removeprefix("scene_") for atom in cheapest) == sorted(
        explanation.account.model
    )
    assert any(atom.startswith("first(") for atom in cheapest)
