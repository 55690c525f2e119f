"""What the predictor answers: for each track, its modes and the reasoning behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from reasonable_motion_ros.arrays import Floats, stacked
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


class Motion(NamedTuple):
    """The trajectories of several modes. Step i is at `stamp + (i + 1) * time_step_s`."""

    xy: Floats  # (modes, steps, 2)
    z: Floats  # (modes, steps), as are the others
    yaw: Floats
    speed: Floats


@dataclass(slots=True, eq=False)
class Mode:
    """One way in which a track may move. Its trajectory is `xy`, `z`, `yaw` and `speed`."""

    probability: float
    label: str  # such as "LC[L] INT[S]"
    events: tuple[Event, ...]
    node_ids: tuple[int, ...]  # the map's own ids of the lanes, in the order driven
    motion: Motion = field(repr=False)  # shared by a batch, so that messages can copy it whole
    row: int = field(repr=False)  # of this mode in the batch
    costs: tuple[int, ...] = ()  # of its cheapest stable model, highest priority first
    models: tuple[StableModel, ...] = ()
    fallback: str = ""  # empty, or why the mode does not come from a stable model
    trace: Any = field(default=None, repr=False)  # what `explain` and `poses` work from

    @property
    def xy(self) -> Floats:
        return self.motion.xy[self.row]

    @property
    def z(self) -> Floats:
        return self.motion.z[self.row]

    @property
    def yaw(self) -> Floats:
        return self.motion.yaw[self.row]

    @property
    def speed(self) -> Floats:
        return self.motion.speed[self.row]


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


def motion_of(modes: Sequence[Mode]) -> Motion:
    """The trajectories of one or more modes, in their order."""
    batches = {id(mode.motion): mode.motion for mode in modes}
    sizes = (len(batch.xy) for batch in batches.values())
    first = dict(zip(batches, accumulate(sizes, initial=0), strict=False))
    rows = np.array([first[id(mode.motion)] + mode.row for mode in modes])
    joined = stacked(list(batches.values())) if len(batches) > 1 else modes[0].motion
    return Motion(*(column.take(rows, axis=0) for column in joined))
