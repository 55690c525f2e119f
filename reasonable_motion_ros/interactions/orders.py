"""Where two manoeuvres sweep the same ground, and how far one may go while the other goes first.

Crossing, merging and following are one case here. Wherever the first body is on its path, the rest
of that path is closed to the second, which gives the second a limit along its own. The limit stands
at a crossing until the first is through, and moves on with a leader.
"""

from math import copysign, inf
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, clip, square, zeros
from reasonable_motion_ros.interactions.futures import POINTS, STANDS_M, Sweep
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M

# Between bodies that both move; paths already keep clear of what stands.
SIDE_MARGIN_M: Final = 0.15
ALIGNED: Final = 0.7  # the cosine between bodies that go the same way
FREE_M: Final = 1e4  # in place of inf, for no limit
# That the second keeps, unless it is closer already.
GAP_M: Final = 1.5
HEADWAY_S: Final = 0.6
# It brakes no harder for that gap, but for this much of it.
EASY_MPS2: Final = 1.5
LEAST_GAP_M: Final = 0.5
STRETCHES: Final = POINTS - 1


@final
@mypyc_attr(acyclic=True)
class _Seen:
    """The first body at each point of its path, from the second's path."""

    def __init__(self, first: Sweep, second: Sweep, has_height: bool) -> None:
        self.aside_m: Final = zeros(POINTS)  # to the left
        self.room_m: Final = zeros(POINTS)  # nearer the path than this, it is in the way
        self.limit_m: Final = zeros(POINTS)  # where the second would touch it from behind
        self.in_way: Final = vec[bool]([False] * STRETCHES)  # from each point to the next
        self.is_ahead = False  # whether it is on that path already, going its way
        self.joins = False  # or ends up so
        self.meets = False
        own, theirs = first.body, second.body
        both_move = min(first.spacing_m, second.spacing_m) > STANDS_M / POINTS
        beside_m = theirs.half_width_m + (SIDE_MARGIN_M * own.agent.scale if both_move else 0.0)
        touched = was_abreast = was_ahead = False
        for point in range(len(first.x)):
            near = _nearest(second, first.x[point], first.y[point])
            dx, dy = first.x[point] - second.x[near], first.y[point] - second.y[near]
            along_x, along_y = second.facing_x[near], second.facing_y[near]
            along_m = dx * along_x + dy * along_y + float(near) * second.spacing_m
            cosine = first.facing_x[point] * along_x + first.facing_y[point] * along_y
            sine = abs(first.facing_y[point] * along_x - first.facing_x[point] * along_y)
            extent_m = (
                own.half_length_m * abs(cosine) + own.half_width_m * sine + theirs.half_length_m
            )
            aside_m = dy * along_x - dx * along_y
            room_m = own.half_length_m * sine + own.half_width_m * abs(cosine) + beside_m
            self.aside_m[point], self.room_m[point], self.limit_m[point] = (
                aside_m,
                room_m,
                along_m - extent_m,
            )

            is_abreast = along_m - extent_m < second.furthest.distance_m and along_m + extent_m > 0
            is_within = abs(aside_m) < room_m
            if point == 0:
                was_ahead = is_within and cosine > ALIGNED and along_m > 0
            else:
                before_m = self.aside_m[point - 1]
                # Far from a bent path, the nearest point jumps, and the side with it.
                steps_over = (
                    before_m * aside_m < 0 and abs(aside_m - before_m) < 1.2 * first.spacing_m
                )
                is_met = (
                    touched
                    or (is_within and is_abreast)
                    or (steps_over and (is_abreast or was_abreast))
                )
                if is_met and not (
                    has_height and abs(first.z[point] - second.z[near]) >= CLEARANCE_M
                ):
                    self.in_way[point - 1] = self.meets = True
                    self.is_ahead |= point == 1 and was_ahead
                    self.joins |= is_within and cosine > ALIGNED
            touched, was_abreast = is_within and is_abreast, is_abreast


def _nearest(sweep: Sweep, x: float, y: float) -> i64:
    xs, ys, least_m2 = sweep.x, sweep.y, inf
    nearest: i64 = 0
    for point in range(len(xs)):
        if (apart_m2 := square(xs[point] - x) + square(ys[point] - y)) < least_m2:
            nearest, least_m2 = point, apart_m2
    return nearest


@final
@mypyc_attr(acyclic=True)
class Order:
    """That one manoeuvre goes first, and the other after it."""

    def __init__(self, first: Sweep, second: Sweep, seen: _Seen) -> None:
        self.first: Final = first
        self.second: Final = second
        self.is_ahead: Final = seen.is_ahead
        self.joins: Final = seen.joins
        self.entry_m = FREE_M  # how far the second goes before it is in the first's way
        self._enters_m = inf  # and the first, before it is in the second's
        # How far the second may go, for each stretch of the first's path: the low limit while the
        # first is yet to get in the way there, and from then on start + gain * the share covered,
        # until the share at which it is out of the way. Later stretches set a limit too.
        self._low_m: Final = vec[float]([FREE_M] * STRETCHES)
        self._start_m: Final = zeros(STRETCHES)
        self._gain_m: Final = zeros(STRETCHES)
        self._until: Final = zeros(STRETCHES)
        self._later_m: Final = zeros(STRETCHES)
        for stretch in range(len(self._low_m)):
            drift_m = seen.aside_m[stretch + 1] - seen.aside_m[stretch]
            rate_m, from_m = abs(drift_m) + 1e-6, seen.aside_m[stretch] * copysign(1.0, drift_m)
            room_m = max(seen.room_m[stretch], seen.room_m[stretch + 1])
            since, until = (
                clip((-room_m - from_m) / rate_m, 0.0, 1.0),
                min((room_m - from_m) / rate_m, 1.0) + 1e-6,
            )
            gain_m = seen.limit_m[stretch + 1] - seen.limit_m[stretch]
            if seen.in_way[stretch]:
                self._low_m[stretch] = seen.limit_m[stretch] + gain_m * (
                    since if gain_m > 0 else max(until, since)
                )
                self._enters_m = min(self._enters_m, (float(stretch) + since) * first.spacing_m)
            self._gain_m[stretch], self._until[stretch] = max(gain_m, 0.0), until
            self._start_m[stretch] = self._low_m[stretch] - max(gain_m, 0.0) * since

    def relax(self, opposite: "Order") -> None:
        """Shallow angles make the limits too cautious. The opposite has the second's entry."""
        least_m = opposite._enters_m if opposite._enters_m > 0 else -FREE_M
        for stretch in range(len(self._low_m) - 1, i64(-1), -1):
            self._low_m[stretch], self._later_m[stretch] = (
                max(self._low_m[stretch], least_m),
                self.entry_m,
            )
            self.entry_m = min(self.entry_m, self._low_m[stretch])

    def bounds_m(self, first_m: Vec, times_s: Vec) -> tuple[Vec, Vec]:
        """By each time after the first: how far the second can go, and how far with a proper gap.

        `first_m` is how far the first has got at each.
        """
        hard_m, soft_m, agent = zeros(len(times_s)), zeros(len(times_s)), self.second.body.agent
        per_m, before = 1 / max(self.first.spacing_m, 1e-6), 0.0
        before_m, gain_m = self._limit_m(0.0)
        now_m = max(before_m, 0.0)
        for knot in range(1, len(times_s)):
            stretches = first_m[knot] * per_m
            limit_m, next_gain_m = self._limit_m(stretches)
            # A crossing that opens between two knots is closed until the later one.
            step_m = gain_m * (stretches - before)
            hard = hard_m[knot] = min(limit_m, before_m + step_m)
            moved_mps = clip(hard - before_m, 0.0, step_m) / (times_s[knot] - times_s[knot - 1])
            gap_m = min(GAP_M * agent.scale + HEADWAY_S * moved_mps, now_m)
            easy_m = braked_m(agent.speed_mps, EASY_MPS2, times_s[knot])
            soft_m[knot] = min(
                hard - min(gap_m, LEAST_GAP_M * agent.scale), max(hard - gap_m, easy_m)
            )
            before, before_m, gain_m = stretches, limit_m, next_gain_m
        return hard_m, soft_m

    def _limit_m(self, stretches: float) -> tuple[float, float]:
        """Once the first has covered so many; and by how much it moves on with each further one."""
        stretch: i64 = int(min(stretches, STRETCHES - 1.0))
        share, gain_m, here_m = stretches - float(stretch), self._gain_m[stretch], FREE_M
        if share <= self._until[stretch]:
            here_m = max(self._start_m[stretch] + gain_m * share, self._low_m[stretch])
        return min(here_m, self._later_m[stretch]), gain_m


def orders_between(one: Sweep, other: Sweep, has_height: bool) -> list[Order]:
    """With each of them first; none if they do not conflict."""
    # Each path is a corridor to the other's body, so only the two tests together are exact.
    if not (seen := _Seen(one, other, has_height)).meets:
        return []
    if not (seen_back := _Seen(other, one, has_height)).meets:
        return []
    order, opposite = Order(one, other, seen), Order(other, one, seen_back)
    order.relax(opposite)
    opposite.relax(order)
    return [order, opposite]


def braked_m(speed_mps: float, braking_mps2: float, time_s: float) -> float:
    """The distance covered while braking to a stop."""
    moving_s = min(time_s, speed_mps / braking_mps2)
    return moving_s * (speed_mps - braking_mps2 * moving_s / 2)
