"""Two-way streets, and tracks that follow a function of time. Points are complex numbers."""

import numpy as np
from map_builder import MapBuilder

from reasonable_motion_ros import Predictor, Track

DASHED = {"type": "line_thin", "subtype": "dashed"}


def street(line=lambda left_m: [(-300, left_m), (500, left_m)], middle=DASHED):
    """A builder with a lane along `line(0)`, and the oncoming one 3.5 m to its left."""
    builder = MapBuilder()
    builder.lanelet(builder.way(line(1.75), **middle), line(-1.75))
    builder.lanelet(builder.way(line(1.75)[::-1], **middle), line(5.25)[::-1])
    return builder


def on_curve(radius_m, station_m, left_m=0.0):
    """On a circle that leaves the origin eastwards, to the left if the radius is positive."""
    return 1j * radius_m - 1j * (radius_m - left_m) * np.exp(1j * station_m / radius_m)


def curved_street(radius_m, length_m=None):
    stations_m = np.arange(0, length_m or 5 * abs(radius_m), 2.0)

    def line(left_m):
        return [(at.real, at.imag) for at in on_curve(radius_m, stations_m, left_m)]

    return street(line).load()


def watching(graph, path, kind="car", for_s=2.0, signals=(), **more):
    """A predictor that has seen a track follow `path` up to the time 0."""
    predictor = Predictor(graph)
    for t in np.arange(-round(10 * for_s), 1) / 10:
        at, v = complex(path(t)), complex(path(t + 1e-3) - path(t - 1e-3)) / 2e-3
        motion = {"heading": float(np.angle(v)), "vx": v.real, "vy": v.imag}
        predictor.observe([Track("a", kind, at.real, at.imag, **motion | more)], 100 + t, signals)
    return predictor


def watched(*arguments, **more):
    return watching(*arguments, **more).predict()[0].modes


def apart(graph, tracks, signals=()):
    """The modes of each track at first sight, and alone."""
    predictor = Predictor(graph)
    for track in tracks:
        predictor.reset()
        predictor.observe([track], 0.0, signals)
        yield predictor.predict()[0].modes


def chance(modes, test):
    return sum(mode.probability for mode in modes if test(mode))
