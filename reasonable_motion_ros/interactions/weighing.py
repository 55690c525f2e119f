"""Weigh each track's modes by how they fit what the others may do, and rank them again."""

from math import exp, inf, log
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.mode import by_probability
from reasonable_motion_ros.core.numeric import Vec, clip, zeros
from reasonable_motion_ros.interactions.conflicts import Conflict
from reasonable_motion_ros.interactions.futures import Future, Party
from reasonable_motion_ros.interactions.survey import Survey
from reasonable_motion_ros.ranking.manoeuvres import Members, lead_by_central

LEAST_FIT: Final = 0.1  # of two modes that no order suits, since neither mode is exact
SOFTNESS: Final = 0.6  # costs count for this much here, where the paces are only samples
MAX_LOG_FACTOR: Final = 1.5  # so that no mode is ever ruled out by what others are expected to do
LIKELY: Final = 0.15  # of a manoeuvre that is worth waiting for
# A pace takes the lead from the track's own choice if it errs by this share less.
KEEPING: Final = 0.15
NOTICED: Final = 0.1  # a track whose log-probabilities change by less keeps its ranking

# The evidence for a mode, each summed over the other tracks. The misfits are logs, of at most 0.
MISFIT_SECOND: Final = 0  # it would have to slow for one who crosses or merges
MISFIT_FIRST: Final = 1  # it would hold such a one up
MISFIT_LEADING: Final = 2  # it would hold up its follower
GOES_FIRST: Final = 3  # the chance of that, at a crossing or a merge
GOES_SECOND: Final = 4
FOLLOWS: Final = 5  # with room to spare
KINDS: Final = 6
# Fitted to the first recording of seven INTERACTION locations, and shrunk; to fit them again, see
# `benchmarks/interactions.py`. They are what the others' futures add to their present.
WEIGHTS: Final = vec[float]([0.55, 0.7, 0.5, 0.55, 0.4, 0.3])


def weigh_together(survey: Survey) -> None:
    """In place. Each future is left with the probability that its mode had before."""
    evidence, hesitation = evidence_of(survey), hesitation_of(survey)
    for track, party in enumerate(survey.parties):
        if survey.group_of[track] >= 0:
            after = weighed(party, evidence[track], hesitation[track], WEIGHTS)
            if any(abs(log(after[own.place] / own.probability)) > NOTICED for own in party.futures):
                _rerank(party, after)


def fit_of(conflict: Conflict, pair: i64) -> tuple[float, i64]:
    """How well two modes go together, up to 1; and the side that then goes first."""
    ahead, behind = conflict.ahead.plain_cost(pair), conflict.behind.plain_cost(pair)
    least = min(ahead, behind)
    fit = LEAST_FIT + (1 - LEAST_FIT) * exp(-SOFTNESS * least) if least else 1.0
    return fit, conflict.better_side(pair, ahead, behind)


def evidence_of(survey: Survey) -> list[Vec]:
    """By track: KINDS values for each of its futures."""
    evidence = [zeros(KINDS * len(party.futures)) for party in survey.parties]
    for (one, other), conflicts in survey.between.items():
        # One track's modes exclude each other, so their shares add up before the log is taken.
        lower, higher = zeros(len(evidence[one])), zeros(len(evidence[other]))
        for conflict in conflicts:
            if conflict.track(0) == one:
                _add_evidence(conflict, lower, higher)
            else:
                _add_evidence(conflict, higher, lower)
        _add_shares(evidence[one], lower)
        _add_shares(evidence[other], higher)
    return evidence


def _add_shares(sums: Vec, shares: Vec) -> None:
    for index in range(len(sums)):
        if share := shares[index]:
            sums[index] += log(1 - share) if index % KINDS <= MISFIT_LEADING else share


def _add_evidence(conflict: Conflict, of_one: Vec, of_other: Vec) -> None:
    for one in conflict.one.futures:
        for other in conflict.other.futures:
            pair = conflict.pair(one, other)
            fit, side = fit_of(conflict, pair)
            first, second = (other, one) if side else (one, other)
            of_first, of_second = (of_other, of_one) if side else (of_one, of_other)
            at_first, at_second = KINDS * first.place, KINDS * second.place
            if conflict.is_following:
                of_first[at_first + MISFIT_LEADING] += (1 - fit) * second.probability
                of_second[at_second + FOLLOWS] += (
                    first.probability if conflict.turn(side).is_clear[pair] else 0.0
                )
            else:
                of_first[at_first + MISFIT_FIRST] += (1 - fit) * second.probability
                of_first[at_first + GOES_FIRST] += second.probability
                of_second[at_second + MISFIT_SECOND] += (1 - fit) * first.probability
                of_second[at_second + GOES_SECOND] += first.probability


def hesitation_of(survey: Survey) -> list[tuple[float, float]]:
    """By track: what the norms charge for stopping short in its own turn, and short of what."""
    costs, entries_m = zeros(len(survey.parties)), vec[float]([inf] * len(survey.parties))
    for conflict in survey.conflicts:
        for side in range(i64(2)):
            if hesitation := conflict.turn(side).hesitation:
                track = conflict.track(side)
                costs[track] = max(costs[track], hesitation)
                entries_m[track] = min(entries_m[track], conflict.turn(1 - side).order.entry_m)
    # It still waits for anyone who has the right of way over it, or is too far on to stop.
    for conflict in survey.conflicts:
        for side in range(i64(2)):
            own, theirs = conflict.turn(side), conflict.turn(1 - side)
            must_go = own.norm_cost > 0 or not own.is_possible[0]
            is_awaited = theirs.hesitation > 0 or theirs.order.first.probability > LIKELY
            if costs[conflict.track(side)] and must_go and is_awaited:
                costs[conflict.track(side)] = 0.0
    return [(costs[track], entries_m[track]) for track in range(len(costs))]


def weighed(party: Party, evidence: Vec, hesitation: tuple[float, float], weights: Vec) -> Vec:
    """Each future's probability. The track's manoeuvres that are in play keep their sum."""
    futures = party.futures
    after, of_pace, of_all = (
        vec[float]([own.probability for own in futures]),
        zeros(len(futures)),
        zeros(len(futures)),
    )
    for index in range(len(evidence)):
        # A follower may hurry its leader on, but is no reason to doubt that the leader stops.
        terms = of_pace if index % KINDS == MISFIT_LEADING else of_all
        terms[index // KINDS] += weights[index % KINDS] * evidence[index]
    for sweep in party.sweeps:
        _tilt(after, sweep.futures, of_pace)
    _tilt(after, futures, of_all)
    cost, entry_m = hesitation
    if cost > 0:
        _urge(
            after,
            [own for own in futures if own.distance_m < entry_m + 2 * party.body.half_length_m],
            cost,
        )
    return after


def _tilt(probabilities: Vec, futures: list[Future], log_factors: Vec) -> None:
    """By factors within bounds of their mean, which leave their sum as it is."""
    before = mean = after = 0.0
    for own in futures:
        before += probabilities[own.place]
        mean += probabilities[own.place] * log_factors[own.place]
    for own in futures:
        probabilities[own.place] *= exp(
            clip(log_factors[own.place] - mean / before, -MAX_LOG_FACTOR, MAX_LOG_FACTOR)
        )
        after += probabilities[own.place]
    for own in futures:
        probabilities[own.place] *= before / after


def _urge(probabilities: Vec, short: list[Future], cost: float) -> None:
    """Cap the odds of stopping short at exp(-cost)."""
    whole, hesitating = (
        sum(probabilities, 0.0),
        sum([probabilities[own.place] for own in short], 0.0),
    )
    if short and len(short) < len(probabilities):
        factor = min((whole - hesitating) * exp(-cost) / hesitating, 1.0)
        for own in short:
            probabilities[own.place] *= factor
        for place in range(len(probabilities)):
            probabilities[place] *= whole / (whole - hesitating * (1 - factor))


def _rerank(party: Party, weights: Vec) -> None:
    """Give the modes these probabilities, with each manoeuvre led by its most central pace."""
    totals, highest = zeros(len(party.sweeps)), 0.0
    for index, sweep in enumerate(party.sweeps):
        for own in sweep.futures:
            totals[index] += weights[own.place]
        highest = max(highest, totals[index])
    manoeuvres = []
    for index, sweep in enumerate(party.sweeps):
        central, least_m = sweep.futures[0], inf
        for own in sweep.futures:
            error_m = 0.0
            # The top mode stands for all that the track may do, and the others for their manoeuvre.
            for other in party.futures if totals[index] == highest else sweep.futures:
                error_m += weights[other.place] * own.apart_m(other)
            error_m *= 1.0 if own.rank else 1 - KEEPING
            if error_m < least_m - 1e-6:
                central, least_m = own, error_m
        manoeuvres.append(
            Members([own.place for own in sweep.futures], central.place, totals[index])
        )
    lead_by_central(manoeuvres, weights)
    for own in party.futures:
        own.mode.probability = weights[own.place]
        own.mode.interaction = log(weights[own.place] / own.probability)
    by_probability(party.modes)
