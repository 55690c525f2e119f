"""Whether a track's positions contradict its reported velocity.

The drift is the position less the integral of the velocity, and its rate is the velocity's error.
It is constant on a good tracker, through any bend or braking. Noise scatters it, a jump is a step
in it, and a box that slides over its object makes a hump. A wrong velocity makes it grow steadily.
"""

from math import sqrt
from typing import Final, NamedTuple

from reasonable_motion_ros.core.numeric import dot, norm, size, square
from reasonable_motion_ros.tracks.calibration import MAX_LAG_S, Calibration
from reasonable_motion_ros.tracks.kinematics import Noise
from reasonable_motion_ros.tracks.report import Report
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
    Window,
)

# The least error that is worth a change of source: a constant, a share of the speed, a multiple of
# what the tracker's positions wander by, and what a point so far from the rear axle slips by.
LEAST_ERROR_MPS: Final = 0.4
LEAST_ERROR_SHARE: Final = 0.07
WANDERS: Final = 12.0
AXLE_M: Final = 2.5
# An error so many times that needs a second of evidence, not two.
GROSS: Final = 3.0
GROSS_SAMPLES: Final = 6
# The least drift, against measured and stated noise.
DRIFT_JITTERS: Final = 8.0
DRIFT_STDS: Final = 3.0
# How far a box may slide over a vehicle that stands.
SLIDE_M: Final = 3.0
SAID_TO_STAND_MPS: Final = 0.5
# Of the drift's variance, that a line explains. Of a step it explains less.
STEADY_SHARE: Final = 0.87
KEPT_SHARE: Final = 0.4  # of the least error and drift, that suffice where the velocity is in doubt
# Of the error, by which windows may differ.
UNSTEADY_SHARE: Final = 0.1
KEPT_UNSTEADY_SHARE: Final = 0.3
BLUR_ERRORS: Final = 2.5  # and so many standard errors
LATE_COSINE: Final = 0.9  # between a late velocity's error and its change
LATE_MPS: Final = 1.5  # on top of the least error, since a small lag does less harm than a slide
MAX_GAIN_MPS2: Final = 4.0  # positions that gain speed faster are the ones at fault
STEADY_MPS2: Final = 2.5  # and so are those that change faster, while the velocity says nothing
# Of the error: how far three windows may be from one parabola.
KINK_MPS: Final = 0.03
KINK_SHARE: Final = 0.02
YOUNG_S: Final = 0.75
UNSURE_MPS: Final = 2.0  # a stated standard deviation from which a velocity is a guess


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


def _blur_mps(track: Evidence, window: int) -> float:
    return BLUR_ERRORS * track.jitter_m / sqrt(track.variance_s2[window] * track.counts[window])


def is_contradicted(
    windows: list[Window],
    noise: Noise,
    report: Report,
    calibration: Calibration,
    age_s: float,
    was_contradicted: bool,
) -> bool:
    """Whether the positions should be believed instead."""
    may_be_late = calibration.lag_s > 0 and age_s < YOUNG_S
    in_doubt = was_contradicted or report.velocity_std_mps > UNSURE_MPS or may_be_late
    lenience = KEPT_SHARE if in_doubt else 1.0
    least_mps = LEAST_ERROR_MPS + WANDERS * calibration.wander_mps
    least_mps += LEAST_ERROR_SHARE * size(windows[SHORT].rate_xy(POSITION))
    least_mps = lenience * (least_mps + AXLE_M * abs(windows[LONG].rate(HEADING)))
    least_m = lenience * (DRIFT_JITTERS * noise.position_m + DRIFT_STDS * report.position_std_m)
    grows = [_grows(window, least_mps, least_m, in_doubt) for window in windows]
    if True not in grows:
        return False
    track = Evidence(
        [window.rate_xy(POSITION) for window in windows],
        [window.rate_xy(DRIFT) for window in windows],
        [window.rate_xy(VELOCITY) * calibration.gain for window in windows],
        grows,
        [window.count for window in windows],
        [window.lead_s for window in windows],
        [window.variance_s2 for window in windows],
        least_mps,
        noise.position_m,
        report.size,
        age_s,
        in_doubt,
    )
    return _is_plausible(track) and (_is_late(track) or _is_steadily_wrong(track))


def _grows(window: Window, least_mps: float, least_m: float, in_doubt: bool) -> bool:
    """Whether the drift is large and straight enough."""
    error_mps = norm(window.rate(DRIFT), window.rate(DRIFT + 1))
    explained_m2 = square(error_mps) * window.variance_s2
    if error_mps <= least_mps or 12 * explained_m2 <= square(least_m):
        return False
    variance_m2 = window.mean(DRIFT_SQUARED) - square(size(window.mean_xy(DRIFT)))
    return in_doubt or (explained_m2 > STEADY_SHARE * variance_m2 and window.count > 2)


def _is_plausible(track: Evidence) -> bool:
    """Whether a vehicle could move as the positions do: braking hard, or changing smoothly."""
    now, lately, earlier, _ = track.true
    blur_mps, span_s = _blur_mps(track, SHORTEST), track.lead_s[LONG] - track.lead_s[SHORTEST]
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
        error, change, blur_mps = (
            track.error[window],
            track.change[window],
            _blur_mps(track, window),
        )
        ahead_mps = dot(error, change) / (abs(change) + 1e-9)
        return max(0.0, LATE_COSINE * abs(error) - blur_mps) < ahead_mps and (
            abs(error) < MAX_LAG_S * abs(change) + blur_mps
        )

    # In a bend, the velocity always changes; a slide to the inside would pass for a lag.
    change = track.change[SHORT]
    along = abs(dot(change, track.true[SHORT]))
    from_rest = track.age_s < YOUNG_S and abs(track.error[LONG]) > abs(track.true[LONG]) / 2
    least_mps = 0.0 if track.in_doubt else track.least_mps + LATE_MPS * (not from_rest)
    return (
        (track.in_doubt or along > abs(change) * abs(track.true[SHORT]) / 2)
        and abs(track.true[SHORTEST] - track.error[SHORTEST]) > SAID_TO_STAND_MPS
        and abs(track.error[SHORTEST]) + _blur_mps(track, SHORTEST) > least_mps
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
            leeway_mps = STEADY_MPS2 * span_s + _blur_mps(track, SHORTEST)
            return abs(error[window] - error[SHORTEST]) < leeway_mps
        ratio = error[window] / (motion[window] or 1.0)
        leeway_mps = share * (abs(error[window]) - track.least_mps)  # a small error must be exact
        return all(
            abs(ratio * motion[shorter] - error[shorter]) < leeway_mps + _blur_mps(track, shorter)
            for shorter in range(window)
        )

    return any(
        track.grows[window] and (track.in_doubt or has_lasted(window)) and is_steady(window)
        for window in (LONG, LONGEST)
    )
