"""Pick the few outcomes that leave the least expected error at the horizon."""

from math import exp, inf, log
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Vec, clip, flag, largest, norm, total, zeros
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.ranking.trace import NO_HALT, Outcome, Pick, TrackTrace

PLAUSIBLE: Final = 0.10  # a manoeuvre this likely gets a mode before any variation of pace does
SECOND_ROUTE: Final = 0.03  # and so does the likeliest off the first route, from this probability
UNCOVERED_M: Final = 200.0  # which is enforced as an error this large
OTHER_MANOEUVRE_M: Final = 1.0  # the error of covering any other outcome with another manoeuvre
# An error above the first is a miss, which costs the second on top.
MISS_M: Final = 2.0
MISS_COST_M: Final = 1.0
# A planner takes gaps by the furthest and the nearest mode, so an outcome that gets beyond either
# by more than a miss costs this much more.
BEYOND_M: Final = 25.0
SAME_PLACE_M: Final = 0.6  # two picks this near, with one manoeuvre, are one mode
OFF_LANE_M: Final = 5.0  # between a fallback and a pace on a lane, wherever they end
TIE: Final = 1e-9  # between probabilities
TIE_M: Final = 1e-5  # of two picks that are equal within this, the likelier is taken
TEMPER: Final = 0.7  # flattens the probabilities, for the errors that the model does not know
CENTRALITY: Final = 0.4  # how much a mode gains by lying near all the outcomes, not only its own
CARRYING_ON: Final = 0.6  # and the most central one of a track that no lane holds
HELD: Final = 0.5  # a track that is this likely to halt at a gate does not just carry on
MIN_PROBABILITY: Final = 1e-3
SPARE_OUTCOMES: Final = 6  # beyond a gait's; the least likely of any more are left out


def select(situation: Situation, trace: TrackTrace, most: int) -> list[Pick]:
    """Among the track's one or more outcomes. Likeliest first."""
    every, traits = trace.outcomes, trace.agent.traits
    outcomes = _likeliest_first(every)[: traits.outcomes + SPARE_OUTCOMES]
    weights = vec[float]([outcome.probability for outcome in outcomes])
    whole = total(weights)
    for index in range(len(weights)):
        weights[index] /= whole
    costs_m = _costs_m(outcomes, weights, _mismatches_m(every, outcomes, weights), traits.scale)
    has_no_lane = traits.roams or all(outcome.route.at.is_free for outcome in outcomes)
    leading = _best_single(outcomes, weights, costs_m, has_no_lane)
    picked = [outcomes[index] for index in _cover(costs_m, leading, min(most, len(outcomes)))]
    return _weighed(situation, trace, picked, outcomes, weights, has_no_lane)


def _likeliest_first(every: list[Outcome]) -> list[Outcome]:
    """Equal ones, such as mirror images, keep their order."""
    outcomes = every[:]
    for end in range(i64(1), i64(len(outcomes))):
        outcome, place = outcomes[end], end
        while place and outcomes[place - 1].probability < outcome.probability - TIE:
            outcomes[place] = outcomes[place - 1]
            place -= 1
        outcomes[place] = outcome
    return outcomes


def _cover(costs_m: list[Vec], leading: int, count: int) -> list[int]:
    """So many picks, after the leading one, made greedily and then reconsidered."""
    picks = [leading]
    for _ in range(1, count):
        picks.append(_best_beside(costs_m, picks))
    for slot in range(1, count - 1):
        picks[slot] = _best_beside(costs_m, picks[:slot] + picks[slot + 1 :])
    return picks


def _best_beside(costs_m: list[Vec], picks: list[int]) -> int:
    least_m = costs_m[picks[0]][:]
    for pick in picks:
        own_m = costs_m[pick]
        for column in range(len(least_m)):
            least_m[column] = min(least_m[column], own_m[column])
    best, best_m = 0, inf
    for candidate, own_m in enumerate(costs_m):
        sum_m = 0.0
        for column in range(len(least_m)):
            sum_m += min(least_m[column], own_m[column])
        if sum_m < best_m - TIE_M:
            best, best_m = candidate, sum_m
    return best


def _costs_m(outcomes: list[Outcome], weights: Vec, mismatches_m: Vec, scale: float) -> list[Vec]:
    """For each outcome as a pick, the expected error of covering each outcome with it.

    Two more columns have the cost if it were the furthest of the modes, and the nearest.
    """
    costs_m, count, miss_m = [], len(weights), MISS_M * scale
    x, y = vec[float]([own.x for own in outcomes]), vec[float]([own.y for own in outcomes])
    along_m = vec[float]([own.distance_m for own in outcomes])
    manoeuvres = vec[i64]([own.manoeuvre for own in outcomes])
    for pick in outcomes:
        own_m, beyond, short = zeros(count + 2), 0.0, 0.0
        for other in range(count):
            error_m, weight = norm(pick.x - x[other], pick.y - y[other]), weights[other]
            error_m += clip(error_m - (MISS_M - 0.5) * scale, 0.0, MISS_COST_M * scale)
            error_m += mismatches_m[other] * flag(manoeuvres[other] != pick.manoeuvre)
            own_m[other] = weight * error_m
            beyond += weight * flag(along_m[other] > pick.distance_m + miss_m)
            short += weight * flag(along_m[other] < pick.distance_m - miss_m)
        own_m[count], own_m[count + 1] = BEYOND_M * scale * beyond, BEYOND_M * scale * short
        costs_m.append(own_m)
    return costs_m


def _mismatches_m(every: list[Outcome], outcomes: list[Outcome], weights: Vec) -> Vec:
    """For each outcome, the error of covering it with another manoeuvre."""
    agent, by_route = outcomes[0].route.at.agent, zeros(every[-1].route.number + 1)
    for outcome in every:
        by_route[outcome.route.number] += outcome.probability
    highest = by_route[largest(by_route)]
    # By the first outcome of each manoeuvre: its share, and its share on the likeliest route.
    shares, on_first = zeros(len(weights)), zeros(len(weights))
    firsts = [_first_alike(outcomes, outcome) for outcome in outcomes]
    for index, first in enumerate(firsts):
        shares[first] += weights[index]
        on_first[first] += (
            weights[index] if by_route[outcomes[index].route.number] == highest else 0.0
        )
    second = SECOND_ROUTE
    for first in firsts:
        second = second if on_first[first] else max(second, shares[first] - 1e-6)
    errors_m = zeros(len(weights))
    for index, first in enumerate(firsts):
        is_second = not (on_first[first] or agent.traits.roams) and shares[first] >= second
        is_plausible = shares[first] >= PLAUSIBLE or outcomes[index].route.at.is_free or is_second
        errors_m[index] = UNCOVERED_M if is_plausible else OTHER_MANOEUVRE_M * agent.scale
    return errors_m


def _first_alike(outcomes: list[Outcome], outcome: Outcome) -> int:
    index: i64 = 0
    while outcomes[index].manoeuvre != outcome.manoeuvre:
        index += 1
    return index


def _best_single(
    outcomes: list[Outcome], weights: Vec, costs_m: list[Vec], has_no_lane: bool
) -> int:
    """Where no lane holds a track that moves, that is to carry on."""
    if has_no_lane and all(outcome.distance_m > 0 for outcome in outcomes):
        halts = sum(
            [weights[index] for index, own in enumerate(outcomes) if own.halt != NO_HALT], 0.0
        )
        for index, outcome in enumerate(outcomes):
            if outcome.is_middle and halts < HELD:
                return index
    errors_m = vec[float]([total(own_m) - own_m[-1] - own_m[-2] for own_m in costs_m])
    least_m = min(errors_m)
    return next(index for index in range(len(costs_m)) if errors_m[index] < least_m + TIE_M)


def _weighed(
    situation: Situation,
    trace: TrackTrace,
    picked: list[Outcome],
    outcomes: list[Outcome],
    weights: Vec,
    has_no_lane: bool,
) -> list[Pick]:
    """Each pick has the weight of the outcomes that it is nearest to. A repeat has none."""
    scale = trace.agent.scale
    distinct = [
        pick
        for slot, pick in enumerate(picked)
        if not any(_unlike_m(pick, own) < 0.99 * SAME_PLACE_M * scale for own in picked[:slot])
    ]
    shares, errors_m = zeros(len(distinct)), vec[float]([0.1 * scale] * len(distinct))
    for index, outcome in enumerate(outcomes):
        nearest, least_m = 0, inf
        for slot, pick in enumerate(distinct):
            errors_m[slot] += weights[index] * _apart_m(pick, outcome)
            if (unlike_m := _unlike_m(pick, outcome)) < least_m:
                nearest, least_m = slot, unlike_m
        shares[nearest] += weights[index]

    picks, whole, least_m = [], 0.0, min(errors_m)
    for slot, outcome in enumerate(distinct):
        if shares[slot] >= MIN_PROBABILITY:
            picks.append(own := Pick(situation, trace, outcome, shares[slot]))
            own.log_favour = CARRYING_ON if has_no_lane and slot == 0 else 0.0
            own.centrality = CENTRALITY * log(least_m / errors_m[slot]) + own.log_favour
            own.log_outcome_share = TEMPER * log(shares[slot])
            own.probability = exp(own.log_outcome_share + own.centrality)
            whole += own.probability
    for own in picks:
        own.probability /= whole
    return sorted(picks, key=lambda own: -own.probability)


def _apart_m(one: Outcome, other: Outcome) -> float:
    return norm(one.x - other.x, one.y - other.y)


def _unlike_m(one: Outcome, other: Outcome) -> float:
    at, unlike_m = one.route.at, _apart_m(one, other)
    if one.manoeuvre != other.manoeuvre:
        unlike_m += SAME_PLACE_M * at.agent.scale
    # Or an unlikely fallback beside the lane would collect the lane's paces that end near it.
    if at.is_free != other.route.at.is_free and not at.agent.traits.roams:
        unlike_m += OFF_LANE_M
    return unlike_m
