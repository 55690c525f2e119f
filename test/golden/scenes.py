"""Seeded scenes of every domain, each a short history that ends at its golden tick."""

import math
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from map_builder import MapBuilder
from roads import highway, junction
from streets import curved_street, street

from reasonable_motion_ros import Signal, Track, load_map
from reasonable_motion_ros.demo.scenes import SCENES

STEP_S, TICKS = 0.1, 12
ROAD_USERS = ["car"] * 7 + ["bus", "motorcycle", "bicycle", "pedestrian", "pedestrian", "unknown"]
TOP_MPS = {"pedestrian": 1.8, "robot": 1.2, "bicycle": 6.0, "unknown": 4.0}
SIZES_M = {"car": (4.5, 1.8), "bus": (12.0, 2.5), "bicycle": (1.8, 0.6)}


def _demo(name):
    scene = SCENES[name]()
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / scene.map_name).write_text(scene.map_text)
        return load_map(path)


def _fenced_crossing():
    builder = street(lambda left_m: [(-50, left_m), (90, left_m)])
    walk = builder.straight((0, -2), (0, 5.5), width_m=4, subtype="crosswalk", one_way="no")
    light = builder.way([(2.2, 6), (2.6, 6)], type="traffic_light", subtype="red_green")
    builder.rule("traffic_light", [walk], refers=[light])
    builder.straight((-30, -3), (30, -3), width_m=1.6, subtype="walkway", one_way="no")
    builder.way([(-80, -4.5), (80, -4.5)], type="fence")
    return builder.load()


def _bridge():
    builder = MapBuilder()
    builder.straight((-60, 0), (90, 0))
    builder.lanelet([(-1.75, -60, 6), (-1.75, 90, 6)], [(1.75, -60, 6), (1.75, 90, 6)])
    return builder.load()


# A map, the radius about the origin within which tracks are put, their kinds, and settings.
PLACES = {
    "town": (lambda: _demo("town"), 70, ROAD_USERS, {}),
    "town, paper": (lambda: _demo("town"), 70, ROAD_USERS, {"profile": "paper"}),
    "town, 8 s": (lambda: _demo("town"), 70, ROAD_USERS, {"horizon_s": 8, "time_step_s": 0.25}),
    "all-way stop": (lambda: _demo("all_way_stop"), 35, ROAD_USERS, {}),
    "left turn": (lambda: _demo("left_turn"), 40, ROAD_USERS, {"turn_on_red": "right"}),
    "merge": (lambda: _demo("merge"), 60, ["car"], {}),
    "indoor": (lambda: _demo("indoor"), 100, ["robot", "pedestrian"], {}),
    "highway": (lambda: highway(3, (-40, 100, 500))[0].load(), 90, ROAD_USERS[4:9], {}),
    "signal": (lambda: junction("signal")[0].load(), 45, ROAD_USERS, {}),
    "stop sign": (lambda: junction("stop")[0].load(), 45, ROAD_USERS, {}),
    "bend": (lambda: curved_street(40.0), 60, ROAD_USERS, {}),
    "fenced crossing": (_fenced_crossing, 20, ["car", "pedestrian", "pedestrian"], {}),
    "bridge": (_bridge, 40, ["car"], {}),
    "no map": (lambda: None, 30, ROAD_USERS, {}),
}
SEEDS = range(20)


@cache
def graph_of(place):
    return PLACES[place][0]()


def scene(place, seed):
    """Its frames, as arguments of `observe`."""
    graph, (_, within_m, kinds, _) = graph_of(place), PLACES[place]
    rng = np.random.default_rng([seed, *place.encode()])
    runs = [
        _run(rng, f"t{n}", str(rng.choice(kinds)), *_pose(rng, graph, within_m))
        for n in range(rng.integers(1, 9))
    ]
    colours = {
        key: rng.choice(["red", "red", "green", "green", "amber", "unknown"], 2).tolist()
        for key in sorted(graph.signal_ids if graph else ())
    }
    return [
        (
            [run[tick] for run in runs],
            100 + tick * STEP_S,
            [Signal(key, own[tick > 3 and seed % 2]) for key, own in colours.items()],
        )
        for tick in range(TICKS)
    ]


def _pose(rng, graph, within_m):
    """Mostly on a lane and along it."""
    if graph is None:
        return complex(*rng.uniform(-within_m, within_m, 2)), None, rng.uniform(-3, 3)
    while True:
        line = graph.map.lanes[rng.integers(len(graph.map.lanes))].centre
        start = rng.integers(len(line) - 1)
        x, y, z = line[start] + rng.uniform() * (line[start + 1] - line[start])
        if math.hypot(x, y) < within_m:
            break
    along = complex(*(line[start + 1] - line[start])[:2])
    astray = 10 if rng.uniform() < 0.15 else 1
    at = complex(x, y) + 1j * along / abs(along) * rng.normal(0, 0.3 * astray)
    return at, float(z), float(np.angle(along) + rng.normal(0, 0.05 * astray**1.3))


def _run(rng, name, kind, end, z, heading):
    """A track's reports, of which the last is at this pose."""
    speed = rng.uniform(0.1, 1) * TOP_MPS.get(kind, 14.0) * (rng.uniform() > 0.25)
    gain = rng.choice([0, 0, 0.1, -0.1, -0.3]) * speed
    turn = rng.choice([0, 0, rng.normal(0, 0.1)]) * (speed > 0)
    jitter, reports_velocity = rng.choice([0, 0, 0.03]), rng.uniform() > 0.15
    ago_s = np.arange(TICKS) * STEP_S
    headings = heading - turn * ago_s
    velocities = (speed - gain * ago_s) * np.exp(1j * headings)
    places = end - np.r_[0, np.cumsum(velocities[1:] + velocities[:-1])] * STEP_S / 2
    places += jitter * (rng.normal(size=TICKS) + 1j * rng.normal(size=TICKS))
    velocities += jitter * (rng.normal(size=TICKS) + 1j * rng.normal(size=TICKS))
    size = SIZES_M.get(kind, (None, None))
    return [
        Track(name, kind, at.real, at.imag, yaw, *velocity, z, *size)
        for at, yaw, v in zip(places.tolist(), headings.tolist(), velocities.tolist(), strict=True)
        for velocity in [(v.real, v.imag) if reports_velocity else (None, None)]
    ][::-1]
