import sqlite3
import struct
from contextlib import closing

import pytest
import ros_messages as ros
from geometry_msgs.msg import TransformStamped
from map_builder import MapBuilder
from rclpy.serialization import serialize_message
from rosbags.interfaces import MessageDefinition, MessageDefinitionFormat
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from small_recordings import road
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from reasonable_motion_ros import InputError, Signal
from reasonable_motion_ros.offline.recordings import find_recordings, open_recording
from reasonable_motion_ros.offline.recordings.bag_types import decoder, known_types

MCAP, SQLITE = StoragePlugin.MCAP, StoragePlugin.SQLITE3
RED_LIGHT = (1, 1, 2)


def write_bag(path, entries, storage=MCAP, compression=CompressionMode.NONE, types=None):
    """Entries are (seconds, topic, message), with messages of rclpy or else (type name, bytes)."""
    writer, connections = Writer(path, version=9, storage_plugin=storage), {}
    writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        for seconds, topic, message in entries:
            if not isinstance(message, tuple):
                package = type(message).__module__.split(".")[0]
                message = f"{package}/msg/{type(message).__name__}", serialize_message(message)
            if topic not in connections:
                store = types or known_types()
                connections[topic] = writer.add_connection(topic, message[0], typestore=store)
            writer.write(connections[topic], round(seconds * 1e9), message[1])
    return path


def drive(steps, topic="/tracks", frame="map"):
    """A car whose x is the number of the step."""
    return [
        (n / 10, topic, ros.tracks(n / 10, ros.track("a", n, 0, velocity=(10, 0)), frame=frame))
        for n in steps
    ]


def road_map(seconds=0.0):
    return [(seconds, "/lanes", String(data=road()[0]))]


def transform(seconds, parent, child, x):
    item = TransformStamped(header=ros.header(seconds, parent), child_frame_id=child)
    item.transform.translation.x = float(x)
    return TFMessage(transforms=[item])


def places(recording):
    return [frame.tracks[0].x for frame in recording.frames()]


def forget_definitions(bag):
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.executescript(
            "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3"
        )
    return bag


@pytest.mark.parametrize(
    ("storage", "compression"),
    [(s, CompressionMode[c]) for s in (MCAP, SQLITE) for c in ("NONE", "FILE", "MESSAGE")]
    + [(MCAP, CompressionMode.STORAGE)],
)
def test_every_storage_as_a_folder_and_as_a_file(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", road_map() + drive(range(5)), storage, compression)
    for path in (bag, next(bag.glob("bag.*"))):
        recording = open_recording(path)
        assert places(recording) == [0, 1, 2, 3, 4]
        assert (len(recording.graph.map.lanes), recording.warnings) == (2, [])


def test_a_split_bag_without_metadata_is_read_in_the_order_of_its_numbers(tmp_path):
    (split := tmp_path / "data" / "split").mkdir(parents=True)
    for part in (0, 2, 10):
        bag = write_bag(tmp_path / f"split_{part}", road_map() + drive([part, part + 1]))
        (bag / f"{bag.name}.mcap").rename(split / f"{bag.name}.mcap")
    assert find_recordings([tmp_path / "data"]) == [split]
    recording = open_recording(split)
    assert places(recording) == [0, 1, 2, 3, 10, 11]
    assert "metadata.yaml is missing" in recording.warnings[0]

    (tmp_path / "split_10" / "metadata.yaml").rename(split / "metadata.yaml")
    (split / "split_10.mcap").unlink()
    assert "split_10.mcap is listed" in open_recording(split).warnings[0]


@pytest.mark.parametrize(
    ("storage", "compression"),
    [(MCAP, "NONE"), (MCAP, "STORAGE"), (MCAP, "FILE"), (SQLITE, "NONE")],
)
def test_a_bag_cut_off_in_mid_write_gives_what_is_readable(tmp_path, storage, compression):
    entries = road_map() + drive(range(3000))
    bag = write_bag(tmp_path / "bag", entries, storage, CompressionMode[compression])
    (bag / "metadata.yaml").unlink()
    (file,) = bag.iterdir()
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 11 // 20])
    recording = open_recording(bag)
    found = places(recording)
    assert len(found) > 500
    assert found == list(range(len(found)))
    assert any("cut off" in text for text in recording.warnings)


def test_a_journal_that_was_never_merged_is_read(tmp_path):
    bag = write_bag(tmp_path / "bag", drive([0]), SQLITE)
    with closing(sqlite3.connect(bag / "bag.db3")) as recorder:
        recorder.executescript(
            "PRAGMA journal_mode = WAL; INSERT INTO messages (topic_id, timestamp, data) "
            "SELECT topic_id, 1, data FROM messages"
        )
        assert places(open_recording(bag)) == [0, 0]


def old_autoware():
    """Autoware.Auto's layout, written out field by field, of a car at (3, 4) at 5 m/s."""
    covariance = [0.0] * 36
    body = struct.pack(
        "<iII4sI16sfIB3xf", 1, 0, 4, b"map", 1, bytes(range(16)), 1.0, 1, 1, 1.0
    ) + struct.pack("<4x43d", 3, 4, 0, 0, 0, 0, 1, *covariance)
    body += struct.pack("<B7x42d42d", 2, 5, 0, 0, 0, 0, 0, *covariance, *[0.0] * 42)
    body += struct.pack("<?B2xI3d", False, 0, 0, 4, 2, 1.5)
    return "autoware_auto_perception_msgs/msg/TrackedObjects", b"\0\1\0\0" + body


@pytest.mark.parametrize("embedded", [True, False])
@pytest.mark.parametrize(
    ("message", "vx"),
    [
        (ros.tracked_objects(1, ros.tracked_object(1, 3, 4, 0.0, 5.0)), 5),
        (ros.derived_objects(1, 3, 4, 0.0, (5, 0)), 5),
        (ros.detections(1, 3, 4, 0.0, {"car": 1.0}), None),
        (old_autoware(), 5),
    ],
    ids=["autoware", "derived", "vision", "autoware_auto"],
)
def test_every_tracker_type_with_and_without_definitions(tmp_path, message, vx, embedded):
    bag = write_bag(tmp_path / "bag", [(1, "/objects", message)], SQLITE)
    (frame,) = open_recording(bag if embedded else forget_definitions(bag)).frames()
    (track,) = frame.tracks
    assert (frame.stamp, track.kind, track.x, track.y, track.vx) == (1, "car", 3, 4, vx)


@pytest.mark.parametrize("embedded", [True, False])
@pytest.mark.parametrize("before_2025", [True, False])
def test_signals_in_both_of_autowares_layouts(tmp_path, before_2025, embedded):
    name, store = "autoware_perception_msgs/msg/TrafficLightGroupArray", known_types(before_2025)
    message = ros.lights(0.1, 7, RED_LIGHT)
    message.traffic_light_groups += ros.lights(0.1, 8, RED_LIGHT).traffic_light_groups
    data = store.serialize_cdr(
        known_types().deserialize_cdr(serialize_message(message), name), name
    )
    entries = [*drive([0]), (0.1, "/lights", (name, data)), *drive([2, 40])]
    bag = write_bag(tmp_path / "bag", entries, SQLITE, types=store)
    frames = open_recording(bag if embedded else forget_definitions(bag)).frames()
    assert [frame.signals for frame in frames] == [(), (Signal(7, "red"), Signal(8, "red")), ()]


def test_a_definition_in_idl_is_used():
    idl = "module demo { module msg { struct Count { uint8 value; }; }; };"
    text = f"{'=' * 80}\nIDL: demo/msg/Count\n{idl}"
    decode = decoder("demo/msg/Count", MessageDefinition(MessageDefinitionFormat.IDL, text))
    assert decode(b"\0\1\0\0\7").value == 7


def test_an_unknown_version_of_a_tracker_type_is_refused_by_name(tmp_path):
    name, store = "vision_msgs/msg/Detection3DArray", get_typestore(Stores.ROS2_JAZZY)
    store.register(get_types_from_msg("std_msgs/Header header", name))
    entries = [(1, "/boxes", (name, serialize_message(ros.header(1, "map"))))]
    with pytest.raises(InputError, match=r"unknown version.*'detections'"):
        places(open_recording(write_bag(tmp_path / "bag", entries, types=store)))


def test_tracks_are_transformed_at_their_stamp_and_a_missing_transform_is_reported(tmp_path):
    entries = [
        (0.0, "/tf", transform(0.0, "odom", "base_link", 0)),
        *drive([1], frame="base_link"),
        (0.12, "/tf", transform(0.2, "odom", "base_link", 20)),  # just after the tracks
        (0.5, "/tf_static", transform(0, "map", "odom", 100)),
        *drive([30, 31], frame="base_link"),
    ]
    recording = open_recording(write_bag(tmp_path / "bag", road_map() + entries))
    assert places(recording) == [111]
    (warning,) = recording.warnings
    assert "no transform from 'base_link'" in warning
    assert "1 more" in warning
    with pytest.raises(InputError, match=r"no usable tracks.*no transform from 'lidar'"):
        places(open_recording(write_bag(tmp_path / "lost", drive([0], frame="lidar"))))


def test_a_second_map_replaces_the_first_and_a_broken_one_does_not(tmp_path):
    other = MapBuilder()
    other.straight((0, 0), (50, 0))
    maps = [(0.05, road()[0]), (0.15, "<osm"), (0.25, other.xml())]
    entries = drive(range(4)) + [(seconds, "/lanes", String(data=text)) for seconds, text in maps]
    entries.append((0, "/robot_description", String(data="<robot/>")))
    recording = open_recording(write_bag(tmp_path / "bag", entries))
    assert [len(frame.graph.map.lanes) for frame in recording.frames()] == [2, 2, 2, 1]
    assert "the last good map stays" in recording.warnings[0]


def test_several_candidates_are_listed(tmp_path):
    bag = write_bag(tmp_path / "bag", drive([0], "/lidar") + drive([1], "/radar"))
    with pytest.raises(InputError, match=r"\(/lidar, /radar\); choose with --objects-topic"):
        open_recording(bag)
    with pytest.raises(InputError, match="candidates: /lidar, /radar"):
        open_recording(bag, objects_topic="/sonar")
    assert places(open_recording(bag, objects_topic="radar")) == [1]


def test_a_bag_without_tracks_says_what_it_has(tmp_path):
    with pytest.raises(InputError, match=r"it has /lanes \(std_msgs/msg/String\)"):
        open_recording(write_bag(tmp_path / "bag", road_map()))
    for name in ("junk.mcap", "junk.db3", "junk.mcap.zstd"):
        (tmp_path / name).write_bytes(b"junk" * 99)
        with pytest.raises(InputError, match=rf"{name}: .*damaged"):
            open_recording(tmp_path / name)


def test_one_corrupt_message_costs_no_other(tmp_path):
    junk = (0.1, "/tracks", ("reasonable_motion_ros/msg/TrackArray", b"\0\1\0\0junk"))
    recording = open_recording(write_bag(tmp_path / "bag", [*drive([0]), junk, *drive([2])]))
    assert places(recording) == [0, 2]
    assert any("skipped a message at 0.10 s" in text for text in recording.warnings)
