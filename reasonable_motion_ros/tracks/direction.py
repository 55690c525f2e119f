"""Which way a track faces and which way it goes, from its heading and its believed velocity."""

from math import isnan, pi
from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.numeric import angle, clip, flag, size, square, wrap
from reasonable_motion_ros.tracks.calibration import Calibration
from reasonable_motion_ros.tracks.kinematics import Kinematics
from reasonable_motion_ros.tracks.log import TrackLog
from reasonable_motion_ros.tracks.report import Report
from reasonable_motion_ros.tracks.samples import DRIFT, HEADING, LONG, SHORT, Window
from reasonable_motion_ros.tracks.state import State

BACKWARDS_RAD: Final = 2.0  # between heading and velocity
MAX_REVERSING_MPS: Final = 6.0  # what goes backwards faster has its heading flipped
FLIP_S: Final = 1.0  # a flip that lasts this long, or half a track's life, may be a correction
DRIVEN_M: Final = 2.0  # after which a standing track knows its front
MAX_YAW_RATE_RPS: Final = 1.5
SKEW_RAD: Final = 0.12  # the least that is mended
SKEW_MPS: Final = 3.0  # the least speed that shows it
SKEW_S: Final = 0.5  # over which it is averaged
AXLE_M: Final = 3.0  # at most, from the rear axle to the centre, which slips in a bend
UNSURE_RAD: Final = 0.3  # a stated standard deviation from which a heading is a guess
SHOWS_COURSE_MPS: Final = 2.0


@final
@mypyc_attr(acyclic=True, serializable=True)
class Direction:
    def __init__(self) -> None:
        self._flipped_s = 0.0  # for how long its heading has been read backwards
        self._slip_rad = 0.0  # from the heading to the velocity, averaged

    def fill_in(
        self,
        state: State,
        report: Report,
        log: TrackLog,
        motion: Kinematics,
        windows: list[Window],
        calibration: Calibration,
        is_contradicted: bool,
    ) -> None:
        """The heading, course and yaw rate of a state that has all else."""
        speed_mps, travel_rad = state.speed_mps, angle(state.velocity.real, state.velocity.imag)
        is_guess = report.heading_std_rad >= UNSURE_RAD and speed_mps >= SHOWS_COURSE_MPS
        has_wheels, moves = report.has_wheels and not is_guess, speed_mps > 0
        body_rad = log.samples[-1].heading_rad + calibration.heading_skew_rad
        slip_rad = wrap(travel_rad - body_rad) if moves and has_wheels else 0.0
        state.reversing = abs(slip_rad) > BACKWARDS_RAD and speed_mps > 0.3 + 2 * motion.jitter_mps
        self._flipped_s = self._flipped_s + log.elapsed_s if log.heading_flipped else 0.0
        if self._faces_the_wrong_way(state):
            log.turn_round()
            self._flipped_s, state.reversing = 0.0, False
            slip_rad = wrap(slip_rad + pi) if moves else 0.0

        yaw_rate_rps = windows[SHORT].rate(HEADING) if has_wheels else motion.turn_rate_rps
        state.yaw_rate_rps = clip(yaw_rate_rps, -MAX_YAW_RATE_RPS, MAX_YAW_RATE_RPS) * flag(moves)
        shown_rad = slip_rad if speed_mps > SKEW_MPS and not state.reversing else 0.0
        self._slip_rad += (shown_rad - self._slip_rad) * min(log.elapsed_s / SKEW_S, 1.0)
        skew_rad = self._skew_rad(speed_mps, yaw_rate_rps, windows[LONG], is_contradicted)
        slip_rad -= skew_rad

        heading_rad = report.heading_rad
        mend_rad = calibration.heading_flip_rad + calibration.heading_skew_rad + skew_rad
        mend_rad += pi * flag(log.heading_flipped)
        if has_wheels and mend_rad:
            heading_rad = wrap(heading_rad + mend_rad)
        # At a crawl or in noise, the body says more about the direction than the velocity does.
        trust = square(speed_mps) / (square(speed_mps) + 0.25 + square(30 * motion.jitter_mps))
        if abs(slip_rad) > 0.5:
            trust = flag(speed_mps > SHOWS_COURSE_MPS)
        by_travel = moves and (state.reversing or not has_wheels)
        state.course_rad = travel_rad if by_travel else heading_rad + trust * slip_rad
        is_unknown = isnan(heading_rad) or (report.has_wheels and is_guess)
        state.heading_rad = state.course_rad if is_unknown else heading_rad

    def _faces_the_wrong_way(self, state: State) -> bool:
        """Driving forwards needs no proof. Otherwise, a tracker that insists is believed."""
        insists = self._flipped_s > min(FLIP_S, state.age_s / 2)
        if state.reversing:
            return insists or state.speed_mps > MAX_REVERSING_MPS
        return insists and state.speed_mps == 0 and state.travelled_m < DRIVEN_M

    def _skew_rad(
        self, speed_mps: float, yaw_rate_rps: float, window: Window, is_contradicted: bool
    ) -> float:
        """The lasting angle from heading to velocity, if the positions side with the velocity."""
        sideways_mps = abs(self._slip_rad) * speed_mps
        is_skewed = (
            speed_mps > SKEW_MPS
            and sideways_mps > SKEW_RAD * speed_mps + AXLE_M * abs(yaw_rate_rps)
            and (is_contradicted or size(window.rate_xy(DRIFT)) < sideways_mps / 2)
        )
        return self._slip_rad if is_skewed else 0.0
