"""One track's reasoning, done again with everything kept."""

from dataclasses import dataclass
from math import inf

import numpy as np

from reasonable_motion_ros.core.budget import Budget
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.pipeline import Pipeline
from reasonable_motion_ros.profiles.default import DefaultProfile, Weighed
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.batch import RouteBatch


@dataclass(frozen=True)
class Case:
    pipeline: Pipeline
    situation: Situation
    row: int
    prediction: Prediction
    queries: list[Query]  # as solved: a limit may have shortened one
    options: RouteBatch | None  # None where the track has no route
    weighed: Weighed | None  # None too in the `paper` profile

    @property
    def domain(self) -> Domain:
        return self.situation.domains[self.row]

    @property
    def speed_mps(self) -> float:
        return float(self.situation.states.speed_mps[self.row])


def reopen(pipeline: Pipeline, situation: Situation, row: int, prediction: Prediction) -> Case:
    solved = pipeline.reason(situation, [row], Budget(inf))
    asked = pipeline.profile.queries(situation, np.array([row]))[0]
    queries = [
        found.routes[0].query if found.routes else query
        for query, found in zip(asked, solved[row], strict=True)
        if situation.graph and (query.starts or situation.domains[row].roams)
    ]
    options = next(iter(pipeline.options(situation, solved)), None)
    profile = pipeline.profile
    weighed = (
        profile.weigh(situation, options)
        if options and isinstance(profile, DefaultProfile)
        else None
    )
    return Case(pipeline, situation, row, prediction, queries, options, weighed)
