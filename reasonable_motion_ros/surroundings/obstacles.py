"""What stands in a track's way, and whether the track can go round it or has to stop.

Something that stands is an obstacle unless it is a vehicle in a queue that is moving up. So is a
person in the path who will not be out of it in time.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import NO_ROWS, Bools, Floats, Ints, least_per_group, rows_of
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.reasoning.gate_kinds import NO_GATE
from reasonable_motion_ros.routes.batch import HERE, RouteBatch
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.bodies import (
    STANDS_MPS,
    Bodies,
    Line,
    bodies_along,
    contact_m,
    widths_m,
)
from reasonable_motion_ros.surroundings.gates import (
    LINE_SPAN_M,
    Gates,
    count_queues,
    insert_obstacle,
)
from reasonable_motion_ros.surroundings.leaders import Leaders, Obstacles, leaders_among
from reasonable_motion_ros.surroundings.passing import Body, Pass, Passer, Passes, find_pass
from reasonable_motion_ros.surroundings.queues import ARRIVED_M, Queues, find_queues
from reasonable_motion_ros.surroundings.roadside import LEFT, RIGHT, Roadsides, Room
from reasonable_motion_ros.surroundings.swerves import Swerves

SPARE_M, STOPPING_MPS2 = 12.0, 5.0  # bodies are sought this far, and a stop, past the horizon
ONCOMING_REACH = 2.0  # and oncoming traffic so many times as far
SLOWER_MPS = 2.0  # a leader that is this much slower may be overtaken
DRIFTING_M = 0.8  # as may any, by a track that is this far off its line within a second
PERSONAL_M = 0.6  # how much wider a berth a person gets
TWO_WHEELED = np.isin(KINDS, ["motorcycle", "bicycle"])


class Search(NamedTuple):
    """What the search for obstacles works from."""

    situation: Situation
    batch: RouteBatch
    ahead: Ahead
    line: Line
    roadsides: Roadsides
    horizon_s: float


def with_obstacles(search: Search) -> Ahead:
    """With a gate for each obstacle, and without the leaders that a track gets past."""
    found = _find_obstacles(search)
    if found is None:
        return search.ahead
    (obstacles, is_queue, is_passed), ahead = found, search.ahead
    gates, leaders, stays = ahead.gates, ahead.leaders, ahead.leader_stays
    if np.count_nonzero(is_passed):
        left = leaders.route[~is_passed], leaders.other[~is_passed], leaders.ahead_m[~is_passed]
        leaders = leaders_among(search.situation, search.batch, *left)
        stays = stays & (leaders.leader == ahead.leaders.leader)
        count_queues(gates, leaders)
    _add_gates(gates, obstacles, is_queue, leaders.half_length_m)
    return ahead._replace(leaders=leaders._replace(obstacles=obstacles), leader_stays=stays)


def _add_gates(gates: Gates, obstacles: Obstacles, is_queue: Bools, half_length_m: Floats) -> None:
    """In place. A queue needs none of its own, if the gate that it waits for is beyond it."""
    for route in (obstacles.avoid_m < np.inf).nonzero()[0].tolist():
        insert_obstacle(gates, route, obstacles.avoid_m[route] + half_length_m[route])
    rear_m = obstacles.stop_m + half_length_m
    waited_for = (gates.distance_m > rear_m) & (gates.kind != NO_GATE) & is_queue
    np.maximum(gates.queued, waited_for, out=gates.queued)
    for route in ((rear_m < np.inf) & ~np.logical_or.reduce(waited_for)).nonzero()[0].tolist():
        insert_obstacle(gates, route, rear_m[route])


def _find_obstacles(search: Search) -> tuple[Obstacles, Bools, Bools] | None:
    """Also whether each route's is in a queue, and which of those in `Leaders.other` are passed."""
    situation, batch = search.situation, search.batch
    is_person = [track.kind in ("pedestrian", "bicycle") for track in situation.scene.tracks]
    standing = ((situation.states.speed_mps < STANDS_MPS) | is_person).nonzero()[0]
    overtaking = _might_overtake(search)
    if not (len(standing) or len(overtaking)):
        return None
    driven = (batch.gait.roams == 0).nonzero()[0]  # people step round things
    reach_m = _reach_m(search)
    bodies = bodies_along(situation, batch, driven, standing, reach_m) if len(standing) else None
    bodies = _obstacles_among(search, bodies) if bodies else None
    count = len(batch)
    stop_m, avoid_m = np.full((2, count), np.inf)
    is_queue = np.zeros(count, dtype=bool)
    is_passed: Bools = np.zeros(len(search.ahead.leaders.route), dtype=bool)
    found: dict[int, Pass] = {}
    if bodies:
        touch_m = contact_m(bodies, search.line, batch.gait.scale[bodies.route])
        in_line = (touch_m < np.inf) | _is_in_lane(batch, bodies)
        queues = find_queues(
            situation, batch, search.ahead.gates, search.ahead.leaders, bodies, in_line
        )
        touch_m[queues.moves_up] = np.inf
        found = _passes_round(search, bodies, in_line & ~queues.moves_up, queues)
        if found:
            swerved_m = _swerving(search, bodies, queues.moves_up, found)
            avoid_m[list(found)] = [max(own.from_m, 0.0) for own in found.values()]
            touch_m = np.where(avoid_m[bodies.route] < np.inf, swerved_m, touch_m)
        nearest = least_per_group(bodies.route, touch_m)
        stop_m[bodies.route[nearest]] = touch_m[nearest]
        is_queue[bodies.route[nearest]] = queues.waits[nearest]
        is_passed = _among(search.ahead.leaders, bodies, (touch_m == np.inf) & ~queues.moves_up)
    overtaking = overtaking[np.minimum(stop_m, avoid_m)[overtaking] == np.inf]
    if len(overtaking):
        found |= _overtakes(search, overtaking)
    if not (bodies or found):
        return None
    passes = Passes.of(count, found) if found else None
    return Obstacles(stop_m, avoid_m, passes), is_queue, is_passed


def _obstacles_among(search: Search, bodies: Bodies) -> Bodies | None:
    """Those who walk over a crosswalk are given way to at its gate."""
    gates = search.ahead.gates
    line_m = np.minimum.reduce(np.where(gates.walkers, gates.distance_m, np.inf))[bodies.route]
    walks = search.situation.states.speed_mps[bodies.track] >= STANDS_MPS
    is_obstacle = bodies.stays & ~(walks & (np.abs(bodies.until_m - line_m) < LINE_SPAN_M))
    return rows_of(bodies, is_obstacle) if is_obstacle.any() else None


def _reach_m(search: Search) -> Floats:
    gait, speed_mps, horizon_s = search.batch.gait, search.batch.speed_mps, search.horizon_s
    furthest_m = (speed_mps + gait.acceleration_mps2 * (horizon_s / 2)) * horizon_s
    return furthest_m + np.square(speed_mps) / (2 * STOPPING_MPS2) + SPARE_M * gait.scale


def _is_in_lane(batch: RouteBatch, bodies: Bodies) -> Bools:
    """Whether each is on the lane's own line, which a track that has swung out comes back to."""
    keeps_lane = (batch.layout.routes["start_side"] == 0) & ~batch.is_free
    return (np.abs(bodies.lateral_m) < bodies.abreast_m) & keeps_lane[bodies.route]


def _among(leaders: Leaders, bodies: Bodies, chosen: Bools) -> Bools:
    """Whether each of those ahead in a route's lanes is one of the chosen bodies."""
    keys = np.sort((bodies.route[chosen] << 32) + bodies.track[chosen])
    wanted = (leaders.route << 32) + leaders.other
    return keys.searchsorted(wanted, side="right") > keys.searchsorted(wanted)


def _passes_round(
    search: Search, bodies: Bodies, in_line: Bools, queues: Queues
) -> dict[int, Pass]:
    """By route, the pass round the first body in line.

    A parked car makes none, and a car passes a queue only within its lane or once it swings out.
    """
    batch, rows = search.batch, in_line.nonzero()[0]
    first = rows[least_per_group(bodies.route[rows], bodies.from_m[rows])]
    route = bodies.route[first]
    swings = np.abs(_soon_m(search, route)) > DRIFTING_M
    is_aside = np.abs(bodies.lateral_m[first]) > bodies.abreast_m[first] / 2
    moves = batch.speed_mps[route] > 0
    jumps_queue = TWO_WHEELED[batch.kind[route]] | ((swings | is_aside) & moves)
    is_under_way = moves | (search.situation.states.travelled_m[batch.track[route]] > ARRIVED_M)
    first = first[is_under_way & (jumps_queue | ~queues.waits[first])]
    if not len(first):
        return {}
    lined_up = set(zip(bodies.route[rows].tolist(), bodies.track[rows].tolist(), strict=True))
    found = _passes(search, bodies.route[first], bodies.track[first], lined_up)
    waiting = bodies.route[first[queues.waits[first]]]
    for own in waiting[~TWO_WHEELED[batch.kind[waiting]]].tolist():
        if own in found and not (found[own].swings_out or found[own].room == Room.LANE):
            del found[own]
    return found


def _swerving(search: Search, bodies: Bodies, moves_up: Bools, found: dict[int, Pass]) -> Floats:
    """Where each body is touched if the passes are made. Drops those that do not get clear."""
    batch, route = search.batch, bodies.route
    passes = Passes.of(len(batch), found)
    swerves = Swerves.at_speeds(
        batch, passes, route, batch.speed_mps[route], passes.room[route] > 0
    )

    def line(rows: Ints, along_m: Floats) -> Floats:
        return swerves.offset_m(along_m, search.line(rows, along_m))

    swerved_m = contact_m(bodies, line, batch.gait.scale[route])
    swerved_m[moves_up] = np.inf
    for own in set(route[swerved_m < passes.until_m[route]].tolist()) & found.keys():
        del found[own]
    return swerved_m


def _soon_m(search: Search, route: Ints) -> Floats:
    """The tracks' offsets from these routes in a second; 0 on one that changes lane."""
    keeps_lane = search.batch.layout.routes["start_side"][route] == 0
    return (search.batch.lateral_m[route] + _sideways_mps(search, route)) * keeps_lane


def _sideways_mps(search: Search, route: Ints) -> Floats:
    batch, states = search.batch, search.situation.states
    error_rad = states.course_rad[batch.track[route]] - batch.preview.heading_rad[HERE, route]
    return batch.speed_mps[route] * np.sin(error_rad)


def _might_overtake(search: Search) -> Ints:
    """The routes with a slow leader that is soon caught up with, well before any gate."""
    batch, leaders, horizon_s = search.batch, search.ahead.leaders, search.horizon_s
    if not len(leaders.route):
        return NO_ROWS
    closing_mps = batch.speed_mps - leaders.speed_mps
    is_near = leaders.gap_m < np.maximum(closing_mps, SLOWER_MPS) * horizon_s
    is_open = search.ahead.gates.distance_m[0] > batch.speed_mps * horizon_s + leaders.gap_m
    route = (is_near & is_open & (leaders.speed_mps > 0) & (closing_mps > 0)).nonzero()[0]
    if not len(route):
        return route
    swings = np.abs(_soon_m(search, route)) > DRIFTING_M
    keeps_lane = (batch.layout.routes["start_side"][route] == 0) & (batch.gait.roams[route] == 0)
    route = route[keeps_lane & (swings | (closing_mps[route] > SLOWER_MPS))]
    return route[[_could_be_room(search, own) for own in route.tolist()]] if len(route) else route


def _could_be_room(search: Search, route: int) -> bool:
    """Cars pass each other by a lane change, unless the lane beside theirs is oncoming."""
    tracks, start = search.situation.scene.tracks, search.batch.routes[route].start
    pair = search.batch.track[route], search.ahead.leaders.leader[route]
    return any(TWO_WHEELED[KINDS.index(tracks[row].kind)] for row in pair) or any(
        search.roadsides.of(start, side).beyond == Room.ONCOMING for side in (LEFT, RIGHT)
    )


def _overtakes(search: Search, routes: Ints) -> dict[int, Pass]:
    leaders, speed_mps = search.ahead.leaders, search.situation.states.speed_mps
    is_slow = speed_mps[leaders.other] < leaders.speed_mps[leaders.route] + SLOWER_MPS
    lined_up = set(
        zip(leaders.route[is_slow].tolist(), leaders.other[is_slow].tolist(), strict=True)
    )
    found = _passes(search, routes, leaders.leader[routes], lined_up)
    return {route: own for route, own in found.items() if own.speed_mps > 0}


def _passes(
    search: Search, routes: Ints, firsts: Ints, lined_up: set[tuple[int, int]]
) -> dict[int, Pass]:
    """By route, the pass round each of these tracks, among all the other traffic.

    `lined_up` has the pairs of a route and a track that is in its line.
    """
    situation, batch = search.situation, search.batch
    everyone = np.arange(len(situation.states))
    around = bodies_along(situation, batch, routes, everyone, ONCOMING_REACH * _reach_m(search))
    if around is None:
        return {}
    listed, tracks = _listed(search, around, lined_up), around.track.tolist()
    spans = pairwise(around.route.searchsorted([*routes.tolist(), len(batch)]).tolist())
    found = {}
    for route, first, passer, (begin, end) in zip(
        routes.tolist(), firsts.tolist(), _passers(search, routes), spans, strict=True
    ):
        if first in (own := tracks[begin:end]):
            others = listed[begin:end]
            body = others.pop(own.index(first))
            if planned := find_pass(passer, body, others, search.roadsides):
                found[route] = planned
    return found


def _listed(search: Search, bodies: Bodies, lined_up: set[tuple[int, int]]) -> list[Body]:
    speed_mps = search.situation.states.speed_mps[bodies.track]
    speed_mps *= bodies.alignment * ~bodies.stays
    line_m = search.line(bodies.route, np.maximum(bodies.from_m, 0.0))
    pairs = zip(bodies.route.tolist(), bodies.track.tolist(), strict=True)
    tracks = search.situation.scene.tracks
    is_person = np.array([tracks[row].kind == "pedestrian" for row in bodies.track.tolist()])
    abreast_m = bodies.abreast_m + PERSONAL_M * search.batch.gait.scale[bodies.route] * is_person
    columns = bodies.from_m, bodies.until_m, bodies.lateral_m, abreast_m, speed_mps
    measures = (column.tolist() for column in columns)
    return list(map(Body, *measures, map(lined_up.__contains__, pairs), line_m.tolist()))


def _passers(search: Search, routes: Ints) -> list[Passer]:
    batch = search.batch
    columns = (
        batch.station_m[routes],
        batch.speed_mps[routes],
        batch.lateral_m[routes],
        _sideways_mps(search, routes),
        widths_m(search.situation, batch.track[routes]) / 2,
        batch.gait.scale[routes],
        TWO_WHEELED[batch.kind[routes]],
    )
    own = [batch.routes[route] for route in routes.tolist()]
    return list(map(Passer, own, *(column.tolist() for column in columns)))
