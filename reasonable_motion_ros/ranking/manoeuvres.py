"""Group a track's modes into manoeuvres, and put a mode of the likeliest on top.

Tempering each mode's probability favours a manoeuvre that is spread over many, so each manoeuvre's
sum is set from its whole share of the outcomes. Its central pace is to be its likeliest mode, and
that of the likeliest manoeuvre the top mode. Each takes what it lacks from its manoeuvre's others.
"""

from math import exp, log, sqrt
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.mode import Mode, by_probability
from reasonable_motion_ros.core.numeric import Vec, total, zeros
from reasonable_motion_ros.core.ways import Way, furthest_on_way
from reasonable_motion_ros.ranking.selection import TEMPER
from reasonable_motion_ros.ranking.trace import Pick

LEAD: Final = 1.02  # of a mode's probability over a rival's, where there is room
NEAR_M: Final = 1.0  # paces that end this near to each other are about as central
TIE: Final = 1e-12  # settles one between manoeuvres, so that rounding does not
TINY: Final = 1e-15


@final
@mypyc_attr(acyclic=True)
class Members:
    """The modes of one manoeuvre, as places among the track's."""

    def __init__(self, places: list[int], central: int, weight: float) -> None:
        self.places: Final = places
        self.central: Final = central
        self.weight = weight  # their sum
        self.lead = 0.0  # that the central one is to have


def rank_manoeuvres(modes: list[Mode], ways: list[Way], picks: list[Pick], scale: float) -> None:
    """In place. The lists are by mode."""
    leaders = furthest_on_way(ways, vec[float]([pick.outcome_share for pick in picks]), scale)
    weights, manoeuvres = zeros(len(modes)), []
    for first, leader in enumerate(leaders):
        modes[first].way, modes[first].leads_way = leader, leader == first
        if leaders.index(leader) < first:
            continue
        places = [place for place, own in enumerate(leaders) if own == leader]
        selected = covered = log_favour = 0.0
        for place in places:
            selected += picks[place].probability
            covered += picks[place].outcome_share
            log_favour += picks[place].log_favour
        weight = exp(TEMPER * log(covered) + log_favour)
        for place in places:
            weights[place] = weight * picks[place].probability / selected
        manoeuvres.append(Members(places, _central(places, weights, weight, ways, scale), weight))
    lead_by_central(manoeuvres, weights)
    whole = total(weights)
    for place, mode in enumerate(modes):
        mode.probability = weights[place] / whole
        mode.regrouping = log(mode.probability / picks[place].probability)
    by_probability(modes)


def _central(places: list[int], weights: Vec, weight: float, ways: list[Way], scale: float) -> int:
    """The mode that is both likely and near to its manoeuvre's others."""
    central, best = places[0], 0.0
    for place in places:
        error_m = NEAR_M * scale
        for other in places:
            error_m += (
                weights[other] / weight * abs(ways[place].distance_m - ways[other].distance_m)
            )
        if (merit := weights[place] / (error_m * sqrt(error_m))) > best:
            central, best = place, merit
    return central


def lead_by_central(manoeuvres: list[Members], weights: Vec) -> None:
    """In place, let each manoeuvre's central mode lead it, and the likeliest's lead all."""
    likeliest, highest = manoeuvres[0], 0.0
    for own in manoeuvres:
        likeliest = own if own.weight > likeliest.weight else likeliest
        own.lead = weights[own.central]
        for place in own.places:
            if weights[place] > own.lead:
                own.lead = max(own.lead, _above(weights[place], own.weight))
        highest = max(highest, own.lead)
    likeliest.weight += TIE
    if likeliest.lead < highest:
        likeliest.lead = _above(highest, likeliest.weight)
    for own in manoeuvres:
        before = weights[own.central]
        if own.lead > before or own is likeliest:
            shrinking = max(own.weight - own.lead, TINY) / max(own.weight - before, TINY)
            for place in own.places:
                weights[place] = own.lead if place == own.central else weights[place] * shrinking


def _above(rival: float, most: float) -> float:
    return min(LEAD * rival, (rival + most) / 2)
