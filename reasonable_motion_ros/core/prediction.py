"""What the predictor answers: for each track, its modes and the reasoning behind them."""

from dataclasses import dataclass, field
from operator import attrgetter

from reasonable_motion_ros.core.inputs import Track
from reasonable_motion_ros.core.mode import Event, Mode, table_of
from reasonable_motion_ros.core.mode_table import Events, ModeTable, Motion, Summaries
from reasonable_motion_ros.core.stable_model import SolverStatistics, StableModel
from reasonable_motion_ros.core.ways import regrouped

# Pickles and programs of earlier releases find all these here.
__all__ = [
    "Event",
    "Events",
    "Manoeuvre",
    "Mode",
    "ModeTable",
    "Motion",
    "Prediction",
    "SolverStatistics",
    "StableModel",
    "Summaries",
    "table_of",
]


@dataclass(frozen=True, slots=True)
class Manoeuvre:
    """Modes that go the same way and differ only in pace. The likeliest, first, is central."""

    modes: list[Mode]
    probability: float  # their sum

    @property
    def label(self) -> str:
        """That of its likeliest mode. A slower one may reach fewer events, and a faster more."""
        return self.modes[0].label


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

    @property
    def manoeuvres(self) -> list[Manoeuvre]:
        """Likeliest first, with probabilities that sum to 1. The top mode is in the first."""
        grouped: dict[int | None, list[Mode]] = {}
        for way, mode in zip(self.ways, self.modes, strict=True):
            grouped.setdefault(way, []).append(mode)
        found = [Manoeuvre(own, sum([m.probability for m in own])) for own in grouped.values()]
        return sorted(found, key=attrgetter("probability"), reverse=True)

    @property
    def ways(self) -> list[int | None]:
        """For each mode, a value that it shares with the others of its manoeuvre."""
        ways = [mode.way for mode in self.modes]
        if len(ways) > 1 and None in ways:  # as from a pickle of version 0.1
            return [*regrouped(list(self.modes), self.track.x, self.track.y)]
        return ways
