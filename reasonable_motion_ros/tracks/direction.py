"""Which way a track faces and which way it goes, from its heading and its believed velocity."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, wrap_angle
from reasonable_motion_ros.tracks.calibration import Calibration
from reasonable_motion_ros.tracks.kinematics import Kinematics
from reasonable_motion_ros.tracks.reports import Memory, Reports
from reasonable_motion_ros.tracks.samples import DRIFT, HEADING, LONG, SHORT, Lines, planar

BACKWARDS_RAD = 2.0  # between heading and velocity
MAX_REVERSING_MPS = 6.0  # what goes backwards faster has its heading flipped
FLIP_S = 1.0  # a flip that lasts this long, or half a track's life, may be a correction
DRIVEN_M = 2.0  # after which a standing track knows its front
MAX_YAW_RATE_RPS = 1.5
SKEW_RAD, SKEW_MPS = 0.12, 3.0  # the least skew that is mended, and the least speed that shows it
SKEW_S = 0.5  # over which it is averaged
AXLE_M = 3.0  # at most, from the rear axle to the centre, which slips in a bend
UNSURE_RAD = 0.3  # a stated standard deviation from which a heading is a guess
CRAWL_MPS = 2.0


class Direction(NamedTuple):
    """One row for each track, as in States."""

    heading_rad: Floats
    course_rad: Floats
    reversing: Bools
    yaw_rate_rps: Floats


def direction_of(
    motion: Kinematics,
    speed_mps: Floats,
    flipped: Bools,
    samples: Floats,
    lines: Lines,
    memory: Memory,
    reports: Reports,
    calibration: Calibration,
    elapsed_s: Floats,
) -> Direction:
    """`flipped` says whose stored heading opposes the reported one. It is kept up to date."""
    has_wheels = reports.has_wheels
    if np.count_nonzero(reports.heading_std_rad):
        has_wheels = has_wheels & ((reports.heading_std_rad < UNSURE_RAD) | (speed_mps < CRAWL_MPS))
    moving = speed_mps > 0
    travel_rad = np.arctan2(motion.velocity.imag, motion.velocity.real)
    body_rad = samples[:, -1, HEADING] + calibration.heading_skew_rad
    slip_rad = wrap_angle(travel_rad - body_rad) * (moving & has_wheels)
    reversing = (np.abs(slip_rad) > BACKWARDS_RAD) & (speed_mps > 0.3 + 2 * motion.jitter_mps)

    memory["flipped_s"] = (memory["flipped_s"] + elapsed_s) * flipped
    if np.count_nonzero(reversing | flipped) and np.count_nonzero(
        turned := _faces_the_wrong_way(reversing, speed_mps, memory)
    ):
        samples[turned, :, HEADING] += np.pi
        memory["flipped_s"][turned] = 0.0
        flipped ^= turned
        reversing &= ~turned
        slip_rad = wrap_angle(slip_rad + np.pi * turned) * moving

    yaw_rate_rps = np.where(has_wheels, lines.rate[:, SHORT, HEADING], motion.turn_rate_rps)
    skew_rad = _skew_rad(slip_rad * ~reversing, speed_mps, yaw_rate_rps, lines, memory, elapsed_s)
    slip_rad -= skew_rad
    heading_rad = reports.heading_rad
    if calibration.mends_headings or np.count_nonzero(skew_rad + flipped):
        mend_rad = calibration.heading_flip_rad + calibration.heading_skew_rad + np.pi * flipped
        mend_rad = (mend_rad + skew_rad) * has_wheels
        heading_rad = np.where(mend_rad == 0, heading_rad, wrap_angle(heading_rad + mend_rad))

    # At a crawl or in noise, the body says more about the direction than the velocity does.
    trust = speed_mps**2 / (speed_mps**2 + 0.25 + (30 * motion.jitter_mps) ** 2)
    trust = np.where(np.abs(slip_rad) > 0.5, speed_mps > CRAWL_MPS, trust)
    course_rad = np.where(
        moving & (reversing | ~has_wheels), travel_rad, heading_rad + trust * slip_rad
    )
    return Direction(
        np.where(
            np.isnan(heading_rad) | (reports.has_wheels ^ has_wheels), course_rad, heading_rad
        ),
        course_rad,
        reversing,
        np.minimum(np.maximum(yaw_rate_rps, -MAX_YAW_RATE_RPS), MAX_YAW_RATE_RPS) * moving,
    )


def _faces_the_wrong_way(reversing: Bools, speed_mps: Floats, memory: Memory) -> Bools:
    """Driving forwards needs no proof. Otherwise, a tracker that insists is believed."""
    insists = memory["flipped_s"] > np.minimum(FLIP_S, memory["age_s"] / 2)
    undriven = (speed_mps == 0) & (memory["travelled_m"] < DRIVEN_M)
    return (reversing & (speed_mps > MAX_REVERSING_MPS)) | (insists & (reversing | undriven))


def _skew_rad(
    slip_rad: Floats,
    speed_mps: Floats,
    yaw_rate_rps: Floats,
    lines: Lines,
    memory: Memory,
    elapsed_s: Floats,
) -> Floats:
    """The lasting angle from heading to velocity, where the positions side with the velocity."""
    is_fast = speed_mps > SKEW_MPS
    mean_rad = memory["slip_rad"]
    mean_rad += (slip_rad * is_fast - mean_rad) * np.minimum(elapsed_s / SKEW_S, 1.0)
    sideways_mps = np.abs(mean_rad) * speed_mps
    skewed = sideways_mps > SKEW_RAD * speed_mps + AXLE_M * np.abs(yaw_rate_rps)
    if not np.count_nonzero(skewed):
        return np.zeros(len(skewed))
    error_mps = np.abs(planar(lines.rate)[:, LONG, DRIFT])
    skewed &= is_fast & (memory["contradicted"] | (error_mps < sideways_mps / 2))
    return mean_rad * skewed
