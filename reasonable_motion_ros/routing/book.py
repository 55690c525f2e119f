"""Answer queries with routes, and remember the answers."""

from dataclasses import dataclass

from reasonable_motion_ros.cache import Cache
from reasonable_motion_ros.config import Config
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.motion.paths import Paths
from reasonable_motion_ros.prediction import SolverStatistics
from reasonable_motion_ros.reasoning.answers import group_by_events
from reasonable_motion_ros.reasoning.facts import Neighbourhood, Query, graph_facts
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
        self._cache: Cache[RouteSet] = Cache(config.cache_mb << 20)

    def recall(self, query: Query) -> RouteSet | None:
        return self._cache.get(query)

    def solve(self, domain: Domain, query: Query) -> RouteSet:
        """Solve a query that `recall` does not know."""
        found, statistics = self._find(domain, query)
        routes = [route for route, _ in found]
        paths = Paths.joined([path for _, path in found]) if found else None
        answer = RouteSet(routes, paths, lay_out(self.graph, routes), statistics)
        self._cache.put(query, answer, answer.size_bytes)
        return answer

    def _find(
        self, domain: Domain, query: Query
    ) -> tuple[list[tuple[Route, Paths]], SolverStatistics]:
        graph, gait = self.graph, domain.gait
        if graph is None or not (query.starts or domain.roams):
            return [free_route(gait, query, d, None) for d in gait.bearings_deg], SolverStatistics()
        while True:
            program, nodes = self.program(domain, query)
            solution = self._rules.solve(
                program, self._config.max_models, self._config.optimal_only
            )
            if solution.exhausted or query.reach_m <= MIN_REACH_M:
                break
            # Too many paths: all the near branches are worth more than some of the far ones.
            reach_m = query.reach_m * 2 // 3
            query = query._replace(reach_m=reach_m, braking_m=min(query.braking_m, reach_m))
        if not query.starts:
            found = [
                free_route(gait, query, ground.arguments[0], answer)
                for answer in solution.answers
                for ground, _ in answer.arguments("at")
            ]
        else:
            groups = group_by_events(solution.answers)
            found = [
                pair for group in groups for pair in routes_of(graph, domain, query, nodes, group)
            ]
        return found, solution.statistics

    def program(self, domain: Domain, query: Query) -> tuple[str, list[int]]:
        """The whole program for a query, and the graph's node for each of its numbers."""
        assert self.graph is not None
        near = Neighbourhood(self.graph, query, domain.lateral_hops)
        rules = self._rules.of_routes(domain.route_rules)
        return "\n".join([rules, *graph_facts(near, query), *domain.facts(near, query)]), near.nodes
