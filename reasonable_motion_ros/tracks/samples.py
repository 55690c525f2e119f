"""The recent samples of many tracks, and the lines that fit them over four windows.

Samples are an array (tracks, SAMPLES, COLUMNS), oldest first. One matrix product gives the mean and
the rate of change of every column over every window. A new track's past is filled with copies of
its first sample, dated so long ago that no window holds them.
"""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats

SAMPLES, COLUMNS = 21, 16
# The columns of `planar(samples)`. RECKONED is where the reported velocities alone lead, and
# DRIFT is the position less that.
POSITION, VELOCITY, RECKONED, DRIFT = range(4)
# The other columns. Angles are unwrapped. A wobble estimates the variance of the noise.
TIME, SPEED, SPEED_SQUARED, DRIFT_SQUARED = range(8, 12)
HEADING, COURSE, POSITION_WOBBLE, VELOCITY_WOBBLE = range(12, 16)

WINDOWS_S = np.array([0.3, 0.5, 1.0, 2.0])
SHORTEST, SHORT, LONG, LONGEST = range(4)
LONG_AGO_S = 1000.0
_REACH_S = WINDOWS_S[:, None] + 0.02  # stamps jitter
_FILLER_AGES_S = LONG_AGO_S * np.arange(SAMPLES - 1, -1, -1)
SHARING_TRACKS = 40  # from which it pays to look for tracks with the same times
_FINGERPRINT = np.sqrt(np.arange(SAMPLES) + np.pi)  # of a track's times
_IDENTITY = np.eye(4)[..., None]
_ONES, _FOUR_ONES = np.ones(SAMPLES), np.ones(4)
# A second difference has six times the variance of white noise, on each of two axes.
_SECOND_DIFFERENCE = np.array([0, 1, -2, 1], dtype=complex) / np.sqrt(12)


class Lines(NamedTuple):
    """Least-squares lines. A window holds the last two samples, however far apart they are."""

    counts: Floats  # (n, windows) of samples
    lead_s: Floats  # (n, windows) from their mean time until now
    variance_s2: Floats  # (n, windows) of their times
    weights: Floats  # (n, 2 * windows, SAMPLES) that give the means, and then the rates
    mean: Floats  # (n, windows, COLUMNS)
    rate: Floats  # (n, windows, COLUMNS)


def planar(columns: Floats) -> Complexes:
    """A view in which each pair of columns is one complex number."""
    return columns.view(complex)


def first_samples(stamp: float, position: Complexes) -> Floats:
    samples = np.zeros((len(position), SAMPLES, COLUMNS))
    samples[..., TIME] = stamp - _FILLER_AGES_S
    planar(samples)[..., POSITION] = position[:, None]
    return samples


def fit_lines(samples: Floats, stamp: float) -> Lines:
    age_s = stamp - samples[:, :, TIME]
    # Most tracks of a large scene were seen at the same times, and share their weights.
    pattern = None
    if len(age_s) > SHARING_TRACKS:
        _, first, pattern = np.unique(age_s @ _FINGERPRINT, return_index=True, return_inverse=True)
        age_s = age_s[first]
    age_s = age_s[:, None]
    used = (age_s <= _REACH_S).astype(float)
    used[..., -2] = age_s[..., -2] < LONG_AGO_S / 2
    count = used @ _ONES
    lead_s = (used @ age_s[:, 0, :, None]) / count[..., None]
    offset_s = used * (lead_s - age_s)
    spread_s2 = (offset_s * offset_s) @ _ONES + 1e-9
    weights = np.concatenate([used / count[..., None], offset_s / spread_s2[..., None]], axis=1)
    lead_s, variance_s2 = lead_s[..., 0], spread_s2 / count
    if pattern is not None:
        count, lead_s, variance_s2, weights = (
            values.take(pattern, 0) for values in (count, lead_s, variance_s2, weights)
        )
    fitted, windows = weights @ samples, len(WINDOWS_S)
    return Lines(count, lead_s, variance_s2, weights, fitted[:, :windows], fitted[:, windows:])


def wobbles(samples: Floats) -> tuple[Floats, Floats]:
    """Each (n,): the newest sample's estimates of the variance of position and of velocity.

    They come from the third difference of positions and the second of velocities, which steady
    braking does not have.
    """
    last = samples[:, -4:]
    time_s, vectors = last[..., TIME].T.copy(), planar(last)
    first, second, third, fourth = time_s[:, None] - time_s + _IDENTITY
    weight = 1 / (first * second * third * fourth)
    position = vectors[..., POSITION].T
    jerk = _FOUR_ONES @ (weight * (position - position[-1]))
    of_position = np.abs(jerk) ** 2 / (2 * (_FOUR_ONES @ (weight * weight)))
    return of_position, np.abs(vectors[..., VELOCITY] @ _SECOND_DIFFERENCE) ** 2
