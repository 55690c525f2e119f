"""Where a mode comes from."""

from operator import add
from typing import Any, NamedTuple

from reasonable_motion_ros.core.stable_model import StableModel
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.routes.route import Route


class Trace(NamedTuple):
    route: Route
    end_station_m: float
    pace: Answer | None  # None in a profile with no rules of pace
    ranking: Any  # its `Pick`, which leads to all that decided it; None too in a copy
    halts: bool = False  # within the horizon or after it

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
