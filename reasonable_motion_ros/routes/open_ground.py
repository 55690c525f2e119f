"""Routes that follow no lane. They are kept at the origin, and laid at a track as needed."""

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, expand_rows
from reasonable_motion_ros.domains.domain import Gait
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.paths import HEADING, Paths, X, Y
from reasonable_motion_ros.routes.route import Route, RouteEvent

NO_NODE = -1


def free_route(
    gait: Gait, query: Query, bearing_deg: int, answer: Answer | None
) -> tuple[Route, Paths]:
    """A path that veers to a bearing. With no stable model behind it, it is a fallback."""
    veering_m = gait.settling_m / 4 if answer else gait.settling_m
    station_m = np.arange(0, 4 * veering_m, gait.spacing_m)
    heading_rad = np.radians(bearing_deg) * (
        1 - np.exp(-(station_m + gait.spacing_m / 2) / veering_m)
    )
    xy = np.r_[0, np.cumsum(gait.spacing_m * np.exp(1j * heading_rad))]
    route = Route(
        query=query,
        models=(answer.model,) if answer else (),
        charges=answer.charges if answer else (),
        events=tuple(RouteEvent(e.name, e.detail, 0, 0.0) for e in answer.events) if answer else (),
        changes=(),
        start=NO_NODE,
        ends=False,
        start_side=0,
        nodes=(),
        node_stations_m=(0.0,),
        lane_ids=(),
        lane_stations_m=(),
    )
    return route, Paths.along(np.c_[xy.real, xy.imag, np.zeros(len(xy))], gait.spacing_m)


def lay_down(paths: Paths, rows: Ints, position: Complexes, heading_rad: Floats) -> None:
    """Move these paths, in place, from the origin to these poses."""
    path, point = expand_rows(paths.counts[rows])
    at, table = paths.first[rows][path] + point, paths.table
    xy = (table[at, X] + 1j * table[at, Y]) * np.exp(1j * heading_rad)[path] + position[path]
    table[at, X], table[at, Y] = xy.real, xy.imag
    table[at, HEADING] += heading_rad[path]
