"""A route's log-probability is a weighted sum of its features."""

from math import cos, exp, inf, log, sin
from typing import Any, Final, final

from reasonable_motion_ros.core.numeric import Vec, total, vector, zeros
from reasonable_motion_ros.domains.agent import IN_LANE
from reasonable_motion_ros.motion.network import Network
from reasonable_motion_ros.ranking.features import CONTEXT, FEATURES, PLACE_OF, PRIORS
from reasonable_motion_ros.ranking.route_features import far_m, measure_features
from reasonable_motion_ros.ranking.trace import RouteTrace
from reasonable_motion_ros.reasoning.gate_kinds import BARRIER

IN_LINE_RAD: Final = 0.05  # of a way that counts as straight on
LEAD: Final = 0.01  # the logit by which that leads
_PRIORS: Final = vector(PRIORS)
_TOGETHER: Final = PLACE_OF["together"]
_STRAIGHT_ON: Final = PLACE_OF["straight_on"]
_FALLBACK_SHARE: Final = PLACE_OF["fallback_share"]


@final
class RouteModel:
    """Of one domain. A fallback takes the priors."""

    def __init__(self, weights: Any, together: Any) -> None:
        """As in `Fitted`."""
        self._weights: Final = vector(weights)
        names = [*FEATURES, *CONTEXT]
        self._network: Final = (
            Network(together.inputs, together.matrices, names) if together else None
        )

    def weigh(self, routes: list[RouteTrace]) -> None:
        """Fill in the features, terms and probability of each of a track's routes."""
        measure_features(routes)
        for route in routes:
            weights = _PRIORS if route.at.is_fallback else self._weights
            route.terms = zeros(len(weights))
            for place in range(len(weights)):
                route.terms[place] = weights[place] * route.features[place]
        on_lanes = [route for route in routes if not route.at.is_fallback]
        # The network has seen few tracks that come from off the lanes.
        if self._network and len(on_lanes) > 1 and all(own.at.manner == IN_LANE for own in routes):
            _add_together(on_lanes, self._network)
        agent = routes[0].at.agent
        if agent.traits.roams and agent.speed_mps > 0:
            _lead_straight_on(routes)
        if on_lanes and len(on_lanes) < len(routes) and 0 < agent.lane_share < 1:
            # The features cannot tell: a fallback fits its track perfectly, being made from it.
            fallbacks = [route for route in routes if route.at.is_fallback]
            term = log(1 / agent.lane_share - 1) + _log_sum(on_lanes) - _log_sum(fallbacks)
            for route in fallbacks:
                route.terms[_FALLBACK_SHARE] = term
        whole = _log_sum(routes)
        for route in routes:
            route.probability = exp(total(route.terms) - whole)


def bounded(features: Vec) -> Vec:
    """The network's inputs: so that its term is bounded, and the others decide in the extremes."""
    values = features[:]
    for place in range(len(values)):
        values[place] /= 1 + abs(values[place]) / 3
    return values


def _add_together(routes: list[RouteTrace], network: Network) -> None:
    """Against the track's highest."""
    highest = -inf
    for route in routes:
        route.terms[_TOGETHER] = network.outputs(bounded(route.features))[0]
        highest = max(highest, route.terms[_TOGETHER])
    for route in routes:
        route.terms[_TOGETHER] -= highest


def _lead_straight_on(routes: list[RouteTrace]) -> None:
    """Make a walker's best route straight on its likeliest.

    The features tell well which turns are likely. But as a single guess, none beats walking on.
    """
    best, best_logit, rival_logit = routes[0], -inf, -inf
    for route in routes:
        logit = total(route.terms)
        if not _walks_on(route):
            rival_logit = max(rival_logit, logit)
        elif logit > best_logit:
            best, best_logit = route, logit
    if best_logit > -inf:
        best.terms[_STRAIGHT_ON] = max(rival_logit + LEAD - best_logit, 0.0)


def _walks_on(route: RouteTrace) -> bool:
    at, agent, gates = route.at, route.at.agent, route.ahead.gates
    if gates and gates[0].kind == BARRIER:
        return False
    if at.is_free:
        return abs(at.veer_rad) < 1e-3
    x, y, _ = at.pose(far_m(at), agent.traits.kept_offset * at.lateral_m)
    dx, dy, along_x, along_y = (
        x - agent.x,
        y - agent.y,
        cos(agent.course_rad),
        sin(agent.course_rad),
    )
    return abs(dy * along_x - dx * along_y) < IN_LINE_RAD * (dx * along_x + dy * along_y)


def _log_sum(routes: list[RouteTrace]) -> float:
    """Of their odds."""
    highest, summed = -inf, 0.0
    for route in routes:
        logit = total(route.terms)
        summed = summed * exp(min(highest - logit, 0.0)) + exp(min(logit - highest, 0.0))
        highest = max(highest, logit)
    return highest + log(summed)
