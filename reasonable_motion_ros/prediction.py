"""What the predictor answers: for each track, its modes and the reasoning behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import Floats
from reasonable_motion_ros.scene import Track


class Event(NamedTuple):
    """Something that a mode does within the horizon, such as `lane_change` to the `left`."""

    name: str
    detail: str
    node_id: int  # the map's id of the lane on which it happens; 0 off the map
    time_s: float  # from the stamp


class StableModel(NamedTuple):
    """One answer set of the rules."""

    atoms: tuple[str, ...]  # the shown atoms, as clingo prints them
    costs: tuple[int, ...]  # highest priority first


class SolverStatistics(NamedTuple):
    """The work that a track's lane paths took when they were first solved."""

    ground_s: float = 0.0
    solve_s: float = 0.0
    rules: int = 0
    choices: int = 0
    conflicts: int = 0
    models: int = 0


@dataclass(slots=True, eq=False)
class Mode:
    """One way in which a track may move. Row i of each array is at `stamp + (i + 1) * step`."""

    probability: float
    label: str  # such as "LC[L] INT[S]"
    events: tuple[Event, ...]
    node_ids: tuple[int, ...]  # the map's own ids of the lanes, in the order driven
    xy: Floats  # (steps, 2)
    z: Floats  # (steps,)
    yaw: Floats  # (steps,)
    speed: Floats  # (steps,)
    costs: tuple[int, ...] = ()  # of its cheapest stable model, highest priority first
    models: tuple[StableModel, ...] = ()
    fallback: str = ""  # empty, or why the mode does not come from a stable model
    trace: Any = field(default=None, repr=False)  # what `explain` and `poses` work from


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


def column_of(modes: Sequence[Mode], name: str) -> Floats:
    """One of the arrays, such as `xy`, of one or more modes, with a row for each mode."""
    arrays = list(map(attrgetter(name), modes))
    return np.concatenate(arrays).reshape(len(arrays), *arrays[0].shape)
