"""Draw joint futures from the modes' probabilities and their fits.

The draws are seeded, so equal scenes give equal worlds.
"""

from functools import cache
from math import exp, sqrt
from typing import Final, final

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Vec, square, total, vector, zeros
from reasonable_motion_ros.interactions.futures import Party
from reasonable_motion_ros.interactions.survey import Survey
from reasonable_motion_ros.interactions.weighing import fit_of

DRAWS: Final = 512
SWEEPS: Final = 2
# About the correlation of paces in a queue, and where it fades.
IN_STEP: Final = 0.4
IN_STEP_M: Final = 30.0
SHUFFLES: Final = 509  # that are kept, and used in turn


@final
class _Link:
    """How one track's futures go with a neighbour's."""

    def __init__(self, other: int, size: i64) -> None:
        self.other: Final = other
        # By the other's future and then its own.
        self.fits: Final = vec[float]([1.0] * size)
        self.factors: Final = vec[float]([1.0] * size)  # the fits, with followers keeping in step


@final
class Sampler:
    """Of the probabilities raised to a power."""

    def __init__(self, survey: Survey, power: float) -> None:
        self._survey: Final = survey
        self._weights: Final = [
            vec[float]([pow(own.probability, power) for own in party.futures])
            for party in survey.parties
        ]
        self._links: Final[list[list[_Link]]] = [[] for _ in survey.parties]
        scores = [
            _scores(party, self._weights[track]) for track, party in enumerate(survey.parties)
        ]
        for (lower, higher), conflicts in survey.between.items():
            size = len(scores[lower]) * len(scores[higher])
            links = {lower: _Link(higher, size), higher: _Link(lower, size)}
            for conflict in conflicts:
                of_one, of_other = links[conflict.track(0)], links[conflict.track(1)]
                own, theirs, weight = scores[conflict.track(0)], scores[conflict.track(1)], 0.0
                for order in (conflict.ahead.order, conflict.behind.order):
                    weight += (
                        IN_STEP * exp(-max(order.entry_m, 0.0) / IN_STEP_M)
                        if order.is_ahead
                        else 0.0
                    )
                for one in conflict.one.futures:
                    for other in conflict.other.futures:
                        fit, _ = fit_of(conflict, conflict.pair(one, other))
                        cell, mirror = (
                            other.place * len(own) + one.place,
                            one.place * len(theirs) + other.place,
                        )
                        of_one.fits[cell] = of_other.fits[mirror] = fit
                        factor = fit * exp(weight * own[one.place] * theirs[other.place])
                        of_one.factors[cell] = of_other.factors[mirror] = factor
            self._links[lower].append(links[lower])
            self._links[higher].append(links[higher])

    def draw(self, tracks: list[int]) -> list[vec[i64]]:
        """For each of these tracks, which are whole groups: DRAWS places among its futures."""
        drawn = {
            track: self._drawn(self._weights[track], [], {}, turn)
            for turn, track in enumerate(tracks)
        }
        turn = len(tracks)
        for group in [own for own in self._survey.groups if own[0] in drawn]:
            for track in group * SWEEPS:
                drawn[track] = self._drawn(
                    self._own_weights(track), self._links[track], drawn, turn
                )
                turn += 1
        return list(drawn.values())

    def _own_weights(self, track: int) -> Vec:
        """A mode's own probability has the others in it already, so that is divided out."""
        weights = self._weights[track][:]
        for link in self._links[track]:
            if self._survey.parties[link.other].body.can_slow:  # what is given counts in full
                theirs = self._weights[link.other]
                for place in range(len(weights)):
                    expected = 0.0
                    for other in range(len(theirs)):
                        expected += link.fits[other * len(weights) + place] * theirs[other]
                    weights[place] /= expected
        return weights

    def _drawn(
        self, own: Vec, links: list[_Link], others: dict[int, vec[i64]], turn: int
    ) -> vec[i64]:
        count, levels, drawn = len(own), _shuffles()[turn % SHUFFLES], vec[i64]([0] * DRAWS)
        weights = zeros(count * DRAWS)
        for draw in range(len(drawn)):
            for place in range(count):
                weights[draw * count + place] = own[place]
        for link in links:
            theirs, factors = others[link.other], link.factors
            for draw in range(len(drawn)):
                for place in range(count):
                    weights[draw * count + place] *= factors[theirs[draw] * count + place]
        for draw in range(len(drawn)):
            left = 0.0
            for place in range(count):
                left += weights[draw * count + place]
            left *= levels[draw]
            for place in range(count - 1):
                left -= weights[draw * count + place]
                drawn[draw] += 1 if left > 0 else 0
        return drawn


def _scores(party: Party, weights: Vec) -> Vec:
    """How much further than the track's mean each future gets, in standard deviations."""
    whole, mean_m, variance_m2 = total(weights), 0.0, 1.0
    for own in party.futures:
        mean_m += weights[own.place] / whole * own.distance_m
    for own in party.futures:
        variance_m2 += weights[own.place] / whole * square(own.distance_m - mean_m)
    return vec[float]([(own.distance_m - mean_m) / sqrt(variance_m2) for own in party.futures])


@cache
def _shuffles() -> list[Vec]:
    """Of even levels. Such stratified draws steady the shares."""
    random = np.random.default_rng(0)
    return [vector((random.permutation(DRAWS) + 0.5) / DRAWS) for _ in range(SHUFFLES)]
