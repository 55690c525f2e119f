"""One node on the demo town, over DDS. Each test leaves it as it found it."""

import json
from dataclasses import dataclass
from itertools import count
from math import nan, pi
from pathlib import Path

import numpy as np
import psutil
import pytest
import ros_messages as m
from live_node import call, exchange, set_parameter, wait_for_maps, wait_for_status
from processes import has_ended
from pytest import approx
from rcl_interfaces.srv import DescribeParameters
from rclpy.serialization import deserialize_message
from reasonable_motion_ros.msg import ModeArray, TrackArray
from reasonable_motion_ros.srv import Explain
from roads import highway
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from reasonable_motion_ros import compiled
from reasonable_motion_ros.demo.town import Town, town_scene
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map_bytes
from reasonable_motion_ros.messages.writers import track_array
from reasonable_motion_ros.ros.health import ERROR, OK, WARN
from reasonable_motion_ros.ros.session import Session, node_session

pytestmark = pytest.mark.xdist_group("node")

TOWN = Town()
APPROACHING = m.track("car", -35, -1.75, 0, (10, 0))  # in the lane for left and straight on
stamps = count(1000, 100)  # far apart, so that one test's tracks are no history for the next


@dataclass
class Live:
    session: Session
    tracks: object
    answers: list
    markers: list

    def predict(self, *tracks, frame="map", stamp=None):
        message = m.tracks(stamp or next(stamps), *tracks, frame=frame)
        return exchange(self.session, self.tracks, self.answers, message).modes


@pytest.fixture(scope="module")
def live():
    with node_session(tick_budget=0, input_timeout_s=0.5) as session:
        answers = session.listen("output/modes", ModeArray)
        markers = session.listen("output/markers", MarkerArray)
        session.publisher("input/map", String, latched=True).publish(String(data=TOWN.osm.text()))
        publisher = session.publisher("input/objects", TrackArray)
        wait_for_maps(session, 1)
        yield Live(session, publisher, answers, markers)


def manoeuvre(mode):
    return tuple(
        (e.name, e.detail) for e in mode.events if e.name in ("lane_change", "intersection")
    )


def test_the_papers_events_and_geometry(live):
    assert set_parameter(live.session, "profile", "paper").successful
    modes = {manoeuvre(mode): mode for mode in live.predict(APPROACHING)}
    assert set_parameter(live.session, "profile", "default").successful

    left, straight = (("intersection", "left"),), (("intersection", "straight"),)
    right = (("lane_change", "right"), ("intersection", "right"))
    assert set(modes) == {left, straight, right}
    assert modes[right].label == "LC[R] INT[R]" and modes[right].rank == 2
    assert modes[left].events[0].time_s == approx(2.2, abs=0.15)  # 22 m to the junction
    lanes = ("west in", "west in > north out", "north out")
    assert list(modes[left].node_ids) == [TOWN.ids[lane] for lane in lanes]
    assert (modes[straight].x[-1], modes[straight].y[-1]) == approx((25, -1.75), abs=0.1)
    assert (modes[left].x[-1], modes[left].yaw[-1]) == approx((1.75, pi / 2), abs=0.1)
    assert (modes[right].x[-1], modes[right].yaw[-1]) == approx((-1.75, -pi / 2), abs=0.1)
    assert sum(mode.probability for mode in modes.values()) == approx(1)
    graph = Graph(read_map_bytes(TOWN.osm.text().encode(), "town"))
    for mode in modes.values():
        xy = np.transpose([mode.x, mode.y])
        assert graph.covers(xy, mode.node_ids).all() and mode.stable_models and not mode.fallback
        steps_m = np.linalg.norm(np.diff(xy, axis=0, prepend=[[-35, -1.75]]), axis=1)
        assert steps_m == approx([1.0] * 60, abs=0.05)


def test_cars_a_cyclist_and_pedestrians_in_one_scene(live):
    tracks = town_scene().tracks(30)
    modes = live.predict(*deserialize_message(track_array(tracks, 0, ""), TrackArray).tracks)
    assert {mode.track_id for mode in modes if not mode.fallback} == {track.id for track in tracks}
    assert max(mode.y[-1] for mode in modes if mode.track_id == "crossing") > 0


def test_bad_tracks_are_reported_and_the_rest_predicted(live):
    modes = live.predict(m.track("lost", nan, 0), APPROACHING, m.track("car", 0, 0))
    assert {mode.track_id for mode in modes} == {"car"} and modes[0].x[0] < -30
    status = wait_for_status(live.session, "tracks", "'lost' (its x is nan), 'car' (its id is rep")
    assert status.level >= WARN


def test_tracks_far_from_the_map_give_both_extents_and_the_projection(live):
    assert all(mode.fallback for mode in live.predict(m.track("far", 81234, 45678)))
    text = wait_for_status(live.session, "tracks", "local_x").message.replace(",", "")
    assert "81234" in text and "-11" in text


def test_markers_clear_and_nothing_is_repeated_when_the_tracker_stops(live):
    live.predict(APPROACHING)
    live.session.wait_for(lambda: any(len(a.markers) > 1 for a in live.markers), "markers")
    live.session.wait_for(lambda: len(live.markers[-1].markers) == 1, "the markers to clear")
    assert live.markers[-1].markers[0].action == Marker.DELETEALL
    assert wait_for_status(live.session, "tracks", "no tracks on").level >= WARN
    live.answers.clear()
    live.session.spin(0.3)
    assert not live.answers


def test_the_lane_graph_is_latched(live):
    heard = live.session.listen("output/map_markers", MarkerArray, latched=True)
    (array,) = live.session.wait_for(lambda: heard, "the lane graph")
    assert "lanes/road" in {marker.ns for marker in array.markers}
    assert live.session.status["map"].level == OK


def test_tracks_in_another_frame_through_a_jump_back_in_time(live):
    session, ahead = live.session, m.track("car", 5, 0, 0, (10, 0))
    static = session.publisher("/tf_static", TFMessage, latched=True)
    moving = session.publisher("/tf", TFMessage, depth=10)
    static.publish(m.transform(0, "map", "odom", -1.75, 60, -pi / 2))
    for stamp, driven_m in ((next(stamps), 4), (50, 20)):
        moving.publish(m.transform(stamp - 0.1, "odom", "base_link", driven_m - 1, 0, 0))
        moving.publish(m.transform(stamp + 0.1, "odom", "base_link", driven_m + 1, 0, 0))
        session.spin(0.5)  # a starved node would not wait for both
        top = live.predict(ahead, frame="base_link", stamp=stamp)[0]
        assert (top.x[0], top.y[0]) == approx((-1.75, 54 - driven_m), abs=0.1)
        assert top.node_ids[0] == TOWN.ids["north in"]

    live.tracks.publish(m.tracks(next(stamps), ahead, frame="lidar"))
    assert wait_for_status(session, "tracks", "no transform from 'lidar' to 'map'").level == ERROR


def test_the_diagnostics_say_whether_the_tick_is_compiled(live):
    live.session.wait_for(lambda: live.session.values("timing"), "the diagnostics")
    assert live.session.values("timing")["tick"] == compiled.status()


def test_overload_is_answered_in_full_and_counted(live):
    crowd = [m.track(str(n), -100 + n * 0.1, -1.75, 0, (3 + n % 15, 0)) for n in range(400)]
    assert set_parameter(live.session, "tick_budget", 0.001).successful
    modes = live.predict(*crowd)
    assert set_parameter(live.session, "tick_budget", 0).successful
    assert {mode.track_id for mode in modes} == {track.id for track in crowd}
    assert any(mode.fallback.startswith("overload") for mode in modes)
    wait_for_status(live.session, "timing", "of 400 tracks got a fallback")
    assert int(live.session.values("timing")["overloads_total"]) > 0


def test_a_crowd_is_soon_answered_in_full_and_no_process_outlives_the_node(tmp_path):
    (tmp_path / "town.osm").write_text(TOWN.osm.text())
    crowd = [m.track(str(n), -105 + 2.5 * n, -1.75, 0, (3 + n % 15, 0)) for n in range(40)]
    with node_session(map_path=tmp_path / "town.osm", rate_hz=2.0, store_mb=0) as session:
        answers = session.listen("output/modes", ModeArray)
        own = Live(session, session.publisher("input/objects", TrackArray), answers, [])
        wait_for_maps(session, 1)
        assert any(not any(mode.fallback for mode in own.predict(*crowd)) for _ in range(60))
        (solver,) = psutil.Process(session.process.pid).children()
    assert session.process.returncode == 0 and has_ended(solver.pid)


def test_the_node_prepares_its_map_unasked_and_finds_it_at_its_next_start(tmp_path):
    highway(lanes=1, cuts=(0, 96))[0].write(tmp_path / "road.osm")
    for folder, is_stored in (("store", False), ("store", True), ("road.osm/store", False)):
        settings = {"map_path": tmp_path / "road.osm", "store_path": tmp_path / folder}
        with (tmp_path / "log").open("w") as log, node_session(log, **settings) as session:
            session.wait_for(lambda: session.values("map").get("prepared_percent") == "100", "it")
            if folder == "store":
                assert Path(session.values("map")["store"]).parent == tmp_path / folder
            else:
                assert wait_for_status(session, "map", "kept in memory only").level == WARN
        assert ("solving the map's routes" in (tmp_path / "log").read_text()) != is_stored


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rate_hz", 0.0),
        ("rate_hz", 1000),
        ("horizon_s", "long"),
        ("horizon_s", nan),
        ("max_modes", 2.5),
        ("profile", "best"),
        ("map_path", "/no/such/map.osm"),
        ("map_origin", [91.0, 0.0]),
        ("map_frame", "odom"),
    ],
)
def test_a_bad_value_is_refused_by_name(live, name, value):
    result = set_parameter(live.session, name, value)
    assert not result.successful and name in result.reason


def test_parameters_are_described_and_change_at_run_time(live):
    names = ["horizon_s"]
    (about,) = call(
        live.session, "describe_parameters", DescribeParameters, names=names
    ).descriptors
    assert about.description and about.floating_point_range[0].from_value == 0.5
    for horizon_s, steps in ((3, 30), (6.0, 60)):
        assert set_parameter(live.session, "horizon_s", horizon_s).successful
        assert len(live.predict(APPROACHING)[0].x) == steps


def test_the_explain_service(live):
    stamp = next(stamps)
    top = live.predict(APPROACHING, stamp=stamp)[0]
    why = call(live.session, "explain", Explain, track_id="car")
    assert why.success and top.label in why.text and why.stamp.sec == stamp
    assert json.loads(why.json) and ":-" in why.program
    why_not = call(live.session, "explain", Explain, track_id="car", why_not="LC[L]")
    assert why_not.success and why_not.text != why.text
    unknown = call(live.session, "explain", Explain, track_id="ghost")
    assert not unknown.success and "ghost" in unknown.text


def test_a_users_rules_add_events_and_a_broken_file_changes_nothing(live, tmp_path):
    good, broken = tmp_path / "good.lp", tmp_path / "broken.lp"
    turning = TOWN.ids["west in > north out"]
    good.write_text(f'event(honk, S) :- move(_, L, S), map_id(L, "{turning}").\n')
    broken.write_text("% fine so far\nevent(honk, S) :- at(L, S\n)) oops.\n")
    assert set_parameter(live.session, "rules", [str(good)]).successful
    refusal = set_parameter(live.session, "rules", [str(broken)])
    live.markers.clear()
    modes = live.predict(APPROACHING)
    assert set_parameter(live.session, "rules", [""]).successful

    assert not refusal.successful and f"{broken}:3" in refusal.reason
    honks = {event.node_id for mode in modes for event in mode.events if event.name == "honk"}
    assert honks == {turning}
    live.session.wait_for(
        lambda: any("HONK" in marker.text for array in live.markers for marker in array.markers),
        "the event in a marker",
    )
    assert not any("HONK" in mode.label for mode in live.predict(APPROACHING))
