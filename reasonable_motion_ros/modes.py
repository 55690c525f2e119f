"""Put a batch's chosen trajectories into `Mode`s, with labels that are true of them."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import Floats, Ints, wrap_angle
from reasonable_motion_ros.events import PlacedEvents, timed_events
from reasonable_motion_ros.labels import FALLBACK
from reasonable_motion_ros.motion.following import Trajectories
from reasonable_motion_ros.motion.paths import Z
from reasonable_motion_ros.prediction import Mode, Motion, StableModel
from reasonable_motion_ros.routing.options import Options
from reasonable_motion_ros.routing.route import Route
from reasonable_motion_ros.situation import Situation


class Trace(NamedTuple):
    """Where a mode comes from."""

    route: Route
    end_station_m: float
    ranking: Any = None  # the profile's record of how the batch's probabilities came about
    persistence: float = 0.0  # what it gained by being the top manoeuvre a tick ago


class Chosen(NamedTuple):
    """One row for each mode, by track and then likeliest first."""

    option: Ints
    probability: Floats
    trajectories: Trajectories
    events: PlacedEvents
    models: Sequence[tuple[StableModel, ...]]
    traces: Sequence[Trace]


def build_modes(
    situation: Situation, options: Options, chosen: Chosen, times_s: Floats
) -> dict[int, list[Mode]]:
    """The modes of each track, by its row."""
    states, moved = situation.states, chosen.trajectories
    track = options.track[chosen.option]
    start_m = options.station_m[chosen.option]
    # Keep the track's own height above the lane, as Autoware does.
    z = moved.z + (states.z[track] - options.paths.at(chosen.option, start_m).value(Z))[:, None]
    yaw = wrap_angle(moved.course_rad + np.pi * states.reversing[track, None])
    xy = np.ascontiguousarray(moved.xy).view(float).reshape(len(track), -1, 2)
    events, labels = timed_events(chosen.events, np.c_[start_m, moved.station_m], times_s[0])
    lanes = [trace.route.lanes_until(trace.end_station_m) for trace in chosen.traces]
    costs = [models[0].costs if models else () for models in chosen.models]
    reasons = [""] * len(track)
    for mode in np.flatnonzero(options.is_fallback[chosen.option]).tolist():
        labels[mode], reasons[mode] = FALLBACK, situation.reasons[track[mode]]

    # In the order of Mode's fields.
    story = chosen.probability.tolist(), labels, events, lanes
    motion_and_row = repeat(Motion(xy, z, yaw, moved.speed_mps)), range(len(track))
    origin = costs, chosen.models, reasons, chosen.traces
    modes = list(map(Mode, *story, *motion_and_row, *origin))
    first = np.flatnonzero(np.diff(track, prepend=-1))
    spans = map(slice, first.tolist(), [*first[1:].tolist(), None])
    return {row: modes[span] for row, span in zip(track[first].tolist(), spans, strict=False)}


def constant_velocity(
    situation: Situation, rows: Ints, reasons: list[str], times_s: Floats
) -> list[Mode]:
    """One fallback mode for each of these tracks."""
    states = situation.states
    speed_mps = states.speed_mps[rows]
    velocity = np.where(speed_mps > 0, states.velocity[rows], 0)
    xy = (states.position[rows, None] + velocity[:, None] * times_s).view(float)
    steady = (
        np.repeat(value[:, None], len(times_s), axis=1)
        for value in (states.z[rows], wrap_angle(states.heading_rad[rows]), speed_mps)
    )
    motion = Motion(xy.reshape(len(rows), len(times_s), 2), *steady)
    return [
        Mode(1.0, FALLBACK, (), (), motion, row, fallback=why) for row, why in enumerate(reasons)
    ]
