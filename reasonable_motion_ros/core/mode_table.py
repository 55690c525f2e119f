"""Modes by column, which is how messages are written from them and how pickles hold them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from reasonable_motion_ros.core.arrays import Floats, Ints, Texts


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
    """Each mode's events and lanes follow those of the mode before."""

    motion: Motion
    summaries: Summaries
    events: Events
    node_ids: Ints
    traces: Any = None  # whose item at a row is that mode's `trace`
