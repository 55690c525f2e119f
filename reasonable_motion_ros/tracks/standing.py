"""Whether a track stands, for how long it has, and how far it has ever come.

Each track has an anchor: the place that it has not clearly left. A velocity alone does not move a
standing track from it, and a jump of the position alone is not travel.
"""

from math import sqrt
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import dot, size
from reasonable_motion_ros.tracks.kinematics import Kinematics, Noise
from reasonable_motion_ros.tracks.log import TrackLog
from reasonable_motion_ros.tracks.report import Report
from reasonable_motion_ros.tracks.samples import POSITION, Window

STANDING_MPS: Final = 0.1
STOPPING_JITTERS: Final = 3.5
STIRRING_JITTERS: Final = 5.0  # what stood is slow to stir
RADIUS_M: Final = 0.25  # of the place around an anchor, and so many jitters more
RADIUS_JITTERS: Final = 5.0
ADVANCE_JITTERS: Final = 4.0  # how far the positions must follow a velocity, to confirm it
ADVANCE_SHARE: Final = 0.2  # and what share of the distance that it claims, up to RADIUS_M
FALSE_RADII: Final = 2.5  # a velocity is false that claims so many while the track stays within one
SETTLED_S: Final = 0.75  # for so long, since a tracker may repeat a position for a few ticks
JUMP_STEPS: Final = 2.0  # a step so many times longer than the velocity explains is a jump
WANDERING_MPS: Final = 0.05
STARTING_MPS2: Final = 0.3
SMOOTH_JITTERS: Final = 12.0  # a step in the speed has fewer jitters than a ramp
ANCHOR_S: Final = 10.0  # over which a standing track's positions are averaged
STATIONARY_S: Final = 60.0  # how long a track is taken to have stood, if it comes as stationary
STATIONARY_MPS: Final = 1.5  # unless it is faster than this


@final
@mypyc_attr(acyclic=True, serializable=True)
class Rest:
    def __init__(self, position: complex) -> None:
        self.is_standing = False
        self.is_overruled = False  # it stands, although its velocity says otherwise
        self.stood_s = 0.0  # a tick or two of motion that lead nowhere pause this count
        self.travelled_m = 0.0  # the farthest that it has moved from where it was first seen
        self._origin = self._anchor = position
        self._anchored_s = 0.0
        self._claimed_m = 0.0  # how far its velocity says that it has gone in that time

    def update(
        self,
        report: Report,
        log: TrackLog,
        motion: Kinematics,
        noise: Noise,
        longest: Window,
        wander_mps: float,
    ) -> None:
        speed_mps, position, elapsed_s = size(motion.velocity), report.position, log.elapsed_s
        if report.is_stationary and self.travelled_m == 0 and speed_mps < STATIONARY_MPS:
            self.stood_s = max(self.stood_s, STATIONARY_S)
        doubt_mps = motion.jitter_mps * (STIRRING_JITTERS if self.stood_s else STOPPING_JITTERS)
        is_slow = speed_mps < STANDING_MPS + doubt_mps and (
            motion.mean_mps < STANDING_MPS + doubt_mps / sqrt(motion.independent)
        )
        radius_m = RADIUS_M + RADIUS_JITTERS * noise.position_m + report.position_std_m
        if self.stood_s > SETTLED_S and speed_mps < STATIONARY_MPS:
            self._follow_a_jump(log, radius_m, speed_mps)
        offset = position - self._anchor
        stays = size(offset) < radius_m
        self._claimed_m = (
            self._claimed_m + (0 if is_slow else speed_mps * elapsed_s) if stays else 0
        )
        self._anchored_s = self._anchored_s + elapsed_s if stays else 0.0

        self.is_overruled = False
        if stays and not is_slow:
            if self.stood_s:
                self.is_overruled = not self._advances(offset, motion.velocity, noise)
            elif self._claimed_m > FALSE_RADII * radius_m and self._anchored_s > SETTLED_S:
                self.is_overruled, self.stood_s = True, self._anchored_s
                self._anchor = position + longest.mean_xy(POSITION)
            # Positions that wander cannot gainsay a smooth start.
            is_smooth = speed_mps > SMOOTH_JITTERS * motion.jitter_mps
            if (
                wander_mps > WANDERING_MPS
                and is_smooth
                and motion.acceleration_mps2 > STARTING_MPS2
            ):
                self.is_overruled = False
        self.is_standing = is_slow or self.is_overruled

        if not stays:
            self._anchor = position
            if self.is_standing:
                self._origin += offset
            else:
                self.stood_s = 0.0
                self.travelled_m = max(self.travelled_m, size(position - self._origin))
        elif self.is_standing:
            weight = elapsed_s / (min(min(self.stood_s, log.age_s), ANCHOR_S) + elapsed_s + 1e-9)
            self._anchor += (position - self._anchor) * weight
        if self.is_standing:
            self.stood_s += elapsed_s

    def _follow_a_jump(self, log: TrackLog, radius_m: float, speed_mps: float) -> None:
        position = log.samples[-1].position
        step = position - log.samples[-2].position
        is_jump = size(step) > radius_m / 2 + JUMP_STEPS * speed_mps * log.elapsed_s
        if is_jump and size(position - self._anchor) >= radius_m:
            self._anchor += step
            self._origin += step

    def _advances(self, offset: complex, velocity: complex, noise: Noise) -> bool:
        """Whether the positions confirm the velocity."""
        needed_m = ADVANCE_JITTERS * noise.position_m + min(
            ADVANCE_SHARE * self._claimed_m, RADIUS_M
        )
        return dot(offset, velocity) / (size(velocity) + 1e-9) > needed_m
