"""How trajectories move once their jitter is taken out, and the samples that are put on lanes."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reasonable_motion_ros.core.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    expand_rows,
    interpolate_rows,
    known,
    row_starts,
    rows_of,
    stacked,
    starts_group,
)
from reasonable_motion_ros.core.trajectory import REST_MPS, STANDS_WITHIN_M
from reasonable_motion_ros.explain.audit.subjects import Subject
from reasonable_motion_ros.ranking.stands import CRAWL_MPS

# Distances and speeds are those of cars, and shrink with a domain's scale.
SPACING_M, SPACING_S = 2.0, 0.45  # of samples, whichever is longer
FINE_S, FORECAST_S = 4.0, 16.0  # a forecast says less further ahead, and is sampled less there
LONGEST_SPACING_M = 15.0
MOST_SAMPLES = 2000
TANGENT_M = 0.75  # a direction is that of the chord from this far behind to this far ahead
SMOOTHING = ((0.01, 0.5), (0.08, 1.0))  # jitter in metres, and half the window in seconds for it
MEDIAN_JERK = 4.47 * 1.177  # of |third differences| in the plane, for a jitter of 1 on each axis
MOST_JITTER_M = 0.5  # a path that shakes more is taken at its word
SPANS_S = (0.5, 1.0)  # an acceleration compares two such; over less, a dropped frame would count
SURE = 4.5  # standard deviations that jitter does not reach
SPEED_DOUBT_MPS, PLACE_DOUBT_M = 2.0, 0.5  # by which a path may begin otherwise than its track
REVERSING_MPS = 4.0  # nobody backs up faster
CUSP = -0.5  # the cosine between two directions from which the gear has changed


class Movement(NamedTuple):
    """Of one trajectory. The arrays have a row for each of its points."""

    xy: Complexes
    times_s: Floats
    along_m: Floats
    speed_mps: Floats  # 0 within the jitter
    jitter_m: float
    hardest_mps2: float  # the greatest acceleration that jitter does not account for
    hardest_s: float
    pauses: list[int]  # the steps at which it comes to a stand that it leaves again

    def time_at(self, along_m: float) -> float:
        """When it first gets this far."""
        after = min(int(self.along_m.searchsorted(along_m)), len(self.along_m) - 1)
        if not after:
            return 0.0
        from_m, to_m = self.along_m.item(after - 1), self.along_m.item(after)
        share = min((along_m - from_m) / max(to_m - from_m, 1e-9), 1.0)
        return (after - 1 + share) * self.times_s.item(1)

    @property
    def rests_s(self) -> float:
        """From when it stands for good, if it does."""
        moving = (self.speed_mps >= REST_MPS).nonzero()[0]
        return self.times_s.item(moving[-1]) if len(moving) else 0.0

    def step_at(self, time_s: float) -> int:
        return min(round(time_s / self.times_s.item(1)), len(self.times_s) - 1)


class Samples(NamedTuple):
    """Points on trajectories, by trajectory and in order. Each has its first and last."""

    subject: Ints
    along_m: Floats
    xy: Complexes
    facing: Complexes  # the way it goes, or else faces, as a unit vector; 0 if unknown
    is_reversing: Bools


def measure(
    subjects: Sequence[Subject], scale: Floats, reverses: Bools
) -> tuple[list[Movement], Samples]:
    """`scale` is that of each subject's domain, and `reverses` whether it has a reverse gear."""
    alike: dict[tuple[int, float], list[int]] = defaultdict(list)
    for index, subject in enumerate(subjects):
        alike[len(subject.xy), subject.step_s].append(index)
    movements: dict[int, Movement] = {}
    parts = []
    for (count, step_s), members in alike.items():
        rows, own = np.array(members), [subjects[index] for index in members]
        raw, times_s = np.array([subject.xy for subject in own]), np.arange(count) * step_s
        jitter_m, velocity = _jitter_m(raw), np.array([subject.velocity for subject in own])
        xy = _smoothed(raw, jitter_m, step_s)
        along_m, speed_mps = _progress(xy, jitter_m, step_s, scale[rows], np.abs(velocity) > 0)
        hardest = _hardest(raw, velocity, jitter_m, step_s)
        pauses = _pauses(speed_mps, CRAWL_MPS * scale[rows] + 2 * jitter_m)
        numbers = zip(*(column.tolist() for column in (jitter_m, *hardest)), pauses, strict=True)
        for row, (index, figures) in enumerate(zip(members, numbers, strict=True)):
            movements[index] = Movement(xy[row], times_s, along_m[row], speed_mps[row], *figures)
        heading = np.nan_to_num(np.exp(1j * np.array([subject.heading_rad for subject in own])))
        samples, sampled_mps = _sampled(xy, along_m, speed_mps, step_s, scale[rows], heading)
        samples = _with_gears(samples, sampled_mps, heading, reverses[rows])
        parts.append(samples._replace(subject=rows[samples.subject]))
    samples = stacked(parts)
    if len(parts) > 1:
        samples = rows_of(samples, samples.subject.argsort(kind="stable"))
    return [movements[index] for index in range(len(subjects))], samples


def _jitter_m(xy: Complexes) -> Floats:
    """(trajectories,) on each axis. A median, so that one jump does not pass for jitter."""
    if xy.shape[1] < 10:
        return np.zeros(len(xy))
    return np.minimum(np.median(np.abs(np.diff(xy, 3)), axis=1) / MEDIAN_JERK, MOST_JITTER_M)


def _smoothed(raw: Complexes, jitter_m: Floats, step_s: float) -> Complexes:
    """Parabolas through a moving window, which is the wider the more a trajectory jitters."""
    xy = raw.copy()
    for least_m, half_s in SMOOTHING:
        half = min(round(half_s / step_s), (raw.shape[1] - 1) // 2)
        if half > 1 and len(rows := (jitter_m > least_m).nonzero()[0]):
            fit, own = _parabola(half), raw[rows]
            xy[rows, half:-half] = sliding_window_view(own, len(fit), axis=1) @ fit[half]
            xy[rows, 1:half] = own[:, : len(fit)] @ fit[1:half].T
            xy[rows, -half:] = own[:, -len(fit) :] @ fit[-half:].T
            # A parabola's end swings, so hold still what ends with no speed beyond its jitter.
            times_s = (np.arange(half + 1) - half / 2) * step_s
            spread_s = np.linalg.norm(times_s)
            drift_m = np.abs(own[:, -half - 1 :] @ times_s) / spread_s
            stands = rows[drift_m < REST_MPS * spread_s + 3.5 * jitter_m[rows]]
            xy[stands, -half:] = xy[stands, -half - 1, None]
    return xy


@lru_cache(maxsize=16)
def _parabola(half: int) -> Floats:
    """The matrix that takes a window of points to the parabola that fits them best."""
    powers = np.vander(np.linspace(-1, 1, 2 * half + 1), 3)
    return powers @ np.linalg.pinv(powers)


def _progress(
    xy: Complexes, jitter_m: Floats, step_s: float, scale: Floats, moves: Bools
) -> tuple[Floats, Floats]:
    """(trajectories, points) distances and speeds. What only jitters stands, as does what
    wanders a little unless its track `moves`."""
    along_m, speed_mps = np.zeros(xy.shape), np.empty(xy.shape)
    speed_mps[:, 1:] = np.abs(xy[:, 1:] - xy[:, :-1]) / step_s
    speed_mps[:, 0] = speed_mps[:, 1]
    # About what is left of the jitter in the speeds, in m/s for each metre of it.
    speed_mps *= speed_mps > (REST_MPS * scale * ~moves + 2 * jitter_m)[:, None]
    extent_m = np.abs(xy - xy[:, :1]).max(axis=1)
    speed_mps[extent_m < STANDS_WITHIN_M * scale * ~moves + 3 * jitter_m] = 0.0
    along_m[:, 1:] = speed_mps[:, 1:].cumsum(axis=1) * step_s
    return along_m, speed_mps


def _pauses(speed_mps: Floats, moving_mps: Floats) -> list[list[int]]:
    """For each trajectory, the first step of each stand between two spells of moving."""
    pauses: list[list[int]] = [[] for _ in speed_mps]
    is_still, is_moving = speed_mps < REST_MPS, speed_mps > moving_mps[:, None]
    spell = is_moving.cumsum(axis=1)  # the same throughout a stand
    row, step = (is_still & (spell > 0) & (spell < spell[:, -1:])).nonzero()
    firsts = starts_group(row * speed_mps.shape[1] + spell[row, step])
    for own, at in zip(row[firsts].tolist(), step[firsts].tolist(), strict=True):
        pauses[own].append(at)
    return pauses


def _hardest(
    raw: Complexes, velocity: Complexes, jitter_m: Floats, step_s: float
) -> tuple[Floats, Floats]:
    """Each trajectory's greatest sure acceleration, and when. One is from its track's velocity."""
    rows, steps = np.arange(len(raw)), raw.shape[1] - 1
    hardest_mps2, hardest_s = np.zeros(len(raw)), np.zeros(len(raw))
    for span in sorted({min(max(round(span_s / step_s), 1), steps) for span_s in SPANS_S}):
        span_s = span * step_s
        # The track's own place is no part of the path, and has a doubt of its own.
        missed_m = np.abs(raw[:, span] - raw[:, 0] - velocity * span_s)
        missed_m -= SPEED_DOUBT_MPS * span_s + PLACE_DOUBT_M + SURE * jitter_m
        path = raw[:, 1:]
        bent_m = np.abs(path[:, 2 * span :] - 2 * path[:, span:-span] + path[:, : -2 * span])
        bent_m -= SURE * np.sqrt(6) * jitter_m[:, None]
        sure_mps2 = np.column_stack([2 * known(missed_m), bent_m]) / span_s**2
        at = sure_mps2.argmax(axis=1)
        is_harder = sure_mps2[rows, at] > hardest_mps2
        hardest_mps2[is_harder] = sure_mps2[rows, at][is_harder]
        hardest_s[is_harder] = ((at + span) * (at > 0) * step_s)[is_harder]
    return hardest_mps2, hardest_s


def _sampled(
    xy: Complexes,
    along_m: Floats,
    speed_mps: Floats,
    step_s: float,
    scale: Floats,
    heading: Complexes,
) -> tuple[Samples, Floats]:
    """Samples, and the speed at each. One that stands has a single one."""
    spacing_m = np.maximum(SPACING_M * scale[:, None], SPACING_S * speed_mps)
    if (times_s := np.arange(xy.shape[1]) * step_s)[-1] < FORECAST_S:
        spacing_m *= np.maximum(times_s / FINE_S, 1.0)
    spacing_m = np.minimum(spacing_m, LONGEST_SPACING_M * scale[:, None])
    passed = np.zeros(xy.shape)  # how many samples
    passed[:, 1:] = (speed_mps * step_s / spacing_m)[:, 1:].cumsum(axis=1)
    gaps = np.minimum(np.ceil(passed[:, -1]), MOST_SAMPLES).astype(int)
    rising = np.arange(xy.shape[1]) * 1e-7
    share = np.arange(gaps.max() + 1) / np.maximum(gaps, 1)[:, None]
    at_m = interpolate_rows(
        share * (passed[:, -1:] + rising[-1]), passed + rising, along_m + rising
    )
    tangent_m = TANGENT_M * scale[:, None]
    here, behind, ahead = (
        interpolate_rows(at_m + shift_m, along_m + rising, xy)
        for shift_m in (0.0, -tangent_m, tangent_m)
    )
    here[:, 0] = xy[:, 0]
    own = expand_rows(gaps + 1)
    subject, chord = own[0], (ahead - behind)[own]
    goes = along_m[:, -1] > STANDS_WITHIN_M * scale
    facing = np.where(goes[subject], chord / np.maximum(np.abs(chord), 1e-9), heading[subject])
    sampled_mps = interpolate_rows(at_m, along_m + rising, speed_mps)[own]
    forwards = np.zeros(len(subject), dtype=bool)
    return Samples(subject, at_m[own], here[own], facing, forwards), sampled_mps


def _with_gears(
    samples: Samples, speed_mps: Floats, heading: Complexes, reverses: Bools
) -> Samples:
    """One that goes slowly against its heading, or after a cusp, is backing up."""
    subject, facing = samples.subject, samples.facing
    first = row_starts(np.bincount(subject))
    before = np.roll(facing, 1)
    before[first] = heading
    cusps = ((facing * before.conj()).real < CUSP) & reverses[subject]
    if not np.count_nonzero(cusps):
        return samples
    count = cusps.cumsum()
    backs = (count - (count - cusps)[first][subject]) % 2 == 1
    backs &= np.bincount(subject, backs & (speed_mps > REVERSING_MPS))[subject] == 0
    return samples._replace(facing=np.where(backs, -facing, facing), is_reversing=backs)
