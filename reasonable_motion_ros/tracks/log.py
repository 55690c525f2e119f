"""Write a track's reports into its samples, and undo flips by half a turn on the way."""

from math import copysign, isnan, pi
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import angle, norm, size, wrap
from reasonable_motion_ros.tracks.calibration import Calibration
from reasonable_motion_ros.tracks.report import Report
from reasonable_motion_ros.tracks.samples import LONG_AGO_S, SAMPLES, Sample, measure_wobbles

MIN_SPACING_S: Final = 0.08  # a faster tracker is thinned, so that the samples span two seconds
FLIP_RAD: Final = 2.4  # no body turns this far between two samples
FLIP_GAP_S: Final = 1.0  # unless they are this far apart
LEAP_MPS: Final = 0.5  # nor does a velocity change by more than these two allow
LEAP_MPS2: Final = 10.0
UNSET_MPS: Final = 0.01
RECENT_SAMPLES: Final = 5


@final
@mypyc_attr(acyclic=True, serializable=True)
class TrackLog:
    def __init__(self, report: Report, stamp: float) -> None:
        x, y = report.position.real, report.position.imag
        self.samples: list[Sample] = [Sample(stamp - LONG_AGO_S, x, y), Sample(stamp, x, y)]
        self.count = 1  # of the samples that it has had
        self.age_s = 0.0
        self.elapsed_s = 0.0  # between the last two reports
        self.has_velocity = True  # these four are of the last report
        self.has_heading = False
        self.velocity_flipped = self.heading_flipped = False
        self.was_backdated = False  # whether the last velocity was taken to hold from the start

    def add(
        self, report: Report, stamp: float, believed: complex, calibration: Calibration
    ) -> None:
        """`believed` is the velocity of the last tick."""
        samples = self.samples
        self.elapsed_s = stamp - samples[-1].time_s
        self.age_s += self.elapsed_s
        if self.elapsed_s > 0 and samples[-1].time_s - samples[-2].time_s >= MIN_SPACING_S:
            self.count += 1
            if len(samples) == SAMPLES:
                samples.pop(0)
        else:
            samples.pop()
        before, newest = samples[-1], Sample(stamp, report.position.real, report.position.imag)
        samples.append(newest)
        step_s = stamp - before.time_s if self.count > 1 else 0.0

        velocity = self._velocity(report, believed, step_s, calibration)
        newest.vx, newest.vy, newest.speed_mps = velocity.real, velocity.imag, size(velocity)
        newest.course_rad = before.course_rad + wrap(
            angle(newest.vx, newest.vy) - before.course_rad
        )
        newest.reckoned_x = before.reckoned_x + (newest.vx + before.vx) * step_s / 2
        newest.reckoned_y = before.reckoned_y + (newest.vy + before.vy) * step_s / 2
        newest.heading_rad = self._heading_rad(report, step_s, calibration)
        if self.count > 2:
            measure_wobbles(samples)

    def turn_round(self) -> None:
        """The body faces the other way than was thought."""
        self.heading_flipped = not self.heading_flipped
        for sample in self.samples:
            sample.heading_rad += pi

    def _velocity(
        self, report: Report, believed: complex, step_s: float, calibration: Calibration
    ) -> complex:
        """The one to store, which is never NaN."""
        velocity, before = report.velocity * calibration.velocity_sign, self.samples[-2]
        scaled, leap_mps = velocity * calibration.gain, LEAP_MPS + LEAP_MPS2 * step_s
        self.velocity_flipped = size(scaled - believed) > 3 * size(
            scaled + believed
        ) + leap_mps and size(self._recent_velocity() - believed) < size(believed)
        if self.velocity_flipped:
            # Where the flip has only now been found out, the stored past is backwards too.
            if before.vx * velocity.real + before.vy * velocity.imag > 0:
                self._reverse_the_past()
            velocity = -velocity
        had_velocity = self.has_velocity
        self.has_velocity = not (isnan(velocity.real) or isnan(velocity.imag))
        if not self.has_velocity:
            velocity = self._recent_velocity()
        # Some trackers report 0 until they know better, which must not look like a launch.
        self.was_backdated = (
            self.count <= RECENT_SAMPLES
            and ((size(velocity) > leap_mps and self.count > 2) or not had_velocity)
            and before.speed_mps < UNSET_MPS
            and step_s > 0
        )
        if self.was_backdated:
            self._backdate(velocity, calibration.gain)
        return velocity

    def _reverse_the_past(self) -> None:
        for sample in self.samples:
            sample.vx, sample.vy = -sample.vx, -sample.vy
            sample.reckoned_x, sample.reckoned_y = -sample.reckoned_x, -sample.reckoned_y
            sample.course_rad += pi

    def _backdate(self, velocity: complex, gain: complex) -> None:
        """Let the track have had this velocity from the start, with no drift."""
        for sample in self.samples:
            reckoned = (sample.position - self.samples[0].position) / gain
            sample.reckoned_x, sample.reckoned_y = reckoned.real, reckoned.imag
            sample.vx, sample.vy = velocity.real, velocity.imag
            sample.speed_mps, sample.course_rad = size(velocity), angle(sample.vx, sample.vy)

    def _recent_velocity(self) -> complex:
        """Over the last few positions; 0 where there is only one."""
        newest, then = self.samples[-1], self.samples[-1 - min(self.count - 1, RECENT_SAMPLES)]
        return (newest.position - then.position) / max(newest.time_s - then.time_s, 0.01)

    def _heading_rad(self, report: Report, step_s: float, calibration: Calibration) -> float:
        """The reported one, or its opposite if that continues the last."""
        given_rad = report.heading_rad + calibration.heading_flip_rad
        if report.has_wheels and not self.has_heading:
            for sample in self.samples:
                sample.heading_rad = given_rad
        self.has_heading = report.has_wheels
        last_rad = self.samples[-2].heading_rad
        turn_rad = wrap(given_rad - last_rad) if report.has_wheels else 0.0
        self.heading_flipped = abs(turn_rad) > FLIP_RAD and step_s < FLIP_GAP_S
        return last_rad + turn_rad - (copysign(pi, turn_rad) if self.heading_flipped else 0.0)

    def jump_m(self, report: Report) -> float:
        newest = self.samples[-1]
        return norm(report.position.real - newest.x, report.position.imag - newest.y)
