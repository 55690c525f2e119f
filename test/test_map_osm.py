"""OSM files as people and tools save them."""

import re

import numpy as np
import pytest
from map_builder import MapBuilder, assert_same_map, id_pairs, lane_with

from reasonable_motion_ros import MapError
from reasonable_motion_ros.maps import load
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map, read_map_bytes
from reasonable_motion_ros.maps.readers import lanelets, limits


def road(**options):
    builder = MapBuilder(**options)
    ids = [builder.straight((x, 0), (x + 20, 0), name="Mühl & Söhne") for x in (0, 20, 40)]
    return builder, ids


def read(text):
    return read_map_bytes(text.encode(), "edited.osm")


SAVED_AS = {
    "bom": lambda xml: xml.encode("utf-8-sig"),
    "utf-16": lambda xml: xml.encode("utf-16"),
    "utf-16 without a bom": lambda xml: xml.encode("utf-16-be"),
    "latin-1": lambda xml: xml.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "crlf": lambda xml: xml.replace("\n", "\r\n").encode(),
    "one line": lambda xml: xml.replace("\n", "").encode(),
    "blank lines first": lambda xml: b"\n\n" + xml.encode(),
    "single quotes": lambda xml: xml.replace('"', "'").encode(),
    "mixed quotes": lambda xml: re.sub(r'ref="(\d+)"', r"ref='\1'", xml).encode(),
    "spaces round =": lambda xml: xml.replace('="', ' = "').encode(),
    "decimal commas": lambda xml: re.sub(r'(v="-?\d+)\.', r"\1,", xml).encode(),
    "reordered": lambda xml: re.sub(r'(k="[^"]*") (v="[^"]*")', r"\2 \1", xml).encode(),
    "comments": lambda xml: xml.replace("</way>", '<!-- <nd ref="1"/> --></way>').encode(),
    "text": lambda xml: xml.replace("</way>", '</way><note>a 5" kerb</note>').encode(),
    "namespace": lambda xml: xml.replace("<osm ", "<osm xmlns='urn:osm' ").encode(),
    "editor's attributes": lambda xml: xml.replace(" lat=", ' uid="9" user="o\'b" lat=').encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_the_way_a_file_is_saved_does_not_matter(form, tmp_path):
    builder, _ = road()
    path = tmp_path / "Straße 地図.osm"
    path.write_bytes(SAVED_AS[form](builder.xml()))
    road_map = read_map(path)
    assert_same_map(road_map, builder.read())
    assert road_map.lanes[0].tags["name"] == "Mühl & Söhne"


@pytest.mark.parametrize("first_id", [-100, 2**31, 2**63 - 100])
def test_ids_may_be_negative_or_large(first_id):
    builder, (a, b, c) = road(first_id=first_id)
    road_map = builder.read()
    assert id_pairs(road_map, road_map.successors) == {(a, b), (b, c)}


def test_a_node_a_way_and_a_relation_may_share_an_id():
    builder = MapBuilder()
    builder.straight((0, 0), (20, 0))  # nodes 1, 2, 4 and 5; ways 3 and 6; relation 7
    xml = re.sub(r'(relation id|way id|"way" ref)="[37]"', r'\1="1"', builder.xml())
    assert read(xml).lanes[0].left[:, :2].tolist() == [[0, 1.75], [20, 1.75]]


def test_what_josm_marks_as_deleted_is_gone():
    builder, (a, b, c) = road()
    way = builder.relations[c][0]["left"][0]
    xml = builder.xml().replace(f'<relation id="{a}"', f'<relation id="{a}" action="delete"')
    road_map = read(xml.replace(f'<way id="{way}"', f'<way action="delete" id="{way}"'))
    assert [lane.id for lane in road_map.lanes] == [b]
    assert [note.id for note in road_map.skipped] == [c]


FAULTS = {
    "left bound is missing": lambda b, members: members.pop("left"),
    "way 999, which is absent": lambda b, members: members.update(right=[999]),
    "point that is absent": lambda b, members: b.points.pop(b.point(60, 1.75)),
    "no usable position": lambda b, members: b.points.update({b.point(60, 1.75): ("x", 0, 0)}),
    "over 50 km long": lambda b, members: b.points.update({b.point(60, 1.75): (1e6, 0, 0)}),
    "the same line": lambda b, members: members.update(left=members["right"]),
    "do not join": lambda b, members: members["left"].append(b.way([(0, 9), (5, 9)])),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_broken_lanelet_is_skipped_and_listed(reason):
    builder, (a, b, c) = road()
    FAULTS[reason](builder, builder.relations[c][0])
    road_map = builder.read()
    assert [lane.id for lane in road_map.lanes] == [a, b]
    assert road_map.successors == [(0, 1)]
    (note,) = road_map.skipped
    assert note.id == c
    assert reason in note.reason


def test_a_bound_may_be_several_ways_in_any_order_and_direction():
    builder, (_, b, c) = road()
    parts = [(55, 60), (50, 40), (50, 55)]
    builder.relations[c][0]["left"] = [builder.way([(x, 1.75) for x in part]) for part in parts]
    road_map = builder.read()
    assert lane_with(road_map, c).left[[0, -1], 0].tolist() == [40, 60]
    assert (b, c) in id_pairs(road_map, road_map.successors)


BOMB = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n", "not a map"),
        (b"<OpenDRIVE/>", "<OpenDRIVE>"),
        (b"<osm/>", "no lanes"),
        (road()[0].xml().encode()[:-200], "cut off"),
        (road()[0].xml().encode("latin-1"), "not UTF-8"),
        (f'<!DOCTYPE osm [<!ENTITY e0 "x">{BOMB}]><osm a="&e12;"/>'.encode(), "entities"),
        (b'<!DOCTYPE osm [<!ENTITY e SYSTEM "absent.xml">]><osm>&e;</osm>', "entities"),
        (b'<?xml version="1.0" encoding="klingon"?><osm/>', "decoded"),
        (road()[0].xml().replace('role="left"', 'role="l"').encode(), "left bound is missing"),
        (road()[0].xml().replace("local_x", "x").encode(), "neither distinct lat"),
        ('{"a":\n"é"}'.encode("cp1252"), "line 2 is not UTF-8"),
        (b'{"a": 1}', "neither lane_segments nor features"),
        (b'{"a": ' + b"[" * 100_000, "JSON is broken"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_refused_in_one_line(data, cause):
    with pytest.raises(MapError, match=rf"^bad\.osm: .*{cause}.*\Z"):
        read_map_bytes(data, "bad.osm")


def test_a_path_that_is_no_file_is_named(tmp_path):
    with pytest.raises(MapError, match=r"absent\.osm: No such file"):
        read_map(tmp_path / "absent.osm")


def test_a_folder_stands_for_the_map_in_it_as_in_autoware(tmp_path):
    with pytest.raises(MapError, match=r"lanelet2_map\.osm: No such file"):
        read_map(tmp_path)
    road()[0].write(tmp_path / "lanelet2_map.osm")
    assert len(read_map(tmp_path).lanes) == 3


@pytest.mark.parametrize(
    ("module", "limit", "unit"),
    [
        (load, "MAX_BYTES", "bytes"),
        (lanelets, "MAX_LANES", "3 lanelets"),
        (lanelets, "MAX_TOTAL_LENGTH_M", "60 m of lanes"),
        (limits, "MAX_MEETINGS", "2 pairs of lanes that meet"),
    ],
)
def test_limits_are_enforced(module, limit, unit, monkeypatch, tmp_path):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(MapError, match=f"{unit}; the limit is 1$"):
        read_map(road()[0].write(tmp_path / "map.osm"))


def test_any_edit_of_a_value_gives_a_sound_map_or_a_map_error():
    builder, (a, b, _) = road()
    builder.straight((10, -5), (10, 5), subtype="crosswalk")
    builder.straight((0, 6), (30, 6), 2, subtype="walkway")
    builder.straight((60, 0), (80, 0), 6, one_way="no")
    line = builder.way([(19, -2), (19, 2)])
    builder.rule("traffic_light", ref_line=[line])
    builder.rule("right_of_way", on=[a], yield_=[a], right_of_way=[b], ref_line=[line, line])
    builder.relations[b][0]["centerline"] = [builder.way([(20, 0), (30, 0.5), (40, 0)])]
    parts = builder.xml().split('"')
    odd = ["", "nan", "inf", "-1e300", "9" * 40, "0", "1", "7", "20.0", "é"]
    random, loaded = np.random.default_rng(1), 0
    for _ in range(300):
        edited = list(parts)
        for place in random.choice(range(5, len(parts), 2), 8):
            edited[place] = random.choice(odd if random.random() < 0.5 else parts[5::2])
        try:
            road_map = read('"'.join(edited))
        except MapError:
            continue
        loaded += len(Graph(road_map)) > 0
        assert all(np.isfinite([n.left, n.centre, n.right]).all() for n in road_map.lanes)
    assert loaded > 200
