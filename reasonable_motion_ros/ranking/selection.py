"""Pick the few outcomes that leave the least expected error at the horizon."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    Keys,
    rank_in_group,
    stacked,
)
from reasonable_motion_ros.domains.domain import Gait
from reasonable_motion_ros.ranking.outcomes import Outcomes
from reasonable_motion_ros.routes.batch import RouteBatch

PLAUSIBLE = 0.10  # a manoeuvre this likely gets a mode before any variation of pace does
UNCOVERED_M = 200.0  # which is enforced as an error this large
OTHER_MANOEUVRE_M = 1.0  # the error of covering any other outcome with another manoeuvre
MISS_M, MISS_COST_M = 2.0, 1.0  # an error above the first is a miss, which costs the second on top
SAME_PLACE_M = 0.6  # two picks this near, with one manoeuvre, are one mode
TEMPER = 0.7  # flattens the probabilities, for what the model does not know of its own errors
CENTRALITY = 0.7  # how much a mode gains by lying near all the outcomes, not only its own
CARRYING_ON = 0.6  # and the most central one of a track that no lane holds
HELD = 0.5  # a track that is this likely to halt at a gate does not just carry on
MIN_PROBABILITY = 1e-3
SPARE_OUTCOMES = 6  # beyond a gait's; the least likely of any more are left out


class Selection(NamedTuple):
    """One row for each mode, by track and then likeliest first."""

    outcome: Ints
    halt: Ints  # of that outcome
    probability: Floats
    coverage: Floats  # the share of the outcomes that are nearest to it
    log_coverage: Floats  # tempered
    centrality: Floats  # the probability is proportional to exp(log_coverage + centrality)
    log_favour: Floats  # the part of `centrality` that is for just carrying on


class _Table(NamedTuple):
    """(tracks, outcomes), likeliest first, and padded with the likeliest at no weight.

    It is always as wide, so that no sum depends on which other tracks are in the batch.
    """

    outcome: Ints
    weight: Floats
    manoeuvre: Keys
    is_free: Bools
    walks: bool  # whether the tracks' domain roams, so that no way holds them

    def expected(self, values: Floats) -> Floats:
        """(tracks, n) the mean of (n, tracks, outcomes) values over each track's outcomes."""
        return (values.transpose(1, 0, 2) @ self.weight[:, :, None])[..., 0]


def select(
    batch: RouteBatch, outcomes: Outcomes, end: Complexes, manoeuvre: Keys, most: int
) -> Selection:
    """`end` and `manoeuvre` have a row for each outcome."""
    owner, is_free = batch.owner[outcomes.route], batch.is_free[outcomes.route]
    order = (owner - 1j * outcomes.probability).argsort(kind="stable")  # a lexsort, but faster
    parts = []
    for domain, routes in batch.domains:
        own = slice(*outcomes.route.searchsorted((routes.start, routes.stop)).tolist())
        if own.start < own.stop:
            outcome, weight = _padded(order[own], owner[own], outcomes.probability, domain.gait)
            table = _Table(outcome, weight, manoeuvre[outcome], is_free[outcome], domain.roams)
            parts.append(_select(table, outcomes, end[outcome], domain.gait.scale, most))
    return stacked(parts)


def _padded(order: Ints, owner: Ints, probability: Floats, gait: Gait) -> tuple[Ints, Floats]:
    width, column = gait.outcomes + SPARE_OUTCOMES, rank_in_group(owner)
    is_first, kept = column == 0, (column < width).nonzero()[0]
    cell, rows = ((is_first.cumsum() - 1) * width + column)[kept], order[kept]
    outcome = order[is_first].repeat(width)
    weight: Floats = np.zeros(len(outcome), dtype=np.float32)
    outcome[cell], weight[cell] = rows, probability[rows]
    weight = weight.reshape(-1, width)
    return outcome.reshape(-1, width), weight / np.add.reduce(weight, axis=1, keepdims=True)


def _select(
    table: _Table, outcomes: Outcomes, end: Complexes, scale: float, most: int
) -> Selection:
    apart_m, scratch = _distances_m(end)
    loss_m = _losses_m(table, apart_m, scale, scratch)
    # The first pick is the best single one. Where no lane holds the track, it just carries on.
    alone_m, roams = table.expected(loss_m), np.count_nonzero(table.is_free)
    if roams:
        has_no_lane = np.logical_and.reduce(table.is_free, axis=1, keepdims=True) | table.walks
        halts = (outcomes.halt[table.outcome] >= 0).astype(np.float32)
        moves = (outcomes.distance_m[table.outcome] > 0).all(axis=1, keepdims=True)
        moves = moves & (table.expected(halts[None]) < HELD)
        is_middle = outcomes.is_middle[table.outcome] & (table.weight > 0)
        alone_m[has_no_lane & moves & is_middle] = -1.0
    picks = _cover(table, loss_m, alone_m.argmin(axis=1), min(most, end.shape[1]), scratch)

    tracks = np.arange(len(end))
    from_picks_m = apart_m[picks, tracks]
    coverage = _coverage(table, picks, from_picks_m, scale).astype(float)
    error_m = table.expected(from_picks_m).astype(float) + 0.1 * scale
    centrality = CENTRALITY * np.log(np.minimum.reduce(error_m, axis=1, keepdims=True) / error_m)
    log_favour = np.zeros(centrality.shape)
    if roams:
        log_favour[:, 0] = CARRYING_ON * has_no_lane[:, 0]
        centrality += log_favour
    log_coverage = TEMPER * np.log(np.maximum(coverage, 1e-12))
    share = np.exp(log_coverage + centrality) * (coverage >= MIN_PROBABILITY)
    share /= np.add.reduce(share, axis=1, keepdims=True)

    cell = ((-share).argsort(axis=1, kind="stable") + len(picks) * tracks[:, None]).ravel()
    cell = cell[share.take(cell) > 0]
    outcome = table.outcome[tracks, picks].T.take(cell)
    terms = share, coverage, log_coverage, centrality, log_favour
    return Selection(outcome, outcomes.halt[outcome], *(values.take(cell) for values in terms))


def _distances_m(end: Complexes) -> tuple[Floats, Floats]:
    """(pick, track, outcome) between the ends, and a spare array: memory is most of the cost."""
    relative = end - end[:, :1]
    x, y = relative.real.astype(np.float32), relative.imag.astype(np.float32)
    apart_m, scratch = (np.subtract(v.T[:, :, None], v, order="C") for v in (x, y))
    np.square(apart_m, out=apart_m)
    apart_m += np.square(scratch, out=scratch)
    return np.sqrt(apart_m, out=apart_m), scratch


def _losses_m(table: _Table, apart_m: Floats, scale: float, scratch: Floats) -> Floats:
    """(pick, track, outcome) the error of covering an outcome with a pick."""
    differs = np.not_equal(table.manoeuvre.T[:, :, None], table.manoeuvre, out=scratch)
    plausible = (1 - table.expected(differs) >= PLAUSIBLE) | table.is_free  # people leave the ways
    mismatch_m = np.where(plausible, np.float32(UNCOVERED_M), np.float32(OTHER_MANOEUVRE_M * scale))
    loss_m = apart_m - (MISS_M - 0.5) * scale
    loss_m.clip(0, MISS_COST_M * scale, out=loss_m)
    loss_m += apart_m
    loss_m += np.multiply(differs, mismatch_m, out=scratch)
    return loss_m


def _cover(table: _Table, loss_m: Floats, leading: Ints, count: int, scratch: Floats) -> Ints:
    """(count, tracks) picks, after the leading one, made greedily and then reconsidered."""
    tracks, rows_m = np.arange(len(leading)), loss_m.reshape(-1, loss_m.shape[2])
    trials, weight = scratch.transpose(1, 0, 2), table.weight[:, :, None]

    def best_beside(covered_m: Floats) -> Ints:
        np.minimum(loss_m, covered_m, out=scratch)
        return (trials @ weight).argmin(axis=1).ravel()

    def losses_m(pick: Ints) -> Floats:
        return rows_m.take(pick * len(tracks) + tracks, axis=0)

    picks, own_m = [leading], [losses_m(leading)]
    covered_m = own_m[0]
    while len(picks) < count:
        picks.append(best_beside(covered_m))
        own_m.append(losses_m(picks[-1]))
        covered_m = np.minimum(covered_m, own_m[-1])
    for slot in range(1, count - 1):
        picks[slot] = best_beside(reduce(np.minimum, own_m[:slot] + own_m[slot + 1 :]))
        own_m[slot] = losses_m(picks[slot])
    return np.array(picks)


def _coverage(table: _Table, picks: Ints, from_picks_m: Floats, scale: float) -> Floats:
    """(tracks, picks) the weight of the outcomes that each is nearest to. A repeat gets none."""
    tracks, slots = np.arange(picks.shape[1]), np.arange(len(picks))[:, None, None]
    differs = table.manoeuvre[tracks, picks][:, :, None] != table.manoeuvre
    unlike_m = from_picks_m + differs * np.float32(SAME_PLACE_M * scale)
    is_same = unlike_m[:, tracks, picks] < 0.99 * SAME_PLACE_M * scale  # (pick, pick, track)
    unlike_m[np.logical_or.reduce(is_same & (slots < slots[:, 0]))] = np.inf
    return table.expected((unlike_m.argmin(axis=0) == slots).astype(np.float32))
