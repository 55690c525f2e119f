"""Cut a stream of frames into windows: a track at one stamp, with what it then really did.

    for frame, windows, skipped in cut_windows(recording.frames(), times_s):
        frame.show_to(predictor)
        predictions = predictor.predict(ids=[window.track.id for window in windows])

Frames come out unchanged and in order, one horizon after they went in.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.offline.recordings.base import Frame
from reasonable_motion_ros.tracks.screening import MAX_COORDINATE_M

MAX_GAP_S = 0.6  # a track unseen for longer has ended; its id may come back as a new track
TOLERANCE_S = 1e-3

TOO_SHORT = "the track has too little past"
TRACK_ENDS = "the track ends within the horizon"
RECORDING_ENDS = "the recording ends within the horizon"
ABSENT = "the track is absent at the scored stamp"


class Window(NamedTuple):
    track: Track
    future_xy: Floats  # (steps, 2), interpolated to the times asked for
    speed_mps: float  # as recorded, or else the mean over the past


class Skip(NamedTuple):
    track: Track
    reason: str


class Step(NamedTuple):
    frame: Frame
    windows: list[Window]
    skipped: list[Skip]


@dataclass
class _Trail:
    """One unbroken run of a track."""

    track: Track
    due_s: float  # the stamp of its next window
    was_due: bool = False
    samples: deque[tuple[float, float, float]] = field(default_factory=deque)  # stamp, x, y


@dataclass
class _Held:
    frame: Frame
    due: list[tuple[Track, _Trail]] = field(default_factory=list)
    skipped: list[Skip] = field(default_factory=list)


def is_placed(track: Track) -> bool:
    """Whether its position is a number, and one that could be on Earth."""
    return abs(track.x) < MAX_COORDINATE_M and abs(track.y) < MAX_COORDINATE_M


def cut_windows(
    frames: Iterable[Frame],
    times_s: Floats,
    past_s: float = 1.0,
    stride_s: float = 3.0,
    at: tuple[float, frozenset[str]] | None = None,
) -> Iterator[Step]:
    """A track's first window is `past_s` after it appears, and the next follow every `stride_s`.

    `at` gives a stamp and ids instead: those tracks have one window each, at that stamp.
    """
    cutter = _Cutter(times_s, past_s, stride_s, at)
    for frame in frames:
        if cutter.held and frame.stamp < cutter.held[-1].frame.stamp:  # a looping bag
            yield from cutter.finish()
        cutter.add(frame)
        while frame.stamp - cutter.held[0].frame.stamp > times_s[-1] + MAX_GAP_S:
            yield cutter.release()
    yield from cutter.finish()


class _Cutter:
    def __init__(
        self,
        times_s: Floats,
        past_s: float,
        stride_s: float,
        at: tuple[float, frozenset[str]] | None,
    ) -> None:
        self.times_s, self.past_s, self.stride_s, self.at = times_s, past_s, stride_s, at
        self.held: deque[_Held] = deque()
        self.trails: dict[str, _Trail] = {}
        self.awaited = set(at[1]) if at else set()
        self.newest_s = -math.inf

    def add(self, frame: Frame) -> None:
        self.newest_s = stamp = frame.stamp
        self.held.append(held := _Held(frame))
        self._end_trails(before_s=stamp - MAX_GAP_S)
        kept_s = self.held[0].frame.stamp - self.past_s - TOLERANCE_S
        for track in frame.tracks:
            if not is_placed(track):
                continue
            trail = self.trails.get(track.id)
            if trail is None:
                trail = self.trails[track.id] = _Trail(track, due_s=stamp + self.past_s)
            elif trail.samples[-1][0] == stamp:  # a repeated id or stamp
                continue
            trail.samples.append((stamp, track.x, track.y))
            while trail.samples[0][0] < kept_s:
                trail.samples.popleft()
            if self._take_turn(trail, stamp):
                held.due.append((track, trail))

    def release(self) -> Step:
        held = self.held.popleft()
        stamp, windows = held.frame.stamp, []
        end_s = stamp + self.times_s[-1] - TOLERANCE_S
        for track, trail in held.due:
            if trail.samples[-1][0] >= end_s:
                windows.append(self._window(track, trail, stamp))
            else:
                reason = RECORDING_ENDS if self.newest_s < end_s else TRACK_ENDS
                held.skipped.append(Skip(track, reason))
        return Step(held.frame, windows, held.skipped)

    def finish(self) -> Iterator[Step]:
        self._end_trails(before_s=math.inf)
        if self.held:
            absent = [Track(name, "unknown", math.nan, math.nan) for name in sorted(self.awaited)]
            self.held[-1].skipped += [Skip(track, ABSENT) for track in absent]
            self.awaited.clear()
        while self.held:
            yield self.release()

    def _take_turn(self, trail: _Trail, stamp: float) -> bool:
        if self.at:
            is_due = abs(stamp - self.at[0]) <= TOLERANCE_S and trail.track.id in self.awaited
            if is_due:
                self.awaited.remove(trail.track.id)
            return is_due
        if stamp < trail.due_s - TOLERANCE_S:
            return False
        trail.due_s += self.stride_s
        trail.was_due = True
        return True

    def _end_trails(self, before_s: float) -> None:
        for name in [n for n, trail in self.trails.items() if trail.samples[-1][0] < before_s]:
            trail = self.trails.pop(name)
            if not trail.was_due and not self.at:
                self.held[-1].skipped.append(Skip(trail.track, TOO_SHORT))

    def _window(self, track: Track, trail: _Trail, stamp: float) -> Window:
        samples = np.array(trail.samples)
        since_s, xy = samples[:, 0] - stamp, samples[:, 1:]
        future = np.column_stack([np.interp(self.times_s, since_s, axis) for axis in xy.T])
        is_past = (since_s >= -self.past_s - TOLERANCE_S) & (since_s <= 0)
        past, span_s = xy[is_past], -since_s[is_past][0]
        if track.vx is not None and track.vy is not None:
            speed_mps = math.hypot(track.vx, track.vy)
        else:
            speed_mps = math.dist(past[0], past[-1]) / span_s if span_s else 0.0
        return Window(track, future, speed_mps)
