"""The nodes that tracks start on, by containment, height and heading."""

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Floats,
    Ints,
    join,
    known,
    rank_in_group,
    rows_of,
    stacked,
    wrap_angle,
)
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePositions, project
from reasonable_motion_ros.tracks.estimation import States

MAX_SIDEWAYS_MPS = 3.5
ARRIVING_M, MIN_ARRIVING_MPS = 7.0, 2.0


def find_starts(
    graph: Graph, domain: Domain, states: States, kinds: list[str]
) -> tuple[LanePositions, list[str]]:
    """The starts, by track and best first, and for each track why it has none, or ""."""
    xy = np.c_[states.position.real, states.position.imag]
    found = _with_arrivals(graph, domain, states, xy, graph.index.near(xy, domain.start_margin_m))
    usable, tolerated = np.zeros((2, len(found.node)), dtype=bool)
    kind_of = np.array(kinds)[found.point]
    for kind in set(kinds):
        own = kind_of == kind
        usable[own] = domain.usable(graph, kind)[found.node[own]]
        tolerated[own] = domain.tolerated(graph, kind)[found.node[own]]
    keep = usable | tolerated
    if graph.map.has_height:
        # Against the best fit, since trackers measure height at the roof, the axle or not at all.
        climb_m = np.where(keep, np.abs(known(states.z[found.point] - found.z)), np.inf)
        keep &= climb_m < _least(found.point, climb_m, len(states)) + CLEARANCE_M
    is_near = np.bincount(found.point[keep], minlength=len(states)) > 0

    error_rad = np.abs(heading_error_rad(states, found))
    # A very wide lane, such as a roundabout's, says less about the direction on it.
    leeway_rad = np.clip((np.abs(found.lateral_m) - found.beside_m - 3.0) / 5, 0, 0.4)
    # At speed, a smaller angle is already more than steering can undo within the lane.
    steerable_rad = MAX_SIDEWAYS_MPS / np.maximum(states.speed_mps[found.point], 0.1)
    keep &= (
        error_rad <= np.minimum(domain.start_heading_rad, steerable_rad) + leeway_rad
    ) & ~states.reversing[found.point]
    outside_m = np.maximum(found.beside_m, found.beyond_m)
    nearest_usable_m = _least(found.point, np.where(keep & usable, outside_m, np.inf), len(states))
    keep &= usable | ((outside_m <= 0) & (nearest_usable_m > 0))
    if domain.config.profile == "paper":  # by containment; the margin serves a track in no lane
        nearest_m = _least(found.point, np.where(keep, outside_m, np.inf), len(states))
        keep &= outside_m <= np.maximum(nearest_m, 0)
    found, error_rad = rows_of(found, keep), error_rad[keep]

    misfit = np.abs(found.lateral_m) + found.beyond_m + 3 * error_rad
    order = np.lexsort((misfit, found.point))
    fits = misfit <= _least(found.point, misfit, len(states)) + domain.start_slack_m + 3 * error_rad
    found = rows_of(found, order[(fits & ~_repeats(graph, found))[order]])
    found = rows_of(found, rank_in_group(found.point) < domain.max_starts)

    reasons = [""] * len(states)
    for row in np.flatnonzero(np.bincount(found.point, minlength=len(states)) == 0).tolist():
        if states.reversing[row]:
            reasons[row] = "reversing"
        elif is_near[row]:
            reasons[row] = "against or across the direction of its lane"
        else:
            reasons[row] = f"no lane within {domain.start_margin_m:g} m"
    return found, reasons


def _with_arrivals(
    graph: Graph, domain: Domain, states: States, xy: Floats, found: LanePositions
) -> LanePositions:
    """Add the lanes that tracks off the map are about to drive onto from behind."""
    arriving = states.speed_mps > MIN_ARRIVING_MPS
    arriving[found.point] = False
    if not arriving.any():
        return found
    rows = np.flatnonzero(arriving)
    ahead_m = ARRIVING_M * domain.gait.scale
    there = states.position[rows] + ahead_m * np.exp(1j * states.course_rad[rows])
    met = graph.index.near(np.c_[there.real, there.imag], domain.start_margin_m)
    more = project(graph.segments, xy, rows[met.point], met.node)
    more = rows_of(more, more.station_m < 0)
    return stacked([found, more])


def heading_error_rad(states: States, found: LanePositions) -> Floats:
    """Of each track's course against its lane; 0 where the course is unknown."""
    return known(wrap_angle(states.course_rad[found.point] - found.heading_rad))


def _least(point: Ints, values: Floats, count: int) -> Floats:
    """For each row, the least value among the rows of its point."""
    least = np.full(count, np.inf)
    np.minimum.at(least, point, values)
    return least[point]


def _repeats(graph: Graph, found: LanePositions) -> Bools:
    """Starts that a better one leads to, follows from, or lies beside: the rules find those."""
    one, other = join(found.point, found.point)
    a, b = found.node[one], found.node[other]
    beyond_m, beside_m = found.beyond_m, found.beside_m
    leads_on = graph.follows(a, b)
    repeats = (
        (leads_on & (beyond_m[other] <= beyond_m[one]) & (beyond_m[one] > 0))
        | (leads_on & (beyond_m[other] == 0) & (found.station_m[other] < 0.5))
        | (graph.follows(b, a) & (beyond_m[other] < beyond_m[one]))
        | (
            graph.lies_beside(a, b)
            & ((beside_m[other] < beside_m[one]) | ((beside_m[other] == beside_m[one]) & (b < a)))
            & (beyond_m[other] <= beyond_m[one] + 0.5)
        )
    )
    dropped = np.bincount(one[repeats], minlength=len(found.node)) > 0
    # Two may each defer to the other; a track never loses all its starts that way.
    kept = np.bincount(found.point[~dropped], minlength=found.point.max(initial=0) + 1)
    return dropped & (kept[found.point] > 0)
