"""Tracks that move along bent roads over time, and whether trajectories touch them."""

from functools import cache

import numpy as np
import shapely
from map_builder import MapBuilder

from reasonable_motion_ros import Predictor, Track

LANE_M = 3.5
TIMES_S = np.arange(1, 61) / 10
SIZES_M = {
    "car": (4.5, 1.8),
    "bus": (12.0, 2.5),
    "motorcycle": (2.1, 0.8),
    "bicycle": (1.8, 0.6),
    "unknown": (0.5, 0.5),
    "pedestrian": (0.5, 0.5),
}


class Road:
    """Lanes of even curvature, from the right: ">" runs forward and "<" back. The first has its
    centre at an offset of 0, and passes the origin at station 0."""

    def __init__(self, lanes=">", curvature=0.0, marking="dashed"):
        self.curvature, builder = curvature, MapBuilder()
        end_m = min(600.0, 4.5 / abs(curvature)) if curvature else 600.0
        stations_m = np.linspace(-min(80.0, end_m / 4), end_m, 150 if curvature else 2)

        def line(k, step=1):
            xy = self.point(stations_m, (k - 0.5) * LANE_M)[::step]
            subtype = marking if 0 < k < len(lanes) else "solid"
            points = list(zip(xy.real, xy.imag, strict=True))
            return builder.way(points, type="line_thin", subtype=subtype)

        for k, direction in enumerate(lanes):
            bounds = (line(k + 1), line(k)) if direction == ">" else (line(k, -1), line(k + 1, -1))
            builder.lanelet(*bounds)
        self.predictor = Predictor(builder.load())

    def point(self, station_m, offset_m):
        if not self.curvature:
            return station_m + 1j * offset_m
        radius_m = 1 / self.curvature
        return 1j * (radius_m - (radius_m - offset_m) * np.exp(1j * station_m / radius_m))

    def offsets_m(self, mode):
        xy = mode.xy @ [1, 1j]
        if not self.curvature:
            return xy.imag
        radius_m = 1 / self.curvature
        return radius_m - np.sign(radius_m) * np.abs(xy - 1j * radius_m)

    def mover(self, station_m, offset_m=0.0, speed=0.0, kind="car", id="a", **more):
        """A function of time that gives a Track. It brakes at `braking`, drifts to the left at
        `drift`, and stands turned by `turned`."""
        braking, drift, turned = (more.pop(name, 0.0) for name in ("braking", "drift", "turned"))
        length, width = more.pop("size", SIZES_M[kind])

        def place(t):
            return self.point(station_m + speed * t - braking * t * t / 2, offset_m + drift * t)

        def track(t):
            at, v = place(t), (place(t + 1e-4) - place(t - 1e-4)) / 2e-4
            heading = np.angle(v) if speed else station_m * self.curvature + turned
            state = map(float, (at.real, at.imag, heading, v.real, v.imag))
            return Track(id, kind, *state, length=length, width=width, **more)

        return track

    def modes(self, *movers, **options):
        return watch(self.predictor, *movers, **options)


road = cache(Road)


def watch(predictor, *movers, since_s=0.6, step_s=0.1, signals=lambda t: ()):
    """The first track's modes at time 0."""
    predictor.reset()
    for t in np.arange(-round(since_s / step_s), 1) * step_s:
        predictor.observe([mover(t) for mover in movers], 1000 + t, signals(t))
    return predictor.predict([movers[0](0).id])[0].modes


def boxes(xy, yaw, length_m, width_m):
    corners = np.array([1, 1, -1, -1]) * length_m / 2 + 0.5j * np.array([1, -1, -1, 1]) * width_m
    points = (xy @ [1, 1j])[:, None] + np.exp(1j * yaw)[:, None] * corners
    return shapely.polygons(np.stack([points.real, points.imag], axis=-1))


def touches(mode, mover, other, steps=slice(None)):
    """Whether the two bodies overlap at any of these steps, as the first follows a mode."""
    own, later = mover(0), [other(t) for t in (TIMES_S if other(0) != other(1) else [0])]
    xy, yaw = np.array([(t.x, t.y) for t in later]), np.array([t.heading for t in later])
    theirs = boxes(xy, yaw, later[0].length, later[0].width)
    return shapely.intersects(boxes(mode.xy, mode.yaw, own.length, own.width), theirs)[steps].any()


def driven_m(mode, speed):
    return float((speed + mode.speed.sum() * 2 - mode.speed[-1]) * 0.05)


def chance(modes, test):
    return sum(mode.probability for mode in modes if test(mode))
