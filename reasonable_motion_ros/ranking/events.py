"""Time the events of a batch of modes, and label each mode with those that it reaches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, Texts, items_of, row_starts
from reasonable_motion_ros.core.labels import NO_EVENT, token
from reasonable_motion_ros.core.prediction import Events
from reasonable_motion_ros.routes.batch import RouteBatch

_tokens: Callable[[Texts, Texts], Texts] = np.frompyfunc(token, 2, 1)


class PlacedEvents(NamedTuple):
    """Events on the paths of modes, reached or not. One row for each."""

    mode: Ints
    name: Texts
    detail: Texts
    lane_id: Ints
    station_m: Floats


def route_events(options: RouteBatch, option: Ints, change_m: Floats) -> PlacedEvents:
    """From each mode's route, and the station before which it has not left its lane."""
    events, counts = options.layout.events, options.layout.routes["events"]
    mode, rows = items_of(counts, option)
    # The layout has no texts, so each kind of event is looked up on one route that has it.
    _, example, kind = np.unique(events["key"][rows], return_index=True, return_inverse=True)
    route = option[mode[example]]
    places = zip(route.tolist(), (rows[example] - row_starts(counts)[route]).tolist(), strict=True)
    kinds = [options.routes[own].events[index][:2] for own, index in places]
    name, detail = np.array(kinds, dtype=object).reshape(-1, 2).T
    earliest_m = np.where((name == "lane_change")[kind], change_m[mode], -np.inf)
    station_m = np.maximum(events["station_m"][rows], earliest_m)
    return PlacedEvents(mode, name[kind], detail[kind], events["lane_id"][rows], station_m)


def timed_events(
    events: PlacedEvents, start_m: Floats, stations_m: Floats, step_s: float
) -> tuple[Events, Ints]:
    """The events that are reached, by mode and time, and how many each mode has.

    `stations_m` is (modes, steps), from one step after the start.
    """
    reached = np.flatnonzero(events.station_m <= stations_m[events.mode, -1])
    mode, at_m = events.mode[reached], events.station_m[reached]
    step = (stations_m[mode] >= at_m[:, None]).argmax(axis=1)
    before_m = np.where(step, stations_m[mode, step - 1], start_m[mode])
    fraction = (at_m - before_m) / np.maximum(stations_m[mode, step] - before_m, 1e-9)
    time_s = (step + fraction.clip(0, 1)) * step_s
    order = np.lexsort((time_s, mode))
    rows = reached[order]
    timed = Events(events.name[rows], events.detail[rows], events.lane_id[rows], time_s[order])
    return timed, np.bincount(mode, minlength=len(start_m))


def labels_of(events: Events, counts: Ints) -> Texts:
    """`label_of` for each mode."""
    labels, has_any = np.array([NO_EVENT] * len(counts), dtype=object), counts > 0
    tokens, first = _tokens(events.name, events.detail), row_starts(counts)[has_any]
    spaced = " " + tokens
    spaced[first] = tokens[first]
    labels[has_any] = np.add.reduceat(spaced, first)
    return labels
