"""The predicates and the examples that 0.2.0 added still load, and still fire."""

import re

import pytest
from release.support import NORTH, events_of, modes_of, moving, watch
from release.v0_2.support import FIXTURES, MEETING, driving, play

from reasonable_motion_ros import InputError, Predictor, Signal, load_map

RULES = FIXTURES / "rules"
SOON_GREEN = Signal(95, "red", predicted=((12.0, Signal(95, "green")),))
SOON_RED = Signal(95, "green", predicted=((11.0, Signal(95, "amber")), (13.0, Signal(95, "red"))))
PARKED = driving(-65, -2.3, 0, id="b")  # on the west arm of the crossroads
AT_LINE = driving(-12, -1.75, 0)


def bus(x, speed, **more):
    return driving(x, 100, speed, kind="bus", **more)


# A map, tracks, signals, and the events of `pace.lp` that the first track must have.
SCENES = [
    ("roads", [driving(40, 160, 7)], [SOON_GREEN], "started_on route_id route_tag turns_green"),
    ("roads", [driving(20, 160, 7)], [SOON_RED], "may_be_red"),
    ("roads", [bus(40, 7), bus(65, 0, id="b")], [], "blocked comes_to:stand"),
    ("roads", [bus(40, 15), bus(50, 0, id="b")], [], "overruns"),
    ("roads", [driving(40, 0, 7), driving(65, -1.3, 0, id="b")], [], "goes_round room:lane"),
    ("roads", [driving(40, 40, 7), driving(65, 39.2, 0, id="b")], [], "room:beside solid_line"),
    ("roads", [bus(60, 5, change=-2.5)], [], "braking rests"),
    ("roads", [bus(60, 0)], [], "idle"),
    ("roads", [lambda time_s: bus(60, 0, change=-2)(min(time_s + 1.5, 0))], [], "arrived"),
    ("roads", [bus(60, 0), bus(71, 3, change=1.5, since_s=-2, id="b")], [], "leader_leaves"),
    ("crossroads", [driving(-90, -1.75, 7), PARKED], [], "passable room:oncoming"),
    (
        "crossroads",
        [driving(-90, -1.75, 7), PARKED, driving(-35, 1.75, 8, 2 * NORTH, id="c")],
        [],
        "opposed",
    ),
    ("crossroads", [driving(-80, -0.9, 7, 0.12), PARKED], [], "swings_out"),
    (
        "crossroads",
        [driving(-100, -1.75, 9), driving(-80, -2.6, 3, kind="bicycle", id="b")],
        [],
        "slow_leader overtakes",
    ),
    ("crossroads", [driving(-30, -1.75, 5)], [], "route_turn:left route_turn:right"),
    ("crossroads", [AT_LINE, driving(1.75, 6, 7, NORTH, id="b")], [], "gap_opens"),
    ("crossroads", [AT_LINE, driving(1.75, -20, 4, NORTH, id="b")], [], "contested"),
]


@pytest.fixture(scope="module")
def reading(maps):
    graphs = {"roads": maps["roads"], "crossroads": load_map(FIXTURES / "crossroads.osm")}
    # Many modes, so that a rule which fires is seen however the modes come to be ranked.
    settings = {"rules": [RULES / "pace.lp"], "max_modes": 64}
    predictors = {name: Predictor(graph, **settings) for name, graph in graphs.items()}
    yield predictors
    for predictor in predictors.values():
        predictor.close()


@pytest.mark.parametrize(
    ("place", "tracks", "signals", "words"), SCENES, ids=[s[3] for s in SCENES]
)
def test_a_predicate_holds_in_its_scene(reading, place, tracks, signals, words):
    (prediction,) = play(reading[place], *tracks, signals=signals).predict(["a"])
    wanted = {tuple(f"p_{word}".partition(":")[::2]) for word in words.split()}
    assert wanted <= events_of(prediction.modes)


def test_every_rule_has_a_scene_and_none_fires_without_its_cause(reading):
    rules = set(re.findall(r"^event\(p_(\w+)", (RULES / "pace.lp").read_text(), re.M))
    assert rules == {word.partition(":")[0] for scene in SCENES for word in scene[3].split()}
    (prediction,) = play(reading["roads"], bus(10, 8)).predict()
    fired = {name.removeprefix("p_") for name, _ in events_of(prediction.modes)}
    assert fired & rules <= {"started_on", "comes_to"}


def test_rules_of_the_scene(maps):
    predictor = Predictor(maps["roads"], rules=[RULES / "scene.lp"])
    for kind, first, norm in (("car", "b", "from_right"), ("truck", "a", "heavy")):
        (relation,) = watch(predictor, moving(40, 400, 7, kind=kind), MEETING[1]).relations()
        assert (relation.other_id, relation.norm) == (first, norm)
    (relation,) = watch(predictor, moving(40, 400, 7, kind="bus"), MEETING[1]).relations()
    assert relation.other_id == "a" and "rule of your own" in relation.why
    predictor.close()


def test_the_examples_of_a_speed_zone_and_a_bus_stop(maps):
    files = [RULES / name for name in ("speed_zone.lp", "bus_stop.lp", "places.lp")]
    predictor = Predictor(maps["roads"], rules=files)
    modes = modes_of(predictor, moving(20, 240, 10))
    inside = [mode.speed[mode.xy[:, 0] > 61] for mode in modes]
    assert ("speed_zone", "") in events_of(modes)
    assert max(speeds.max(initial=0) for speeds in inside) <= 30 / 3.6 + 0.1
    for kind in ("bus", "car"):
        details = {
            detail for _, detail in events_of(modes_of(predictor, moving(45, 0, 6, 0, kind)))
        }
        assert ("bus_stop" in details) == (kind == "bus")
    predictor.close()


def test_the_examples_with_facts(maps):
    files = [RULES / "lane_closed_by_fact.lp", RULES / "no_left_turn_at_rush_hour.lp"]
    predictor = Predictor(maps["roads"], rules=files, facts=["hour(8)"])
    assert any("no_left_turn_at_rush_hour.lp" in warning for warning in predictor.rule_warnings)

    def changes_lane():
        return ("lane_change", "left") in events_of(modes_of(predictor, moving(40, 0.5, 10, 0.1)))

    for facts, is_open in (
        ('closed_lane("11").', False),
        ([], True),
        (['closed_lane("11")'], False),
    ):
        predictor.set_facts(facts)
        assert changes_lane() == is_open
    with pytest.raises(InputError, match="weather"):
        predictor.set_facts("weather(rain).")
    assert not changes_lane()
    predictor.close()


def test_turning_on_red(maps, tmp_path):
    car = moving(-22, -5.25, 4)
    signal_ids = 85, 114, 171, 229, 286  # all of the town's
    listed = "".join(f'right_on_red_id("{number}").' for number in signal_ids)
    (tmp_path / "place.lp").write_text(f"#program pace. {listed}")
    red = [Signal(number, "red") for number in signal_ids]
    example = {"rules": [RULES / "right_on_red.lp", tmp_path / "place.lp"]}
    for settings, turns in (({}, False), ({"turn_on_red": "right"}, True), (example, True)):
        predictor = Predictor(maps["town"], max_modes=64, **settings)
        lawful = [mode for mode in modes_of(predictor, car, signals=red) if not mode.costs[0]]
        assert lawful and (("intersection", "right") in events_of(lawful)) == turns
        predictor.close()
