"""Pick the few joint choices of modes that leave the least expected error for some tracks."""

from math import inf
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.numeric import Vec, zeros
from reasonable_motion_ros.interactions.draws import DRAWS
from reasonable_motion_ros.interactions.futures import Party
from reasonable_motion_ros.ranking.manoeuvres import LEAD

MAX_WORLDS: Final = 6
ROUNDS: Final = 3
FLATTENING: Final = 0.6  # worlds that are picked from flatter odds cover the truth better
SAME_M: Final = 0.2
LEAST_GAIN_M: Final = 1e-3  # of a world, in the expected sum of the errors

Places = list[int]  # a world: for each track, a place among its futures


@final
class Clustering:
    """Of drawn futures. Only the errors of the tracks that are asked for count."""

    def __init__(self, parties: list[Party], is_asked: list[bool], drawn: list[vec[i64]]) -> None:
        self._asked: Final = [track for track, own in enumerate(is_asked) if own]
        self._drawn: Final = drawn
        # By track and future, the distance to the end of each of its futures.
        self._apart_m: Final = [
            [vec[float]([one.apart_m(other) for other in party.futures]) for one in party.futures]
            for party in parties
        ]

    def worlds(self, top: Places) -> list[Places]:
        """Of which the first is this one."""
        worlds, errors_m = [top], [self._errors_m(top)]
        # A new world begins as the top one with a single track changed, and gathers the rest.
        while len(worlds) < MAX_WORLDS and (seed := self._best_change(top, errors_m)):
            worlds.append(seed)
            errors_m.append(self._errors_m(seed))
            for _ in range(ROUNDS):
                nearest = _nearest(errors_m)
                for world in range(1, len(worlds)):
                    own = vec[i64]([draw for draw in range(len(nearest)) if nearest[draw] == world])
                    if len(own) and (central := self._central(own)) != worlds[world]:
                        worlds[world], errors_m[world] = central, self._errors_m(central)
        return worlds

    def shares(self, worlds: list[Places]) -> list[float]:
        """Of the draws, those nearest to each."""
        shares = zeros(len(worlds))
        for world in _nearest([self._errors_m(own) for own in worlds]):
            shares[world] += 1 / DRAWS
        return list(shares)

    def _errors_m(self, world: Places) -> Vec:
        """By draw."""
        errors_m = zeros(DRAWS)
        for track in self._asked:
            apart_m, drawn = self._apart_m[track][world[track]], self._drawn[track]
            for draw in range(len(drawn)):
                errors_m[draw] += apart_m[drawn[draw]]
        return errors_m

    def _best_change(self, top: Places, errors_m: list[Vec]) -> Places | None:
        nearest, lead_m = _nearest(errors_m), zeros(DRAWS)
        for draw in range(len(lead_m)):
            lead_m[draw] = errors_m[nearest[draw]][draw] - errors_m[0][draw]
        best, most_m = None, LEAST_GAIN_M * DRAWS
        for track in self._asked:
            drawn, top_m = self._drawn[track], self._apart_m[track][top[track]]
            for place, apart_m in enumerate(self._apart_m[track]):
                gain_m = 0.0
                for draw in range(len(drawn)):
                    gain_m += max(lead_m[draw] - apart_m[drawn[draw]] + top_m[drawn[draw]], 0.0)
                if gain_m > most_m:
                    best, most_m = [*top[:track], place, *top[track + 1 :]], gain_m
        return best

    def _central(self, draws: vec[i64]) -> Places:
        """The world with the least error over these."""
        world = []
        for track, drawn in enumerate(self._drawn):
            counts, best, least_m = zeros(len(self._apart_m[track])), 0, inf
            for draw in draws:
                counts[drawn[draw]] += 1
            for place, apart_m in enumerate(self._apart_m[track]):
                error_m = 0.0
                for other in range(len(counts)):
                    error_m += counts[other] * apart_m[other]
                if error_m < least_m:
                    best, least_m = place, error_m
            world.append(best)
        return world


def _nearest(errors_m: list[Vec]) -> vec[i64]:
    """By draw, the world with the least error."""
    nearest, least_m = vec[i64]([0] * DRAWS), errors_m[0][:]
    for world, own_m in enumerate(errors_m):
        for draw in range(len(own_m)):
            if own_m[draw] < least_m[draw]:
                nearest[draw], least_m[draw] = world, own_m[draw]
    return nearest


def distinct(shares: list[float], modes: list[list[Mode]]) -> dict[int, float]:
    """The probability of each world that differs from those before it. The first one leads.

    `modes` is by world and track. Slowing can bring worlds together that were apart.
    """
    weights: dict[int, float] = {}
    for world, share in enumerate(shares):
        if share or not world:
            kept = next((own for own in weights if _end_alike(modes[own], modes[world])), world)
            weights[kept] = weights.get(kept, 0.0) + share
    weights[0] = max(weights[0], LEAD * max(list(weights.values())[1:], default=1.0))
    return {world: weight / sum(weights.values()) for world, weight in weights.items()}


def _end_alike(modes: list[Mode], others: list[Mode]) -> bool:
    return all(
        mode.story.trajectory.ends_apart_m(others[track].story.trajectory) < SAME_M
        for track, mode in enumerate(modes)
    )
