"""Whether a track stands, for how long it has, and how far it has ever come.

Each track has an anchor: the place that it has not clearly left. A velocity alone does not move a
standing track from it, and a jump of the position alone is not travel.
"""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats
from reasonable_motion_ros.tracks.kinematics import Kinematics, Noise
from reasonable_motion_ros.tracks.reports import Memory, Reports
from reasonable_motion_ros.tracks.samples import LONGEST, POSITION, Lines, planar

STANDING_MPS = 0.1
STOPPING_JITTERS, STIRRING_JITTERS = 3.5, 5.0  # what stood is slow to stir
RADIUS_M, RADIUS_JITTERS = 0.25, 5.0  # of the place around an anchor
ADVANCE_JITTERS = 4.0  # how far the positions must follow a velocity, to confirm it
ADVANCE_SHARE = 0.2  # and what share of the distance that it claims, up to RADIUS_M
FALSE_RADII = 2.5  # a velocity is false that claims so many radii while the track stays within one
SETTLED_S = 0.75  # for so long, since a tracker may repeat a position for a few ticks
JUMP_STEPS = 2.0  # a step so many times longer than the velocity explains is a jump
WANDERING_MPS = 0.05
STARTING_MPS2, SMOOTH_JITTERS = 0.3, 12.0  # a step in the speed has fewer jitters than a ramp
ANCHOR_S = 10.0  # over which a standing track's positions are averaged
STATIONARY_S = 60.0  # how long a track is taken to have stood, if it comes as stationary
STATIONARY_MPS = 1.5  # unless it is faster than this


class Rest(NamedTuple):
    """One row for each track."""

    standing: Bools
    overruled: Bools  # it stands, although its velocity says otherwise
    standing_s: Floats


def rest_of(
    motion: Kinematics,
    samples: Floats,
    lines: Lines,
    noise: Noise,
    memory: Memory,
    reports: Reports,
    elapsed_s: Floats,
    wander_mps: float,
) -> Rest:
    """Also moves the anchors, and the tallies that depend on them, in `memory`."""
    speed_mps, stood_s, anchor = np.abs(motion.velocity), memory["stood_s"], memory["anchor"]
    if np.count_nonzero(reports.is_stationary):
        parked = reports.is_stationary & (memory["travelled_m"] == 0) & (speed_mps < STATIONARY_MPS)
        stood_s = np.maximum(stood_s, STATIONARY_S * parked)
    stood = stood_s > 0
    doubt_mps = motion.jitter_mps * np.where(stood, STIRRING_JITTERS, STOPPING_JITTERS)
    slow = (speed_mps < STANDING_MPS + doubt_mps) & (
        motion.mean_mps < STANDING_MPS + doubt_mps / np.sqrt(motion.independent)
    )

    offset = reports.position - anchor
    radius_m = RADIUS_M + RADIUS_JITTERS * noise.position_m + reports.position_std_m
    stays = np.abs(offset) < radius_m
    if np.count_nonzero(left := (stood_s > SETTLED_S) & ~stays):
        step = reports.position - planar(samples)[:, -2, POSITION]
        is_jump = np.abs(step) > radius_m / 2 + JUMP_STEPS * speed_mps * elapsed_s
        jump = step * (left & is_jump & (speed_mps < STATIONARY_MPS))
        anchor, offset = anchor + jump, offset - jump
        memory["origin"] += jump
        stays = np.abs(offset) < radius_m
    claimed_m = (memory["claimed_m"] + speed_mps * elapsed_s * ~slow) * stays
    anchored_s = (memory["anchored_s"] + elapsed_s) * stays
    overruled = stays & ~slow
    if np.count_nonzero(overruled):
        advance_m = (offset * motion.velocity.conj()).real / (speed_mps + 1e-9)
        needed_m = ADVANCE_JITTERS * noise.position_m
        needed_m += np.minimum(ADVANCE_SHARE * claimed_m, RADIUS_M)
        exposed = overruled & ~stood & (claimed_m > FALSE_RADII * radius_m)
        exposed &= anchored_s > SETTLED_S
        overruled &= exposed | (stood & (advance_m <= needed_m))
        if wander_mps > WANDERING_MPS:  # such positions cannot gainsay a smooth start
            is_smooth = speed_mps > SMOOTH_JITTERS * motion.jitter_mps
            overruled &= ~(is_smooth & (motion.acceleration_mps2[:, 1] > STARTING_MPS2))
        stood_s = np.where(exposed, anchored_s, stood_s)
        anchor = np.where(exposed, planar(lines.mean)[:, LONGEST, POSITION], anchor)
    standing = slow | overruled

    # A tick or two of motion that lead nowhere pause the count, and do not end it.
    weight = elapsed_s / (
        np.minimum(np.minimum(stood_s, memory["age_s"]), ANCHOR_S) + elapsed_s + 1e-9
    )
    settled = anchor + (reports.position - anchor) * (weight * standing)
    memory["anchor"] = np.where(stays, settled, reports.position)
    memory["stood_s"] = np.where(standing, stood_s + elapsed_s, stood_s * stays)
    memory["claimed_m"], memory["anchored_s"] = claimed_m, anchored_s

    memory["origin"] += offset * (standing & ~stays)
    net_m = np.abs(reports.position - memory["origin"]) * ~(standing | stays)
    memory["travelled_m"] = np.maximum(memory["travelled_m"], net_m)
    return Rest(standing, overruled, memory["stood_s"] * standing)
