"""True motions, and what faulty trackers report of them. Vectors are complex numbers."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from reasonable_motion_ros import Track
from reasonable_motion_ros.tracks.history import History

STEP_S = 0.1
FIELDS = (
    *("position", "velocity", "speed_mps", "heading_rad", "course_rad", "reversing"),
    *("acceleration_now_mps2", "acceleration_mps2", "acceleration_long_mps2", "braking_mps2"),
    *("yaw_rate_rps", "jitter_mps", "standing_s", "age_s", "travelled_m"),
)


@dataclass(frozen=True)
class Run:
    """One value for each tick. A NaN position is a missed tick; any other NaN is unreported."""

    position: np.ndarray
    velocity: np.ndarray
    heading: np.ndarray
    more: tuple = ()  # other fields of Track, as pairs

    def but(self, **changes):
        return replace(self, **changes)

    def saying(self, **more):
        return replace(self, more=tuple(more.items()))

    def from_tick(self, tick):
        return self.but(
            position=np.where(np.arange(len(self.heading)) < tick, np.nan, self.position)
        )

    def track(self, name, tick):
        at, v = self.position[tick], self.velocity[tick]
        state = (self.heading[tick], *((np.nan, np.nan) if np.isnan(v) else (v.real, v.imag)))
        given = [None if np.isnan(value) else float(value) for value in state]
        return Track(name, "car", float(at.real), float(at.imag), *given, **dict(self.more))


def drive(rng, speed_mps, ticks=40, bend=0.0, change_mps2=0.0, from_s=0.0, step_s=STEP_S):
    """From a random place in a random direction, with a curvature, and a change of speed."""
    fine = 20
    time_s = np.arange(ticks * fine) * step_s / fine
    speed = np.maximum(speed_mps + change_mps2 * np.maximum(time_s - from_s, 0), 0)

    def integral(rate):
        return np.append(0, np.cumsum(rate[1:] + rate[:-1])) * step_s / fine / 2

    heading = rng.uniform(-np.pi, np.pi) + bend * integral(speed)
    velocity = speed * np.exp(1j * heading)
    position = complex(*rng.uniform(-5e4, 5e4, 2)) + integral(velocity)
    return Run(position[::fine], velocity[::fine], np.angle(np.exp(1j * heading[::fine])))


def any_drive(rng, ticks=40, speeds_mps=(5, 30)):
    """With up to 2 m/s2 sideways, and 0.5 m/s2 along."""
    speed_mps = rng.uniform(*speeds_mps)
    bend = np.clip(rng.uniform(-2, 2) / speed_mps**2, -0.04, 0.04) * rng.integers(2)
    return drive(rng, speed_mps, ticks, bend, rng.uniform(-0.5, 0.5) * (speed_mps > 5))


def noise(rng, ticks, sigma, kept=0.0):
    """Planar, of which the share `kept` lasts from tick to tick."""
    values = sigma * (rng.normal(size=ticks) + 1j * rng.normal(size=ticks))
    for tick in range(1, ticks):
        values[tick] = kept * values[tick - 1] + np.sqrt(1 - kept**2) * values[tick]
    return values


def noisy(rng, run, position_m, velocity_mps, kept=0.0):
    ticks = len(run.position)
    return run.but(
        position=run.position + noise(rng, ticks, position_m, kept),
        velocity=run.velocity + noise(rng, ticks, velocity_mps, kept),
    )


def lagging(run, lag_s, first=None):
    """With its velocity through a first-order filter."""
    velocity, kept = run.velocity.copy(), lag_s / (lag_s + STEP_S)
    velocity[0] = velocity[0] if first is None else first
    for tick in range(1, len(velocity)):
        velocity[tick] = kept * velocity[tick - 1] + (1 - kept) * velocity[tick]
    return run.but(velocity=velocity)


def positions_only(run):
    return run.but(velocity=run.velocity * np.nan, heading=run.heading * np.nan)


def believed(runs, step_s=STEP_S):
    """Each of the FIELDS as (runs, ticks), NaN at missed ticks; and the `warnings` by tick."""
    history, ticks, warnings = History(), len(runs[0].position), []
    columns = {}
    for tick in range(ticks):
        rows = [row for row, run in enumerate(runs) if not np.isnan(run.position[tick])]
        tracks = [runs[row].track(str(row), tick) for row in rows]
        states = history.update(tracks, 1.7e9 + tick * step_s)
        warnings.append(history.warning)
        for name in FIELDS:
            values = np.array([getattr(state, name) for state in states])
            if name not in columns:
                kind = complex if name in ("position", "velocity") else float
                columns[name] = np.full((len(runs), ticks), np.nan, kind)
            columns[name][rows, tick] = values
    return SimpleNamespace(**columns, warnings=warnings)


def truth(runs, name):
    return np.array([getattr(run, name) for run in runs])
