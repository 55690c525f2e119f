"""Small roads, and tracks on them, for the predictor's tests. Roads run east from x = 0."""

import math
from itertools import pairwise

import numpy as np
from map_builder import MapBuilder, arc

from reasonable_motion_ros import Predictor, Track

WIDTH_M = 3.5


def highway(lanes=2, cuts=(0, 600), marking="dashed", builder=None, **tags):
    """Lane k has its centre at y = 3.5 k. Returns the builder, and the ids by lane and stretch."""
    builder = builder or MapBuilder()

    def line(k, start, end):
        y = (k - 0.5) * WIDTH_M
        subtype = marking if 0 < k < lanes else "solid"
        return builder.way([(start, y), (end, y)], type="line_thin", subtype=subtype)

    ids = [
        [builder.lanelet(line(k + 1, *cut), line(k, *cut), **tags) for cut in pairwise(cuts)]
        for k in range(lanes)
    ]
    return builder, ids


def bend(builder, centre, radius_m, from_deg, to_deg, **tags):
    inward = WIDTH_M / 2 if to_deg > from_deg else -WIDTH_M / 2
    left, right = (arc(centre, radius_m + m, from_deg, to_deg) for m in (-inward, inward))
    return builder.lanelet(left, right, **tags)


def junction(control=None):
    """One lane to x = 0, then left, straight or right, with no tags. Returns builder and ids."""
    builder = MapBuilder()
    ids = {
        "in": builder.straight((-200, 0), (0, 0)),
        "left": bend(builder, (0, 12), 12, -90, 0),
        "straight": builder.straight((0, 0), (24, 0)),
        "right": bend(builder, (0, -12), 12, 90, 0),
        "north": builder.straight((12, 12), (12, 200)),
        "east": builder.straight((24, 0), (200, 0)),
        "south": builder.straight((12, -12), (12, -200)),
    }
    line = builder.way([(0, -1.7), (0, 1.7)], type="stop_line")
    if control == "signal":
        light = builder.way([(1, -1), (1, 1)], type="traffic_light")
        ids["signal"] = builder.rule("traffic_light", [ids["in"]], ref_line=[line], refers=[light])
    if control == "stop":
        sign = builder.way([(0, -3), (0, -2)], type="traffic_sign", subtype="stop_sign")
        builder.rule("traffic_sign", [ids["in"]], ref_line=[line], refers=[sign])
    return builder, ids


def moving(x, y=0.0, speed=10.0, heading=0.0, kind="car", id="a", **more):
    return Track(
        id, kind, x, y, heading, speed * math.cos(heading), speed * math.sin(heading), **more
    )


def observed(graph, *tracks, signals=(), **settings):
    """A predictor that has seen the tracks arrive at a steady velocity, for a second."""
    predictor = Predictor(graph, **settings)
    for ago_s in np.arange(10, -1, -1) / 10:
        then = [
            Track(
                t.id,
                t.kind,
                t.x - ago_s * t.vx,
                t.y - ago_s * t.vy,
                t.heading,
                t.vx,
                t.vy,
                t.z,
                t.length,
            )
            for t in tracks
        ]
        predictor.observe(then, 10 - ago_s, signals)
    return predictor


def modes_of(graph, *tracks, **settings):
    """Of the first track."""
    return observed(graph, *tracks, **settings).predict([tracks[0].id])[0].modes


def events(mode, *names):
    return [(e.name, e.detail) for e in mode.events if not names or e.name in names]


def share(modes, name, detail=None):
    """The probability of the modes that have an event."""
    return sum(
        mode.probability
        for mode in modes
        if any(event.name == name and detail in (None, event.detail) for event in mode.events)
    )
