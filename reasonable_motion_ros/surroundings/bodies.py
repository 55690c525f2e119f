"""Other tracks as boxes in the coordinates of each route's path, whatever lane they are in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, product, rows_of, starts_group
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.paths import Z

CAR_WIDTH_M = 1.8
TYPICAL_WIDTH_M = {
    "truck": 2.5,
    "bus": 2.5,
    "motorcycle": 0.8,
    "bicycle": 0.6,
    "pedestrian": 0.5,
    "robot": 0.5,
    "unknown": 0.5,  # most are cones and posts
}
ASIDE_M = 6.0  # a body further than this from a path's side is of no concern to it
MARGIN_M = 0.15  # of a car; two bodies nearer than this touch
BEND_M = 3.0  # over which a path's curvature is measured; a straight body sticks out of a bend
STANDS_MPS = 0.25  # what is slower than this gets out of nobody's way
STEP_M = 0.5  # a person this near to a path is as good as on it
GOES_ALONG = 0.7  # the cosine from which a cyclist is a leader, and no obstacle
PATH_SAMPLES = np.linspace(0, 1, 25)[:, None]  # shares of a reach; the nearest one finds a body
BODY_SAMPLES = np.linspace(0, 1, 6)[:, None]  # and of the stretch on which the two are abreast
_SLOPES = np.gradient(np.eye(len(BODY_SAMPLES)), BODY_SAMPLES[:, 0], axis=0)

Line = Callable[[Ints, Floats], Floats]  # a track's offset from these routes, this far along them


class Bodies(NamedTuple):
    """A row for each body near each route. Distances are those that the track's centre goes."""

    route: Ints
    track: Ints  # the body's row in the situation
    from_m: Floats  # until the track's front is level with it
    until_m: Floats  # until the track's rear is past it
    lateral_m: Floats  # of its centre, to the left of the path
    abreast_m: Floats  # how far apart the two centres are when the sides touch
    alignment: Floats  # the cosine of its course against the path
    overhang_m: Floats  # half the track's length, by which its corners swing out as it steers
    stays: Bools  # whether it stands, or is a person who will not be out of the way in time


def widths_m(situation: Situation, rows: Ints) -> Floats:
    """As reported, or else typical of the kind."""
    tracks = map(situation.scene.tracks.__getitem__, rows.tolist())
    return np.array(
        [
            t.width
            if t.width and t.width > 0
            else min(TYPICAL_WIDTH_M.get(t.kind, CAR_WIDTH_M), length_m)
            for t, length_m in zip(tracks, situation.length_m[rows].tolist(), strict=True)
        ]
    )


def bodies_along(
    situation: Situation, batch: RouteBatch, routes: Ints, others: Ints, reach_m: Floats
) -> Bodies | None:
    """Those of the `others` that are ahead on these routes, by route and nearest first.

    `reach_m` has a row for each route of the batch.
    """
    route, other = _within_reach(situation, batch, routes, others, reach_m)
    if not len(route):
        return None
    states, paths = situation.states, batch.paths
    station_m, lateral_m = paths.locate(
        route, states.position[other], _guess_m(situation, batch, route, other, reach_m)
    )
    places, own = paths.at(route, station_m), batch.track[route]
    turned_rad = states.course_rad[other] - places.heading_rad
    alignment, across = np.cos(turned_rad), np.abs(np.sin(turned_rad))

    half_length_m = situation.length_m / 2
    half_width_m = np.zeros(len(states))
    sized = np.bincount(np.concatenate([own, other])).nonzero()[0]
    half_width_m[sized] = widths_m(situation, sized) / 2
    length_m, width_m, along = half_length_m[other], half_width_m[other], np.abs(alignment)
    level_m = half_length_m[own] + length_m * along + width_m * across
    # A length that is only guessed does not make a thing any wider.
    is_guessed = ~(situation.scene.states.length_m[other] > 0) & (width_m < CAR_WIDTH_M / 2)
    length_m = np.where(is_guessed, np.minimum(length_m, 2 * width_m), length_m)
    abreast_m = half_width_m[own] + length_m * across + width_m * along
    bend_rad = paths.at(route, station_m + BEND_M).heading_rad - places.heading_rad
    abreast_m += (
        np.square(np.maximum(half_length_m[own], length_m * along))
        * np.abs(bend_rad)
        / (2 * BEND_M)
    )

    ahead_m = station_m - batch.station_m[route]
    is_near = (ahead_m > 0) & (np.abs(lateral_m) < abreast_m + ASIDE_M)
    if situation.graph and situation.graph.map.has_height:
        # Against the track's own height above its lane, since trackers differ in what they measure.
        climb_m = states.z[other] - states.z[own] - places.value(Z) + batch.preview.z[route]
        is_near &= ~(np.abs(climb_m) > 2 * CLEARANCE_M) | np.isnan(situation.scene.states.z[other])
    if not len(rows := is_near.nonzero()[0]):
        return None
    from_m, until_m = ahead_m - level_m, ahead_m + level_m
    stays = states.speed_mps[other] < STANDS_MPS
    bodies = Bodies(
        route, other, from_m, until_m, lateral_m, abreast_m, alignment, half_length_m[own], stays
    )
    for row in rows[~stays[rows]].tolist():
        kind = situation.scene.tracks[other[row]].kind
        if kind == "pedestrian" or (kind == "bicycle" and alignment[row] < GOES_ALONG):
            velocity = states.speed_mps[other[row]] * np.exp(1j * turned_rad[row])
            _sweep(bodies, row, velocity, batch, situation.domains[own[row]].config.horizon_s)
    return rows_of(bodies, rows[np.lexsort((from_m[rows], route[rows]))])


def _sweep(
    bodies: Bodies, row: int, velocity: complex, batch: RouteBatch, horizon_s: float
) -> None:
    """Grow the box of a person who will not be clear in time to the ground that they cover."""
    route, along_mps, across_mps = bodies.route[row], velocity.real, velocity.imag
    speed_mps, gap_m = batch.speed_mps[route], max(bodies.from_m[row], 0.0)
    arrival_s = min(gap_m / max(speed_mps - along_mps, 1e-3), horizon_s)
    aside_m, room_m = bodies.lateral_m[row], bodies.abreast_m[row] + STEP_M
    own_m = batch.lateral_m[route]
    if min(abs(aside_m), abs(aside_m - own_m)) > room_m:
        return
    if abs(aside_m + across_mps * arrival_s) > room_m or along_mps >= speed_mps > 0:
        return
    # Braking evenly halves the mean speed, so one who comes nearer has longer to do so.
    stopped_s = min(gap_m / max(speed_mps / 2 - along_mps, 1e-3), horizon_s)
    bodies.from_m[row] += along_mps * (stopped_s if along_mps < 0 else arrival_s / 2)
    bodies.until_m[row] += max(along_mps, 0.0) * horizon_s
    bodies.lateral_m[row] += across_mps * horizon_s / 2
    bodies.abreast_m[row] += abs(across_mps) * horizon_s / 2
    bodies.stays[row] = True


def _within_reach(
    situation: Situation, batch: RouteBatch, routes: Ints, others: Ints, reach_m: Floats
) -> tuple[Ints, Ints]:
    """The pairs of a route and another track that may be near its path."""
    position, moment = situation.states.position, situation.scene.moment
    own = batch.track[routes]
    is_new = starts_group(own)
    tracks, owner = own[is_new], is_new.cumsum() - 1
    apart_m = np.abs(position[others] - position[tracks, None])
    is_near = (apart_m < reach_m[routes[is_new], None]) & (others != tracks[:, None])
    if moment[-1]:
        is_near &= moment[others] == moment[tracks, None]
    place, column = is_near[owner].nonzero()
    if not len(place):
        return place, column
    # A path lies within the ellipse that has its two ends as foci.
    other, own_m = others[column], reach_m[routes]
    end = batch.paths.at(routes, batch.station_m[routes] + own_m).xy()
    detour_m = apart_m[owner[place], column] + np.abs(position[other] - end[place]) - own_m[place]
    rows = (detour_m < situation.length_m[other] + 2 * ASIDE_M).nonzero()[0]
    return routes[place[rows]], other[rows]


def _guess_m(
    situation: Situation, batch: RouteBatch, route: Ints, other: Ints, reach_m: Floats
) -> Floats:
    """Roughly the station of each of the other tracks."""
    is_new = starts_group(route)
    routes, place = route[is_new], is_new.cumsum() - 1
    stations_m = batch.station_m[routes] + PATH_SAMPLES * reach_m[routes]
    samples = batch.paths.at(routes[None], stations_m).xy()
    apart = samples.take(place, axis=1) - situation.states.position[other]
    return stations_m[(np.square(apart.real) + np.square(apart.imag)).argmin(axis=0), place]


def contact_m(bodies: Bodies, line: Line, scale: Floats) -> Floats:
    """How far a track on this line goes before it touches each body; inf if it does not.

    `scale` has a row for each body.
    """
    first_m = np.maximum(bodies.from_m, 0.0)
    along_m = first_m + BODY_SAMPLES * (bodies.until_m - first_m)
    offset_m = line(bodies.route[None], along_m)
    apart_m = np.abs(offset_m - bodies.lateral_m)
    slope = np.abs(product(offset_m.T, _SLOPES.T).T) / (bodies.until_m - first_m)
    touches = apart_m < bodies.abreast_m + np.maximum(MARGIN_M * scale, slope * bodies.overhang_m)
    last_clear = np.maximum(touches.argmax(axis=0) - 1, 0)
    clear_m = first_m + BODY_SAMPLES.take(last_clear) * (bodies.until_m - first_m)
    is_hit = np.logical_or.reduce(touches) & ~(touches[0] & _is_alongside(bodies, apart_m[0]))
    return np.where(is_hit, clear_m, np.inf)


def _is_alongside(bodies: Bodies, apart_m: Floats) -> Bools:
    """Boxes that overlap already are a tracker's error, unless one is squarely behind the other."""
    is_behind = (bodies.from_m > -bodies.until_m / 3) & (apart_m < bodies.abreast_m / 2)
    return (bodies.from_m < 0) & ~is_behind
