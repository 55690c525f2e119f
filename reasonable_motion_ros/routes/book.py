"""Answer queries with routes, and remember the answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reasonable_motion_ros.core.budget import Budget, Estimate
from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.prediction import SolverStatistics
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.answers import Answer, group_by_events
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routes.layout import Packed, lay_out
from reasonable_motion_ros.routes.open_ground import free_route
from reasonable_motion_ros.routes.paths import Paths
from reasonable_motion_ros.routes.route import Route, routes_of
from reasonable_motion_ros.routes.search import Posed, Search, batch_size

BYTES_PER_ROUTE, BYTES_PER_MODEL = 4000, 600  # of Python objects, besides the arrays


@dataclass(frozen=True, slots=True)
class RouteSet:
    """The answer to one query."""

    routes: list[Route]
    layout: Packed
    statistics: SolverStatistics
    failure: str = ""  # why a user's rules could not be solved

    @property
    def size_bytes(self) -> int:
        return (
            sum(map(len, self.layout))
            + BYTES_PER_ROUTE * (len(self.routes) + 1)
            + BYTES_PER_MODEL * self.statistics.models
        )


class RouteBook:
    def __init__(self, graph: Graph | None, config: Config, rules: Rules) -> None:
        self.graph, self.config, self.rules = graph, config, rules
        self._cache: Cache[RouteSet] = Cache(config.cache_mb * 3 << 18)
        self._search = Search(graph, config, rules) if graph else None
        self._solving = Estimate(0.008)  # of each query in a batch, and once more for the batch

    def recall(self, query: Query) -> RouteSet | None:
        return self._cache.get(query)

    def solve(
        self, domain: Domain, queries: Sequence[Query], budget: Budget
    ) -> dict[Query, RouteSet]:
        """Solve distinct queries, in order, while there is time. `adopt` remembers the answers."""
        answered: dict[Query, RouteSet] = {}
        while queries and (affordable := budget.left_s() / self._solving.seconds - 1) >= 1:
            count = int(min(affordable, batch_size(self.config, self.rules), len(queries)))
            batch, queries = queries[:count], queries[count:]
            with self._solving.measuring(count + 1):
                posed = self._prepared(domain, batch)
                for query in batch:
                    if budget.left_s() > 0:
                        answered[query] = self._answer(domain, query, posed.get(query))
        return answered

    def adopt(self, answers: Mapping[Query, RouteSet]) -> None:
        for query, answer in answers.items():
            self.rules.failure = answer.failure or self.rules.failure
            if self.recall(query) is None:
                self._cache.put(query, answer, answer.size_bytes)

    def facts(self, domain: Domain, query: Query, spare_hops: int = 0) -> tuple[str, list[int]]:
        """The facts for a query, and the graph's node for each of their numbers."""
        assert self._search is not None
        return self._search.pose(domain, query, spare_hops)[1:]

    def _prepared(self, domain: Domain, batch: Sequence[Query]) -> dict[Query, Posed]:
        """Those of the queries that are for the solver; the rest get a fallback."""
        if self._search is None:
            return {}
        posed = {q: self._search.pose(domain, q) for q in batch if q.starts or domain.roams}
        self._search.prepare(domain, list(posed.values()))
        return posed

    def _answer(self, domain: Domain, query: Query, posed: Posed | None) -> RouteSet:
        gait, statistics, failure = domain.gait, SolverStatistics(), ""
        if self._search is None or posed is None:
            found = [free_route(gait, query, degrees, None) for degrees in gait.bearings_deg]
        else:
            try:
                posed, (answers, statistics, _) = self._search.solve(domain, posed)
                found = _routes(self._search.graph, domain, posed, answers)
            except RulesError as error:
                found, failure = [], str(error)
        routes = [route for route, _ in found]
        return RouteSet(routes, lay_out(self.graph, found), statistics, failure)


def _routes(
    graph: Graph, domain: Domain, posed: Posed, answers: list[Answer]
) -> list[tuple[Route, Paths]]:
    query = posed.query
    if not query.starts:
        return [
            free_route(domain.gait, query, ground.arguments[0], answer)
            for answer in answers
            for ground, _ in answer.arguments("at")
        ]
    groups = group_by_events(_longest(answers) if query.cut_short else answers)
    return [
        pair for group in groups for pair in routes_of(graph, domain, query, posed.nodes, group)
    ]


def _longest(answers: list[Answer]) -> list[Answer]:
    prefixes = {answer.nodes[:count] for answer in answers for count in range(len(answer.nodes))}
    return [answer for answer in answers if answer.nodes not in prefixes]
