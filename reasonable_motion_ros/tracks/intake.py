"""Write a scene's reports into the newest samples, and undo flips by half a turn on the way."""

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats, Ints, wrap_angle
from reasonable_motion_ros.tracks.calibration import Calibration
from reasonable_motion_ros.tracks.reports import Memory, Reports
from reasonable_motion_ros.tracks.samples import (
    COURSE,
    DRIFT,
    DRIFT_SQUARED,
    HEADING,
    LONG_AGO_S,
    POSITION,
    POSITION_WOBBLE,
    RECKONED,
    SAMPLES,
    SPEED,
    SPEED_SQUARED,
    TIME,
    VELOCITY,
    VELOCITY_WOBBLE,
    planar,
    wobbles,
)

FLIP_RAD = 2.4  # no body turns this far between two samples
FLIP_GAP_S = 1.0  # unless they are this far apart
LEAP_MPS, LEAP_MPS2 = 0.5, 10.0  # nor does a velocity change by more
UNSET_MPS = 0.01
RECENT_SAMPLES = 5


def take_in(
    samples: Floats, memory: Memory, reports: Reports, calibration: Calibration, stamp: float
) -> tuple[Bools, Bools]:
    """Fill the last sample. Returns whose velocity, and whose heading, was read backwards."""
    newest, before = samples[:, -1], samples[:, -2]
    vectors, vectors_before = planar(newest), planar(before)
    newest[:, TIME], vectors[:, POSITION] = stamp, reports.position
    step_s = (stamp - before[:, TIME]) * (memory["samples"] > 1)

    velocity, velocity_flipped = _velocity(samples, memory, reports, calibration, step_s)
    speed_mps = np.abs(velocity)
    vectors[:, VELOCITY] = velocity
    newest[:, SPEED], newest[:, SPEED_SQUARED] = speed_mps, speed_mps * speed_mps
    turn_rad = wrap_angle(np.arctan2(velocity.imag, velocity.real) - before[:, COURSE])
    newest[:, COURSE] = before[:, COURSE] + turn_rad
    step = (velocity + vectors_before[:, VELOCITY]) * (step_s / 2)
    vectors[:, RECKONED] = vectors_before[:, RECKONED] + step

    every = planar(samples)
    reckoned = every[..., RECKONED]
    drift = every[..., POSITION] - (
        reckoned if calibration.gain == 1 else calibration.gain * reckoned
    )
    drift = drift - drift[:, -1:]  # small, so that its square is precise
    every[..., DRIFT], samples[..., DRIFT_SQUARED] = drift, (drift * drift.conj()).real

    can_wobble = memory["samples"] > 2
    newest[:, POSITION_WOBBLE : VELOCITY_WOBBLE + 1].T[:] = np.array(wobbles(samples)) * can_wobble
    return velocity_flipped, _take_heading(samples, memory, reports, calibration, step_s)


def _velocity(
    samples: Floats, memory: Memory, reports: Reports, calibration: Calibration, step_s: Floats
) -> tuple[Complexes, Bools]:
    """The velocity to store, which is never NaN, and whether it was reported backwards."""
    velocity, last = reports.velocity * calibration.velocity_sign, memory["velocity"]
    scaled = velocity * calibration.gain
    flipped = np.abs(scaled - last) > 3 * np.abs(scaled + last) + LEAP_MPS + LEAP_MPS2 * step_s
    if np.count_nonzero(flipped):
        flipped &= np.abs(_recent_velocity(samples, memory) - last) < np.abs(last)
        # Where the flip has only now been found out, the stored past is backwards too.
        stored = planar(samples)[:, -2, VELOCITY]
        always = flipped & ((stored * velocity.conj()).real > 0)
        planar(samples)[always, :, VELOCITY : RECKONED + 1] *= -1
        samples[always, :, COURSE] += np.pi
        velocity = np.where(flipped, -velocity, velocity)

    unreported = np.isnan(velocity)
    if np.count_nonzero(unreported):
        velocity = np.where(unreported, _recent_velocity(samples, memory), velocity)
    if np.count_nonzero(new := memory["samples"] <= RECENT_SAMPLES):
        # Some trackers report 0 until they know better, which must not look like a launch.
        leaps = (np.abs(velocity) > LEAP_MPS + LEAP_MPS2 * step_s) & (memory["samples"] > 2)
        leaps |= ~memory["had_velocity"]
        first_known = new & leaps & (samples[:, -2, SPEED] < UNSET_MPS) & (step_s > 0)
        if np.count_nonzero(first_known):
            _backdate(samples, memory, first_known.nonzero()[0], velocity, calibration)
    memory["had_velocity"] = ~unreported
    return velocity, flipped


def _backdate(
    samples: Floats, memory: Memory, rows: Ints, velocity: Complexes, calibration: Calibration
) -> None:
    """Let these tracks have had their velocity from the start, with no drift."""
    vectors, first = planar(samples), velocity[rows, None]
    vectors[rows, :, VELOCITY] = first
    moved = vectors[rows, :, POSITION] - vectors[rows, :1, POSITION]
    vectors[rows, :, RECKONED] = moved / calibration.gain
    samples[rows, :, SPEED], samples[rows, :, SPEED_SQUARED] = np.abs(first), np.abs(first) ** 2
    samples[rows, :, COURSE] = np.angle(first)
    memory["habit"][rows] = first[:, 0] * calibration.gain


def _recent_velocity(samples: Floats, memory: Memory) -> Complexes:
    """Over the last few positions; 0 where there is only one."""
    back = np.minimum(memory["samples"] - 1, RECENT_SAMPLES).astype(int)
    then = samples[np.arange(len(samples)), SAMPLES - 1 - back]
    span_s = np.where(back > 0, samples[:, -1, TIME] - then[:, TIME], LONG_AGO_S)
    moved = planar(samples)[:, -1, POSITION] - planar(then)[:, POSITION]
    return moved / np.maximum(span_s, 0.01)


def _take_heading(
    samples: Floats, memory: Memory, reports: Reports, calibration: Calibration, step_s: Floats
) -> Bools:
    """Store the heading, or its opposite if that continues the last. Returns where it does."""
    given_rad, has_wheels = reports.heading_rad + calibration.heading_flip_rad, reports.has_wheels
    starts = has_wheels & ~memory["had_heading"]
    if np.count_nonzero(starts):
        samples[starts, :, HEADING] = given_rad[starts, None]
    memory["had_heading"] = has_wheels
    last_rad = samples[:, -2, HEADING]
    turn_rad = np.where(has_wheels, wrap_angle(given_rad - last_rad), 0.0)
    flipped = np.abs(turn_rad) > FLIP_RAD
    if np.count_nonzero(flipped):
        flipped &= step_s < FLIP_GAP_S
        turn_rad -= np.copysign(np.pi, turn_rad) * flipped
    samples[:, -1, HEADING] = last_rad + turn_rad
    return flipped
