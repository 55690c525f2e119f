"""A belief about each track, and what is learnt of the tracker, the signals and the traffic."""

from collections.abc import Iterable
from typing import Any, Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.inputs import Signal, Track
from reasonable_motion_ros.tracks.belief import Belief
from reasonable_motion_ros.tracks.calibration import MATURE_S, Calibration
from reasonable_motion_ros.tracks.flow import Flow
from reasonable_motion_ros.tracks.report import Report
from reasonable_motion_ros.tracks.scene import Scene
from reasonable_motion_ros.tracks.signal_log import SignalLog
from reasonable_motion_ros.tracks.state import State

FORGET_AFTER_S: Final = 2.5
MAX_SPEED_MPS: Final = 150.0  # a longer jump is another object under the same id
MAX_JUMP_M: Final = 3.0  # beyond that speed
MOTORISED: Final = frozenset({"car", "truck", "bus", "motorcycle"})


@final
@mypyc_attr(serializable=True)
class History:
    def __init__(self) -> None:
        self._beliefs: dict[object, Belief] = {}  # by id, also of tracks that may come back
        self._calibration = Calibration()
        self._signal_log, self._flow = SignalLog(), Flow()

    @property
    def warning(self) -> str:
        """How the tracker contradicts itself, and by how much, or ""."""
        return self._calibration.warning

    def observe(self, tracks: list[Track], signals: Iterable[Signal], stamp: float) -> Scene:
        """Add a scene, which is no older than the last."""
        states, by_id = self.update(tracks, stamp), _by_id(signals)
        if self._flow.is_due(stamp):
            vehicles = [
                (state.position, state.velocity)
                for row, state in enumerate(states)
                if state.speed_mps > 0 and state.age_s > 0 and tracks[row].kind in MOTORISED
            ]
            self._flow = self._flow.after(vehicles, stamp)
        return Scene(
            stamp, tracks, states, by_id, self._signal_log.update(by_id, stamp), self._flow
        )

    def update(self, tracks: list[Track], stamp: float) -> list[State]:
        """Add the tracks alone, and estimate their states."""
        calibration, reports = self._calibration, [Report(track) for track in tracks]
        beliefs = [self._belief(report, stamp) for report in reports]
        states = [own.update(reports[row], stamp, calibration) for row, own in enumerate(beliefs)]
        if calibration.is_due(stamp):
            able = [
                row
                for row, own in enumerate(beliefs)
                if own.log.age_s > MATURE_S and own.log.has_velocity
            ]
            witnesses = [
                beliefs[row].witness(reports[row], calibration)
                for row in calibration.whose_turn(able)
            ]
            calibration.review(witnesses, stamp)
            self._beliefs = {
                key: own
                for key, own in self._beliefs.items()
                if _absent_s(own, stamp) < FORGET_AFTER_S
            }
        return states

    def _belief(self, report: Report, stamp: float) -> Belief:
        belief = self._beliefs.get(report.id)
        if belief is not None:
            absent_s = _absent_s(belief, stamp)
            is_near = belief.log.jump_m(report) < MAX_JUMP_M + MAX_SPEED_MPS * absent_s
            if absent_s < FORGET_AFTER_S and is_near:
                return belief
        belief = self._beliefs[report.id] = Belief(report, stamp)
        return belief


def _by_id(signals: Iterable[Any]) -> dict[int, Signal]:
    return {int(signal.id): signal for signal in signals}


def _absent_s(belief: Belief, stamp: float) -> float:
    return stamp - belief.log.samples[-1].time_s
