"""Rule files of the release still load, and each of their rules still fires."""

import re
from functools import cache

import pytest
from release.support import FIXTURES, NORTH, events_of, modes_of, moving

from reasonable_motion_ros import Predictor, Signal

RED, AMBER, GREEN = ([Signal(95, colour)] for colour in ("red", "amber", "green"))
WALKER = moving(38, -4.5, 1.4, NORTH, "pedestrian", "b")

# A map, tracks, signals, and events (`name` or `name:detail`) that the first track must have.
SCENES = {
    "route.lp": [
        (
            "roads",
            [moving(40, 1, heading=0.1)],
            [],
            "r_agent:car r_lane:road r_map_id r_tag r_length r_edge:successor r_edge:left r_start"
            " r_reach r_origin r_move r_last r_event:left r_cost",
        ),
        ("roads", [moving(40, 3.5)], [], "r_edge:right"),
        ("roads", [moving(40, 100, kind="bus")], [], "r_agent:bus r_lane:bus"),
        ("roads", [moving(40, 120, 4, kind="bicycle")], [], "r_agent:bicycle r_lane:bicycle"),
        ("roads", [moving(40, 140)], [], "r_lane:shoulder"),
        ("town", [moving(38, -2, 1.4, NORTH, "pedestrian")], [], "r_lane:crosswalk r_ground"),
        ("town", [moving(20, 4.75, 1.4, 0, "pedestrian")], [], "r_lane:walkway r_start r_reach"),
        ("site", [moving(4, 0, 1, 0, "robot")], [], "r_agent:robot r_lane:corridor r_move r_last"),
    ],
    "driving.lp": [
        ("roads", [moving(40, 1, heading=0.1)], [], "d_allowed d_left:dashed d_changed:left"),
        ("roads", [moving(40, 2.5, heading=-0.1)], [], "d_right:dashed d_changed:right"),
        ("roads", [moving(40, 20)], [], "d_left:unmarked"),
        ("roads", [moving(40, 40)], [], "d_left:solid"),
        ("roads", [moving(40, 60)], [], "d_left:barrier"),
        ("roads", [moving(40, 83.5)], [], "d_right:transitional"),
        ("town", [moving(-30, -1.75)], [], "d_turn:left d_turn:straight"),
        ("town", [moving(-30, -5.25)], [], "d_turn:right"),
        ("town", [moving(48, -1.75, 6)], [], "d_ring"),
    ],
    "indoor.lp": [
        ("site", [moving(6, 0, 1, 0, "robot")], [], "i_region i_way:straight i_way:left"),
        ("site", [moving(8, 10, 1, NORTH, "robot")], [], "i_door i_way:right"),
        ("site", [moving(-5, 0, 1, 2 * NORTH, "robot")], [], "i_way:back"),
    ],
    "pace.lp": [
        (
            "roads",
            [moving(40, 160, 7)],
            RED,
            "p_agent:car p_gate:signal p_light:red p_can_stop p_in_time p_halts p_event:signal",
        ),
        ("roads", [moving(40, 160, 7)], AMBER, "p_light:amber"),
        ("roads", [moving(40, 160, 7)], GREEN, "p_light:green p_passes"),
        ("roads", [moving(57, 160, 0)], RED, "p_standing p_stays"),
        ("roads", [moving(35, 160, 7), moving(57, 160, 0, id="b")], RED, "p_queued"),
        ("roads", [moving(40, 180, 7)], [], "p_gate:stop_sign p_rushes p_cost"),
        ("roads", [moving(40, 200, 7)], [], "p_gate:all_way_stop"),
        ("roads", [moving(180, 100, 7, kind="bus")], [], "p_gate:dead_end"),
        ("roads", [moving(40, 220, 7)], [], "p_gate:closed"),
        ("roads", [moving(40, 140), moving(58, 140, 8, id="b")], [], "p_leader p_follows"),
        ("roads", [moving(40, 140, 7), moving(65, 140, 0, id="b")], [], "p_gate:obstacle"),
        (
            "roads",
            [moving(40, 400, 7), moving(60, 380, 7, NORTH, id="b")],
            [],
            "p_gate:crossing p_vehicles",
        ),
        ("town", [moving(20, -1.75, 6), WALKER], [], "p_gate:crosswalk p_walkers"),
        ("town", [moving(46, -1.75, 5)], [], "p_gate:yield"),
        ("town", [WALKER], [], "p_agent:pedestrian p_gate:kerb"),
    ],
}


@pytest.fixture(scope="module")
def predictor_with():
    """One for each file, since trying out the rules takes longer than the scenes."""
    made = []

    @cache
    def make(*names):
        # Many modes, so that a rule which fires is seen however the modes come to be ranked.
        rules = [FIXTURES / "rules" / name for name in names]
        made.append(Predictor(None, rules=rules, max_modes=64))
        return made[-1]

    def on(graph, *names):
        predictor = make(*names)
        if predictor.graph is not graph:
            predictor.set_graph(graph)
        return predictor

    yield on
    for predictor in made:
        predictor.close()


@pytest.mark.parametrize("name", SCENES)
def test_every_rule_fires(name, maps, predictor_with):
    files = (name, "closed_road.lp") if name == "pace.lp" else (name,)  # for a closed gate
    seen = set()
    for place, tracks, signals, words in SCENES[name]:
        modes = modes_of(predictor_with(maps[place], *files), *tracks, signals=signals)
        wanted = {tuple(word.partition(":")[::2]) for word in words.split()}
        assert wanted <= events_of(modes), (place, tracks[0])
        seen |= {event for event, _ in wanted}
    assert seen == set(re.findall(r"^event\((\w+)", (FIXTURES / "rules" / name).read_text(), re.M))


def test_a_rule_does_not_fire_without_its_cause(maps, predictor_with):
    for files, absent in (
        (["route.lp"], "r_map_id r_tag r_ground r_event"),
        (["driving.lp"], "d_left d_right d_turn d_ring d_changed"),
        (["pace.lp", "closed_road.lp"], "p_gate p_light p_leader p_standing p_halts p_walkers"),
    ):
        modes = modes_of(predictor_with(maps["roads"], *files), moving(10, 100, 5, kind="bus"))
        names = {name for name, _ in events_of(modes)}
        assert names and not names & set(absent.split())


def test_constraints_costs_and_events_have_their_effect(maps, predictor_with):
    ruled, plain = predictor_with(maps["roads"], "effects.lp"), predictor_with(maps["roads"])

    assert modes_of(ruled, moving(40, 240, 7, kind="truck"))[0].label == "STOP[CLOSED]"
    assert "SCHOOL[ENTER]" in modes_of(ruled, moving(40, 240, 7))[0].label

    for kind, level in (("car", 1), ("motorcycle", 0), ("unknown", 0)):
        with_rule, without = (
            min(mode.costs[level] for mode in modes_of(predictor, moving(40, 0, kind=kind)))
            for predictor in (ruled, plain)
        )
        assert with_rule > without, kind

    bus = moving(40, 160, 7, kind="bus")
    assert ("proceed", "signal") in events_of(modes_of(plain, bus, signals=AMBER))
    assert ("proceed", "signal") not in events_of(modes_of(ruled, bus, signals=AMBER))


def test_the_example_of_a_closed_road(maps, predictor_with):
    predictor = predictor_with(maps["roads"], "closed_road.lp")
    assert modes_of(predictor, moving(40, 220, 7))[0].label == "STOP[CLOSED]"
    modes = modes_of(predictor, moving(40, 260, 7))
    assert ("detour", "") in events_of(modes)
    assert all(abs(mode.xy[-1, 1] - 260) < 1 for mode in modes)


def test_the_example_of_trucks_in_the_left_lane(maps, predictor_with):
    predictor = predictor_with(maps["roads"], "no_trucks_in_left_lane.lp")
    for kind, changes in (("car", True), ("truck", False)):
        events = events_of(modes_of(predictor, moving(40, 1, 10, 0.1, kind)))
        assert (("lane_change", "left") in events) == changes
    assert ("keep_right", "") in events_of(modes_of(predictor, moving(40, 2.5, 10, -0.1, "truck")))
    watched = modes_of(predictor, moving(40, 0, kind="truck"))
    assert not watched[0].fallback
    assert "no_trucks_in_left_lane.lp:7" in predictor.explain("a", why_not="LC[L]").text
