"""How far a track may get on a route, and how its speed changes on the way.

A route whose light may change is paced twice: with the light red, and with it green. Each is a
*case*. Every other route is one case.
"""

from math import inf
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import Vec, square, vector, zeros
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.motion.clock import Clock, distance_basis_m
from reasonable_motion_ros.motion.conditions import Conditions, measure
from reasonable_motion_ros.motion.distance import DistanceModel, physical_quantiles_m
from reasonable_motion_ros.motion.driver import SPAN_S
from reasonable_motion_ros.motion.layers import SHAPE_INPUTS
from reasonable_motion_ros.motion.pace_features import BASIC_FEATURES, Features, basic_features
from reasonable_motion_ros.motion.speed import MAX_BRAKING_MPS2, Limits
from reasonable_motion_ros.reasoning.gate_kinds import SIGNAL
from reasonable_motion_ros.surroundings.ahead import Ahead

KEPT_GAP_M: Final = 3.0
SHORT_OF_LINE_M: Final = 0.3
NO_SLOT: Final = -1
_SHAPE_PLACES: Final = [BASIC_FEATURES.index(name) for name in SHAPE_INPUTS[1:]]
_NONE: Final = vec[float]()


@final
@mypyc_attr(acyclic=True)
class Case:
    """Distances are at the horizon, and speeds at the times of the clock."""

    def __init__(self, conditions: Conditions, chance: float, slot: int, is_held: bool) -> None:
        self.conditions: Final = conditions
        self.chance: Final = chance  # those of a route sum to 1
        self.slot: Final = slot  # of the gate whose light may change, or NO_SLOT
        self.is_held: Final = is_held  # whether that light is red in this case
        self.is_released: Final = slot != NO_SLOT and not is_held
        self.quantiles_m = _NONE
        self.most_m = inf  # accelerating all the way
        self.free_mps = _NONE  # the speeds that the features suggest
        self.gain = _NONE  # the shape of what is added to those, to cover a distance


def cases_of(situation: Situation, ahead: Ahead, limits_mps: Vec) -> list[Case]:
    """The first has the light as it is. `limits_mps` is by node."""
    conditions = measure(situation, ahead, limits_mps)
    for slot, gate in enumerate(ahead.gates):
        if gate.change_chance and gate.kind == SIGNAL and not gate.turns_on_red:
            changed = measure(situation, ahead, limits_mps)
            changed.red_s = gate.green_in_s
            return [
                Case(conditions, 1.0 - gate.change_chance, slot, not gate.may_be_red),
                Case(changed, gate.change_chance, slot, gate.may_be_red),
            ]
    return [Case(conditions, 1.0, NO_SLOT, False)]


@final
@mypyc_attr(acyclic=True)
class Pacing:
    """Distances are at the horizon."""

    def __init__(self, ahead: Ahead, cases: list[Case], clock: Clock) -> None:
        at, horizon_s = ahead.at, clock.horizon_s
        acceleration_mps2, path = at.agent.traits.acceleration_mps2, at.path
        self.cases: Final = cases
        self.limits = Limits(clock, acceleration_mps2, path.top_mps, path.spacing_m, at.station_m)
        braking_s = min(at.speed_mps / MAX_BRAKING_MPS2, horizon_s)
        self.least_m: Final = (at.speed_mps - MAX_BRAKING_MPS2 / 2 * braking_s) * braking_s
        self.most_m = (at.speed_mps + acceleration_mps2 * horizon_s / 2) * horizon_s
        self.behind_leader_m: Final = _behind_leader_m(ahead, horizon_s)
        self.furthest_m = -inf  # that is at all likely


@final
class PaceModel:
    """Of one domain."""

    def __init__(self, distance: DistanceModel | None, shape: Any, clock: Clock) -> None:
        """`shape` is as in `Fitted`."""
        self.distance: Final = distance
        self._clock: Final = clock
        self._mean_gain: Final = vector(shape[0])
        self._shapes: Final = [vector(row) for row in shape[1:]]
        self._gain: Final = clock.spread(0.0, self._mean_gain)
        self._by_span_m: Final = distance_basis_m(SPAN_S)
        self._by_horizon_m: Final = distance_basis_m(clock.horizon_s)

    def plan(self, ahead: Ahead, cases: list[Case]) -> Pacing:
        pacing = Pacing(ahead, cases, self._clock)
        for case in pacing.cases:
            c, features = case.conditions, basic_features(case.conditions)
            changes_mps = self._changes_mps(features)
            case.free_mps, case.gain = self._clock.spread(c.speed_mps, changes_mps), self._gain
            case.quantiles_m, case.most_m = self._quantiles_m(ahead, c, features), pacing.most_m
            if abs(self._clock.horizon_s - SPAN_S) > 1e-6:
                self._to_the_horizon(case.quantiles_m, c.speed_mps, changes_mps)
            furthest_m = 1.6 * case.quantiles_m[-1] - 0.6 * case.quantiles_m[-3]
            pacing.furthest_m = max(pacing.furthest_m, furthest_m)
        if len(pacing.cases) > 1 and pacing.cases[1].is_released:
            _hold_until_green(pacing.cases[1], pacing.limits)
        return pacing

    def _changes_mps(self, features: Features) -> Vec:
        """At each knot."""
        changes_mps = zeros(len(self._mean_gain))
        for index, shape in enumerate(self._shapes):
            value = features.values[_SHAPE_PLACES[index]]
            for knot in range(len(shape)):
                changes_mps[knot] += value * shape[knot]
        return changes_mps

    def _quantiles_m(self, ahead: Ahead, c: Conditions, features: Features) -> Vec:
        traits, model = ahead.at.agent.traits, self.distance
        quantiles_m = physical_quantiles_m(c, traits)
        if model and not ahead.at.is_fallback and (share := model.share(c, traits)):
            learned_m = model.quantiles_m(c, features)
            for level in range(len(quantiles_m)):
                quantiles_m[level] += share * (learned_m[level] - quantiles_m[level])
        return quantiles_m

    def _to_the_horizon(self, quantiles_m: Vec, speed_mps: float, changes_mps: Vec) -> None:
        """In place, carry distances at SPAN_S on, or cut them back."""
        horizon_s, gain = self._clock.horizon_s, self._mean_gain
        free_span_m = speed_mps * SPAN_S + _dot(changes_mps, self._by_span_m)
        free_m = speed_mps * horizon_s + _dot(changes_mps, self._by_horizon_m)
        ratio = _dot(gain, self._by_horizon_m) / _dot(gain, self._by_span_m)
        for level, span_m in enumerate(quantiles_m):
            then_m = free_m + ratio * (span_m - free_span_m)
            quantiles_m[level] = max(then_m, span_m) if horizon_s > SPAN_S else min(then_m, span_m)


def _dot(values: Vec, others: Vec) -> float:
    return sum([value * others[index] for index, value in enumerate(values)])


def _hold_until_green(case: Case, limits: Limits) -> None:
    """Give it speeds that keep short of a red light until it turns, and a gain that begins then."""
    c, clock = case.conditions, limits.clock
    speed_mps, green_s, line_m = (
        c.speed_mps,
        c.red_s + 1e-6,
        max(c.signal_m - SHORT_OF_LINE_M, 1e-3),
    )
    if 2 * line_m < speed_mps * green_s:
        braking_mps2 = square(speed_mps) / (2 * line_m)
    else:
        braking_mps2 = 2 * max(speed_mps * green_s - line_m, 0.0) / square(green_s)
    case.free_mps = vec[float](
        [max(speed_mps - braking_mps2 * min(t, green_s), 0.0) for t in clock.times_s]
    )
    case.gain = vec[float]([max(time_s - green_s, 1e-6 * time_s) for time_s in clock.times_s])
    case.most_m = clock.covered_m(case.free_mps) + limits.acceleration_mps2 * clock.covered_m(
        case.gain
    )


def _behind_leader_m(ahead: Ahead, horizon_s: float) -> float:
    """The furthest that an even change of speed can go without reaching the leader on the way."""
    if not ahead.leaders:
        return inf
    speed_mps, gap_m = ahead.at.speed_mps, max(ahead.gap_m - min(ahead.gap_m / 4, KEPT_GAP_M), 1e-3)
    closing_mps = speed_mps - ahead.leader_mps - max(ahead.leader_mps2, 0.0)
    if closing_mps * horizon_s > 2 * gap_m:
        braking_mps2 = square(closing_mps) / (2 * gap_m)
    else:
        braking_mps2 = 2 * (closing_mps * horizon_s - gap_m) / square(horizon_s)
    moving_s = min((speed_mps + 1e-9) / max(braking_mps2, 1e-18), horizon_s)
    return moving_s * (speed_mps - braking_mps2 * moving_s / 2)
