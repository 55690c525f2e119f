"""Pair the two bounds of each lane into cross-sections, and draw its centre through them."""

from typing import NamedTuple

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, expand_rows
from reasonable_motion_ros.maps.readers.polylines import Polylines, cross, dot, plan_length

SPACING_M = 1.0  # between the sections of a lane that is not straight
STRAIGHT_M = 0.02  # a line that stays this close to its chord is straight
MAX_SKEW = 0.4  # sine of the angle by which a section may lean before the pairing is searched
SEARCH_STEPS = 32  # along each bound
SMOOTHING_PASSES = 6
MAX_SMOOTHING_SHIFT = 0.2  # of the lane's width


class Sections(NamedTuple):
    """Three sets of lines with equal counts; equal rows lie on one cross-section."""

    left: Polylines
    centre: Polylines
    right: Polylines


def cross_sections(
    left: Polylines, right: Polylines, drawn: dict[int, Floats] | None = None
) -> Sections:
    """`drawn` holds the centres that the map gives, by lane."""
    drawn = drawn or {}
    centred = np.array(list(drawn), dtype=int)
    longer_m = np.maximum(left.length_m, right.length_m)
    is_plain = _is_straight(left) & _is_straight(right)
    is_plain &= np.abs(left.length_m - right.length_m) < SPACING_M
    is_plain[centred] = False
    counts = np.where(is_plain, 2, np.maximum(np.ceil(longer_m / SPACING_M), 3) + 1).astype(int)
    lane, column = expand_rows(counts)
    fraction = column / (counts - 1)[lane]
    on_left = Polylines(left.at(lane, fraction), counts)
    on_right = Polylines(right.at(lane, fraction), counts)

    # Equal fractions of the two bounds face each other on most lanes. Search on the others.
    uneven = np.flatnonzero(_is_skewed(on_left, on_right) & ~is_plain)
    for lanes in np.split(uneven, range(500, len(uneven), 500)) if len(uneven) else ():
        row, column = expand_rows(counts[lanes])
        points = on_left.first[lanes][row] + column
        lead = _facing_lead(left, right, lanes)
        place = (row * 2 * SEARCH_STEPS + row) + fraction[points] * 2 * SEARCH_STEPS
        shift = np.interp(place, np.arange(lead.size), lead.ravel())
        on_left.xyz[points] = left.at(lanes[row], np.clip(fraction[points] + shift, 0, 1))
        on_right.xyz[points] = right.at(lanes[row], np.clip(fraction[points] - shift, 0, 1))

    centre = _smooth_centre(on_left, on_right)
    if drawn:
        _follow(centre, centred, Polylines.of(list(drawn.values())))
    return Sections(on_left, centre, on_right)


def _is_straight(lines: Polylines) -> Bools:
    start = lines.xyz[lines.first]
    slope = (lines.xyz[lines.last] - start) / lines.length_m[:, None]
    along_m = lines.station_m - lines.station_m[lines.first][lines.owner]
    error = lines.xyz - start.take(lines.owner, axis=0)
    error -= slope.take(lines.owner, axis=0) * along_m[:, None]
    squared = dot(error, error) + error[:, 2] ** 2
    return np.maximum.reduceat(squared, lines.first) < STRAIGHT_M**2


def _is_skewed(left: Polylines, right: Polylines) -> Bools:
    rung = left.xyz[:, :2] - right.xyz[:, :2]
    ahead = np.diff(left.xyz[:, :2] + right.xyz[:, :2], axis=0, append=np.zeros((1, 2)))
    leans = cross(ahead, rung) ** 2 * MAX_SKEW**2 < dot(ahead, rung) ** 2 * (1 - MAX_SKEW**2)
    leans |= cross(ahead, rung) < 0
    leans[left.last] = False
    return np.logical_or.reduceat(leans, left.first)


def _facing_lead(left: Polylines, right: Polylines, lanes: Ints) -> Floats:
    """The pairing with the shortest sections, by dynamic time warping.

    Returns (lanes, 2 * SEARCH_STEPS + 1): at even steps along each lane, by what fraction the left
    bound is ahead of the step, and the right bound behind it.
    """
    fractions = np.linspace(0, 1, SEARCH_STEPS + 1)
    on_left, on_right = (bound.at(lanes[:, None], fractions) for bound in (left, right))
    cost = np.zeros((len(lanes), SEARCH_STEPS + 2, SEARCH_STEPS + 2)) + np.inf
    cost[:, 0, 1] = 0.0
    for i in range(SEARCH_STEPS + 1):
        rung = on_left[:, i, None, :2] - on_right[..., :2]
        squared = dot(rung, rung)
        total = np.cumsum(squared, axis=1)
        cost[:, i + 1, 1:] = total + np.minimum.accumulate(cost[:, i, 1:] - total + squared, axis=1)

    row = np.arange(len(lanes))
    i_now, j_now = np.full((2, len(lanes)), SEARCH_STEPS + 1)
    lead = np.zeros((len(lanes), 2 * SEARCH_STEPS + 1))
    for step in range(2 * SEARCH_STEPS - 1, 0, -1):
        by_left = (i_now > 1) & (cost[row, i_now - 1, j_now] <= cost[row, i_now, j_now - 1])
        i_now, j_now = i_now - by_left, j_now - ~by_left
        lead[:, step] = (i_now - j_now) / (2 * SEARCH_STEPS)
    for _ in range(8):  # the search moves one bound at a time
        lead[:, 1:-1] = (lead[:, :-2] + 2 * lead[:, 1:-1] + lead[:, 2:]) / 4
    return lead


def _smooth_centre(left: Polylines, right: Polylines) -> Polylines:
    """The middle, with its corners rounded by sliding each point along its section."""
    middle = (left.xyz + right.xyz) / 2
    plan = np.ascontiguousarray(middle[:, :2].T)
    weight = np.full(len(middle), 0.25)
    weight[left.first] = weight[left.last] = 0.0
    smooth = plan.copy()
    for _ in range(SMOOTHING_PASSES):
        smooth[:, 1:-1] += weight[1:-1] * np.diff(smooth, n=2)
    rung = left.xyz - right.xyz
    shift = dot((smooth - plan).T, rung) / np.maximum(dot(rung, rung), 1e-9)
    middle += np.clip(shift, -MAX_SMOOTHING_SHIFT, MAX_SMOOTHING_SHIFT)[:, None] * rung
    return Polylines(middle, left.counts)


def _follow(centre: Polylines, lanes: Ints, drawn: Polylines) -> None:
    """Move these lanes' centres on to the lines that the map draws for them."""
    ends = centre.xyz[centre.first[lanes]] - centre.xyz[centre.last[lanes]]
    backwards = dot(ends, drawn.xyz[drawn.first] - drawn.xyz[drawn.last]) < 0
    drawn = drawn.take(np.arange(len(drawn)), backwards)
    row, column = expand_rows(centre.counts[lanes])
    points = centre.first[lanes][row] + column
    lines = shapely.linestrings(drawn.xyz[:, :2], indices=drawn.owner)
    along_m = shapely.line_locate_point(lines[row], shapely.points(centre.xyz[points, :2]))
    fraction = np.minimum(along_m / drawn.length_m[row], 1.0)
    fraction = np.maximum.accumulate(fraction + row) - row
    nearest = drawn.at(row, fraction)
    # Where the drawn line stops short of the lane's end, the computed centre carries on.
    gap = nearest - centre.xyz[points]
    rung = drawn.at(row, np.clip(fraction, 0.01, 0.99) + 0.01)
    rung -= drawn.at(row, np.clip(fraction, 0.01, 0.99) - 0.01)
    is_abreast = np.abs(dot(gap, rung)) <= SPACING_M * plan_length(rung)
    centre.xyz[points[is_abreast], :2] = nearest[is_abreast, :2]
