"""What each order of a conflict asks of the one that goes second, at every pair of their paces."""

from math import exp, inf
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, zeros
from reasonable_motion_ros.interactions.futures import Future, Sweep
from reasonable_motion_ros.interactions.orders import FREE_M, Order, braked_m

BRAKING_MPS2: Final = 5.0  # the second brakes no harder to keep out of the way
# One that stays so far short of its limit is not held up.
CLEAR_M: Final = 1.0
CLEAR_S: Final = 1.5
TOLERANCE_M: Final = 0.1
# One who stops with its nose so far into the way has waited; traffic edges round it.
GRAZE_M: Final = 0.3
# Falling back by this much costs 1, as a mode that is e times less likely does.
DELAY_M: Final = 3.0


@final
@mypyc_attr(acyclic=True)
class Turn:
    """One side's going first. The vectors are by pair of paces; see `Conflict.pair`."""

    def __init__(self, order: Order, pairs: i64) -> None:
        self.order: Final = order
        self.delay_m: Final = zeros(pairs)  # by which the second must fall back; negative with room
        # It keeps out of the way, or can brake to.
        self.is_possible: Final = vec[bool]([False] * pairs)
        self.is_clear: Final = vec[bool]([False] * pairs)  # it is not held up at all
        self.norm_cost = self.hesitation = 0.0  # as in Norms, once those are read
        self._per_m: Final = 1 / (DELAY_M * order.second.body.agent.scale)

    def meet(self, times_s: Vec, first_stride: i64, second_stride: i64) -> None:
        order, body = self.order, self.order.second.body
        graze_m, clear_m = GRAZE_M * body.agent.scale, CLEAR_M * body.agent.scale
        for first in order.first.futures:
            hard_m, soft_m = order.bounds_m(first.knots_m, times_s)
            for knot in range(1, len(times_s)):  # a limit that braking keeps to rules out nothing
                stopping_m = braked_m(body.agent.speed_mps, BRAKING_MPS2, times_s[knot])
                is_bound_to = stopping_m > hard_m[knot] + graze_m or not body.can_slow
                hard_m[knot] = hard_m[knot] + TOLERANCE_M if is_bound_to else inf
            for second in order.second.futures:
                pair, along_m = (
                    first.rank * first_stride + second.rank * second_stride,
                    second.knots_m,
                )
                delay_m = over_m = -inf
                for knot in range(1, len(along_m)):
                    delay_m = max(delay_m, along_m[knot] - soft_m[knot])
                    over_m = max(over_m, along_m[knot] - hard_m[knot])
                room_m = min(clear_m + CLEAR_S / times_s[-1] * second.distance_m, FREE_M / 2)
                self.delay_m[pair], self.is_possible[pair] = delay_m, over_m <= 0
                self.is_clear[pair] = delay_m < -room_m

    def delay_cost(self, pair: i64) -> float:
        return max(self.delay_m[pair], 0.0) * self._per_m

    def cost(self, pair: i64, delay_cost: float) -> float:
        """With the norms; inf where it cannot be."""
        if not self.is_possible[pair]:
            return inf
        return delay_cost if self.is_clear[pair] else delay_cost + self.norm_cost

    def plain_cost(self, pair: i64) -> float:
        return self.cost(pair, self.delay_cost(pair))


@final
@mypyc_attr(acyclic=True)
class Conflict:
    """Between the manoeuvres of its sides, 0 and 1."""

    def __init__(self, number: int, orders: list[Order], times_s: Vec) -> None:
        self.number: Final = number
        self.one: Final = orders[0].first
        self.other: Final = orders[1].first
        self.is_following: Final = orders[0].is_ahead or orders[1].is_ahead
        self._stride: Final[i64] = len(self.other.futures)
        pairs = len(self.one.futures) * self._stride
        self.ahead: Final = Turn(orders[0], pairs)  # with side 0 first
        self.behind: Final = Turn(orders[1], pairs)
        self.ahead.meet(times_s, self._stride, 1)
        self.behind.meet(times_s, 1, self._stride)
        self.has_norms = False  # whether they have been read

    def turn(self, side: i64) -> Turn:
        return self.behind if side else self.ahead

    def sweep(self, side: i64) -> Sweep:
        return self.other if side else self.one

    def track(self, side: i64) -> int:
        return self.sweep(side).body.number

    def pair(self, one: Future, other: Future) -> i64:
        return one.rank * self._stride + other.rank

    def is_contested(self, pair: i64) -> bool:
        """Whether either order holds somebody up."""
        return not (self.ahead.is_clear[pair] or self.behind.is_clear[pair])

    def may_hold_up(self) -> bool:
        for turn in (self.ahead, self.behind):
            for pair in range(len(turn.delay_m)):
                if turn.is_possible[pair] and not turn.is_clear[pair]:
                    return True
        return False

    def better_side(self, pair: i64, ahead_cost: float, behind_cost: float) -> i64:
        """Of two equal orders, the one that leaves more room."""
        if ahead_cost == behind_cost:
            return 1 if self.behind.delay_m[pair] < self.ahead.delay_m[pair] else 0
        return 1 if behind_cost < ahead_cost else 0

    def chance(self, side: i64) -> float:
        """That a side goes first, over all the paces of the two manoeuvres."""
        own = theirs = 1e-300
        for one in self.one.futures:
            for other in self.other.futures:
                pair, weight = self.pair(one, other), one.probability * other.probability
                own += weight * exp(-self.turn(side).plain_cost(pair))
                theirs += weight * exp(-self.turn(1 - side).plain_cost(pair))
        return own / (own + theirs)
