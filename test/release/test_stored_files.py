"""What the release wrote opens whole."""

import json
import pickle

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from reasonable_motion_ros.msg import ModeArray, TrackArray
from release.support import (
    FIXTURES,
    ROOT,
    attributes_of,
    main,
    modes_of,
    moving,
    recorded,
    shape_of,
)
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from reasonable_motion_ros import Mode, Prediction, Predictor
from reasonable_motion_ros.offline.recordings import open_recording

BAG = FIXTURES / "bag"
PICKLES = recorded("pickles.json")


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


LINES = lines_of(FIXTURES / "modes.jsonl")  # of the same replay as the bag


def raw_messages(bag, topic):
    with AnyReader([bag]) as reader:
        wanted = [c for c in reader.connections if c.topic == f"/reasonable_motion/{topic}"]
        assert wanted
        return [bytes(data) for _, _, data in reader.messages(wanted)]


def topics_of(bag):
    with AnyReader([bag]) as reader:
        return {(each.topic, each.msgtype) for each in reader.connections}


@pytest.fixture(scope="module", params=["generated classes", "msg files"])
def decode(request):
    """With today's definitions, and not those in the bag."""
    if request.param == "generated classes":
        return deserialize_message
    store = get_typestore(Stores.ROS2_JAZZY)
    types = {}
    for path in ROOT.glob("msg/*.msg"):
        types |= get_types_from_msg(path.read_text(), f"reasonable_motion_ros/msg/{path.stem}")
    store.register(types)
    return lambda data, of: store.deserialize_cdr(data, f"reasonable_motion_ros/msg/{of.__name__}")


def test_the_modes_in_a_bag_decode_whole(decode):
    for data, line in zip(raw_messages(BAG, "output/modes"), LINES, strict=True):
        message = decode(data, ModeArray)
        stamp = message.header.stamp
        assert (stamp.sec * 10**9 + stamp.nanosec, message.header.frame_id) == (
            line["stamp_ns"],
            "map",
        )
        assert message.time_step.nanosec / 1e9 == line["time_step_s"]
        written = [(t["id"], *ranked) for t in line["tracks"] for ranked in enumerate(t["modes"])]
        for mode, (track_id, rank, then) in zip(message.modes, written, strict=True):
            assert (mode.track_id, mode.rank) == (track_id, rank)
            for key in ("label", "stable_models", "fallback"):
                assert getattr(mode, key) == then[key]
            for key in ("node_ids", "costs"):
                assert list(getattr(mode, key)) == then[key]
            for key in ("probability", "x", "y", "z", "yaw", "speed"):
                np.testing.assert_allclose(getattr(mode, key), then[key], rtol=0, atol=1e-3)
            for event, fields in zip(mode.events, then["events"], strict=True):
                assert {key: getattr(event, key) for key in fields} == pytest.approx(fields)


def test_the_tracks_in_a_bag_decode_whole(decode):
    for data, line in zip(raw_messages(BAG, "input/objects"), LINES, strict=True):
        for track, then in zip(decode(data, TrackArray).tracks, line["tracks"], strict=True):
            place, size = track.pose.position, track.size
            assert (track.id, track.kind) == (then["id"], then["kind"])
            assert (place.x, place.y) == (then["x"], then["y"])
            assert (size.x, size.y) == (then["length"] or 0, then["width"] or 0)
            assert not track.heading_unknown and not track.velocity_unknown
            assert track.height_unknown == (then["length"] is None)


def test_a_bag_is_a_recording_with_its_map_and_signals():
    recording = open_recording(BAG)
    predictor = Predictor(recording.graph)
    for frame, line in zip(recording.frames(), LINES, strict=True):
        frame.show_to(predictor)
        predictions = predictor.predict()
        for now, then in zip(predictions, line["tracks"], strict=True):
            assert (now.track_id, now.stamp) == (then["id"], pytest.approx(line["stamp"]))
            assert (now.track.x, now.track.y) == pytest.approx((then["x"], then["y"]), abs=0.2)
            assert bool(now.modes[0].fallback) == bool(then["modes"][0]["fallback"])
    labels = {mode.label for mode in predictions[1].modes}
    assert "STOP[SIGNAL]" in labels and "GO[SIGNAL]" not in labels  # the light is red
    assert recording.warnings == []


def test_a_bag_replays_to_a_bag_with_the_same_topics_and_a_report(tmp_path):
    out, report = tmp_path / "bag", tmp_path / "report.html"
    assert main(["replay", str(BAG), "--out", str(out), "--report", str(report)]) == 0
    assert topics_of(BAG) <= topics_of(out)
    assert len(raw_messages(out, "output/modes")) == len(LINES)
    assert "<html" in report.read_text()


def test_json_lines_keep_their_keys_and_types_under_version_1(tmp_path):
    out = tmp_path / "modes.jsonl"
    assert main(["replay", str(BAG), "--out", str(out), "--time-step-s", "0.5"]) == 0
    lines = lines_of(out)
    assert shape_of(LINES) <= shape_of(lines)
    for now, then in zip(lines, LINES, strict=True):
        for key in ("version", "stamp", "stamp_ns", "time_step_s"):
            assert now[key] == then[key]
        for track, before in zip(now["tracks"], then["tracks"], strict=True):
            assert (track["id"], track["kind"]) == (before["id"], before["kind"])
            mode = track["modes"][0]
            assert {len(mode[key]) for key in ("x", "y", "z", "yaw", "speed")} == {12}


def test_fitted_parameters_are_used(maps, tmp_path):
    """They were fitted on cars that all brake, with nothing to brake for."""
    unfitted = tmp_path / "unfitted.json"
    unfitted.write_text('{"format": 1, "domains": {}}')

    def travelled(path):
        modes = modes_of(Predictor(maps["roads"], parameters_path=path), moving(40, 0, 8))
        return sum(mode.probability * (mode.xy[-1, 0] - 40) for mode in modes)

    assert travelled(FIXTURES / "parameters.json") < 30 < min(travelled(unfitted), travelled(""))


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_reads_back_whole(name):
    item = pickle.loads((FIXTURES / "pickles" / f"{name}.pickle").read_bytes())
    assert isinstance(item, Prediction if name == "prediction" else Mode)
    assert attributes_of(item) == PICKLES[name]
    assert attributes_of(pickle.loads(pickle.dumps(item))) == PICKLES[name]


@pytest.mark.parametrize("name", PICKLES)
def test_poses_accepts_a_pickle(name, maps):
    prediction, item = (
        pickle.loads((FIXTURES / "pickles" / f"{each}.pickle").read_bytes())
        for each in ("prediction", name)
    )
    if name != "prediction":
        prediction = Prediction(prediction.track, prediction.stamp, 0.5, [item])
    graph = maps["town" if name in ("crosswalk", "paper") else "roads"]
    predictor = Predictor(graph, "paper" if name == "paper" else "default", time_step_s=0.5)
    poses = predictor.poses([prediction], [3.0, 6.0, 9.0])
    assert poses.shape == (len(prediction.modes), 3, 4) and np.isfinite(poses).all()
    for mode, own in zip(prediction.modes, poses, strict=True):
        np.testing.assert_allclose(own[:2, :2], mode.xy[[5, 11]], atol=0.05)
        onward = np.linalg.norm(own[2, :2] - own[1, :2])
        assert onward == pytest.approx(3 * mode.speed[-1], rel=0.5, abs=0.5)
