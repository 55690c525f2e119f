"""Answer queries with routes: the stable models, grouped by their events, each group on a path."""

from collections.abc import Mapping, Sequence
from typing import Final, final

from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.stable_model import SolverStatistics
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.packing import failure_of, unpack
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.reasoning.scope import EVERYWHERE
from reasonable_motion_ros.routes.gates import GateFinder
from reasonable_motion_ros.routes.grouping import groups_of
from reasonable_motion_ros.routes.layout import Layout, lay_out
from reasonable_motion_ros.routes.open_ground import free_route
from reasonable_motion_ros.routes.remainder import remainders
from reasonable_motion_ros.routes.route import Route
from reasonable_motion_ros.routes.search import Found, Search
from reasonable_motion_ros.routes.smoothing import smooth_path
from reasonable_motion_ros.routes.stations import route_of

BYTES_PER_ROUTE: Final = 4000  # of Python objects
BYTES_PER_MODEL: Final = 600
BYTES_PER_POINT: Final = 64  # of a path


@final
class RouteSet:
    """The answer to one query."""

    def __init__(
        self, layouts: list[Layout], statistics: SolverStatistics, found: Found | None, asked: Query
    ) -> None:
        self.layouts: Final = layouts
        self.statistics: Final = statistics
        self.found: Final = found  # None where no rule was asked
        self.asked: Final = asked
        self.failure: Final = failure_of(found.packed) if found else ""  # of a user's rules
        self.is_late: Final = found is not None and found.is_late

    @property
    def routes(self) -> list[Route]:
        return [layout.route for layout in self.layouts]

    def size_bytes(self) -> int:
        points = sum([len(layout.path.x) for layout in self.layouts])
        of_routes = BYTES_PER_ROUTE * (len(self.layouts) + 1)
        return BYTES_PER_POINT * points + of_routes + BYTES_PER_MODEL * self.statistics.models


@final
class Router:
    """Paths are joined from the graph's lanes when first needed, and the latest are kept."""

    def __init__(
        self, graph: Graph | None, config: Config, rules: Rules, domain_of: Mapping[str, Domain]
    ) -> None:
        self._graph, self._rules, self._domain_of = graph, rules, domain_of
        # Of a step of reach, the share that rounding up adds on average.
        self._rounding = 0.05 if config.profile == "paper" else 0.5
        self.search = Search(graph, config, rules, domain_of) if graph else None
        self._gates = GateFinder(graph) if graph else None
        self._cache: Cache[RouteSet] = Cache(3 * config.cache_mb << 17)
        # The answers of this tick and the last. A scene may need more than the cache holds.
        self._in_use: dict[Query, RouteSet] = {}
        self._used_before: dict[Query, RouteSet] = {}
        self._keeps: Final = bool(config.cache_mb)

    def begin_tick(self) -> None:
        self._used_before, self._in_use = self._in_use, {}

    def routes(self, queries: Sequence[Query]) -> list[RouteSet]:
        """For each query, solving what has to be."""
        sets = list(map(self.known, queries))
        solved: dict[Query, RouteSet] = {}
        unknown = [query for query, found in zip(queries, sets, strict=True) if found is None]
        for domain in dict.fromkeys(self._domain_of[query.kind] for query in unknown):
            assert self.search is not None
            own = list(dict.fromkeys(q for q in unknown if self._domain_of[q.kind] is domain))
            solved |= zip(own, map(self._built, own, self.search.solve(domain, own)), strict=True)
        return [found or solved[query] for query, found in zip(queries, sets, strict=True)]

    def known(self, query: Query) -> RouteSet | None:
        """None if it would take a solve."""
        own = self._cache.get(query) or self._used_before.get(query) or self._in_use.get(query)
        own = own or self._looked_up(query)
        if own and self._keeps and not own.is_late:
            self._in_use[query] = own
        return own

    def _looked_up(self, query: Query) -> RouteSet | None:
        domain = self._domain_of[query.kind]
        if self.search is None or not (query.starts or domain.roams):
            return self._built(query, None)
        found = self.search.look_up(domain, query)
        return self._built(query, found) if isinstance(found, Found) else None

    def follow_facts(self) -> set[int]:
        """Forget the routes that the rules' new facts may change. Returns `Site.follow_facts`."""
        changed = self.search.site.follow_facts() if self.search else set()
        if changed:
            self._in_use, self._used_before = {}, {}
        for query, own in list(self._cache.items()) if changed else ():
            if own.found and (EVERYWHERE in changed or not changed.isdisjoint(own.found.nodes)):
                self._cache.forget(query)
        return changed

    def remainder(self, earlier: Sequence[RouteSet], query: Query) -> RouteSet | None:
        """What is left of a track's earlier routes from the query's start on, if enough is."""
        for own in earlier:
            if own.asked == query and own.layouts:  # only the facts have changed
                return own
        for found in (own.found for own in earlier if own.found and own.layouts):
            assert self._graph is not None
            solution = unpack(found.packed)
            slack_m = self._rounding * self._domain_of[query.kind].gait.reach_step_m
            if answers := remainders(self._graph, found, solution.answers, query, slack_m):
                return self._route_set(query, found, answers, solution.statistics)
        return None

    def _built(self, query: Query, found: Found | None) -> RouteSet:
        if found is None:
            gait = self._domain_of[query.kind].gait
            layouts = [free_route(gait, query, own, None) for own in gait.bearings_deg]
            built = RouteSet(layouts, SolverStatistics(), None, query)
        elif found.is_late:
            return RouteSet([], SolverStatistics(), found, query)
        else:
            solution = unpack(found.packed)
            self._rules.failure = failure_of(found.packed) or self._rules.failure
            built = self._route_set(query, found, solution.answers, solution.statistics)
        self._cache.put(query, built, built.size_bytes())
        return built

    def _route_set(
        self, asked: Query, found: Found, answers: list[Answer], statistics: SolverStatistics
    ) -> RouteSet:
        graph, domain = self._graph, self._domain_of[asked.kind]
        assert graph is not None and self._gates is not None
        query = found.query._replace(kind=asked.kind)
        if not query.starts:
            bearings = [(at.arguments[0], own) for own in answers for at, _ in own.arguments("at")]
            layouts = [free_route(domain.gait, query, bearing, own) for bearing, own in bearings]
            return RouteSet(layouts, statistics, found, asked)
        layouts = []
        for group in groups_of(graph, domain, query, found.nodes, answers):
            path, progress = smooth_path(group.line, domain)
            layouts.append(Layout(route_of(graph, query, group, progress, path.spacing_m), path))
        lay_out(graph, self._gates, layouts)
        return RouteSet(layouts, statistics, found, asked)
