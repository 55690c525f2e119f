"""Put a batch's chosen trajectories into `Mode`s, with labels that are true of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, repeat
from operator import add
from typing import Any, NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, items_of, starts_group, wrap_angle
from reasonable_motion_ros.core.labels import FALLBACK
from reasonable_motion_ros.core.prediction import (
    Events,
    Mode,
    ModeTable,
    Motion,
    StableModel,
    Summaries,
)
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.motion.following import Trajectories
from reasonable_motion_ros.ranking.events import PlacedEvents, labels_of, timed_events
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.layout import Layout
from reasonable_motion_ros.routes.paths import Z
from reasonable_motion_ros.routes.route import SEAM_M, Route


class Trace(NamedTuple):
    """Where a mode comes from."""

    route: Route
    end_station_m: float
    pace: Answer | None  # None in a profile with no rules of pace
    ranking: Any  # the profile's record of how the batch's probabilities came about

    @property
    def models(self) -> tuple[StableModel, ...]:
        """The union of each of the route's stable models with that of pace."""
        if self.pace is None:
            return self.route.models
        atoms, costs = self.pace.model
        return tuple(
            StableModel(model.atoms + atoms, tuple(map(add, model.costs, costs)))
            for model in self.route.models
        )


@dataclass(frozen=True)
class Traces:
    """Makes a mode's Trace when it is asked for, which most never are."""

    routes: list[Route]
    option: Ints  # these three have a row for each mode
    end_station_m: Floats
    pace: Ints
    paces: Sequence[Answer]
    ranking: Any

    def __getitem__(self, row: int) -> Trace:
        route, end_m = self.routes[self.option[row]], float(self.end_station_m[row])
        return Trace(route, end_m, self.paces[self.pace[row]] if self.paces else None, self.ranking)


class Chosen(NamedTuple):
    """One row for each mode, by track and then likeliest first."""

    option: Ints
    probability: Floats
    trajectories: Trajectories
    events: PlacedEvents
    pace: Ints  # which of the next
    paces: Sequence[Answer] = ()  # the distinct stable models of pace, if the profile has any
    ranking: Any = None


def build_modes(
    situation: Situation, options: RouteBatch, chosen: Chosen, times_s: Floats
) -> dict[int, list[Mode]]:
    """The modes of each track, by its row."""
    states, moved, option = situation.states, chosen.trajectories, chosen.option
    track, start_m, end_m = options.track[option], options.station_m[option], moved.station_m[:, -1]
    # Keep the track's own height above the lane, as Autoware does.
    z = moved.z + (states.z[track] - options.paths.at(option, start_m).value(Z))[:, None]
    yaw = wrap_angle(moved.course_rad + np.pi * states.reversing[track, None])
    xy = np.ascontiguousarray(moved.xy).view(float).reshape(len(track), -1, 2)
    events, event_counts = timed_events(chosen.events, start_m, moved.station_m, times_s[0])
    node_ids, lane_counts = _lanes_until(options.layout, option, end_m)

    routes = options.layout.routes
    models, costs = routes["models"][option], routes["costs"][option]
    if chosen.paces:
        costs += np.array([answer.model.costs for answer in chosen.paces])[chosen.pace]
    labels, reasons = labels_of(events, event_counts), np.array([""] * len(track), dtype=object)
    for mode in np.flatnonzero(models == 0).tolist():
        labels[mode], reasons[mode] = FALLBACK, situation.reasons[track[mode]]

    table = ModeTable(
        Motion(xy, *map(np.ascontiguousarray, (z, yaw, moved.speed_mps))),
        Summaries(labels, reasons, costs, models, event_counts, lane_counts),
        events,
        node_ids,
        Traces(options.routes, option, end_m.copy(), chosen.pace, chosen.paces, chosen.ranking),
    )
    modes = list(map(Mode, chosen.probability.tolist(), repeat(table), count()))
    first = np.flatnonzero(starts_group(track))
    spans = map(slice, first.tolist(), [*first[1:].tolist(), None])
    return {row: modes[span] for row, span in zip(track[first].tolist(), spans, strict=False)}


def _lanes_until(layout: Layout, option: Ints, end_m: Floats) -> tuple[Ints, Ints]:
    """`Route.lanes_until` for each mode: all their ids, and how many each has."""
    mode, rows = items_of(layout.routes["lanes"], option)
    reached = (layout.lanes["station_m"][rows] <= end_m[mode] + SEAM_M) | starts_group(mode)
    return layout.lanes["lane_id"][rows[reached]], np.bincount(mode[reached], minlength=len(option))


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
    labels, why = np.array([[FALLBACK] * len(rows), reasons], dtype=object)
    none = np.zeros(len(rows), dtype=int)
    summaries = Summaries(labels, why, np.zeros((len(rows), 2), dtype=int), none, none, none)
    table = ModeTable(motion, summaries, Events(why[:0], why[:0], none[:0], np.empty(0)), none[:0])
    return [Mode(1.0, table, row) for row in range(len(rows))]
