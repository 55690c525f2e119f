"""One track of a tick, with the trace that its prediction left."""

from dataclasses import dataclass

from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.core.world import Account
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.explain.view import View
from reasonable_motion_ros.pipeline import Pipeline
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.ranking.trace import TrackTrace
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.route import Route
from reasonable_motion_ros.routes.search import Posed
from reasonable_motion_ros.scheduling.budget import Budget


@dataclass(frozen=True)
class Case:
    pipeline: Pipeline
    situation: Situation
    trace: TrackTrace
    prediction: Prediction
    account: Account
    budget: Budget  # for experiments

    @property
    def agent(self) -> Agent:
        return self.trace.agent

    @property
    def row(self) -> int:
        return self.agent.row

    @property
    def domain(self) -> Domain:
        return self.agent.traits.domain

    @property
    def speed_mps(self) -> float:
        return self.agent.speed_mps

    @property
    def profile(self) -> DefaultProfile:
        """Only for a track that has `views`."""
        assert isinstance(self.pipeline.profile, DefaultProfile)
        return self.pipeline.profile

    @property
    def queries(self) -> list[Query]:
        """As solved: a limit may have shortened one."""
        asked = [own for own in self.trace.sets if own.found]
        return [*dict.fromkeys(own.routes[0].query if own.routes else own.asked for own in asked)]

    @property
    def routes(self) -> list[Route]:
        return [at.layout.route for at in self.trace.placements]

    @property
    def views(self) -> list[View]:
        """One for each of `routes`; none in the `paper` profile."""
        return [View(self.situation, self.trace, route) for route in self.trace.routes]

    @property
    def partners(self) -> list[Agent]:
        """The tracks that it gives way to, or that give way to it."""
        relations = sorted(self.account.relations, key=lambda own: (not own.waits, -own.delay_m))
        ids = [name for own in relations for name in (own.other_id, own.track_id)]
        return [other for other in map(self.agent_of, ids) if other is not self.agent]

    def agent_of(self, track_id: str) -> Agent:
        return next(own for own in self.situation.agents if own.track.id == track_id)

    def pose(self, query: Query, spare_hops: int = 0) -> Posed:
        search = self.pipeline.router.search
        assert search is not None
        return search.pose(self.domain, query, spare_hops)


def reopen(
    pipeline: Pipeline,
    situation: Situation,
    row: int,
    prediction: Prediction,
    account: Account,
    budget: Budget,
) -> Case:
    """This adds what the tick skipped: a track that had no turn, and paces of unlikely routes."""
    if row not in situation.traces:
        pipeline.predict(situation, [row])
    case = Case(pipeline, situation, situation.traces[row], prediction, account, budget)
    for route in case.trace.routes:
        case.profile.pace(situation, route)
    return case
