import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from live_node import exchange, wait_for_maps
from rclpy.serialization import deserialize_message
from reasonable_motion_ros.msg import ModeArray, TrackArray
from rosbags.interfaces import QosDurability
from rosbags.rosbag2 import Reader
from rosgraph_msgs.msg import Clock
from small_recordings import COMMAND, car, refusal, road, run, run_json, two_cars, write_csv
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from reasonable_motion_ros import Config, Signal
from reasonable_motion_ros.demo.town import town_scene
from reasonable_motion_ros.messages.stamps import nanoseconds
from reasonable_motion_ros.offline import batches, relay
from reasonable_motion_ros.offline.outputs import bag_output
from reasonable_motion_ros.offline.recordings import Frame, open_recording
from reasonable_motion_ros.offline.replay import replay
from reasonable_motion_ros.ros.session import node_session


def messages(bag, topic, message_class):
    """As ROS itself decodes them."""
    with Reader(bag) as reader:
        chosen = [item for item in reader.connections if item.topic.endswith(topic)]
        return [deserialize_message(bytes(d), message_class) for *_, d in reader.messages(chosen)]


def town_csv(folder, steps):
    scene = town_scene()
    rows = [
        f"{t.id},{n},{1_700_000_000_000 + n * 100},{t.kind},{t.x},{t.y},{t.vx},{t.vy},"
        f"{t.heading},{t.length},{t.width}"
        for n in steps
        for t in scene.tracks(n)
    ]
    (folder / "town.osm").write_text(scene.map_text)
    return write_csv(folder / "town.csv", rows, with_map=False)


def test_the_bag_and_the_json_lines_hold_the_same_modes(tmp_path, capsys):
    path = two_cars(tmp_path / "a.csv", steps=5)
    totals = run_json(capsys, "replay", path, "--out", tmp_path / "bag")
    assert run("replay", path, "--out", tmp_path / "a.jsonl") == 0
    lines = [json.loads(line) for line in (tmp_path / "a.jsonl").read_text().splitlines()]
    arrays = messages(tmp_path / "bag", "output/modes", ModeArray)
    assert (totals["frames"], totals["predictions"], len(lines)) == (5, 10, 5)
    for line, array in zip(lines, arrays, strict=True):
        assert (line["version"], line["stamp_ns"]) == (1, nanoseconds(array.header.stamp))
        modes = [(track["id"], mode) for track in line["tracks"] for mode in track["modes"]]
        for (track_id, fields), mode in zip(modes, array.modes, strict=True):
            assert (track_id, fields["label"]) == (mode.track_id, mode.label)
            np.testing.assert_allclose([fields["x"], fields["y"]], [mode.x, mode.y], atol=1e-3)
    assert all(item.markers for item in messages(tmp_path / "bag", "/markers", MarkerArray))
    with Reader(tmp_path / "bag") as reader:
        durability = {c.topic: c.ext.offered_qos_profiles[0].durability for c in reader.connections}
    assert durability["/reasonable_motion/output/map_markers"] is QosDurability.TRANSIENT_LOCAL

    assert run("replay", tmp_path / "bag", "--out", tmp_path / "b.jsonl") == 0
    assert (tmp_path / "b.jsonl").read_bytes() == (tmp_path / "a.jsonl").read_bytes()


def test_a_written_bag_keeps_arrows_and_the_order_of_a_loop(tmp_path):
    recording = open_recording(two_cars(tmp_path / "a.csv", steps=1))
    lights = (Signal(3, "red", green_arrows=frozenset({"left"})), Signal(4, "unknown"))
    with bag_output(tmp_path / "bag", recording, Config()) as write:
        for seconds in (10, 11, 5):
            write(Frame(seconds * 10**9, [], lights), [])
    frames = open_recording(tmp_path / "bag").frames()
    assert [(frame.stamp, frame.signals) for frame in frames] == [(n, lights) for n in (10, 11, 5)]


def test_two_runs_give_the_same_bytes(tmp_path):
    path = town_csv(tmp_path, range(3))
    for seed in "12":
        outputs = ["--out", tmp_path / seed / "bag", "--report", tmp_path / seed / "r.html"]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([*COMMAND, "replay", path, *outputs], check=True, env=environment)
    for name in ("bag/bag.mcap", "bag/metadata.yaml", "r.html"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_several_processes_give_the_same_bytes_as_one(tmp_path, monkeypatch):
    """With a jump back in time, and enough frames for persistence to matter between batches."""
    recording = open_recording(town_csv(tmp_path, range(40)))
    frames = list(recording.frames())
    monkeypatch.setattr(recording, "frames", lambda: iter(frames + frames[25:]))
    monkeypatch.setattr(batches, "BATCH_TRACKS", 2 * len(frames[0].tracks))
    runs = {"one": (1, 0.5), "three": (3, 0.5), "fickle": (1, 0.0)}
    totals = [
        replay(recording, Config(persistence=bonus), tmp_path / f"{name}.jsonl", jobs=jobs)
        for name, (jobs, bonus) in runs.items()
    ]
    one, three, fickle = ((tmp_path / f"{name}.jsonl").read_bytes() for name in runs)
    assert (three, totals[1]) == (one, totals[0])
    assert fickle != one


def test_a_worker_that_dies_is_reported_and_leaves_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(relay, "_CHILD", "pass")
    path, out = two_cars(tmp_path / "a.csv", steps=1000), tmp_path / "outputs"
    assert "a worker died" in refusal(capsys, "replay", path, "--out", out / "bag", "--jobs", "2")
    assert list(out.iterdir()) == []


def test_a_span_gives_the_same_lines_as_the_whole(tmp_path):
    path = write_csv(tmp_path / "a.csv", car("1", range(100, 120), acceleration=1))
    run("replay", path, "--out", tmp_path / "all.jsonl")
    run("replay", path, "--out", tmp_path / "part.jsonl", "--start", "+1", "--end", "11.2")
    whole, part = ((tmp_path / f"{n}.jsonl").read_text().splitlines() for n in ("all", "part"))
    assert part == whole[10:13]


@pytest.mark.parametrize("name", ["bag", "a.jsonl"])
def test_nothing_is_replaced_unasked_or_by_a_failed_run(tmp_path, capsys, name):
    path, out = two_cars(tmp_path / "a.csv", steps=2), tmp_path / "outputs" / name

    def contents():
        return {item: item.is_file() and item.read_bytes() for item in out.parent.rglob("*")}

    assert run("replay", path, "--out", out) == 0
    before = contents()
    assert "--overwrite" in refusal(capsys, "replay", path, "--out", out)
    bad = write_csv(tmp_path / "bad.csv", [*car("1", range(3)), "1,3,300,car,oops,0,0,0,0,0,0"])
    assert "bad.csv, line 5" in refusal(capsys, "replay", bad, "--out", out, "--overwrite")
    assert contents() == before
    assert run("replay", two_cars(path, steps=3), "--out", out, "--overwrite") == 0
    assert contents().keys() == before.keys()
    assert contents() != before


def test_overwrite_spares_inputs_and_other_folders(tmp_path, capsys):
    path, bag = two_cars(tmp_path / "data" / "a.csv", steps=2), tmp_path / "bag"
    run("replay", path, "--out", bag)
    for source, out, cause in [(bag, bag, "the input"), (bag, path.parent, "more than a bag")]:
        assert cause in refusal(capsys, "replay", source, "--out", out, "--overwrite")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_replay_leaves_nothing(tmp_path, number):
    path = write_csv(tmp_path / "a.csv", car("1", range(3000), speed=0.1))
    out = tmp_path / "outputs"
    command = [*COMMAND, "replay", path, "--out", out / "a.jsonl", "--cache-mb", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not any(f.stat().st_size for f in out.rglob("*.jsonl")):
            time.sleep(0.02)
        process.send_signal(number)
        assert (process.communicate()[1], process.returncode) == (b"", 128 + number)
    assert list(out.iterdir()) == []


def test_a_map_that_a_topic_would_misplace_is_left_out(tmp_path, capsys):
    path = two_cars(tmp_path / "a.csv", steps=1)
    (tmp_path / "road.osm").write_bytes(road()[0].encode("utf-16"))
    totals = run_json(capsys, "replay", path, "--out", tmp_path / "bag")
    assert "the map is left out" in totals["warnings"][0]


def test_the_offline_commands_do_not_import_ros(tmp_path):
    path = two_cars(tmp_path / "a.csv")
    script = (
        "import sys; from reasonable_motion_ros.cli import main\n"
        f"assert not main(['replay', r'{path}', '--out', r'{tmp_path}/bag', '--end', '0'])\n"
        f"assert not main(['evaluate', r'{path}'])\n"
        "assert not {'rclpy', 'std_msgs', 'reasonable_motion_ros.msg'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.DEVNULL)


def test_replay_agrees_with_the_live_node(tmp_path):
    bag, replayed = tmp_path / "bag", tmp_path / "replayed"
    assert run("replay", town_csv(tmp_path, range(15)), "--out", bag) == 0
    assert run("replay", bag, "--out", replayed) == 0
    with node_session(tick_budget=0.0) as session:
        answers = session.listen("output/modes", ModeArray)
        map_publisher = session.publisher("input/map", String, latched=True)
        map_publisher.publish(*messages(bag, "input/map", String))
        wait_for_maps(session, 1)
        publisher = session.publisher("input/objects", TrackArray)
        inputs = messages(bag, "input/objects", TrackArray)
        live = [exchange(session, publisher, answers, tracks) for tracks in inputs]
    for ours, theirs in zip(messages(replayed, "output/modes", ModeArray), live, strict=True):
        assert ours.header == theirs.header
        for one, other in zip(ours.modes, theirs.modes, strict=True):
            for name in (
                "track_id",
                "rank",
                "label",
                "node_ids",
                "costs",
                "stable_models",
                "fallback",
            ):
                assert getattr(one, name) == getattr(other, name)
            for name in ("probability", "x", "y", "z", "yaw", "speed"):
                assert getattr(one, name) == pytest.approx(getattr(other, name), abs=1e-5)
    assert any(mode.events for mode in live[-1].modes)


def test_a_recording_is_published_live_with_its_map_and_clock(tmp_path):
    path = write_csv(tmp_path / "Veh_smoothed_tracks.csv", car("1", range(100, 120)))
    (tmp_path / "Traffic_Lights.csv").write_text(f"timestamp(ms),light {road()[2]}\n0,0\n")
    with node_session(use_sim_time=True, tick_budget=0.0) as session:
        answers, clock = session.listen("output/modes", ModeArray), session.listen("/clock", Clock)
        environment = os.environ | {"ROS_DOMAIN_ID": str(session.node.context.get_domain_id())}
        with subprocess.Popen([*COMMAND, "replay", path, "--live"], env=environment) as player:
            session.wait_for(lambda: player.poll() is not None, "the end of the recording")
        assert player.returncode == 0
        session.wait_for(lambda: nanoseconds(answers[-1].header.stamp) == 119 * 10**8, "the end")
    assert list(answers[-1].modes[0].node_ids) == [road()[1]]
    times_ns = [nanoseconds(tick.clock) for tick in clock]
    assert times_ns == sorted(times_ns)
    assert 100 * 10**8 <= times_ns[0] < times_ns[-1] <= 119 * 10**8
