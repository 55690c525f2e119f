"""Which of a track's modes go the same way, and so make up one manoeuvre.

A mode is on the way of one that gets further if its path and its route's events are the start of
the other's. So a slow mode that ends before a fork is on the way of every branch, and it counts
towards the likeliest. One that stands, or that the rules halt, is on the way of none that goes on.
"""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats, Ints

SAME_LANE_M = 1.5  # between cars on two routes, which are smoothed and joined each in its own way
SAME_LINE_M = 0.3  # on one route, where only a swerve sets them apart, and on open ground
PROBES = np.arange(1, 7) / 6  # shares of the horizon; a swerve lasts longer than one
APART_M = 2.0**14  # further than any mode gets
REST_MPS = 0.1
STANDS_WITHIN_M = 0.5
GOES_ON, STANDS, HALTS = range(3)  # to the last, add the slot of the place


class Ways(NamedTuple):
    """One row for each mode."""

    xy: Complexes  # (modes, steps)
    along_m: Floats  # (modes, steps) from the track
    scale: Floats  # of its domain's distances, against those of cars
    route: Ints  # equal for modes on one; negative on open ground
    ending: Ints  # GOES_ON and so on
    keys: Ints  # (modes, events) a key of its route's events up to each
    reached: Ints  # how many of those it reaches
    lane_changes: Floats  # of its route, reached or not
    is_fallback: Bools


def endings(distance_m: Floats, end_mps: Floats, halt: Ints) -> Ints:
    """`halt` is the slot of the place at which each mode's stable model halts, or negative."""
    stands = (end_mps < REST_MPS) & (distance_m < STANDS_WITHIN_M)
    return np.where(stands, STANDS, (HALTS + halt) * (halt >= 0))


def furthest_on_way(ways: Ways, modes: Ints, weight: Floats) -> Ints:
    """(tracks, width) for each mode, the column of the one whose way it counts towards.

    `modes` has each track's rows of `ways`, padded with any of them at no `weight`.
    """
    distance_m = ways.along_m[:, -1][modes]
    # These are (tracks, the mode that leads, the mode that may be on its way).
    on_way = (distance_m[:, :, None] >= distance_m[:, None]) & _events_agree(ways, modes)
    on_way &= _endings_agree(ways, modes)
    is_itself = modes[:, :, None] == modes[:, None]
    asked = on_way > is_itself
    on_way[asked] = _paths_agree(ways, modes, asked)
    carried = np.add.reduce(on_way * weight[:, None], axis=2)
    return (on_way * carried[:, :, None]).argmax(axis=1)


def _paths_agree(ways: Ways, modes: Ints, asked: Bools) -> Bools:
    """Of the pairs asked about: whether a mode is always where the leader was after as far."""
    track, leader, own = asked.nonzero()
    leader, own, steps = modes[track, leader], modes[track, own], ways.xy.shape[1]
    probes = own[:, None] * steps + (PROBES * (steps - 1)).astype(int)
    # All the modes' distances, laid end to end, make one rising scale.
    shift_m = np.arange(len(ways.xy)) * APART_M
    at_m = np.maximum(ways.along_m.take(probes), ways.along_m[leader, :1]) + shift_m[leader, None]
    leader_xy = np.interp(at_m, (ways.along_m + shift_m[:, None]).ravel(), ways.xy.ravel())
    is_exact = (ways.route[own] == ways.route[leader]) | (ways.route[own] < 0)
    within_m = np.where(is_exact, SAME_LINE_M, SAME_LANE_M) * ways.scale[own]
    return np.maximum.reduce(np.abs(leader_xy - ways.xy.take(probes)), axis=1) <= within_m


def _events_agree(ways: Ways, modes: Ints) -> Bools:
    own = modes[:, None]
    reached, changes, fallback = ways.reached[own], ways.lane_changes[own], ways.is_fallback[own]
    begins_alike = ways.keys[modes[:, :, None], reached - 1] == ways.keys[own, reached - 1]
    # A fork lies ahead of a slow mode too. Another's lane change does not.
    adds_no_change = (changes.swapaxes(1, 2) <= changes) | (reached.swapaxes(1, 2) == reached)
    return (begins_alike | (reached == 0)) & adds_no_change & (fallback.swapaxes(1, 2) == fallback)


def _endings_agree(ways: Ways, modes: Ints) -> Bools:
    """A mode that has not got to a line yet may still halt there."""
    own = ways.ending[modes][:, None]
    leader = own.swapaxes(1, 2)
    return (own == leader) | ((own == GOES_ON) & (leader >= HALTS))
