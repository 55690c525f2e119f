"""Pick the few outcomes that leave the least expected error at the horizon."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, Keys, rank_in_group
from reasonable_motion_ros.ranking.candidates import Candidates
from reasonable_motion_ros.routes.batch import RouteBatch

PLAUSIBLE = 0.10  # a manoeuvre this likely gets a mode before any variation of pace does
UNCOVERED_M = 200.0  # which is enforced as an error this large
OTHER_MANOEUVRE_M = 1.0  # the error of covering any other outcome with another manoeuvre
MISS_M, MISS_COST_M = 2.0, 1.0  # an error above the first is a miss, which costs the second on top
SAME_PLACE_M = 0.6  # two picks this near, with one manoeuvre, are one mode
TEMPER = 0.7  # flattens the probabilities, for what the model does not know of its own errors
CENTRALITY = 0.7  # how much a mode gains by lying near all the outcomes, not only its own
CARRYING_ON = 0.6  # and the most central one of a track that no lane holds
MIN_PROBABILITY = 1e-3


class Selection(NamedTuple):
    """One row for each mode, by track and then likeliest first."""

    candidate: Ints
    probability: Floats
    log_coverage: Floats  # of the share of the outcomes nearest to it, tempered
    centrality: Floats  # the probability is proportional to exp(log_coverage + centrality)


def select(
    options: RouteBatch, outcomes: Candidates, end: Complexes, manoeuvre: Keys, most: int
) -> Selection:
    """`end` and `manoeuvre` have a row for each outcome."""
    track, probability, gait = (
        options.track[outcomes.option],
        outcomes.probability,
        options.domain.gait,
    )
    scale, limit = gait.scale, gait.outcomes + 6  # the least likely of any more are left out
    order = (track - 1j * probability).argsort(kind="stable")  # a lexsort, but faster
    column = rank_in_group(track)
    first, row = np.flatnonzero(column == 0), np.cumsum(column == 0) - 1
    kept = column < limit
    # Always as wide, so that no sum depends on which other tracks are in the batch.
    candidate = np.repeat(order[first, None], limit, axis=1)
    candidate[row[kept], column[kept]] = order[kept]  # padded with the likeliest, at no weight
    weight = np.zeros(candidate.shape, dtype=np.float32)
    weight[row[kept], column[kept]] = probability[order[kept]]
    weight /= weight.sum(axis=1, keepdims=True)

    relative = end[candidate] - end[candidate[:, :1]]
    x, y = relative.real.astype(np.float32), relative.imag.astype(np.float32)
    # These are (pick, track, outcome), and reuse their memory, which is most of the cost.
    apart_m, scratch = (np.subtract(v.T[:, :, None], v, order="C") for v in (x, y))
    np.square(apart_m, out=apart_m)
    apart_m += np.square(scratch, out=scratch)
    np.sqrt(apart_m, out=apart_m)
    kind = manoeuvre[candidate]
    differs = np.not_equal(kind.T[:, :, None], kind, out=scratch)
    plausible = 1 - _expected(differs, weight) >= PLAUSIBLE
    is_free = options.is_free[outcomes.option][candidate]
    plausible |= is_free  # people leave the mapped ways
    mismatch_m = np.where(plausible, UNCOVERED_M, OTHER_MANOEUVRE_M * scale).astype(np.float32)
    loss_m = apart_m - (MISS_M - 0.5) * scale
    loss_m.clip(0, MISS_COST_M * scale, out=loss_m)
    loss_m += apart_m
    loss_m += np.multiply(differs, mismatch_m, out=scratch)
    # The first pick is the best single one. Where no lane holds the track, it just carries on.
    carries_on = is_free.all(axis=1, keepdims=True) & outcomes.is_middle[candidate] & (weight > 0)
    carries_on &= (outcomes.distance_m[candidate] > 0).all(axis=1, keepdims=True)
    leading = np.where(carries_on, -1, _expected(loss_m, weight)).argmin(axis=1)
    picks = _cover(loss_m, weight, leading, min(most, limit), scratch)

    tracks = np.arange(len(first))
    from_picks_m, picked_kind = apart_m[picks, tracks], kind[tracks, picks]
    unlike_m = from_picks_m + (picked_kind[:, :, None] != kind) * np.float32(SAME_PLACE_M * scale)
    slots = np.arange(len(picks))[:, None, None]
    between_m = unlike_m[:, tracks, picks]  # (pick, pick, track)
    repeats = ((between_m < 0.99 * SAME_PLACE_M * scale) & (slots < slots[:, 0])).any(axis=0)
    unlike_m[repeats] = np.inf
    coverage = _expected((unlike_m.argmin(axis=0) == slots).astype(np.float32), weight)
    error_m = _expected(from_picks_m, weight).astype(float) + 0.1 * scale
    centrality = CENTRALITY * np.log(error_m.min(axis=1, keepdims=True) / error_m)
    centrality[:, 0] += CARRYING_ON * is_free.any(axis=1)
    log_coverage = TEMPER * np.log(np.maximum(coverage.astype(float), 1e-12))
    share = np.exp(log_coverage + centrality) * (coverage >= MIN_PROBABILITY)
    share /= share.sum(axis=1, keepdims=True)

    rank = np.argsort(-share, axis=1, kind="stable")
    at = tracks[:, None], rank
    shown = share[at] > 0
    columns = candidate[tracks, picks].T, share, log_coverage, centrality
    return Selection(*(values[at][shown] for values in columns))


def _expected(values: Floats, weight: Floats) -> Floats:
    """(tracks, n) the mean of (n, tracks, outcomes) values over each track's outcomes."""
    return (values.transpose(1, 0, 2) @ weight[:, :, None])[..., 0]


def _cover(error_m: Floats, weight: Floats, leading: Ints, count: int, scratch: Floats) -> Ints:
    """(count, tracks) picks, after the leading one, made greedily and then reconsidered.

    `error_m[i, t, j]` is the error of covering outcome j with pick i.
    """
    tracks = np.arange(len(weight))
    picks = np.zeros((count, len(weight)), dtype=int)
    covered_m = np.full((count, *weight.shape), np.inf, dtype=np.float32)
    picks[0], covered_m[0] = leading, error_m[leading, tracks]
    for slot in [*range(1, count), *range(1, count - 1)]:
        covered_m[slot] = np.inf
        np.minimum(error_m, covered_m.min(axis=0), out=scratch)
        picks[slot] = _expected(scratch, weight).argmin(axis=1)
        covered_m[slot] = error_m[picks[slot], tracks]
    return picks
