"""The other traffic that is about to cross or join a route."""

from math import inf
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import clip, zeros
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.traffic import (
    ARRIVAL_BINS_S,
    BINS,
    WAITING,
    Arrival,
    Traffic,
)

# A conflict counts less over the last of that range.
CONFLICT_RANGE_M: Final = 35.0
FADING_M: Final = 15.0
SLOWEST_MPS: Final = 3.0  # at which a track is taken to get to a conflict
HEADWAY_S: Final = 1.0  # behind the one that is given way to
# One that comes much later is no reason to wait.
PATIENCE_S: Final = 6.5
LOSING_PATIENCE_S: Final = 2.0


@final
@mypyc_attr(acyclic=True)
class BusyConflict:
    """One ahead that someone approaches."""

    def __init__(self, distance_m: float, arrivals: list[Arrival]) -> None:
        self.distance_m: Final = distance_m
        self.arrivals: Final = arrivals
        self.expected: Final = zeros(BINS)  # the number of tracks in each bin
        for arrival in arrivals:
            self.expected[arrival.bin] += arrival.chance

    def held_up_s(self, speed_mps: float) -> float:
        """For how long giving way here would hold a track up."""
        held_s = 0.0
        for index in range(WAITING):
            late_s = (
                ARRIVAL_BINS_S[index] + HEADWAY_S - self.distance_m / max(speed_mps, SLOWEST_MPS)
            )
            would_wait = clip((PATIENCE_S - late_s) / LOSING_PATIENCE_S, 0.0, 1.0)
            held_s = max(held_s, min(self.expected[index], 1.0) * late_s * would_wait)
        return held_s


@final
@mypyc_attr(acyclic=True)
class Crossing:
    def __init__(self, at: Placement, traffic: Traffic) -> None:
        self.busy: Final[list[BusyConflict]] = []
        # These three count only the conflicts at which the route has no priority.
        self.nearest_m = inf  # whether or not anyone comes
        self.worst: Final = zeros(BINS)  # the most arrivals at one of them
        self.delay_s = 0.0  # the longest that giving way would take
        for conflict in at.layout.conflicts:
            distance_m = conflict.station_m - at.station_m
            if distance_m <= 0:
                continue
            if not conflict.has_priority:
                self.nearest_m = min(self.nearest_m, distance_m)
            if arrivals := traffic.arrivals.get(conflict.side):
                busy = BusyConflict(distance_m, arrivals)
                self.busy.append(busy)
                if not conflict.has_priority and distance_m < CONFLICT_RANGE_M:
                    weight = min((CONFLICT_RANGE_M - distance_m) / FADING_M, 1.0)
                    self.delay_s = max(self.delay_s, weight * busy.held_up_s(at.speed_mps))
                    for index in range(len(self.worst)):
                        self.worst[index] = max(self.worst[index], weight * busy.expected[index])
