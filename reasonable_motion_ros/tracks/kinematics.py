"""Velocity, acceleration and braking, from either source: reported velocities, or positions."""

from math import sqrt
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import clip, cross, dot, size, square
from reasonable_motion_ros.tracks.calibration import Calibration
from reasonable_motion_ros.tracks.log import TrackLog
from reasonable_motion_ros.tracks.report import Report
from reasonable_motion_ros.tracks.samples import (
    COURSE,
    LONG,
    LONGEST,
    POSITION,
    SAMPLES,
    SHORT,
    SHORTEST,
    SPEED,
    SPEED_SQUARED,
    VELOCITY,
    Sample,
    Window,
)

# What a vehicle is taken to jitter by until its history shows, and the number of wobbles below
# which that guess counts as one more.
JITTER_M: Final = 0.1
JITTER_MPS: Final = 0.15
FEW_POSITION_WOBBLES: Final = 6
FEW_VELOCITY_WOBBLES: Final = 3
LEAST_BRAKING_MPS2: Final = 0.5
HARD_BRAKING_MPS2: Final = 2.5  # from here on, sure braking is not smoothed
MOST_BRAKING_MPS2: Final = 10.0
MOST_ACCELERATION_MPS2: Final = 5.0
# A fall in speed is braking if it is steady, and beyond the noise. Real noise is correlated, and
# so larger than jitter shows.
STEADY_SHARE: Final = 0.85  # of the variance, that a line explains. Of a step it explains 0.8.
BRAKING_JITTERS: Final = 14.0
BRAKING_STDS: Final = 2.0
BRAKING_ERRORS: Final = vec[float]([4.0, 4.5, 6.5])  # standard errors of a parabola, by window
# How much each window is expected to differ from the next longer one, or the longest from 0.
CHANGE_MPS: Final = 0.2
CHANGE_MPS2: Final = vec[float]([0.7, 0.7, 0.7, 1.5])
JITTER_SHARE: Final = 0.6  # of a fitted velocity's standard error, that shows between samples


@final
@mypyc_attr(acyclic=True)
class Noise:
    """Of a track, on one axis, from sample to sample."""

    def __init__(self, log: TrackLog, report: Report, calibration: Calibration) -> None:
        of_position = of_velocity = worst = 0.0
        for sample in log.samples[2 - SAMPLES :]:
            of_position += sample.position_wobble
            of_velocity += sample.velocity_wobble
            worst = max(worst, sample.position_wobble)
        count, typical_m = min(log.count, SAMPLES) - 2, calibration.jitter_m
        guess_m = JITTER_M * report.size if typical_m is None else typical_m
        self.position_m: Final = _deviation(of_position, count, guess_m, FEW_POSITION_WOBBLES)
        self.velocity_mps: Final = _deviation(
            of_velocity, count, JITTER_MPS * report.size, FEW_VELOCITY_WOBBLES
        )
        self.worst_m: Final = sqrt(worst)


def _deviation(wobbles: float, count: int, guess: float, few: int) -> float:
    return sqrt((wobbles + guess * guess) / (max(count, 0) + 1) if count < few else wobbles / count)


@final
@mypyc_attr(acyclic=True)
class Kinematics:
    def __init__(self, fast: float, medium: float, slow: float, braking_mps2: float) -> None:
        """From the accelerations over the last 0.3, 1 and 2 s."""
        if braking_mps2 > HARD_BRAKING_MPS2:
            fast = min(fast, -braking_mps2)
        self.acceleration_now_mps2 = clip(fast, -MOST_BRAKING_MPS2, MOST_ACCELERATION_MPS2)
        self.acceleration_mps2 = clip(medium, -MOST_BRAKING_MPS2, MOST_ACCELERATION_MPS2)
        self.acceleration_long_mps2 = clip(slow, -MOST_BRAKING_MPS2, MOST_ACCELERATION_MPS2)
        self.braking_mps2 = braking_mps2
        self.velocity: complex = 0j
        self.mean_mps = 0.0  # of the velocity over the last second
        self.independent = 1.0  # samples in that mean
        self.jitter_mps = 0.0
        self.turn_rate_rps = 0.0  # of the velocity


def from_velocities(
    newest: Sample, windows: list[Window], noise: Noise, report: Report, calibration: Calibration
) -> Kinematics:
    scale = size(calibration.gain)
    jitter_mps = noise.velocity_mps * scale
    least_fall_mps = BRAKING_JITTERS * max(noise.velocity_mps, calibration.jitter_mps)
    least_fall_mps += BRAKING_STDS * report.velocity_std_mps
    # Noise swamps a short window first, so each is shrunk towards the next longer one.
    slow = windows[LONGEST].rate(SPEED) * scale
    medium = slow + (windows[LONG].rate(SPEED) * scale - slow) * _trust(jitter_mps / 0.4)
    fast = medium + (windows[SHORTEST].rate(SPEED) * scale - medium) * _trust(18 * jitter_mps)
    motion = Kinematics(fast, medium, slow, _braking(_sure_fall(windows, least_fall_mps) * scale))
    velocity = complex(newest.vx, newest.vy)
    if calibration.lag_s:
        velocity += calibration.lag_s * windows[SHORT].rate_xy(VELOCITY)
    motion.velocity, motion.jitter_mps = velocity * calibration.gain, jitter_mps
    motion.mean_mps = size(windows[LONG].mean_xy(VELOCITY)) * scale
    motion.independent, motion.turn_rate_rps = windows[LONG].count, windows[SHORT].rate(COURSE)
    return motion


def _sure_fall(windows: list[Window], least_fall_mps: float) -> float:
    """The rate of the speed in the shortest window, up to a second, in which it is sure."""
    for window in windows[:LONGEST]:
        rate = window.rate(SPEED)
        variance = window.mean(SPEED_SQUARED) - square(window.mean(SPEED))
        needed = max(STEADY_SHARE * variance, square(least_fall_mps) / 12)
        goes_on = windows[SHORTEST].rate(SPEED) < rate / 2
        if square(rate) * window.variance_s2 > needed and window.count > 2 and goes_on:
            return rate
    return 0.0


@final
@mypyc_attr(acyclic=True)
class _Parabola:
    """Through the positions of one window."""

    def __init__(self, samples: list[Sample], window: Window) -> None:
        newest, used = samples[-1], samples[-int(window.count) :]
        skew_s = 0.0
        for sample in used:
            offset_s = sample.time_s - newest.time_s + window.lead_s
            skew_s += offset_s * square(offset_s) / (window.variance_s2 * window.count)
        x, y, weight = 0.0, 0.0, 1e-12
        for sample in used:
            offset_s = sample.time_s - newest.time_s + window.lead_s
            # The part of time squared that no line explains.
            basis = square(offset_s) - skew_s * offset_s - window.variance_s2
            x, y = x + basis * (sample.x - newest.x), y + basis * (sample.y - newest.y)
            weight += basis * basis
        self.chord: Final = window.rate_xy(POSITION)  # the slope of the window's line
        self.forward: Final = self.chord / (size(self.chord) + 1e-9)
        self.bend = complex(x, y) * (2 / weight if window.count > 2 else 0.0)  # second derivative
        self.error: Final = 2 / sqrt(weight)  # its standard error for a noise of 1 m
        self.lead_s: Final = window.lead_s - skew_s / 2  # since its slope was that of the line

    @property
    def rate_mps2(self) -> float:
        return dot(self.bend, self.forward)


def from_positions(
    samples: list[Sample], windows: list[Window], noise_m: float, worst_m: float
) -> Kinematics:
    fits = [_Parabola(samples, window) for window in windows]
    # One jump bends every parabola, so braking has to stand out from the worst wobble.
    braking_mps2 = _braking(_sure_bend(fits, windows, max(noise_m, worst_m)))
    bend = 0j
    for index in range(LONGEST, -1, -1):
        fit = fits[index]
        bend = fit.bend = bend + (fit.bend - bend) * _trust(
            noise_m * fit.error / CHANGE_MPS2[index]
        )
    now, short = fits[SHORTEST], fits[SHORT]
    motion = Kinematics(now.rate_mps2, fits[LONG].rate_mps2, fits[LONGEST].rate_mps2, braking_mps2)
    bend += (motion.acceleration_now_mps2 - now.rate_mps2) * now.forward

    velocity = fits[LONG].chord + bend * fits[LONG].lead_s
    for index in (SHORT, SHORTEST):
        measured = fits[index].chord + bend * fits[index].lead_s
        velocity += (measured - velocity) * _trust(_error_mps(windows[index], noise_m) / CHANGE_MPS)
    motion.velocity = velocity if dot(velocity, short.forward) > 0 else 0j  # braking ends in a stop
    motion.mean_mps = size(fits[LONG].chord)
    motion.independent = 1 + windows[LONG].count / 8  # estimates share their samples
    motion.jitter_mps = min(JITTER_SHARE * _error_mps(windows[SHORT], noise_m), 20 * noise_m)
    motion.turn_rate_rps = cross(short.chord, short.bend) / (dot(short.chord, short.chord) + 0.01)
    return motion


def _sure_bend(fits: list[_Parabola], windows: list[Window], noise_m: float) -> float:
    """As `_sure_fall`, from the positions."""
    least_now_mps2 = fits[SHORTEST].rate_mps2 - noise_m * fits[SHORTEST].error
    for index in range(LONGEST):
        rate_mps2 = fits[index].rate_mps2
        is_sure = rate_mps2 < -BRAKING_ERRORS[index] * noise_m * fits[index].error
        if is_sure and windows[index].count > 3 and least_now_mps2 < rate_mps2 / 2:
            return rate_mps2
    return 0.0


def _braking(rate_mps2: float) -> float:
    return min(-rate_mps2, MOST_BRAKING_MPS2) if rate_mps2 < -LEAST_BRAKING_MPS2 else 0.0


def _error_mps(window: Window, noise_m: float) -> float:
    return noise_m / sqrt(window.variance_s2 * window.count)


def _trust(noise_to_signal: float) -> float:
    return 1 / (1 + square(noise_to_signal))
