"""A folder stands for the map that Autoware would load from it."""

import json
from copy import deepcopy

import pytest
from map_builder import MapBuilder, assert_same_map

from reasonable_motion_ros import MapError, load_map
from reasonable_motion_ros.cli import main
from reasonable_motion_ros.maps.load import read_map
from reasonable_motion_ros.offline.recordings import open_recording
from reasonable_motion_ros.ros.node_config import NodeConfig

TILE_LIST = "x_resolution: 20\ny_resolution: 20\n" + "".join(
    f"{n}.osm: [{20 * n}, 0]\n" for n in range(3)
)


def street(lanes=3, y=0.0):
    builder = MapBuilder(to_lat_lon=lambda x, y: (35.7 + y / 1e5, 139.7 + x / 1e5))
    ids = [builder.straight((20 * n, y), (20 * n + 20, y)) for n in range(lanes)]
    builder.rule("traffic_light", ids[:1], ref_line=[builder.way([(15, -2), (15, 2)])])
    builder.way([(0, 5), (60, 5)], type="fence")
    return builder


def write_tiles(folder):
    """Each has one lanelet with its own ways and points, and all that belongs to no lanelet."""
    whole = street()
    lanelets = [n for n, (_, tags) in whole.relations.items() if tags["type"] == "lanelet"]
    folder.mkdir(exist_ok=True)
    for number, own in enumerate(lanelets):
        tile = deepcopy(whole)
        for other in set(lanelets) - {own}:
            members, _ = tile.relations.pop(other)
            del tile.ways[members["left"][0]], tile.ways[members["right"][0]]
        used = {point for points, _ in tile.ways.values() for point in points}
        tile.points = {n: place for n, place in tile.points.items() if n in used}
        tile.write(folder / f"{number}.osm")
    return folder


@pytest.mark.parametrize("name", ["lanelet2_map.osm", "tiles"])
@pytest.mark.parametrize("given", ["the map's folder", "the tiles' folder"])
def test_tiles_give_the_whole_map_with_the_projection_beside_them(name, given, tmp_path):
    origin = "map_origin: {latitude: 35.7, longitude: 139.7}"
    info = f"projector_type: LocalCartesianUTM\n{origin}"
    (tmp_path / "map_projector_info.yaml").write_text(info)
    (tmp_path / "lanelet2_map_metadata.yaml").write_text(TILE_LIST)
    tiles = write_tiles(tmp_path / name)
    (tiles / "empty.osm").write_text("<osm></osm>")
    (tiles / "._0.osm").write_bytes(b"\0\5")  # as macOS leaves them
    (tiles / "1.osm").write_text((tiles / "1.osm").read_text(), encoding="utf-16")

    road_map = read_map(tmp_path if given == "the map's folder" else tiles)
    assert (road_map.name, road_map.doubts, road_map.skipped) == (str(tiles), [], [])
    assert len(road_map.successors) == 2 and not road_map.bridged
    assert_same_map(road_map, read_map(street().write(tmp_path / "whole.osm")))


def test_the_only_map_in_a_folder_may_have_any_name(tmp_path):
    path = street().write(tmp_path / "site.osm")
    assert load_map(tmp_path).map.name == str(path)
    config = NodeConfig(map_path=str(tmp_path))
    config.check_map_path()
    assert config.names_one_map() and config.map_file == tmp_path


@pytest.mark.parametrize("home", [".", "tiles"])
def test_listed_tiles_win_over_a_stale_map(home, tmp_path):
    write_tiles(tmp_path / home)
    street(lanes=1, y=9).write(tmp_path / "lanelet2_map.osm")
    (tmp_path / "lanelet2_map_metadata.yaml").write_text(f"# Übersicht\n{TILE_LIST}", "cp1252")
    with pytest.warns(UserWarning, match=r"not lanelet2_map\.osm"):
        assert len(load_map(tmp_path).map.lanes) == 3


def test_a_second_map_beside_the_default_is_named_wherever_the_folder_is_given(tmp_path, capsys):
    street(lanes=1).write(tmp_path / "lanelet2_map.osm")
    street().write(tmp_path / "site.osm")
    doubt = "taken from lanelet2_map.osm, not site.osm"
    with pytest.warns(UserWarning, match=doubt):
        assert len(load_map(tmp_path).map.lanes) == 1
    assert main(["map", str(tmp_path), "--json"]) == 0
    assert doubt in json.loads(capsys.readouterr().out)["doubts"][0]
    (tmp_path / "a.csv").write_text("track_id,timestamp_ms,agent_type,x,y\n1,0,car,0,0\n")
    recording = open_recording(tmp_path / "a.csv", map=tmp_path)
    assert recording.graph and any(doubt in text for text in recording.warnings)
    assert not NodeConfig(map_path=str(tmp_path)).names_one_map()
    assert NodeConfig(map_path=str(tmp_path / "site.osm")).names_one_map()


def test_files_that_agree_are_tiles_and_files_that_do_not_are_refused(tmp_path):
    assert "are read as tiles" in read_map(write_tiles(tmp_path)).doubts[0]
    street(y=0.5).write(tmp_path / "new.osm")
    with pytest.raises(
        MapError, match=r"\d\.osm and new\.osm disagree on point \d+, so .* one file"
    ):
        read_map(tmp_path)
    NodeConfig(map_path=str(tmp_path)).check_map_path()  # the node lives, and reports it


def test_of_tiles_that_disagree_the_first_counts(tmp_path):
    tiles = write_tiles(tmp_path / "lanelet2_map.osm")
    whole = read_map(tmp_path)
    street(y=0.5).write(tiles / "9.osm")
    road_map = read_map(tmp_path)
    assert_same_map(road_map, whole, 1e-4)
    assert "and 9.osm disagree" in road_map.doubts[0]


def test_a_tile_that_is_absent_or_broken_is_named(tmp_path):
    tiles = write_tiles(tmp_path / "lanelet2_map.osm")
    (tmp_path / "lanelet2_map_metadata.yaml").write_text(TILE_LIST)
    (tiles / "2.osm").unlink()
    assert "absent: 2.osm" in read_map(tmp_path).doubts[0]
    (tiles / "2.osm").write_text("<osm><node")
    with pytest.raises(MapError, match=r"lanelet2_map\.osm: 2\.osm: its XML is broken"):
        read_map(tmp_path)


def test_a_folder_of_several_sites_is_refused(tmp_path):
    for name in ("east", "west"):
        write_tiles(tmp_path / name)
    with pytest.raises(MapError, match="several maps; give one of east, west"):
        read_map(tmp_path)
