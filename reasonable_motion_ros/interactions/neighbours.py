"""Which manoeuvres come near enough to each other to conflict."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from reasonable_motion_ros.interactions.futures import Sweep

MAX_NEIGHBOURS: Final = 400  # manoeuvres near one manoeuvre; past it, its track is left out


def near_pairs(sweeps: list[Sweep]) -> tuple[list[tuple[Sweep, Sweep]], set[int]]:
    """The pairs whose boxes overlap, in order, and the tracks that have too many."""
    eastwards = sorted(sweeps, key=lambda own: own.west)
    west, south = (
        vec[float]([own.west for own in eastwards]),
        vec[float]([own.south for own in eastwards]),
    )
    north, counts = vec[float]([own.north for own in eastwards]), vec[i64]([0] * len(sweeps))
    found = vec[i64]()
    for place in range(len(west)):
        one = eastwards[place]
        for later in range(place + 1, len(west)):
            if west[later] > one.east:
                break
            if south[later] > one.north or north[later] < one.south:
                continue
            other = eastwards[later]
            # People slip past each other.
            if (
                one.body is other.body
                or (one.stands and other.stands)
                or (one.body.walks and other.body.walks)
            ):
                continue
            counts[one.number] += 0 if one.body.walks else 1
            counts[other.number] += 0 if other.body.walks else 1
            if max(counts[one.number], counts[other.number]) <= MAX_NEIGHBOURS:
                is_first = other.body.walks or (one.number < other.number and not one.body.walks)
                first, second = (one, other) if is_first else (other, one)
                found = append(found, first.number * len(sweeps) + second.number)
    crowded = {own.body.number for own in sweeps if counts[own.number] > MAX_NEIGHBOURS}
    keys: list[int] = sorted(found)
    pairs = [(sweeps[key // len(sweeps)], sweeps[key % len(sweeps)]) for key in keys]
    if crowded:
        pairs = [
            (a, b) for a, b in pairs if not (a.body.number in crowded or b.body.number in crowded)
        ]
    return pairs, crowded
