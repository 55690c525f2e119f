"""All that was observed at one stamp, with the tracks' estimated states."""

from dataclasses import dataclass, field

from reasonable_motion_ros.core.inputs import Signal, Track
from reasonable_motion_ros.tracks.flow import Flow
from reasonable_motion_ros.tracks.signal_log import Timing
from reasonable_motion_ros.tracks.state import State


@dataclass(frozen=True)
class Scene:
    stamp: float
    tracks: list[Track] = field(default_factory=list)
    states: list[State] = field(default_factory=list)  # by track
    signals: dict[int, Signal] = field(default_factory=dict)
    timings: dict[int, Timing] = field(default_factory=dict)  # of the lit signals
    flow: Flow = field(default_factory=Flow)
