"""Fences, walls and guard rails, and where paths cross them."""

import pickle

import numpy as np
import pytest
import shapely
from map_builder import MapBuilder


def fenced(*lines, z=0.0, **tags):
    builder = MapBuilder()
    builder.straight((-50, 0, z), (50, 0, z))
    for line in lines:
        builder.way(line, **{"type": "fence", **tags})
    return builder


def north(*xs, from_y=-10.0):
    return np.array(xs)[:, None] + 1j * np.linspace(from_y, 10, 11)


@pytest.mark.parametrize("kind", ["fence", "wall", "guard_rail", "jersey_barrier"])
def test_a_path_ends_at_the_first_barrier(kind):
    graph = fenced([(-20, -4), (0, -4), (20, -4)], [(-30, 3), (30, 3)], type=kind).load()
    paths = north(0, 7, 25, 40)  # through a corner, a side, only the second, and neither
    for barriers in (graph.barriers, pickle.loads(pickle.dumps(graph)).barriers):
        assert barriers.first_crossing_m(paths) == pytest.approx([6, 6, 13, np.inf])
    xy = np.stack([paths.real, paths.imag], axis=-1)
    assert graph.barriers.first_crossing_m(xy) == pytest.approx([6, 6, 13, np.inf])


@pytest.mark.parametrize("kind", ["curbstone", "road_border", "line_thin"])
def test_other_lines_are_no_barriers(kind):
    barriers = fenced([(-20, -4), (20, -4)], type=kind).load().barriers
    assert not barriers
    assert barriers.first_crossing_m(north(0)).tolist() == [np.inf]


def test_a_bound_and_a_polygon_are_barriers():
    builder = fenced([(30, -5), (30, -2), (40, -2), (40, -5)], type="wall", area="yes")
    builder.lanelet(builder.way([(0, 8), (9, 8)], type="guard_rail"), [(0, 5), (9, 5)])
    assert builder.load().barriers.first_crossing_m(north(4, 35)) == pytest.approx([18, 5])


def test_standing_or_walking_along_a_fence_crosses_nothing():
    barriers = fenced([(-20, -4), (20, -4), (20, -4)]).load().barriers
    paths = np.array([[1 - 4j] * 3, [-4j, 1 - 4j, 2 - 4j], [-5j, 1 - 5j, 2 - 4.1j]])
    assert np.isinf(barriers.first_crossing_m(paths)).all()
    assert barriers.first_crossing_m(paths[:0]).shape == (0,)


def test_a_broken_fence_is_listed():
    builder = fenced([(-20, -4), (20, -4)])
    del builder.points[builder.point(20, -4)]
    graph = builder.load()
    assert not graph.barriers
    assert "fence" in graph.map.skipped[0].reason


def test_a_bridges_rail_stops_only_those_on_the_bridge():
    builder = fenced([(5, -40, 26), (5, 40, 26)], [(30, -9, 20), (30, 9, 20)], z=20.0)
    builder.straight((3, -40, 26), (3, 40, 26))
    barriers = builder.load().barriers
    paths = np.tile(np.linspace(-30, 40, 8) + 3j, (3, 1))
    z = np.array([20.9, 26.9, np.nan])
    assert barriers.first_crossing_m(paths, z) == pytest.approx([60, 35, 60])
    assert barriers.first_crossing_m(paths, z[:, None].repeat(8, 1)) == pytest.approx([60, 35, 60])
    assert barriers.first_crossing_m(paths) == pytest.approx([60, 60, 60])


def test_a_fence_up_a_slope_counts_and_a_flat_map_ignores_heights():
    hill = fenced([(-9, 9, 24), (9, 9, 24)], z=24.0).load().barriers
    paths = np.concatenate([north(0, from_y=-31), north(0, from_y=7)])
    assert hill.first_crossing_m(paths, np.array([20.0, 20.0])) == pytest.approx([40, np.inf])
    flat = fenced([(-9, 9), (9, 9)]).load().barriers
    assert flat.first_crossing_m(paths, np.array([20.0, 20.0])) == pytest.approx([40, 2])


def test_random_paths_agree_with_shapely():
    random = np.random.default_rng(0)
    lines = random.uniform(-30, 30, (4, 3, 2)).round(2)
    paths = random.uniform(-40, 40, (60, 1, 2)) + random.normal(0, 4, (60, 9, 2)).cumsum(axis=1)
    expected_m = []
    for path in paths:
        expected_m.append(np.inf)
        along_m = 0.0
        for step in shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1)):
            for point in shapely.get_parts(step.intersection(shapely.multilinestrings(lines))):
                if not point.is_empty:
                    expected_m[-1] = min(expected_m[-1], along_m + step.project(point))
            along_m += step.length
    assert 10 < np.isfinite(expected_m).sum() < 50
    assert fenced(*lines).load().barriers.first_crossing_m(paths) == pytest.approx(expected_m)
