"""Routes that follow no lane. They are kept at the origin, and laid at a track as needed."""

from collections.abc import Sequence

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, complexes, expand_rows
from reasonable_motion_ros.domains.domain import Gait
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.paths import COLUMNS, HEADING, Paths
from reasonable_motion_ros.routes.route import Route, RouteEvent

NO_NODE = -1


def free_routes(
    gait: Gait, query: Query, bearings: Sequence[tuple[int, Answer | None]]
) -> tuple[list[Route], Paths]:
    """Paths that veer to bearings in degrees. One with no stable model behind it is a fallback."""
    lines = [_veering_line(gait, degrees, answer is not None) for degrees, answer in bearings]
    xy, counts = np.concatenate(lines), np.array([len(line) for line in lines])
    xyz = np.array([xy.real, xy.imag, np.zeros(len(xy))])
    paths = Paths.along(xyz, counts, np.full(len(lines), gait.spacing_m))
    return [_free_route(query, answer) for _, answer in bearings], paths


def veers_rad(paths: Paths, rows: Ints) -> Floats:
    """The final headings of these paths, while they are still at the origin."""
    return paths.table[:, HEADING][paths.first[rows] + paths.counts[rows] - 1]


def lay_down(paths: Paths, rows: Ints, position: Complexes, heading_rad: Floats) -> None:
    """Move these paths, in place, from the origin to these poses."""
    path, point = expand_rows(paths.counts[rows])
    at = paths.first[rows][path] + point
    xy = paths.table.reshape(-1).view(complex)[:: COLUMNS // 2]
    xy[at] = xy[at] * np.exp(1j * heading_rad)[path] + position[path]
    paths.table[:, HEADING][at] += heading_rad[path]


def bend_along(paths: Paths, rows: Ints, spacing_m: Floats, turned_rad: Floats) -> Paths:
    """With these laid paths drawn out to a new spacing, and turned as well by (rows, chords).

    The paths are equally long. This uses up the table.
    """
    chords = np.arange(turned_rad.shape[1])
    own_rad = paths.at(rows[:, None], (chords + 0.5) * spacing_m[:, None]).heading_rad
    cells = paths.first[rows, None] + np.arange(len(chords) + 1)
    xy = np.empty(cells.shape, dtype=complex)
    xy[:, 0] = complexes(*paths.table[paths.first[rows], :2].T)
    xy[:, 1:] = spacing_m[:, None] * np.exp(1j * (own_rad + turned_rad))
    xy = xy.cumsum(axis=1).ravel()
    xyz = np.array([xy.real, xy.imag, np.zeros(len(xy))])
    paths.table[cells.ravel()] = Paths.along(xyz, paths.counts[rows], spacing_m).table
    paths.spacing_m[rows] = spacing_m
    return Paths(paths.table, paths.counts, paths.spacing_m)


def _veering_line(gait: Gait, bearing_deg: int, is_brisk: bool) -> Complexes:
    veering_m = gait.settling_m / 4 if is_brisk else gait.settling_m
    middle_m = np.arange(0, 4 * veering_m, gait.spacing_m) + gait.spacing_m / 2
    heading_rad = np.radians(bearing_deg) * (1 - np.exp(-middle_m / veering_m))
    return np.r_[0, np.cumsum(gait.spacing_m * np.exp(1j * heading_rad))]


def _free_route(query: Query, answer: Answer | None) -> Route:
    return Route(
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
