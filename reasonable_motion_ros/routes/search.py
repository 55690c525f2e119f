"""From queries to their stable models."""

from collections.abc import Sequence
from typing import NamedTuple

from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.answers import Solution
from reasonable_motion_ros.reasoning.facts import Neighbourhood, Query, graph_facts, tag_facts
from reasonable_motion_ros.reasoning.rules import Rules

MIN_REACH_M = 2
BATCH_QUERIES = 12  # more save nothing
BYTES_PER_ANSWER = 1800


class Posed(NamedTuple):
    """A query as the solver gets it."""

    query: Query
    facts: str
    nodes: list[int]  # of the graph, by their numbers in the facts


class Search:
    def __init__(self, graph: Graph, config: Config, rules: Rules) -> None:
        self.graph, self._config, self._rules = graph, config, rules
        # Like stretches of road have equal facts, since nodes are numbered afresh.
        self._solutions: Cache[Solution] = Cache(config.cache_mb << 17)

    def pose(self, domain: Domain, query: Query, spare_hops: int = 0) -> Posed:
        near = Neighbourhood(self.graph, query, domain.lateral_hops + spare_hops)
        tags = tag_facts(near) if self._rules.paths else ()
        facts = [*graph_facts(near, query), *domain.facts(near, query), *tags]
        return Posed(query, "\n".join(facts), near.nodes)

    def prepare(self, domain: Domain, batch: Sequence[Posed]) -> None:
        """Solve several queries together, and leave their models for `solve` to find."""
        asked = dict.fromkeys(posed.facts for posed in batch)
        unknown = [facts for facts in asked if self._solutions.get((domain.name, facts)) is None]
        if len(unknown) > 1:
            rules = self._rules.of_routes(domain.route_rules)
            solutions = self._rules.solve_together(rules, unknown, self._config.max_models)
            for facts, solution in zip(unknown, solutions, strict=False):
                self._remember(domain, facts, solution)

    def solve(self, domain: Domain, posed: Posed) -> tuple[Posed, Solution]:
        """The query's models, or those of the nearest query that has a workable number of them."""
        query, solution = posed.query, self._solution(domain, posed.facts)
        if not solution.exhausted and query.reach_m > MIN_REACH_M:
            # All the near branches are worth more than some of the far ones.
            reach_m = query.reach_m * 2 // 3
            query = query._replace(reach_m=reach_m, braking_m=min(query.braking_m, reach_m))
        elif not solution.answers and not query.cut_short and self._config.profile != "paper":
            # A user's rules close every way on, so go as far as they allow, and stop.
            query = query._replace(cut_short=True)
        else:
            return posed, solution
        return self.solve(domain, self.pose(domain, query))

    def _solution(self, domain: Domain, facts: str) -> Solution:
        config, solution = self._config, self._solutions.get((domain.name, facts))
        if solution is None:
            solution = self._rules.solve(
                f"{self._rules.of_routes(domain.route_rules)}\n{facts}",
                config.max_models,
                config.optimal_only,
                config.solver_statistics,
            )
            self._remember(domain, facts, solution)
        return solution

    def _remember(self, domain: Domain, facts: str, solution: Solution) -> None:
        size_bytes = len(facts) + BYTES_PER_ANSWER * (len(solution.answers) + 1)
        self._solutions.put((domain.name, facts), solution, size_bytes)


def batch_size(config: Config, rules: Rules) -> int:
    """A user's rules could spoil a whole batch, and the paper's have too many models for one."""
    is_plain = not (rules.paths or config.optimal_only or config.solver_statistics)
    return BATCH_QUERIES if is_plain and config.cache_mb and config.profile != "paper" else 1
