"""Who is ahead of a track in the lanes of each of its routes."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, join, least_per_group, sum_by
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.passing import Passes
from reasonable_motion_ros.surroundings.traffic import CRAWL_MPS, Traffic, keyed

NOBODY = -1
PARKED_ASIDE_M = 1.2
QUEUE_FADING_M, QUEUE_PRIOR = 25.0, 0.2  # weights in the mean speed of those ahead


class Obstacles(NamedTuple):
    """By route, how far the track can go before it touches something that stands; or inf."""

    stop_m: Floats  # even if it makes its pass
    avoid_m: Floats  # unless it makes its pass
    passes: Passes | None  # round those, and round slow leaders


class Leaders(NamedTuple):
    """Each array has a row for each route, but where it says otherwise."""

    half_length_m: Floats  # of the track
    gap_m: Floats  # from bumper to bumper; inf with no leader
    speed_mps: Floats  # of the leader, or 0
    acceleration_mps2: Floats  # likewise, as in States
    queue_speed_mps: Floats  # of all those ahead, the near ones most, less the track's
    leader: Ints  # its row in the situation, or NOBODY
    route: Ints  # these three have a row for everyone who is ahead on a route
    other: Ints
    ahead_m: Floats
    obstacles: Obstacles | None = None  # see `with_obstacles`

    @property
    def passes(self) -> Passes | None:
        return self.obstacles.passes if self.obstacles else None


def find_leaders(situation: Situation, traffic: Traffic, batch: RouteBatch) -> Leaders:
    return leaders_among(situation, batch, *_in_the_way(situation, traffic, batch))


def leaders_among(
    situation: Situation, batch: RouteBatch, route: Ints, other: Ints, ahead_m: Floats
) -> Leaders:
    """From a row for everyone who is ahead on a route, as in Leaders."""
    states, count, half_m = situation.states, len(batch), situation.length_m / 2
    first = np.full(count, NOBODY)
    own_half_m, gap_m = half_m[batch.track], np.full(count, np.inf)
    speed_mps, queue_mps, acceleration_mps2 = np.zeros(count), np.zeros(count), np.zeros((count, 3))
    if len(route):
        nearest = least_per_group(route, ahead_m)
        led, leader = route[nearest], other[nearest]
        first[led] = leader
        gap_m[led] = np.maximum(ahead_m[nearest] - half_m[leader] - own_half_m[led], 0.0)
        speed_mps[led] = states.speed_mps[leader]
        acceleration_mps2[led] = states.acceleration_mps2.take(leader, axis=0)

        weight = np.exp(ahead_m / -QUEUE_FADING_M)
        faster_mps = sum_by(
            route, weight * (states.speed_mps[other] - batch.speed_mps[route]), count
        )
        queue_mps = faster_mps / (sum_by(route, weight, count) + QUEUE_PRIOR)
    return Leaders(
        own_half_m, gap_m, speed_mps, acceleration_mps2, queue_mps, first, route, other, ahead_m
    )


def _in_the_way(
    situation: Situation, traffic: Traffic, batch: RouteBatch
) -> tuple[Ints, Ints, Floats]:
    """For everyone ahead on a route: that route, their row, and the distance between centres."""
    nodes, route = batch.layout.nodes, batch.layout.route_of("nodes")
    row, occupant = join(keyed(situation, batch.track[route], nodes["node"]), traffic.node)
    route, other, lateral_m = route[row], traffic.track[occupant], traffic.lateral_m[occupant]
    ahead_m = nodes["station_m"][row] + traffic.station_m[occupant] - batch.station_m[route]
    # One that stands at the side of a wide lane is parked there, and traffic goes round it.
    aside_m = np.minimum(np.abs(lateral_m), np.abs(lateral_m - batch.lane_lateral_m[route]))
    is_parked = (aside_m > PARKED_ASIDE_M) & (situation.states.speed_mps[other] < CRAWL_MPS)
    rows = ((ahead_m > 0) & (other != batch.track[route]) & ~is_parked).nonzero()[0]
    return route[rows], other[rows], ahead_m[rows]
