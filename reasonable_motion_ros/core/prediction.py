"""What the predictor answers: for each track, its modes and the reasoning behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, Texts, items_of, rows_of, stacked
from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.core.stable_model import SolverStatistics, StableModel


class Event(NamedTuple):
    """Something that a mode does within the horizon, such as `lane_change` to the `left`."""

    name: str
    detail: str
    node_id: int  # the map's id of the lane on which it happens; 0 off the map
    time_s: float  # from the stamp


class Motion(NamedTuple):
    """The trajectories of several modes. Step i is at `stamp + (i + 1) * time_step_s`."""

    xy: Floats  # (modes, steps, 2)
    z: Floats  # (modes, steps), as are the others
    yaw: Floats
    speed: Floats


class Summaries(NamedTuple):
    """One row for each mode."""

    label: Texts
    fallback: Texts
    costs: Ints  # (modes, 2)
    models: Ints  # these three are counts
    events: Ints
    lanes: Ints


class Events(NamedTuple):
    """The fields of `Event`, with a row for each."""

    name: Texts
    detail: Texts
    node_id: Ints
    time_s: Floats


@dataclass(frozen=True, eq=False)
class ModeTable:
    """Several modes, by column, so that neither making nor sending them takes a loop.

    Each mode's events and lanes follow those of the mode before.
    """

    motion: Motion
    summaries: Summaries
    events: Events
    node_ids: Ints
    traces: Any = None  # whose item at a row is that mode's `trace`

    @cached_property
    def first_event(self) -> list[int]:
        """Where each mode's events begin, and the last one's end."""
        return [0, *self.summaries.events.cumsum().tolist()]

    @cached_property
    def first_lane(self) -> list[int]:
        return [0, *self.summaries.lanes.cumsum().tolist()]


class Mode:
    """One way in which a track may move. Its trajectory is `xy`, `z`, `yaw` and `speed`."""

    __slots__ = "persistence", "probability", "row", "table"

    def __init__(
        self, probability: float, table: ModeTable, row: int, persistence: float = 0.0
    ) -> None:
        self.probability, self.row = probability, row
        self.table = table  # shared by a batch
        self.persistence = persistence  # the log-probability gained by being on top a tick ago

    def __reduce__(self) -> tuple:
        """A copy or a pickle leaves the rest of the batch behind."""
        trace = self.trace and self.trace._replace(ranking=None)
        table = replace(table_of([self]), traces=[trace])
        return Mode, (self.probability, table, 0, self.persistence)

    def __repr__(self) -> str:
        names = "probability", "label", "events", "node_ids", "costs", "fallback"
        return f"Mode({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def label(self) -> str:
        """Such as "LC[L] INT[S]"."""
        return self.table.summaries.label[self.row]

    @property
    def events(self) -> tuple[Event, ...]:
        first, end = self.table.first_event[self.row : self.row + 2]
        return tuple(map(Event, *[column[first:end].tolist() for column in self.table.events]))

    @property
    def node_ids(self) -> tuple[int, ...]:
        """The map's own ids of the lanes, in the order driven."""
        first, end = self.table.first_lane[self.row : self.row + 2]
        return tuple(self.table.node_ids[first:end].tolist())

    @property
    def costs(self) -> tuple[int, ...]:
        """Of its cheapest stable model, highest priority first."""
        return tuple(self.table.summaries.costs[self.row].tolist()) if self.model_count else ()

    @property
    def model_count(self) -> int:
        return int(self.table.summaries.models[self.row])

    @property
    def models(self) -> tuple[StableModel, ...]:
        return trace.models if (trace := self.trace) else ()

    @property
    def fallback(self) -> str:
        """Empty, or why the mode does not come from a stable model."""
        return self.table.summaries.fallback[self.row]

    @property
    def trace(self) -> Any:
        """Where it comes from, for `explain` and `poses`. None if it has no route."""
        return None if self.table.traces is None else self.table.traces[self.row]

    @property
    def xy(self) -> Floats:
        return self.table.motion.xy[self.row]

    @property
    def z(self) -> Floats:
        return self.table.motion.z[self.row]

    @property
    def yaw(self) -> Floats:
        return self.table.motion.yaw[self.row]

    @property
    def speed(self) -> Floats:
        return self.table.motion.speed[self.row]


@dataclass(slots=True, eq=False)
class Prediction:
    """A track's modes, likeliest first. Their probabilities sum to 1."""

    track: Track  # as observed, with heading, velocity and height filled in
    stamp: float
    time_step_s: float
    modes: list[Mode]
    statistics: SolverStatistics = field(default_factory=SolverStatistics)

    @property
    def track_id(self) -> str:
        return self.track.id


def table_of(modes: Sequence[Mode]) -> ModeTable:
    """One or more modes of any batches, in their order and without their traces."""
    tables = list(dict.fromkeys([mode.table for mode in modes]))
    sizes = (len(table.motion.xy) for table in tables)
    first = dict(zip(tables, accumulate(sizes, initial=0), strict=False))
    rows = np.array([first[mode.table] + mode.row for mode in modes])
    summaries = stacked([table.summaries for table in tables])
    node_ids = np.concatenate([table.node_ids for table in tables])
    return ModeTable(
        rows_of(stacked([table.motion for table in tables]), rows),
        rows_of(summaries, rows),
        rows_of(stacked([table.events for table in tables]), items_of(summaries.events, rows)[1]),
        node_ids[items_of(summaries.lanes, rows)[1]],
    )
