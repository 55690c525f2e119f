"""Errors like a tracker's, to add to the clean tracks of a data set."""

import math
import zlib
from dataclasses import replace

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.offline.recordings import Frame, Recording

SIGMAS = {"x": 0.15, "y": 0.15, "vx": 0.3, "vy": 0.3, "heading": 0.03}  # m, m/s and rad
CORRELATION_S = 0.3  # a tracker filters, so its errors last for some ticks


class TrackerNoise:
    """A first-order Gauss-Markov error for each track. Call it on every frame, in order."""

    def __init__(self, recording: Recording, scale: float, seed: int) -> None:
        name = f"{recording.location.name}/{recording.path.name}"
        self._random = np.random.default_rng([seed, zlib.crc32(name.encode(errors="replace"))])
        self._sigmas = scale * np.array(list(SIGMAS.values()))
        self._errors: dict[str, Floats] = {}
        self._stamp = -math.inf

    def __call__(self, frame: Frame) -> Frame:
        if not self._sigmas.any():
            return frame
        kept = math.exp(-abs(frame.stamp - self._stamp) / CORRELATION_S)
        draws = self._random.normal(size=(len(frame.tracks), len(SIGMAS))) * self._sigmas
        old, self._errors, self._stamp = self._errors, {}, frame.stamp
        for track, draw in zip(frame.tracks, draws, strict=True):
            lasting = track.id in old
            self._errors[track.id] = (
                kept * old[track.id] + math.sqrt(1 - kept**2) * draw if lasting else draw
            )
        return replace(frame, tracks=[self._disturbed(track) for track in frame.tracks])

    def _disturbed(self, track: Track) -> Track:
        errors = zip(SIGMAS, self._errors[track.id].tolist(), strict=True)
        changes = {n: value + e for n, e in errors if (value := getattr(track, n)) is not None}
        return replace(track, **changes)
