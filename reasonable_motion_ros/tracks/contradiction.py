"""Whether a track's positions contradict its reported velocity.

The drift is the position less the integral of the velocity, and its rate is the velocity's error.
It is constant on a good tracker, through any bend or braking. Noise scatters it, a jump is a step
in it, and a box that slides over its object makes a hump. A wrong velocity makes it grow steadily.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools
from reasonable_motion_ros.tracks.calibration import MAX_LAG_S, Calibration
from reasonable_motion_ros.tracks.kinematics import Noise
from reasonable_motion_ros.tracks.reports import Memory, Reports
from reasonable_motion_ros.tracks.samples import (
    DRIFT,
    DRIFT_SQUARED,
    HEADING,
    LONG,
    LONGEST,
    POSITION,
    SHORT,
    SHORTEST,
    VELOCITY,
    Lines,
    planar,
)

# The least error that is worth a change of source: a constant, a share of the speed, a multiple of
# what the tracker's positions wander by, and what a point so far from the rear axle slips by.
LEAST_ERROR_MPS, LEAST_ERROR_SHARE, WANDERS, AXLE_M = 0.4, 0.07, 12.0, 2.5
GROSS, GROSS_SAMPLES = 3.0, 6  # an error so many times that needs a second of evidence, not two
DRIFT_JITTERS, DRIFT_STDS = 8.0, 3.0  # the least drift, against measured and stated noise
SLIDE_M, SAID_TO_STAND_MPS = 3.0, 0.5  # how far a box may slide over a vehicle that stands
STEADY_SHARE = 0.87  # of the drift's variance, that a line explains. Of a step it explains less.
KEPT_SHARE = 0.4  # of the least error and drift, that suffice where the velocity is in doubt
UNSTEADY_SHARE, KEPT_UNSTEADY_SHARE = 0.1, 0.3  # of the error, by which windows may differ
BLUR_ERRORS = 2.5  # and so many standard errors
LATE_COSINE = 0.9  # between a late velocity's error and its change
LATE_MPS = 1.5  # on top of the least error, since a small lag does less harm than a slide
MAX_GAIN_MPS2 = 4.0  # positions that gain speed faster are the ones at fault
STEADY_MPS2 = 2.5  # and so are those that change faster, while the velocity says nothing
KINK_MPS, KINK_SHARE = 0.03, 0.02  # of the error: how far three windows may be from one parabola
YOUNG_S = 0.75
UNSURE_MPS = 2.0  # a stated standard deviation from which a velocity is a guess


class Evidence(NamedTuple):
    """Of one track. Lists have one value for each window."""

    true: list[complex]  # the velocity of the positions
    error: list[complex]  # of the reported velocity
    change: list[complex]  # of the reported velocity, in m/s2
    grows: list[bool]  # whether the drift is large and straight enough
    counts: list[float]
    lead_s: list[float]
    variance_s2: list[float]
    least_mps: float
    jitter_m: float
    size: float
    age_s: float
    in_doubt: bool

    def blur_mps(self, window: int) -> float:
        return BLUR_ERRORS * self.jitter_m / sqrt(self.variance_s2[window] * self.counts[window])


def contradicted(
    lines: Lines, noise: Noise, memory: Memory, reports: Reports, calibration: Calibration
) -> Bools:
    """(n,) whether the positions should be believed instead. It is kept in `memory`."""
    rate = planar(lines.rate)
    error_mps = np.abs(rate[..., DRIFT])
    in_doubt = memory["contradicted"] | (reports.velocity_std_mps > UNSURE_MPS)
    if calibration.lag_s:
        in_doubt |= memory["age_s"] < YOUNG_S
    lenience = np.where(in_doubt, KEPT_SHARE, 1.0)
    least_mps = LEAST_ERROR_MPS + WANDERS * calibration.wander_mps
    least_mps = lenience * (least_mps + LEAST_ERROR_SHARE * np.abs(rate[:, SHORT, POSITION]))
    is_large = error_mps > least_mps[:, None]
    verdict = np.zeros(len(in_doubt), dtype=bool)
    if np.count_nonzero(is_large):
        least_mps += lenience * AXLE_M * np.abs(lines.rate[:, LONG, HEADING])
        least_m = DRIFT_JITTERS * noise.position_m + DRIFT_STDS * reports.position_std_m
        explained_m2 = error_mps**2 * lines.variance_s2
        variance_m2 = lines.mean[..., DRIFT_SQUARED] - np.abs(planar(lines.mean)[..., DRIFT]) ** 2
        is_straight = (explained_m2 > STEADY_SHARE * variance_m2) & (lines.counts > 2)
        grows = (
            (error_mps > least_mps[:, None])
            & (12 * explained_m2 > ((lenience * least_m) ** 2)[:, None])
            & (is_straight | in_doubt[:, None])
        )
        rows = grows.any(axis=1).nonzero()[0]
        if len(rows):
            own = rate[rows]
            of_all = (grows, lines.counts, lines.lead_s, lines.variance_s2, least_mps)
            of_each = (noise.position_m, reports.size, memory["age_s"], in_doubt)
            columns = [own[..., POSITION], own[..., DRIFT], own[..., VELOCITY] * calibration.gain]
            columns += [values[rows] for values in (*of_all, *of_each)]
            verdict[rows] = [
                _is_plausible(each) and (_is_late(each) or _is_steadily_wrong(each))
                for each in map(Evidence, *[column.tolist() for column in columns])
            ]
    memory["contradicted"] = verdict
    return verdict


def _is_plausible(track: Evidence) -> bool:
    """Whether a vehicle could move as the positions do: braking hard, or changing smoothly."""
    now, lately, earlier, _ = track.true
    blur_mps, span_s = track.blur_mps(SHORTEST), track.lead_s[LONG] - track.lead_s[SHORTEST]
    if abs(now) - abs(earlier) > MAX_GAIN_MPS2 * span_s + blur_mps:
        return False
    reported_slows = abs(now - track.error[SHORTEST]) < abs(earlier - track.error[LONG])
    if reported_slows and abs(now) < abs(earlier):
        return True
    share = (track.lead_s[SHORT] - track.lead_s[SHORTEST]) / (span_s + 1e-9)
    kink_mps = abs(now + share * (earlier - now) - lately)
    return kink_mps < KINK_MPS + KINK_SHARE * abs(track.error[SHORT]) + blur_mps


def _is_late(track: Evidence) -> bool:
    """Whether the velocity is on its way to what the positions show."""

    def follows(window: int) -> bool:
        error, change, blur_mps = track.error[window], track.change[window], track.blur_mps(window)
        ahead_mps = (error * change.conjugate()).real / (abs(change) + 1e-9)
        return max(0.0, LATE_COSINE * abs(error) - blur_mps) < ahead_mps and (
            abs(error) < MAX_LAG_S * abs(change) + blur_mps
        )

    # In a bend, the velocity always changes; a slide to the inside would pass for a lag.
    change = track.change[SHORT]
    along = abs((change * track.true[SHORT].conjugate()).real)
    from_rest = track.age_s < YOUNG_S and abs(track.error[LONG]) > abs(track.true[LONG]) / 2
    least_mps = 0.0 if track.in_doubt else track.least_mps + LATE_MPS * (not from_rest)
    return (
        (track.in_doubt or along > abs(change) * abs(track.true[SHORT]) / 2)
        and abs(track.true[SHORTEST] - track.error[SHORTEST]) > SAID_TO_STAND_MPS
        and abs(track.error[SHORTEST]) + track.blur_mps(SHORTEST) > least_mps
        and follows(SHORT)
        and follows(SHORTEST)
        and any(grows and follows(window) for window, grows in enumerate(track.grows))
    )


def _is_steadily_wrong(track: Evidence) -> bool:
    """Whether the error has lasted, and keeps its proportion to the motion in shorter windows."""
    true, error = track.true, track.error
    reported = [u - e for u, e in zip(true, error, strict=True)]
    motion = true if abs(true[LONG]) > abs(reported[LONG]) else reported
    share = KEPT_UNSTEADY_SHARE if track.in_doubt else UNSTEADY_SHARE

    def has_lasted(window: int) -> bool:
        error_mps = abs(error[window])
        drift_m = error_mps * sqrt(12 * track.variance_s2[window])
        if abs(reported[window]) < SAID_TO_STAND_MPS and drift_m < SLIDE_M * track.size:
            return False
        is_gross = error_mps > GROSS * track.least_mps and track.counts[window] >= GROSS_SAMPLES
        return is_gross or (window == LONGEST and track.age_s > YOUNG_S)

    def is_steady(window: int) -> bool:
        if abs(reported[window]) < SAID_TO_STAND_MPS:  # any motion is in proportion to nothing
            span_s = track.lead_s[window] - track.lead_s[SHORTEST]
            leeway_mps = STEADY_MPS2 * span_s + track.blur_mps(SHORTEST)
            return abs(error[window] - error[SHORTEST]) < leeway_mps
        ratio = error[window] / (motion[window] or 1.0)
        leeway_mps = share * (abs(error[window]) - track.least_mps)  # a small error must be exact
        return all(
            abs(ratio * motion[shorter] - error[shorter]) < leeway_mps + track.blur_mps(shorter)
            for shorter in range(window)
        )

    return any(
        track.grows[window] and (track.in_doubt or has_lasted(window)) and is_steady(window)
        for window in (LONG, LONGEST)
    )
