"""Answer queries with routes, and remember the answers."""

from dataclasses import dataclass

from reasonable_motion_ros.cache import Cache
from reasonable_motion_ros.config import Config
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.errors import RulesError
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.motion.paths import Paths
from reasonable_motion_ros.prediction import SolverStatistics
from reasonable_motion_ros.reasoning.answers import Answer, Solution, group_by_events
from reasonable_motion_ros.reasoning.facts import Neighbourhood, Query, graph_facts, tag_facts
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routing.layout import Layout, lay_out
from reasonable_motion_ros.routing.open_ground import free_route
from reasonable_motion_ros.routing.route import Route, routes_of

MIN_REACH_M = 2
BYTES_PER_ROUTE, BYTES_PER_MODEL = 4000, 600  # of Python objects, besides the arrays


@dataclass(frozen=True, slots=True)
class RouteSet:
    """The answer to one query: path i belongs to route i."""

    routes: list[Route]
    paths: Paths | None  # None where there is no route
    layout: Layout
    statistics: SolverStatistics
    failure: str = ""  # why a user's rules could not be solved

    @property
    def size_bytes(self) -> int:
        arrays = sum(a.nbytes for a in self.layout) + (self.paths.table.nbytes if self.paths else 0)
        return (
            arrays
            + BYTES_PER_ROUTE * (len(self.routes) + 1)
            + BYTES_PER_MODEL * self.statistics.models
        )


class RouteBook:
    def __init__(self, graph: Graph | None, config: Config, rules: Rules) -> None:
        self.graph = graph
        self._config, self._rules = config, rules
        self._cache: Cache[RouteSet] = Cache(config.cache_mb * 3 << 18)
        self._solutions: Cache[Solution] = Cache(config.cache_mb << 17)

    def recall(self, query: Query) -> RouteSet | None:
        return self._cache.get(query)

    def solve(self, domain: Domain, query: Query) -> RouteSet:
        """Solve a query that `recall` does not know."""
        try:
            (found, statistics), failure = self._find(domain, query), ""
        except RulesError as error:
            found, statistics, failure = [], SolverStatistics(), str(error)
        routes = [route for route, _ in found]
        paths = Paths.joined([path for _, path in found]) if found else None
        answer = RouteSet(routes, paths, lay_out(self.graph, routes), statistics, failure)
        self._cache.put(query, answer, answer.size_bytes)
        return answer

    def _find(
        self, domain: Domain, query: Query
    ) -> tuple[list[tuple[Route, Paths]], SolverStatistics]:
        graph, gait = self.graph, domain.gait
        if graph is None or not (query.starts or domain.roams):
            return [free_route(gait, query, d, None) for d in gait.bearings_deg], SolverStatistics()
        query, solution, nodes = self._search(domain, query)
        if not query.starts:
            found = [
                free_route(gait, query, ground.arguments[0], answer)
                for answer in solution.answers
                for ground, _ in answer.arguments("at")
            ]
        else:
            groups = group_by_events(
                _longest(solution.answers) if query.cut_short else solution.answers
            )
            found = [
                pair for group in groups for pair in routes_of(graph, domain, query, nodes, group)
            ]
        return found, solution.statistics

    def _search(self, domain: Domain, query: Query) -> tuple[Query, Solution, list[int]]:
        """The query's models, or those of the nearest query that has a workable number of them."""
        config, rules = self._config, self._rules.of_routes(domain.route_rules)
        while True:
            facts, nodes = self.facts(domain, query)
            # Like stretches of road have equal facts, since nodes are numbered afresh.
            solution = self._solutions.get((domain.name, facts))
            if solution is None:
                solution = self._rules.solve(
                    f"{rules}\n{facts}",
                    config.max_models,
                    config.optimal_only,
                    config.solver_statistics,
                )
                size_bytes = len(facts) + 3 * BYTES_PER_MODEL * (len(solution.answers) + 1)
                self._solutions.put((domain.name, facts), solution, size_bytes)
            if not solution.exhausted and query.reach_m > MIN_REACH_M:
                # All the near branches are worth more than some of the far ones.
                reach_m = query.reach_m * 2 // 3
                query = query._replace(reach_m=reach_m, braking_m=min(query.braking_m, reach_m))
            elif not solution.answers and not query.cut_short and config.profile != "paper":
                # A user's rules close every way on, so go as far as they allow, and stop.
                query = query._replace(cut_short=True)
            else:
                return query, solution, nodes

    def facts(self, domain: Domain, query: Query, spare_hops: int = 0) -> tuple[str, list[int]]:
        """The facts for a query, and the graph's node for each of their numbers."""
        assert self.graph is not None
        near = Neighbourhood(self.graph, query, domain.lateral_hops + spare_hops)
        tags = tag_facts(near) if self._rules.paths else ()
        return "\n".join([*graph_facts(near, query), *domain.facts(near, query), *tags]), near.nodes


def _longest(answers: list[Answer]) -> list[Answer]:
    prefixes = {answer.nodes[:count] for answer in answers for count in range(len(answer.nodes))}
    return [answer for answer in answers if answer.nodes not in prefixes]
