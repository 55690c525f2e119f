"""All that is remembered of one track, and how a report changes it."""

from math import exp, nan
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import size
from reasonable_motion_ros.tracks.calibration import Calibration, Witness
from reasonable_motion_ros.tracks.contradiction import is_contradicted
from reasonable_motion_ros.tracks.direction import Direction
from reasonable_motion_ros.tracks.kinematics import (
    Kinematics,
    Noise,
    from_positions,
    from_velocities,
)
from reasonable_motion_ros.tracks.log import TrackLog
from reasonable_motion_ros.tracks.report import Report
from reasonable_motion_ros.tracks.samples import (
    HEADING,
    LONG,
    LONGEST,
    POSITION,
    RECKONED,
    SHORT,
    VELOCITY,
    WINDOWS_S,
    Window,
    fit_windows,
)
from reasonable_motion_ros.tracks.standing import Rest
from reasonable_motion_ros.tracks.state import TRAIL_POINTS, TRAIL_STEP_S, State

SLOW_MPS: Final = 1.0
HABIT_S: Final = 4.0
YOUNG_S: Final = 1.95
CRUISE_S: Final = 120.0  # a track remembers its speed through a red light
WANDER_S: Final = 0.2  # positions that wander by 1 m/s are as little use as a jitter of 0.2 m


@final
@mypyc_attr(acyclic=True, serializable=True)
class Belief:
    def __init__(self, report: Report, stamp: float) -> None:
        self.log = TrackLog(report, stamp)
        self.state = State()
        self.state.trail = (report.position,)
        self._rest, self._direction = Rest(report.position), Direction()
        self._is_contradicted = False  # its velocity, by its positions
        self._trail_at_s = 0.0  # its age at the newest point of its trail

    def update(self, report: Report, stamp: float, calibration: Calibration) -> State:
        log, rest, before, state = self.log, self._rest, self.state, State()
        log.add(report, stamp, before.velocity, calibration)
        windows, noise = fit_windows(log.samples, calibration.gain), Noise(log, report, calibration)
        motion = self._motion(report, windows, noise, calibration)
        rest.update(report, log, motion, noise, windows[LONGEST], calibration.wander_mps)

        state.position, state.z = report.position, report.z
        state.length_m, state.width_m = report.length_m, report.width_m
        state.age_s, state.travelled_m = log.age_s, rest.travelled_m
        state.jitter_mps = motion.jitter_mps
        if not rest.is_overruled:
            state.velocity, state.acceleration_mps2 = motion.velocity, motion.acceleration_mps2
            state.acceleration_long_mps2 = motion.acceleration_long_mps2
            if windows[LONG].count > 4:
                state.speed_doubt_mps = size(windows[LONG].rate_xy(POSITION)) - motion.mean_mps
        if rest.is_standing:
            state.standing_s = rest.stood_s
        else:
            state.speed_mps, state.braking_mps2 = size(motion.velocity), motion.braking_mps2
            state.acceleration_now_mps2 = motion.acceleration_now_mps2
        self._direction.fill_in(
            state, report, log, motion, windows, calibration, self._is_contradicted
        )
        self._carry_over(before, state, windows[LONGEST], calibration)
        self.state = state
        return state

    def witness(self, report: Report, calibration: Calibration) -> Witness:
        """What it shows of the tracker, as of its last report."""
        log, windows = self.log, fit_windows(self.log.samples, calibration.gain)[LONG:]
        noise = Noise(log, report, calibration)
        return Witness(
            report.id,
            [window.rate_xy(POSITION) for window in windows],
            [window.rate_xy(RECKONED) for window in windows],
            [window.rate_xy(VELOCITY) for window in windows],
            windows[-1].mean(HEADING) if report.has_wheels else nan,
            windows[-1].rate(HEADING),
            max(noise.position_m, report.position_std_m / 3),
            noise.velocity_mps,
            log.velocity_flipped,
            log.heading_flipped,
            self._is_contradicted,
        )

    def _motion(
        self, report: Report, windows: list[Window], noise: Noise, calibration: Calibration
    ) -> Kinematics:
        """From the velocities, unless there are none or the positions contradict them."""
        log = self.log
        self._is_contradicted = log.has_velocity and is_contradicted(
            windows, noise, report, calibration, log.age_s, self._is_contradicted
        )
        if log.has_velocity and not self._is_contradicted:
            return from_velocities(log.samples[-1], windows, noise, report, calibration)
        noise_m = max(noise.position_m, WANDER_S * calibration.wander_mps)
        return from_positions(log.samples, windows, noise_m, noise.worst_m)

    def _carry_over(
        self, before: State, state: State, longest: Window, calibration: Calibration
    ) -> None:
        """What a state has of the further past."""
        log, age_s, habit = self.log, state.age_s, before.habit
        is_slow = state.speed_mps < SLOW_MPS
        state.since_slow_m = 0 if is_slow else before.since_slow_m + state.speed_mps * log.elapsed_s

        share = min(log.elapsed_s / HABIT_S, 1.0)
        if log.was_backdated:
            habit = complex(log.samples[-1].vx, log.samples[-1].vy) * calibration.gain
        if age_s < YOUNG_S:
            # A plain mean, while there are few samples; of the positions, if the velocity is wrong.
            share = 1.0 if log.count == 1 else max(share, 1 / (1.5 + 10 * age_s))
            if self._is_contradicted and age_s > WINDOWS_S[SHORT]:
                habit = longest.rate_xy(POSITION)
        state.habit = habit + (state.velocity - habit) * share
        # Of the habit, once that has settled, so that one wild report does not set it.
        kept_mps = before.cruise_mps if before.age_s > WINDOWS_S[SHORT] else 0.0
        state.cruise_mps = max(kept_mps * exp(-log.elapsed_s / CRUISE_S), size(state.habit))

        state.trail = before.trail
        if age_s - self._trail_at_s > TRAIL_STEP_S - 1e-3:
            state.trail, self._trail_at_s = (
                (state.position, *before.trail[: TRAIL_POINTS - 1]),
                age_s,
            )
        state.trail_age_s = age_s - self._trail_at_s
