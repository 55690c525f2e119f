"""Speed over time, for a track that is to cover a given distance within its limits."""

from math import sqrt
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, clip, square, zeros
from reasonable_motion_ros.motion.clock import Clock

EMERGENCY_BRAKING_MPS2: Final = 9.0  # what tyres give on a dry road
MAX_BRAKING_MPS2: Final = 5.0  # of a track that is not seen to brake harder, and has no emergency
FIRM_BRAKING_MPS2: Final = 3.0
LATE_BRAKING_MPS2: Final = 2.2
PULLING_AWAY_MPS2: Final = 1.8
CRAWL_MPS: Final = 2.2  # past a stop sign
MAKE_UP_MPS: Final = vec[float]([0.3, 0.7, 1.5, 3.0])
NEWTON_ROUNDS: Final = 4
CORNERING_ROUNDS: Final = 3
OVERSHOOT_M: Final = 0.05  # that the steps of the roll-out may cause
ROUNDING_MPS: Final = 1e-9  # so that a limit which does not bind leaves a speed exactly as it is


@final
@mypyc_attr(acyclic=True)
class Limits:
    """Of a track on a path. Speeds are at the times of the clock."""

    def __init__(
        self,
        clock: Clock,
        acceleration_mps2: float,
        top_mps: Vec,
        spacing_m: float,
        station_m: float,
    ) -> None:
        self.clock: Final = clock
        self.acceleration_mps2: Final = acceleration_mps2
        self._top_mps: Final = top_mps  # at each point of the path
        self._spacing_m: Final = spacing_m
        self._station_m: Final = max(station_m, 0.0)

    def fit_distance(self, free_mps: Vec, gain: Vec, distance_m: float) -> Vec:
        """Add as much of the shape `gain` to the speeds as makes them cover the distance."""
        clock, speeds_mps = self.clock, zeros(len(free_mps))
        amount = (distance_m - clock.covered_m(free_mps)) / clock.covered_m(gain)
        # Where that meets a limit, it takes Newton's method.
        for _ in range(NEWTON_ROUNDS + 1):
            unbound, is_bound = zeros(len(gain)), False
            for step in range(len(gain)):
                wanted_mps, time_s = free_mps[step] + amount * gain[step], clock.times_s[step]
                fastest_mps = free_mps[0] + self.acceleration_mps2 * time_s
                speeds_mps[step] = clip(wanted_mps, _slowest_mps(free_mps[0], time_s), fastest_mps)
                if speeds_mps[step] == wanted_mps:
                    unbound[step] = gain[step]
                else:
                    is_bound = True
            if not is_bound:
                break
            amount += (distance_m - clock.covered_m(speeds_mps)) / max(
                clock.covered_m(unbound), 0.3
            )
        return speeds_mps

    def within_rates(self, wanted_mps: Vec, braking_mps2: float) -> Vec:
        """The nearest speeds that neither rise nor fall too fast."""
        gained_mps = self.acceleration_mps2 * self.clock.step_s + ROUNDING_MPS
        shed_mps = braking_mps2 * self.clock.step_s + ROUNDING_MPS
        speeds_mps, ceiling_mps = wanted_mps[:], wanted_mps[0]
        for step in range(1, len(speeds_mps)):
            ceiling_mps = min(wanted_mps[step], ceiling_mps + gained_mps)
            speeds_mps[step] = max(ceiling_mps, speeds_mps[step - 1] - shed_mps)
        return speeds_mps

    def within(self, wanted_mps: Vec, braking_mps2: float) -> Vec:
        """The nearest speeds that also take every bend.

        Iterate, because corner limits depend on position, and position on speed. One round has the
        track too far on, and the next too far back, so the result keeps to both the last two.
        """
        speeds_mps = self.within_rates(wanted_mps, braking_mps2)
        capped_mps = speeds_mps[:]
        if not self._cap(capped_mps, speeds_mps):
            return speeds_mps
        for _ in range(CORNERING_ROUNDS):
            self._cap(capped_mps := wanted_mps[:], speeds_mps)
            speeds_mps = self.within_rates(capped_mps, braking_mps2)
        self._cap(capped_mps, speeds_mps)
        return self.within_rates(capped_mps, braking_mps2)

    def no_further(self, speeds_mps: Vec, distance_m: float) -> None:
        """Slow, in place, speeds that go past their distance as they cannot brake that late."""
        over_m = self.clock.covered_m(speeds_mps) - distance_m
        if over_m > OVERSHOOT_M:
            spare_mps = zeros(len(speeds_mps))
            for step in range(len(spare_mps)):
                spare_mps[step] = speeds_mps[step] - _slowest_mps(
                    speeds_mps[0], self.clock.times_s[step]
                )
            share = min(over_m / max(self.clock.covered_m(spare_mps), 1e-9), 1.0)
            for step in range(len(spare_mps)):
                speeds_mps[step] -= share * spare_mps[step]

    def slowing_for(self, wanted_mps: Vec, gain: Vec, sign_m: float) -> Vec:
        """Speeds that cover the same distance but crawl past a sign, if that can be done at ease.

        It tries more and more of `gain` to make up for the delay.
        """
        distance_m, before_mps = (
            self.clock.covered_m(wanted_mps),
            self._past_a_sign(wanted_mps, sign_m),
        )
        for more_mps in MAKE_UP_MPS:
            after_mps = self._past_a_sign(_plus(wanted_mps, gain, more_mps), sign_m)
            before_m, after_m = self.clock.covered_m(before_mps), self.clock.covered_m(after_mps)
            if after_m >= distance_m:
                blend = clip((distance_m - before_m) / max(after_m - before_m, 1e-9), 0.0, 1.0)
                return _plus(before_mps, _plus(after_mps, before_mps, -1.0), blend)
            before_mps = after_mps
        return wanted_mps

    def _past_a_sign(self, wanted_mps: Vec, sign_m: float) -> Vec:
        """Brake evenly to a crawl from the last moment, and then pull away."""
        speeds_mps, times_s = self.within_rates(wanted_mps, FIRM_BRAKING_MPS2), self.clock.times_s
        along_m = self.clock.distances_m(speeds_mps)
        late: i64 = 0
        while late + 1 < len(times_s) and square(speeds_mps[late]) <= (
            square(CRAWL_MPS) + 2 * LATE_BRAKING_MPS2 * (sign_m - along_m[late])
        ):
            late += 1
        last = max(late - 1, i64(0))
        from_mps, left_m = max(speeds_mps[last], CRAWL_MPS), max(sign_m - along_m[last], 0.0)
        at_sign_mps = sqrt(
            max(square(from_mps) - 2 * FIRM_BRAKING_MPS2 * left_m, square(CRAWL_MPS))
        )
        braking_s = 2 * left_m / (from_mps + at_sign_mps) + 1e-9
        for step in range(last + 1, len(times_s)):
            until_s = times_s[last] + braking_s - times_s[step]
            rate_mps2 = (from_mps - at_sign_mps) / braking_s if until_s > 0 else -PULLING_AWAY_MPS2
            speeds_mps[step] = min(speeds_mps[step], at_sign_mps + rate_mps2 * until_s)
        return self.within_rates(speeds_mps, FIRM_BRAKING_MPS2)

    def _cap(self, capped_mps: Vec, speeds_mps: Vec) -> bool:
        """Lower the first to the top speeds where the second take the track. True if any fell."""
        point, points_per_mps = (
            self._station_m / self._spacing_m + 0.5,
            self.clock.step_s / 2 / self._spacing_m,
        )
        last, has_fallen = float(len(self._top_mps) - 1), False
        for step in range(1, len(speeds_mps)):
            point += (speeds_mps[step - 1] + speeds_mps[step]) * points_per_mps
            top_mps = self._top_mps[int(clip(point, 0.0, last))]
            if top_mps < capped_mps[step]:
                capped_mps[step], has_fallen = top_mps, True
        return has_fallen


def _slowest_mps(start_mps: float, time_s: float) -> float:
    return max(start_mps - MAX_BRAKING_MPS2 * time_s, 0.0)


def _plus(values: Vec, others: Vec, factor: float) -> Vec:
    summed = values[:]
    for step in range(len(summed)):
        summed[step] += factor * others[step]
    return summed
