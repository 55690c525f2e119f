"""Put a batch's chosen trajectories into `Mode`s, with labels that are true of them."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import Floats, Ints, expand_rows, wrap_angle
from reasonable_motion_ros.labels import FALLBACK, NO_EVENT, token
from reasonable_motion_ros.motion.following import Trajectories
from reasonable_motion_ros.motion.paths import Z
from reasonable_motion_ros.prediction import Event, Mode, StableModel
from reasonable_motion_ros.routing.options import Options
from reasonable_motion_ros.routing.route import Route
from reasonable_motion_ros.situation import Situation


class Trace(NamedTuple):
    """Where a mode comes from."""

    route: Route
    end_station_m: float
    ranking: Any = None  # the profile's record of how the probability came about
    row: int = 0  # of the mode in that record
    persistence: float = 0.0  # what it gained by being the top manoeuvre a tick ago


class Chosen(NamedTuple):
    """One row for each mode, by track and then likeliest first."""

    option: Ints
    probability: Floats
    trajectories: Trajectories
    change_m: Floats  # the earliest station at which the trajectory has left the track's lane
    events: list[tuple[tuple[str, str, int, float], ...]]  # as RouteEvents; reached or not
    models: list[tuple[StableModel, ...]]
    traces: list[Trace]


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
    events, labels = _timed_events(chosen, start_m, times_s)

    modes = defaultdict(list)
    rows = zip(
        track.tolist(),
        chosen.probability.tolist(),
        events,
        labels,
        chosen.models,
        chosen.traces,
        xy,
        z,
        yaw,
        moved.speed_mps,
        strict=True,
    )
    for row, probability, own, label, models, trace, points, height, heading, speed in rows:
        reason = "" if models else situation.reasons[row]
        label = FALLBACK if reason else label
        lanes, costs = (
            trace.route.lanes_until(trace.end_station_m),
            models[0].costs if models else (),
        )
        modes[row].append(
            Mode(
                probability,
                label,
                own,
                lanes,
                points,
                height,
                heading,
                speed,
                costs,
                models,
                reason,
                trace,
            )
        )
    return modes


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
    return [
        Mode(1.0, FALLBACK, (), (), points.reshape(-1, 2), z, yaw, speed, fallback=reason)
        for reason, points, z, yaw, speed in zip(reasons, xy, *steady, strict=True)
    ]


def _timed_events(
    chosen: Chosen, start_m: Floats, times_s: Floats
) -> tuple[list[tuple[Event, ...]], list[str]]:
    """The events whose stations each trajectory reaches, in that order, and their label."""
    flat = [event for events in chosen.events for event in events]
    mode, _ = expand_rows(np.array([len(events) for events in chosen.events]))
    at_m = np.array([event[3] for event in flat])
    changes = np.array([event[0] == "lane_change" for event in flat], dtype=bool)
    at_m = np.where(changes, np.maximum(at_m, chosen.change_m[mode]), at_m)

    stations_m = np.c_[start_m, chosen.trajectories.station_m]
    reached = np.flatnonzero(at_m <= stations_m[mode, -1])
    mode, at_m = mode[reached], at_m[reached]
    after = np.maximum((stations_m[mode] < at_m[:, None]).sum(axis=1), 1)
    before_m, after_m = stations_m[mode, after - 1], stations_m[mode, after]
    fraction = np.clip((at_m - before_m) / np.maximum(after_m - before_m, 1e-9), 0, 1)
    time_s = (after - 1 + fraction) * times_s[0]

    order = np.lexsort((time_s, mode))
    reached_events = [flat[index] for index in reached[order].tolist()]
    timed = tuple(
        map(
            Event._make,
            [(*e[:3], s) for e, s in zip(reached_events, time_s[order].tolist(), strict=True)],
        )
    )
    tokens = [token(event[0], event[1]) for event in reached_events]
    spans = list(pairwise(np.searchsorted(mode, np.arange(len(start_m) + 1)).tolist()))
    return [timed[a:b] for a, b in spans], [" ".join(tokens[a:b]) or NO_EVENT for a, b in spans]
