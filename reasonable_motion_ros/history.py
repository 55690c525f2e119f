"""A short past for each track, and the state of motion estimated from it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from math import nan

import numpy as np

from reasonable_motion_ros.arrays import Bools, Complexes, Floats, Ints, wrap_angle
from reasonable_motion_ros.scene import Track

SAMPLES = 21
MIN_SPACING_S = 0.08  # a faster tracker is thinned, so that the samples span two seconds
FORGET_AFTER_S = 2.5
MAX_SPEED_MPS = 150.0  # a longer jump is another object under the same id
STANDING_MPS = 0.1
HABIT_S = 4.0
JITTER_MPS = 0.15  # what a vehicle's velocity is taken to jitter by, until its history shows
JITTER_M = 0.1  # likewise for positions
TIME, X, Y, VX, VY, HEADING = range(6)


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


class History:
    def __init__(self) -> None:
        self._ids: list[str] = []
        self._samples = np.empty((0, SAMPLES, 6))  # oldest first, NaN where there is none
        self._tallies: Floats = np.empty((0, 4))  # standing_s, since_slow_m, and the habit

    def update(self, tracks: Sequence[Track], stamp: float) -> States:
        """Add a scene, which is no older than the last, and estimate its tracks' states."""
        given = np.array(
            [(stamp, t.x, t.y, t.vx, t.vy, t.heading, t.z, t.length) for t in tracks], dtype=float
        ).reshape(-1, 8)
        row_of = {track_id: row for row, track_id in enumerate(self._ids)}
        rows = np.array([row_of.pop(track.id, -1) for track in tracks], dtype=int)
        samples, tallies = self._recall(rows, given)

        elapsed_s = np.nan_to_num(stamp - samples[:, -1, TIME])
        crowded = samples[:, -1, TIME] - samples[:, -2, TIME] < MIN_SPACING_S
        shift = (elapsed_s > 0) & ~crowded
        samples[shift, :-1] = samples[shift, 1:]
        samples[:, -1] = given[:, :6]
        on_foot = np.array([track.kind == "pedestrian" for track in tracks], dtype=bool)
        is_small = on_foot | np.array([track.kind == "robot" for track in tracks], dtype=bool)
        states = _estimate(
            samples,
            given[:, 6],
            given[:, 7],
            on_foot,
            np.where(is_small, 0.25, 1.0),
            tallies,
            elapsed_s,
        )

        absent = [
            row for row in row_of.values() if stamp - self._samples[row, -1, TIME] < FORGET_AFTER_S
        ]
        self._ids = [track.id for track in tracks] + [self._ids[row] for row in absent]
        self._samples = np.concatenate([samples, self._samples[absent]])
        self._tallies = np.concatenate(
            [
                np.c_[states.standing_s, states.since_slow_m, states.habit.real, states.habit.imag],
                self._tallies[absent],
            ]
        )
        return states

    def _recall(self, rows: Ints, given: Floats) -> tuple[Floats, Floats]:
        samples = np.full((len(rows), SAMPLES, 6), nan)
        tallies = np.tile([0.0, np.inf, nan, nan], (len(rows), 1))
        known = np.flatnonzero(rows >= 0)
        gap_s, gap_x, gap_y = (given[known, :3] - self._samples[rows[known], -1, :3]).T
        same = (gap_s < FORGET_AFTER_S) & (np.hypot(gap_x, gap_y) < 3.0 + MAX_SPEED_MPS * gap_s)
        known = known[same]
        samples[known], tallies[known] = self._samples[rows[known]], self._tallies[rows[known]]
        return samples, tallies


def _estimate(
    samples: Floats,
    z: Floats,
    length_m: Floats,
    on_foot: Bools,
    coarseness: Floats,
    tallies: Floats,
    elapsed_s: Floats,
) -> States:
    age_s = samples[:, -1:, TIME] - samples[..., TIME]
    positions = samples[..., X] + 1j * samples[..., Y]
    travel = positions - positions[:, -1:]
    reported = samples[..., VX] + 1j * samples[..., VY]
    unreported = np.isnan(reported[:, -1])
    velocity = np.where(unreported, _slope(travel, age_s, 0.5), reported[:, -1])
    # The estimate is kept in the history, so that it gives an acceleration too.
    samples[:, -1, VX], samples[:, -1, VY] = velocity.real, velocity.imag
    unmeasured = unreported & np.isnan(age_s[:, -2])
    samples[unmeasured, -1, VX] = nan
    velocities = samples[..., VX] + 1j * samples[..., VY]

    # A second difference of white noise has six times its variance; of real motion, hardly any.
    wobble = np.abs(np.diff(velocities, 2)) ** 2 / 12
    seen = ~np.isnan(wobble)
    jitter_mps = np.sqrt(
        (np.where(seen, wobble, 0).sum(axis=1) + (coarseness * JITTER_MPS) ** 2 * ~seen[:, -3])
        / (seen.sum(axis=1) + ~seen[:, -3])
    )
    # Differenced positions are far noisier than that shows, until there are several.
    span_s = np.nanmax(age_s, axis=1) + 0.05
    young = unreported & (span_s < 1.0)
    jitter_mps = np.where(young, np.maximum(jitter_mps, coarseness * JITTER_M / span_s), jitter_mps)
    recent = (age_s <= 1.0) & ~np.isnan(velocities)
    count = np.maximum(recent.sum(axis=1), 1)
    mean_velocity = np.where(recent, velocities, 0).sum(axis=1) / count
    speed_mps = np.abs(velocity)
    doubt_mps = jitter_mps * np.where(tallies[:, 0] > 0, 5.0, 3.5)  # what stood is slow to stir
    standing = (speed_mps < STANDING_MPS + doubt_mps) & (
        np.abs(mean_velocity)
        < STANDING_MPS + doubt_mps / np.sqrt(np.where(unreported, 1 + count / 8, count))
    )
    speed_mps[standing] = 0.0

    given_rad = samples[:, -1, HEADING]
    course_rad = np.where(standing, given_rad, np.angle(velocity))
    slip_rad = wrap_angle(course_rad - given_rad)
    has_wheels = ~on_foot & ~np.isnan(given_rad)
    reversing = has_wheels & (np.abs(slip_rad) > 2.0) & (speed_mps > 0.3 + 2 * jitter_mps)
    # At a crawl, the body says more about the direction than the velocity does.
    trust = speed_mps**2 / (speed_mps**2 + 0.25 + (30 * jitter_mps) ** 2)
    trust[np.abs(slip_rad) > 0.5] = (speed_mps > 2.0)[np.abs(slip_rad) > 0.5]
    course_rad = np.where(has_wheels & ~reversing, given_rad + trust * slip_rad, course_rad)

    headings_rad = np.where(has_wheels[:, None], samples[..., HEADING], np.angle(velocities))
    turned_rad = wrap_angle(headings_rad - headings_rad[:, -1:])
    speeds_mps = np.abs(velocities)
    # Noise swamps a short window first, so each is shrunk towards the next longer one.
    slow = _slope(speeds_mps, age_s, 2.0)
    medium = _towards(slow, _slope(speeds_mps, age_s, 1.0), 1.0 * jitter_mps / 0.4)
    fast = _towards(medium, _slope(speeds_mps, age_s, 0.3), 4.5 * jitter_mps / 0.25)
    acceleration_mps2 = np.clip(np.c_[fast, medium, slow], -8.0, 5.0)
    acceleration_mps2[standing, 0] = 0.0
    habit = tallies[:, 2] + 1j * tallies[:, 3]
    habit = np.where(np.isnan(habit), velocity, habit)
    habit += (velocity - habit) * np.maximum(
        elapsed_s / HABIT_S, 1 / (1 + 10 * span_s) * (span_s < 2)
    ).clip(0, 1)
    return States(
        position=positions[:, -1],
        z=z,
        length_m=length_m,
        velocity=velocity,
        speed_mps=speed_mps,
        heading_rad=np.where(np.isnan(given_rad), course_rad, given_rad),
        course_rad=course_rad,
        reversing=reversing,
        acceleration_mps2=acceleration_mps2,
        yaw_rate_rps=np.clip(_slope(turned_rad, age_s, 0.5), -1.5, 1.5) * ~standing,
        jitter_mps=jitter_mps,
        speed_doubt_mps=(np.abs(_slope(travel, age_s, 1.0)) - np.abs(mean_velocity)) * (count > 4),
        habit=habit,
        standing_s=(tallies[:, 0] + elapsed_s) * standing,
        since_slow_m=np.where(speed_mps < 1.0, 0.0, tallies[:, 1] + speed_mps * elapsed_s),
    )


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
