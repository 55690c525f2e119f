"""Who is ahead of a track in the lanes of each of its routes."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, join, least_per_group, sum_by
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.traffic import CRAWL_MPS, Traffic, keyed

PARKED_ASIDE_M = 1.2
TYPICAL_LENGTH_M = {"pedestrian": 0.5, "robot": 0.6, "bicycle": 1.8, "motorcycle": 2.2}
CAR_LENGTH_M = 4.5


class Leaders(NamedTuple):
    """Each array has a row for each route, but for the last two."""

    half_length_m: Floats  # of the track
    gap_m: Floats  # from bumper to bumper; inf with no leader
    speed_mps: Floats  # of the leader, or 0
    acceleration_mps2: Floats  # likewise, as in States
    queue_speed_mps: Floats  # of all those ahead, the near ones most, less the track's
    route: Ints  # these two have a row for everyone who is ahead on a route
    ahead_m: Floats


def find_leaders(situation: Situation, traffic: Traffic, options: RouteBatch) -> Leaders:
    states, layout, count = situation.states, options.layout, len(options.track)
    typical_m = [TYPICAL_LENGTH_M.get(t.kind, CAR_LENGTH_M) for t in situation.scene.tracks]
    half_m = np.where(states.length_m > 0, states.length_m, typical_m) / 2

    route = layout.route_of("nodes")
    row, occupant = join(keyed(situation, options.track[route], layout.nodes["node"]), traffic.node)
    route, other, lateral_m = route[row], traffic.track[occupant], traffic.lateral_m[occupant]
    ahead_m = (
        layout.nodes["station_m"][row] + traffic.station_m[occupant] - options.station_m[route]
    )
    # One that stands at the side of a wide lane is parked there, and traffic goes round it.
    aside_m = np.minimum(np.abs(lateral_m), np.abs(lateral_m - options.lane_lateral_m[route]))
    is_parked = (aside_m > PARKED_ASIDE_M) & (states.speed_mps[other] < CRAWL_MPS)
    in_way = (ahead_m > 0) & (other != options.track[route]) & ~is_parked
    route, other, ahead_m = route[in_way], other[in_way], ahead_m[in_way]

    nearest = least_per_group(route, ahead_m)
    led, leader = route[nearest], other[nearest]
    gap_m, speed_mps, acceleration_mps2 = (
        np.full(count, np.inf),
        np.zeros(count),
        np.zeros((count, 3)),
    )
    gap_m[led] = np.maximum(ahead_m[nearest] - half_m[leader] - half_m[options.track[led]], 0)
    speed_mps[led], acceleration_mps2[led] = (
        states.speed_mps[leader],
        states.acceleration_mps2[leader],
    )

    faster_mps = states.speed_mps[other] - states.speed_mps[options.track[route]]
    nearness = np.exp(-ahead_m / 25.0)
    queue_mps = sum_by(route, nearness * faster_mps, count) / (sum_by(route, nearness, count) + 0.2)
    return Leaders(
        half_m[options.track], gap_m, speed_mps, acceleration_mps2, queue_mps, route, ahead_m
    )
