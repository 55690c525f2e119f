"""What 0.2.0 wrote opens whole."""

import json
import pickle
import shutil

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from reasonable_motion_ros.msg import GroupArray, ModeArray, PathAuditArray
from release.support import main, modes_of, moving, shape_of
from release.v0_2.support import FIXTURES, described, message_fields, recorded
from rosbags.highlevel import AnyReader

from reasonable_motion_ros import Predictor, load_map
from reasonable_motion_ros.offline.recordings import open_recording

BAG = FIXTURES / "bag"
PICKLES = recorded("pickles.json")
TYPES = {
    "/reasonable_motion/output/modes": ModeArray,
    "/reasonable_motion/output/groups": GroupArray,
    "/reasonable_motion_auditor/output/audits": PathAuditArray,
}


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def unpickled(name):
    return pickle.loads((FIXTURES / "pickles" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("topic", TYPES)
def test_the_messages_in_a_bag_decode_whole(topic):
    with AnyReader([BAG]) as reader:
        *_, (_, _, data) = reader.messages([c for c in reader.connections if c.topic == topic])
    last = deserialize_message(bytes(data), TYPES[topic])
    assert message_fields(last) == recorded("bag.json")[topic]


def test_a_bag_is_a_recording_with_the_same_group():
    recording = open_recording(BAG)
    predictor = Predictor(recording.graph)
    for frame in recording.frames():
        frame.show_to(predictor)
    (now,), (then,) = predictor.groups(), recorded("bag.json")[list(TYPES)[1]]["groups"]
    assert set(now.track_ids) == set(then["track_ids"]) and recording.warnings == []
    assert now.worlds[0].relations[0].norm == then["worlds"][0]["relations"][0]["norm"]


def test_an_audit_file_keeps_its_keys_and_its_verdicts(tmp_path):
    assert main(["audit", str(BAG), "--out", str(tmp_path / "audits.jsonl")]) == 0
    lines, before = lines_of(tmp_path / "audits.jsonl"), lines_of(FIXTURES / "audits.jsonl")
    assert shape_of(before) <= shape_of(lines)
    for now, then in zip(lines, before, strict=True):
        for key in ("track_id", "stamp", "label", "node_ids", "violations"):
            assert now[key] == then[key]
    assert [line["violations"] for line in lines] == [["stop_sign"], [], ["solid_line"]]


def test_fitted_parameters_of_format_2_are_used(maps):
    """They were fitted on cars that all brake, with nothing to brake for."""

    def travelled(path):
        modes = modes_of(Predictor(maps["roads"], parameters_path=path), moving(40, 0, 8))
        return sum(mode.probability * (mode.xy[-1, 0] - 40) for mode in modes)

    assert recorded("parameters.json")["format"] == 2
    assert travelled(FIXTURES / "parameters.json") < 30 < travelled("")


def test_a_route_store_does_no_harm_and_takes_none(tmp_path):
    """A store is for one version, so its routes are solved anew, and beside it."""
    (written,) = (FIXTURES / "store").iterdir()
    folder = shutil.copytree(FIXTURES / "store", tmp_path / "store")
    graph, car = load_map(FIXTURES / "crossroads.osm"), moving(-30, -1.75, 6)
    expected = described(modes_of(Predictor(graph), car))

    def prepared():
        predictor = Predictor(graph, store_path=folder)
        done = predictor.prepare(jobs=1)
        assert done.solved == done.total and done.is_saved
        assert described(modes_of(predictor, car)) == expected
        predictor.close()
        return done

    done = prepared()
    assert not done.problem and (folder / written.name).read_bytes() == written.read_bytes()
    done.path.unlink()
    shutil.copy(written, done.path)  # as though it had been renamed to fit
    assert prepared().path == done.path


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_reads_back_whole(name):
    item = unpickled(name)
    assert described(item) == PICKLES[name]
    assert described(pickle.loads(pickle.dumps(item))) == PICKLES[name]


def test_pickles_are_of_use(maps):
    predictor = Predictor(maps["roads"], config=unpickled("config"), time_step_s=0.5)
    tracks = [unpickled("track"), unpickled("ego")]
    assert not predictor.observe(tracks, 1.0, [unpickled("signal")])
    assert [each.track_id for each in predictor.predict()] == ["7"]

    prediction = unpickled("prediction")
    poses = predictor.poses([prediction], [3.0, 6.0, 9.0])
    for mode, own in zip(prediction.modes, poses, strict=True):
        np.testing.assert_allclose(own[:2, :2], mode.xy[[5, 11]], atol=0.05)
        assert own[2, 0] - own[1, 0] == pytest.approx(3 * mode.speed[-1], rel=0.5, abs=0.5)
    assert unpickled("relation").why_not and unpickled("audit").as_dict()["findings"]
