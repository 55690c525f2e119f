"""Time the events of a batch of modes, and label each mode with those that it reaches."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import Floats, Ints, expand_rows, records
from reasonable_motion_ros.labels import NO_EVENT, token
from reasonable_motion_ros.prediction import Event


class PlacedEvents(NamedTuple):
    """Events on the paths of modes, reached or not. One row for each."""

    mode: Ints
    name: np.ndarray  # of str objects, as is the detail
    detail: np.ndarray
    lane_id: Ints
    station_m: Floats


def as_columns(by_mode: Sequence[Sequence[tuple]], *dtypes: type) -> list[np.ndarray]:
    """The mode of each of these tuples, and then an array for each of their fields."""
    mode, _ = expand_rows(np.fromiter(map(len, by_mode), int, len(by_mode)))
    fields = zip(*chain.from_iterable(by_mode), strict=True) if len(mode) else [()] * len(dtypes)
    return [mode, *map(np.array, fields, dtypes)]


def route_events(by_mode: Sequence[Sequence[tuple]], change_m: Floats) -> PlacedEvents:
    """From each mode's RouteEvents, and the station before which it has not left its lane."""
    events = PlacedEvents(*as_columns(by_mode, object, object, np.int64, float))
    earliest_m = np.where(events.name == "lane_change", change_m[events.mode], -np.inf)
    return events._replace(station_m=np.maximum(events.station_m, earliest_m))


def timed_events(
    events: PlacedEvents, stations_m: Floats, step_s: float
) -> tuple[list[tuple[Event, ...]], list[str]]:
    """For each mode, the events that it reaches, in that order, and their label.

    `stations_m` is (modes, steps + 1), from t = 0.
    """
    reached = np.flatnonzero(events.station_m <= stations_m[events.mode, -1])
    mode, at_m = events.mode[reached], events.station_m[reached]
    after = np.maximum((stations_m[mode] < at_m[:, None]).sum(axis=1), 1)
    before_m, after_m = stations_m[mode, after - 1], stations_m[mode, after]
    fraction = np.clip((at_m - before_m) / np.maximum(after_m - before_m, 1e-9), 0, 1)
    time_s = (after - 1 + fraction) * step_s

    order = np.lexsort((time_s, mode))
    names, details, lane_ids = (column[reached[order]].tolist() for column in events[1:4])
    timed = records(Event, names, details, lane_ids, time_s[order].tolist())
    tokens = list(map(token, names, details))
    bounds = np.searchsorted(mode[order], np.arange(len(stations_m) + 1)).tolist()
    spans = list(map(slice, bounds, bounds[1:]))
    return [timed[span] for span in spans], [" ".join(tokens[span]) or NO_EVENT for span in spans]
