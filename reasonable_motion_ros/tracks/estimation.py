"""The state of motion of many tracks, estimated from their recent samples."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from math import nan
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes, Floats, Ints, wrap_angle

TIME, X, Y, VX, VY, HEADING = range(6)  # the columns of a sample
STANDING_MPS, SLOW_MPS = 0.1, 1.0
HABIT_S = 4.0
JITTER_MPS, JITTER_M = 0.15, 0.1  # what a vehicle is taken to jitter by, until its history shows
SMALL_JITTER = 0.25  # of that, for people and robots


@dataclass(frozen=True)
class States:
    """One row for each track. Points and vectors in the plane are complex numbers, x + iy."""

    position: Complexes
    z: Floats  # NaN where unknown
    length_m: Floats  # NaN where unknown
    velocity: Complexes  # as reported or estimated
    speed_mps: Floats  # 0 where the motion is within the tracker's noise
    heading_rad: Floats  # of the body; NaN where unknown
    course_rad: Floats  # of the motion, or the heading while standing
    reversing: Bools
    acceleration_mps2: Floats  # (n, 3) over the last 0.3, 1 and 2 s
    yaw_rate_rps: Floats
    jitter_mps: Floats  # of the velocity, from sample to sample
    speed_doubt_mps: Floats  # how much faster the positions have moved than the velocities say
    habit: Complexes  # the velocity, averaged over the last few seconds
    standing_s: Floats  # how long it has stood
    since_slow_m: Floats  # how far it has come since it last crept or stood; inf if never
    age_s: Floats  # since it was first seen
    travelled_m: Floats  # the farthest that it has moved from where it was first seen
    braking_mps2: Floats  # the deceleration that is surely under way, or 0

    def __len__(self) -> int:
        return len(self.position)

    @staticmethod
    def joined(parts: Sequence["States"]) -> "States":
        return States(
            *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(States))
        )

    def after(self, time_s: float) -> "States":
        """Roughly where the tracks will be a moment later."""
        turn_rad = self.yaw_rate_rps * time_s
        return replace(
            self,
            position=self.position + self.velocity * time_s * np.exp(0.5j * turn_rad),
            course_rad=self.course_rad + turn_rad,
            speed_mps=np.maximum(self.speed_mps + self.acceleration_mps2[:, 1] * time_s, 0),
        )

    def select(self, rows: Ints) -> "States":
        return States(*(getattr(self, item.name)[rows] for item in fields(self)))


class Observed(NamedTuple):
    """One row for each track."""

    samples: Floats  # (n, samples, 6), oldest first, NaN where there is none
    tallies: Floats  # (n, 4) as `tallies_of` gave them a tick ago
    elapsed_s: Floats  # since then
    z: Floats
    length_m: Floats
    on_foot: Bools
    is_small: Bools


def tallies_of(states: States) -> Floats:
    """What is carried from tick to tick, beyond the samples."""
    return np.c_[states.standing_s, states.since_slow_m, states.habit.real, states.habit.imag]


def estimate(observed: Observed) -> States:
    """A velocity that was not reported is written into the samples, to give an acceleration."""
    samples, elapsed_s = observed.samples, observed.elapsed_s
    stood_s, since_slow_m, habit_x, habit_y = observed.tallies.T
    age_s = samples[:, -1:, TIME] - samples[..., TIME]
    span_s = np.fmax.reduce(age_s, axis=1) + 0.05
    positions = samples[..., X] + 1j * samples[..., Y]
    travel = positions - positions[:, -1:]
    reported = samples[:, -1, VX] + 1j * samples[:, -1, VY]
    unreported = np.isnan(reported)
    velocity = reported
    if unreported.any():
        velocity = np.where(unreported, _slope(travel, age_s, 0.5), reported)
    samples[:, -1, VX], samples[:, -1, VY] = velocity.real, velocity.imag
    samples[unreported & np.isnan(age_s[:, -2]), -1, VX] = nan
    velocities = samples[..., VX] + 1j * samples[..., VY]
    jitter_mps = _jitter_mps(velocities, span_s, unreported, observed.is_small)

    recent = (age_s <= 1.0) & ~np.isnan(velocities)
    count = np.maximum(recent.sum(axis=1), 1)
    mean_mps = np.abs(np.where(recent, velocities, 0).sum(axis=1) / count)
    doubt_mps = jitter_mps * np.where(stood_s > 0, 5.0, 3.5)  # what stood is slow to stir
    independent = np.where(unreported, 1 + count / 8, count)  # estimates share their samples
    standing = (np.abs(velocity) < STANDING_MPS + doubt_mps) & (
        mean_mps < STANDING_MPS + doubt_mps / np.sqrt(independent)
    )
    speed_mps = np.abs(velocity) * ~standing

    given_rad = samples[:, -1, HEADING]
    has_wheels = ~observed.on_foot & ~np.isnan(given_rad)
    course_rad, reversing = _course_rad(velocity, speed_mps, given_rad, has_wheels, jitter_mps)
    headings_rad = np.where(has_wheels[:, None], samples[..., HEADING], np.angle(velocities))
    yaw_rate_rps = _slope(wrap_angle(headings_rad - headings_rad[:, -1:]), age_s, 0.5)
    acceleration_mps2 = _accelerations_mps2(np.abs(velocities), age_s, jitter_mps)
    acceleration_mps2[standing, 0] = 0.0

    habit = np.where(np.isnan(habit_x), velocity, habit_x + 1j * habit_y)
    young_share = (span_s < 2) / (1 + 10 * span_s)  # a plain mean, while there are few samples
    habit += (velocity - habit) * np.maximum(elapsed_s / HABIT_S, young_share).clip(0, 1)
    return States(
        position=positions[:, -1],
        z=observed.z,
        length_m=observed.length_m,
        velocity=velocity,
        speed_mps=speed_mps,
        heading_rad=np.where(np.isnan(given_rad), course_rad, given_rad),
        course_rad=course_rad,
        reversing=reversing,
        acceleration_mps2=acceleration_mps2,
        yaw_rate_rps=yaw_rate_rps.clip(-1.5, 1.5) * ~standing,
        jitter_mps=jitter_mps,
        speed_doubt_mps=(np.abs(_slope(travel, age_s, 1.0)) - mean_mps) * (count > 4),
        habit=habit,
        standing_s=(stood_s + elapsed_s) * standing,
        since_slow_m=np.where(speed_mps < SLOW_MPS, 0.0, since_slow_m + speed_mps * elapsed_s),
        age_s=span_s - 0.05,
        travelled_m=np.fmax.reduce(np.abs(travel), axis=1) * ~standing,
        braking_mps2=np.maximum(-acceleration_mps2[:, :2].max(axis=1), 0.0) * ~standing,
    )


def _jitter_mps(
    velocities: Complexes, span_s: Floats, unreported: Bools, is_small: Bools
) -> Floats:
    # A second difference of white noise has six times its variance; of real motion, hardly any.
    wobble = np.abs(np.diff(velocities, 2)) ** 2 / 12
    seen, size = ~np.isnan(wobble), np.where(is_small, SMALL_JITTER, 1.0)
    is_new = ~seen[:, -3]
    total = np.where(seen, wobble, 0).sum(axis=1) + (size * JITTER_MPS) ** 2 * is_new
    jitter_mps = np.sqrt(total / (seen.sum(axis=1) + is_new))
    # Differenced positions are far noisier than that shows, until there are several.
    return np.maximum(jitter_mps, size * JITTER_M / span_s * (unreported & (span_s < 1.0)))


def _course_rad(
    velocity: Complexes, speed_mps: Floats, given_rad: Floats, has_wheels: Bools, jitter_mps: Floats
) -> tuple[Floats, Bools]:
    """The direction of travel, and whether it is backwards."""
    course_rad = np.where(speed_mps == 0, given_rad, np.angle(velocity))
    slip_rad = wrap_angle(course_rad - given_rad)
    reversing = has_wheels & (np.abs(slip_rad) > 2.0) & (speed_mps > 0.3 + 2 * jitter_mps)
    # At a crawl or in noise, the body says more about the direction than the velocity does.
    trust = speed_mps**2 / (speed_mps**2 + 0.25 + (30 * jitter_mps) ** 2)
    trust = np.where(np.abs(slip_rad) > 0.5, speed_mps > 2.0, trust)
    return np.where(has_wheels & ~reversing, given_rad + trust * slip_rad, course_rad), reversing


def _accelerations_mps2(speeds_mps: Floats, age_s: Floats, jitter_mps: Floats) -> Floats:
    """Noise swamps a short window first, so each is shrunk towards the next longer one."""
    slow = _slope(speeds_mps, age_s, 2.0)
    medium = _towards(slow, _slope(speeds_mps, age_s, 1.0), jitter_mps / 0.4)
    fast = _towards(medium, _slope(speeds_mps, age_s, 0.3), 18 * jitter_mps)
    return np.array([fast, medium, slow]).T.clip(-8.0, 5.0)


def _slope(values: np.ndarray, age_s: Floats, window_s: float) -> np.ndarray:
    """The least-squares rate of change over a window, or over the last two samples if longer."""
    used = age_s <= window_s + 0.02
    used[:, -2] = ~np.isnan(age_s[:, -2])
    used &= ~np.isnan(values)
    time_s = np.where(used, -age_s, 0.0)
    time_s -= time_s.sum(axis=1, keepdims=True) / np.maximum(used.sum(axis=1, keepdims=True), 1)
    time_s *= used
    return (time_s * np.where(used, values, 0)).sum(axis=1) / ((time_s**2).sum(axis=1) + 1e-9)


def _towards(prior: Floats, measured: Floats, noise_to_signal: Floats) -> Floats:
    return prior + (measured - prior) / (1 + noise_to_signal**2)
