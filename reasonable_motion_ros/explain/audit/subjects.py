"""What is audited: a trajectory with its track's state, and the scene around it."""

from collections.abc import Callable, Mapping
from math import isfinite, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reasonable_motion_ros.core.arrays import Complexes, Floats, Texts, complexes
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.core.inputs import Signal
from reasonable_motion_ros.domains.agent import CAR_LENGTH_M, TYPICAL_LENGTH_M
from reasonable_motion_ros.tracks.scene import Scene
from reasonable_motion_ros.tracks.screening import MAX_COORDINATE_M

STEPS_S = (0.001, 10.0)
UNKNOWN = complex(nan, nan)


class Subject(NamedTuple):
    """A trajectory, and what is known of its track where it begins. NaN is unknown."""

    track_id: str
    kind: str
    xy: Complexes  # (steps + 1,) from where the track is at the time 0
    step_s: float
    length_m: float
    heading_rad: float = nan  # of the body
    velocity: complex = UNKNOWN
    z: float = nan
    since_slow_m: float = nan  # how far it has come since it last crept or stood


class Moment(NamedTuple):
    """The scene at some time of a trajectory, as far as that is known. One row for each track."""

    signals: Mapping[int, Signal]
    ids: Texts
    position: Complexes
    velocity: Complexes  # 0 if it stands
    age_s: float = 0.0  # how long before that time this was seen

    @staticmethod
    def of(scene: Scene) -> "Moment":
        return Moment(
            scene.signals,
            np.array([str(track.id) for track in scene.tracks], dtype=object),
            np.array([state.position for state in scene.states], dtype=complex),
            np.array([own.velocity * (own.speed_mps > 0) for own in scene.states], dtype=complex),
        )


MomentAt = Callable[[float], Moment]  # of the time from the trajectories' start


def length_of(kind: str, reported_m: float | None) -> float:
    return reported_m if reported_m and reported_m > 0 else TYPICAL_LENGTH_M.get(kind, CAR_LENGTH_M)


class SceneSubjects:
    """Makes subjects of a scene's tracks, and raises InputError for what cannot be audited."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._row_of = {str(track.id): row for row, track in enumerate(scene.tracks)}

    def __call__(self, track_id: str, xy: ArrayLike, step_s: float) -> Subject:
        """`xy` is (steps, 2), from one step after the stamp."""
        track_id, ids = str(track_id), self._row_of
        if track_id not in ids:
            known = ", ".join(list(ids)[:10]) + (", ..." if len(ids) > 10 else "")
            raise InputError(
                f"the latest scene has no track {track_id!r}; it has {known or 'none'}"
            )
        if not (isinstance(step_s, int | float | np.number) and STEPS_S[0] <= step_s <= STEPS_S[1]):
            raise InputError(
                f"the time step must be from {STEPS_S[0]} to {STEPS_S[1]:g} s, not {step_s!r}"
            )
        row, points = ids[track_id], _checked(track_id, xy)
        track, state = self._scene.tracks[row], self._scene.states[row]
        has_velocity = track.vx is not None or state.age_s > 0
        velocity = state.velocity if state.speed_mps else 0j
        return Subject(
            track_id=track_id,
            kind=track.kind,
            xy=np.concatenate([[state.position], complexes(*points.T)]),
            step_s=float(step_s),
            length_m=length_of(track.kind, track.length),
            heading_rad=state.heading_rad,
            velocity=velocity if has_velocity else UNKNOWN,
            z=state.z,
            since_slow_m=state.since_slow_m,
        )


def as_it_is_now(scene: Scene) -> MomentAt:
    """All that is known of the future is the scene as it is, and what its signals announce."""
    now = Moment.of(scene)
    announced = [signal for signal in scene.signals.values() if signal.predicted]

    def moment_at(time_s: float) -> Moment:
        later = {
            signal.id: state
            for signal in announced
            for stamp, state in signal.predicted
            if stamp <= scene.stamp + time_s
        }
        signals = {**now.signals, **later} if later else now.signals
        return Moment(signals, now.ids, now.position, now.velocity, time_s)

    return moment_at


def _checked(track_id: str, xy: ArrayLike) -> Floats:
    whose = f"the trajectory of track {track_id!r}"
    try:
        points = np.asarray(xy)
        if np.iscomplexobj(points):
            raise TypeError
        points = points.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(
            f"{whose} must be an array of numbers, with the shape (steps, 2)"
        ) from None
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError(f"{whose} must have the shape (steps, 2), not {points.shape}")
    if not np.abs(points).max() < MAX_COORDINATE_M:
        step, axis = np.argwhere(~(np.abs(points) < MAX_COORDINATE_M))[0]
        value = points[step, axis]
        beyond = f", beyond {MAX_COORDINATE_M:g} m" if isfinite(value) else ""
        raise InputError(f"{whose} has the {'xy'[axis]} {value} at step {step}{beyond}")
    return points
