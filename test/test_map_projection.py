"""Maps come out in the coordinates that their users' other software sees."""

import numpy as np
import pytest
from lanelet2.core import BasicPoint3d
from lanelet2.io import Origin
from lanelet2.projection import LocalCartesianProjector, UtmProjector
from map_builder import MapBuilder

from reasonable_motion_ros import MapError
from reasonable_motion_ros.maps.load import read_map

TOKYO = 35.6762, 139.6503
ORIGIN = f"map_origin: {{latitude: {TOKYO[0]}, longitude: {TOKYO[1]}, altitude: 0.0}}"
ENDS = np.array([(100.0, -200.0), (9000.0, 12000.0)])


def written(folder, projector, ends=ENDS, info=None):
    def to_lat_lon(x, y):
        point = projector.reverse(BasicPoint3d(x, y, 0.0))
        return point.lat, point.lon

    builder = MapBuilder(to_lat_lon=to_lat_lon)
    for x, y in ends:
        builder.straight((x, y), (x + 10, y))
    if info:
        (folder / "map_projector_info.yaml").write_text(info)
    return builder.write(folder / "map.osm")


def starts(road_map):
    return np.array([lane.centre[0, :2] for lane in road_map.lanes])


def test_an_origin_given_means_utm_about_it_whatever_the_info_file_says(tmp_path):
    path = written(tmp_path, UtmProjector(Origin(*TOKYO)), info="projector_type: MGRS")
    road_map = read_map(path, origin=TOKYO)
    assert starts(road_map) == pytest.approx(ENDS, abs=1e-4)
    assert "guess" not in road_map.projection


def test_local_cartesian_utm(tmp_path):
    info = f"projector_type: LocalCartesianUTM\n{ORIGIN}"
    road_map = read_map(written(tmp_path, UtmProjector(Origin(*TOKYO)), info=info))
    assert starts(road_map) == pytest.approx(ENDS, abs=1e-4)


def test_local_cartesian_falls_away_with_the_curve_of_the_earth(tmp_path):
    info = f"projector_type: LocalCartesian\n{ORIGIN}"
    road_map = read_map(written(tmp_path, LocalCartesianProjector(Origin(*TOKYO)), info=info))
    assert starts(road_map) == pytest.approx(ENDS, abs=0.05)
    assert road_map.lanes[1].centre[0, 2] == pytest.approx(-(15_000**2) / 2 / 6.37e6, abs=0.1)


@pytest.mark.parametrize(
    ("scale", "expected"),
    [("", (4496.2467, 2640.7685)), ("scale_factor: 1.0", (4498.0459, 2641.8253))],
)
def test_transverse_mercator_agrees_with_proj(scale, expected, tmp_path):
    """The expected positions are PROJ's, for +proj=tmerc about TOKYO."""
    builder = MapBuilder(to_lat_lon=lambda x, y: (35.7 + y / 1e5, 139.7 + x / 1e5))
    builder.straight((0, 0), (10, 0))
    info = f"projector_type: TransverseMercator\n{ORIGIN}\n{scale}"
    (tmp_path / "map_projector_info.yaml").write_text(info)
    road_map = read_map(builder.write(tmp_path / "map.osm"))
    assert starts(road_map)[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("info", [None, "projector_type: MGRS\nmgrs_grid: 54SUE"])
def test_mgrs_is_the_guess_and_does_not_tear_at_the_edge_of_a_square(info, tmp_path):
    in_square = np.array([(99_000, 50_000), (99_500, 50_000), (100_400, 50_000)])
    utm = UtmProjector(Origin(*TOKYO), False, False)
    road_map = read_map(written(tmp_path, utm, in_square + np.array([3e5, 39e5]), info))
    assert starts(road_map) == pytest.approx(in_square, abs=1e-4)
    assert road_map.projection.startswith("MGRS")
    assert ("guess" in road_map.projection) is (info is None)


@pytest.mark.parametrize(
    ("place", "grid", "corner"),
    [
        (TOKYO, "54SUE", (3e5, 39e5)),
        (TOKYO, "54SVE", (4e5, 39e5)),
        ((48.8, 2.3), "31UDQ", (4e5, 54e5)),  # Paris, in an odd zone
        ((-33.9, 151.2), "56HLH", (3e5, 62e5)),  # Sydney
    ],
)
@pytest.mark.parametrize("edge", ["west", "north"])
def test_mgrs_grid_names_the_square_though_most_of_the_map_is_beyond(
    place, grid, corner, edge, tmp_path
):
    west = [(300, 50_000), (-500, 50_000), (-900, 50_000)]
    north = [(50_000, 99_700), (50_000, 100_500), (50_000, 100_900)]
    ends = np.array(west if edge == "west" else north)
    utm = UtmProjector(Origin(*place), False, False)
    info = f"projector_type: MGRS\nmgrs_grid: {grid}"
    road_map = read_map(written(tmp_path, utm, ends + corner, info))
    assert starts(road_map) == pytest.approx(ends, abs=1e-4)
    assert grid in road_map.projection


@pytest.mark.parametrize("grid", ["54SVE", "31UDQ", "nonsense"])
def test_an_mgrs_grid_that_misses_the_map_is_ignored_as_in_autoware(grid, tmp_path):
    utm = UtmProjector(Origin(*TOKYO), False, False)
    info = f"projector_type: MGRS\nmgrs_grid: {grid}"
    road_map = read_map(written(tmp_path, utm, [(380_000, 3_950_000)], info))
    assert starts(road_map)[0] == pytest.approx((80_000, 50_000), abs=1e-4)
    assert "holds none of the map" in road_map.projection


def test_the_altitude_of_an_origin_is_ignored_as_in_autoware(tmp_path):
    info = f"projector_type: LocalCartesian\n{ORIGIN.replace('altitude: 0.0', 'altitude: 640')}"
    road_map = read_map(written(tmp_path, LocalCartesianProjector(Origin(*TOKYO)), info=info))
    assert road_map.lanes[0].centre[0] == pytest.approx([*ENDS[0], 0], abs=0.01)


def test_a_map_around_zero_spans_the_equator_and_two_zones(tmp_path):
    ends = np.array([(-300.0, -200.0), (400.0, 100.0)])
    road_map = read_map(written(tmp_path, UtmProjector(Origin(0, 0)), ends))
    assert starts(road_map) == pytest.approx(ends, abs=1e-4)
    assert "guess" in road_map.projection


@pytest.mark.parametrize("info", [None, "projector_type: Local", "projector_type: MGRS"])
def test_local_tags_serve_where_there_is_no_lat_and_lon(info, tmp_path):
    builder = MapBuilder()
    builder.straight((-1000, 7), (0, 7))
    if info:
        (tmp_path / "map_projector_info.yaml").write_text(info)
    road_map = read_map(builder.write(tmp_path / "map.osm"))
    assert starts(road_map).tolist() == [[-1000, 7]]
    assert road_map.projection.startswith("local_x")


def test_where_local_tags_disagree_with_mgrs_autoware_is_followed_and_the_doubt_stated(tmp_path):
    utm = UtmProjector(Origin(*TOKYO), False, False)
    path = written(tmp_path, utm, [(300_500, 3_950_000)])
    tags = '<tag k="local_x" v="0"/><tag k="local_y" v="50001.75"/></node>'
    path.write_text(path.read_text().replace("</node>", tags))
    road_map = read_map(path)
    assert starts(road_map)[0] == pytest.approx((500, 50_000), abs=1e-4)
    assert "local_x and local_y lie 500 m away" in road_map.projection


@pytest.mark.parametrize(
    ("info", "origin", "cause"),
    [
        ("projector_type: Gnomonic", None, "'Gnomonic'"),
        ("projector_type: LocalCartesian", None, "lacks 'map_origin'"),
        ("projector_type: Local", None, "no point has local_x"),
        (" ", None, "lacks 'projector_type'"),
        ("projector_type: LocalCartesian\nmap_origin: {latitude: }", None, "'latitude'.*blank"),
        ("projector_type: LocalCartesian\nmap_origin: {latitude: N}", None, "not as a number"),
        ("[", None, "cannot be read"),
        (None, TOKYO[::-1], "not a latitude and a longitude"),
        (None, (49.0, 8.4), "out of reach"),
    ],
)
def test_a_projection_that_cannot_be_right_is_refused(info, origin, cause, tmp_path):
    with pytest.raises(MapError, match=rf"map\.osm: .*{cause}.*\Z"):
        read_map(written(tmp_path, UtmProjector(Origin(*TOKYO)), info=info), origin)
