"""Answer queries with routes, and remember the answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reasonable_motion_ros.budget import Budget, Estimate
from reasonable_motion_ros.cache import Cache
from reasonable_motion_ros.config import Config
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.errors import RulesError
from reasonable_motion_ros.graph.graph import Graph
from reasonable_motion_ros.motion.paths import Paths
from reasonable_motion_ros.prediction import SolverStatistics
from reasonable_motion_ros.reasoning.answers import Answer, Solution, group_by_events
from reasonable_motion_ros.reasoning.batching import solve_together
from reasonable_motion_ros.reasoning.facts import Neighbourhood, Query, graph_facts, tag_facts
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routing.layout import Layout, lay_out
from reasonable_motion_ros.routing.open_ground import free_route
from reasonable_motion_ros.routing.route import Route, routes_of

MIN_REACH_M = 2
BATCH_QUERIES = 12  # more save nothing
LEAST_BATCH = 2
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
        self.graph, self.config, self.rules = graph, config, rules
        self._cache: Cache[RouteSet] = Cache(config.cache_mb * 3 << 18)
        self._solutions: Cache[Solution] = Cache(config.cache_mb << 17)
        self._solving = Estimate(0.008)  # of each query in a batch, and once more for the batch
        # A user's rules may lose models in ways that would spoil a whole batch.
        is_plain = not (rules.paths or config.optimal_only or config.solver_statistics)
        self._batch = BATCH_QUERIES if is_plain and config.profile != "paper" else 1

    def recall(self, query: Query) -> RouteSet | None:
        return self._cache.get(query)

    def solve(
        self, domain: Domain, queries: Sequence[Query], budget: Budget
    ) -> dict[Query, RouteSet]:
        """Solve distinct queries, in order, while there is time. `adopt` remembers the answers."""
        answered: dict[Query, RouteSet] = {}
        while queries and (affordable := budget.left_s() / self._solving.seconds - 1) >= 1:
            count = int(min(affordable, self._batch, len(queries)))
            batch, queries = queries[:count], queries[count:]
            with self._solving.measuring(count + 1):
                self._solve_together(domain, batch)
                answered |= {q: self._answer(domain, q) for q in batch if budget.left_s() > 0}
        return answered

    def adopt(self, answers: Mapping[Query, RouteSet]) -> None:
        for query, answer in answers.items():
            self.rules.failure = answer.failure or self.rules.failure
            if self.recall(query) is None:
                self._cache.put(query, answer, answer.size_bytes)

    def _solve_together(self, domain: Domain, queries: Sequence[Query]) -> None:
        """Leave the queries' models where `_search` looks first."""
        if self.graph is None or not self.config.cache_mb or len(queries) < LEAST_BATCH:
            return
        asked = dict.fromkeys(self.facts(domain, query)[0] for query in queries if query.starts)
        unknown = [facts for facts in asked if self._solutions.get((domain.name, facts)) is None]
        if len(unknown) >= LEAST_BATCH:
            rules = self.rules.of_routes(domain.route_rules)
            solutions = solve_together(rules, unknown, self.config.max_models)
            for facts, solution in zip(unknown, solutions, strict=False):
                self._remember(domain, facts, solution)

    def _remember(self, domain: Domain, facts: str, solution: Solution) -> None:
        size_bytes = len(facts) + 3 * BYTES_PER_MODEL * (len(solution.answers) + 1)
        self._solutions.put((domain.name, facts), solution, size_bytes)

    def _answer(self, domain: Domain, query: Query) -> RouteSet:
        try:
            (found, statistics), failure = self._find(domain, query), ""
        except RulesError as error:
            found, statistics, failure = [], SolverStatistics(), str(error)
        routes = [route for route, _ in found]
        paths = Paths.joined([path for _, path in found]) if found else None
        return RouteSet(routes, paths, lay_out(self.graph, routes), statistics, failure)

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
        config, rules = self.config, self.rules.of_routes(domain.route_rules)
        while True:
            facts, nodes = self.facts(domain, query)
            # Like stretches of road have equal facts, since nodes are numbered afresh.
            solution = self._solutions.get((domain.name, facts))
            if solution is None:
                solution = self.rules.solve(
                    f"{rules}\n{facts}",
                    config.max_models,
                    config.optimal_only,
                    config.solver_statistics,
                )
                self._remember(domain, facts, solution)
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
        tags = tag_facts(near) if self.rules.paths else ()
        return "\n".join([*graph_facts(near, query), *domain.facts(near, query), *tags]), near.nodes


def _longest(answers: list[Answer]) -> list[Answer]:
    prefixes = {answer.nodes[:count] for answer in answers for count in range(len(answer.nodes))}
    return [answer for answer in answers if answer.nodes not in prefixes]
