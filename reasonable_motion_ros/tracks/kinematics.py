"""Velocity, acceleration and braking, from either source: reported velocities, or positions."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints
from reasonable_motion_ros.tracks.calibration import Calibration
from reasonable_motion_ros.tracks.reports import Memory, Reports
from reasonable_motion_ros.tracks.samples import (
    COURSE,
    LONG,
    LONGEST,
    POSITION,
    POSITION_WOBBLE,
    SAMPLES,
    SHORT,
    SHORTEST,
    SPEED,
    SPEED_SQUARED,
    VELOCITY,
    VELOCITY_WOBBLE,
    WINDOWS_S,
    Lines,
    planar,
)

# Of position (m) and velocity (m/s): what a vehicle is taken to jitter by until its history shows,
# and the number of wobbles below which that guess counts as one more.
JITTERS, FEW_WOBBLES = np.array([[0.1], [0.15]]), np.array([[6.0], [3.0]])
LEAST_BRAKING_MPS2 = 0.5
HARD_BRAKING_MPS2 = 2.5  # from here on, sure braking is not smoothed
MOST_BRAKING_MPS2, MOST_ACCELERATION_MPS2 = 10.0, 5.0
# A fall in speed is braking if it is steady, and beyond the noise. Real noise is correlated, and
# so larger than jitter shows.
STEADY_SHARE = 0.85  # of the variance, that a line explains. Of a single step it explains 0.8.
BRAKING_JITTERS, BRAKING_STDS = 14.0, 2.0
BRAKING_ERRORS = np.array([4.0, 4.5, 6.5])  # standard errors of a parabola, by window
# How much each window is expected to differ from the next longer one, or the longest from 0.
CHANGE_MPS, CHANGE_MPS2 = 0.2, np.array([0.7, 0.7, 0.7, 1.5])
JITTER_SHARE = 0.6  # of a fitted velocity's standard error, that shows from sample to sample
_HAS_WOBBLE = 1.0 * (np.arange(SAMPLES) >= 2)
_ONES = np.ones(SAMPLES)


class Noise(NamedTuple):
    """Of each track, on one axis, from sample to sample."""

    position_m: Floats
    velocity_mps: Floats


class Kinematics(NamedTuple):
    """One row for each track."""

    velocity: Complexes
    mean_mps: Floats  # of the velocity over the last second
    independent: Floats  # samples in that mean
    jitter_mps: Floats
    acceleration_mps2: Floats  # (n, 3) as in States
    braking_mps2: Floats
    turn_rate_rps: Floats  # of the velocity


def noise_of(samples: Floats, memory: Memory, size: Floats, calibration: Calibration) -> Noise:
    seen = (_HAS_WOBBLE @ samples)[:, POSITION_WOBBLE : VELOCITY_WOBBLE + 1].T
    count = np.minimum(memory["samples"], SAMPLES) - 2
    if np.count_nonzero(count < FEW_WOBBLES[0]):
        guess = JITTERS * size
        if calibration.jitter_m is not None:
            guess[0] = calibration.jitter_m
        is_new = count < FEW_WOBBLES
        seen, count = seen + guess * guess * is_new, np.maximum(count, 0) + is_new
    return Noise(*np.sqrt(seen / count))


def from_velocities(
    samples: Floats, lines: Lines, noise: Noise, reports: Reports, calibration: Calibration
) -> Kinematics:
    scale = abs(calibration.gain)
    velocity, jitter_mps = planar(samples)[:, -1, VELOCITY], noise.velocity_mps * scale
    if calibration.lag_s:
        velocity = velocity + calibration.lag_s * planar(lines.rate)[:, SHORT, VELOCITY]
    rate_mps2 = lines.rate[..., SPEED] * scale

    # Noise swamps a short window first, so each is shrunk towards the next longer one.
    slow = rate_mps2[:, LONGEST]
    medium = _towards(slow, rate_mps2[:, LONG], jitter_mps / 0.4)
    fast = _towards(medium, rate_mps2[:, SHORTEST], 18 * jitter_mps)

    braking_mps2 = _sure_fall_mps2(rate_mps2, lines, noise, reports, calibration)
    return Kinematics(
        velocity * calibration.gain,
        np.abs(planar(lines.mean)[:, LONG, VELOCITY]) * scale,
        lines.counts[:, LONG].copy(),
        jitter_mps,
        _accelerations_mps2(fast, medium, slow, braking_mps2),
        braking_mps2,
        lines.rate[:, SHORT, COURSE].copy(),
    )


def _sure_fall_mps2(
    rate_mps2: Floats, lines: Lines, noise: Noise, reports: Reports, calibration: Calibration
) -> Floats:
    """The braking that the reported speeds show."""
    if not np.count_nonzero(rate_mps2[:, SHORTEST] < -LEAST_BRAKING_MPS2 / 2):
        return np.zeros(len(rate_mps2))
    jitter_mps = np.maximum(noise.velocity_mps, calibration.jitter_mps)
    least_fall_mps = BRAKING_JITTERS * jitter_mps + BRAKING_STDS * reports.velocity_std_mps
    explained = lines.rate[..., SPEED] ** 2 * lines.variance_s2
    variance = lines.mean[..., SPEED_SQUARED] - lines.mean[..., SPEED] ** 2
    needed = np.maximum(STEADY_SHARE * variance, (least_fall_mps**2 / 12)[:, None])
    goes_on = rate_mps2[:, :1] < rate_mps2 / 2
    return _braking_mps2(rate_mps2, (explained > needed) & (lines.counts > 2) & goes_on)


def from_positions(rows: Ints | slice, samples: Floats, lines: Lines, noise: Noise) -> Kinematics:
    """Of these rows, by a parabola through the positions of each window."""
    chord, noise_m = planar(lines.rate)[rows, :, POSITION], noise.position_m[rows, None]
    count, variance_s2 = lines.counts[rows], lines.variance_s2[rows]
    bend, bend_error, lead_s = _parabolas(rows, samples, lines)
    chord_mps = np.abs(chord)
    forward = chord / (chord_mps + 1e-9)
    rate_mps2 = (bend * forward.conj()).real

    # One jump bends every parabola, so braking has to stand out from the worst wobble.
    worst_m = np.sqrt(samples[rows, 2:, POSITION_WOBBLE].max(axis=1, keepdims=True))
    error_mps2 = np.maximum(noise_m, worst_m) * bend_error[:, :LONGEST]
    is_sure = (rate_mps2[:, :LONGEST] < -BRAKING_ERRORS * error_mps2) & (count[:, :LONGEST] > 3)
    is_sure &= rate_mps2[:, :1] - error_mps2[:, :1] < rate_mps2[:, :LONGEST] / 2
    braking_mps2 = _braking_mps2(rate_mps2, is_sure)

    bend = _shrunk(bend, noise_m * bend_error / CHANGE_MPS2, 0.0)
    fast, _, medium, slow = (bend * forward.conj()).real.T
    acceleration_mps2 = _accelerations_mps2(fast, medium, slow, braking_mps2)
    bend_now = bend[:, SHORTEST] + (acceleration_mps2[:, 0] - fast) * forward[:, SHORTEST]

    error_mps = noise_m / np.sqrt(variance_s2 * count)
    now = chord + bend_now[:, None] * lead_s
    velocity = _shrunk(now[:, :LONG], error_mps[:, :LONG] / CHANGE_MPS, now[:, LONG])[:, SHORTEST]
    velocity *= (velocity * forward[:, SHORT].conj()).real > 0  # braking ends in a stop
    return Kinematics(
        velocity,
        chord_mps[:, LONG],
        1 + count[:, LONG] / 8,  # estimates share their samples
        np.minimum(JITTER_SHARE * error_mps[:, SHORT], 20 * noise_m[:, 0]),
        acceleration_mps2,
        braking_mps2,
        (bend[:, SHORT] * chord[:, SHORT].conj()).imag / (chord_mps[:, SHORT] ** 2 + 0.01),
    )


def _parabolas(
    rows: Ints | slice, samples: Floats, lines: Lines
) -> tuple[Complexes, Floats, Floats]:
    """Each (n, windows): the second derivative of the positions, its standard error for a noise
    of 1 m, and how long ago the parabola's slope was that of the line."""
    weights, counts = lines.weights[rows], lines.counts[rows]
    variance_s2 = lines.variance_s2[rows, :, None]
    of_mean, of_rate = weights[:, : len(WINDOWS_S)], weights[:, len(WINDOWS_S) :]
    offset_s = of_rate * (variance_s2 * counts[..., None])  # from the window's mean time
    squared_s2 = offset_s * offset_s
    skew_s = (squared_s2 * of_rate) @ _ONES
    # The part of time squared that no line explains.
    basis = squared_s2 - skew_s[..., None] * offset_s - variance_s2 * (of_mean > 0)
    norm = (basis * basis) @ _ONES + 1e-12
    position = planar(samples)[rows, :, POSITION]
    xy = (position - position[:, -1:]).view(float).reshape(-1, SAMPLES, 2)
    bend = planar(basis @ xy)[..., 0] * ((counts > 2) * 2.0 / norm)
    return bend, 2 / np.sqrt(norm), lines.lead_s[rows] - skew_s / 2


def _braking_mps2(rate_mps2: Floats, is_sure: np.ndarray) -> Floats:
    """From the shortest window that is sure, of those up to a second."""
    if not np.count_nonzero(is_sure):
        return np.zeros(len(is_sure))
    sure_mps2 = np.where(is_sure[:, LONG], rate_mps2[:, LONG], 0.0)
    for window in (SHORT, SHORTEST):
        sure_mps2 = np.where(is_sure[:, window], rate_mps2[:, window], sure_mps2)
    return np.where(sure_mps2 < -LEAST_BRAKING_MPS2, np.minimum(-sure_mps2, MOST_BRAKING_MPS2), 0.0)


def _accelerations_mps2(fast: Floats, medium: Floats, slow: Floats, braking_mps2: Floats) -> Floats:
    if np.count_nonzero(is_hard := braking_mps2 > HARD_BRAKING_MPS2):
        fast = np.where(is_hard, np.minimum(fast, -braking_mps2), fast)
    rates = np.array([fast, medium, slow]).T
    return np.minimum(np.maximum(rates, -MOST_BRAKING_MPS2), MOST_ACCELERATION_MPS2)


def _shrunk(measured: Complexes, noise_to_signal: Floats, prior: Complexes | float) -> Complexes:
    """(n, windows): the last window towards the prior, and each other towards the next."""
    weights = (1 / (1 + noise_to_signal * noise_to_signal)).astype(complex)
    shrunk = []
    for values, weight in zip(measured.T[::-1], weights.T[::-1], strict=True):
        prior = prior + (values - prior) * weight
        shrunk.append(prior)
    return np.array(shrunk[::-1]).T


def _towards(prior: Floats, measured: Floats, noise_to_signal: Floats) -> Floats:
    return prior + (measured - prior) / (1 + noise_to_signal**2)
