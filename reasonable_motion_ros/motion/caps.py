"""Keep a track's paces within the speed caps of a user's rules."""

from math import inf, sqrt
from typing import Final

from reasonable_motion_ros.core.numeric import Vec, square
from reasonable_motion_ros.motion.pacing import Pacing
from reasonable_motion_ros.motion.speed import FIRM_BRAKING_MPS2, MAX_BRAKING_MPS2, Limits
from reasonable_motion_ros.routes.placement import Placement

EASING_MPS2: Final = 1.5  # with which a driver slows for a cap that is still ahead
EARLY_M: Final = 2.0  # the front of a car is in the zone before its centre
SPREAD: Final = 0.2  # of the distance at the cap, by which the lowest quantile falls short of it
BINDS_M: Final = 0.1


def keep_within_caps(at: Placement, pacing: Pacing) -> None:
    """Leave the pacing no distance and no speed that the caps forbid."""
    clock, acceleration_mps2 = pacing.limits.clock, pacing.limits.acceleration_mps2
    limits = Limits(clock, acceleration_mps2, _top_speeds_mps(at), at.path.spacing_m, at.station_m)
    for case in pacing.cases:
        wanted_mps = limits.fit_distance(
            case.free_mps, case.gain, min(pacing.furthest_m, case.most_m)
        )
        capped_mps = limits.within(wanted_mps, MAX_BRAKING_MPS2)
        capped_m = clock.covered_m(capped_mps)
        if clock.covered_m(wanted_mps) - capped_m > BINDS_M:
            case.most_m, last = capped_m, float(len(case.quantiles_m) - 1)
            for level in range(len(case.quantiles_m)):
                share = 1.0 - SPREAD * square(1.0 - float(level) / last)
                case.quantiles_m[level] = min(case.quantiles_m[level], capped_m * share)
            for step in range(len(capped_mps)):
                case.free_mps[step] = min(case.free_mps[step], capped_mps[step])
    pacing.limits, pacing.most_m = limits, max([case.most_m for case in pacing.cases])
    pacing.furthest_m = min(pacing.furthest_m, pacing.most_m)


def _top_speeds_mps(at: Placement) -> Vec:
    """At each point of the path. A track that is too fast already brakes firmly down to a cap."""
    top_mps, stations_m = at.path.top_mps[:], at.layout.node_stations_m
    for first, end, cap_mps in at.layout.route.added.caps:
        # One that lasts to the route's end holds where the path carries on, too.
        until_m = stations_m[end] if end + 1 < len(stations_m) else inf
        for point in range(len(top_mps)):
            if (station_m := float(point) * at.path.spacing_m) < until_m:
                before_m = max(stations_m[first] - station_m - EARLY_M * at.agent.scale, 0.0)
                eased = square(cap_mps) + 2 * EASING_MPS2 * before_m
                braked = square(at.speed_mps) - 2 * FIRM_BRAKING_MPS2 * (station_m - at.station_m)
                top_mps[point] = min(top_mps[point], sqrt(max(eased, braked)))
    return top_mps
