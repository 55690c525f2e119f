"""From a query to its stable models, by way of the store.

    found = search.look_up(domain, query)      # Found, or else the Query to solve first
    search.solve(domain, [search.pose(domain, found)])

The store has two kinds of entry. A query's gives the digest of its facts, and the graph's node for
each of their numbers. A digest's gives the models. Nodes are numbered afresh in each query, so
equal neighbourhoods have equal facts and share their models. No entry holds geometry.
Run-time facts that matter on a query's nodes are added to the digest when it is looked up.
"""

from collections.abc import Mapping, Sequence
from hashlib import blake2b
from typing import NamedTuple

import orjson

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.facts import Neighbourhood, Query, graph_facts, tag_facts
from reasonable_motion_ros.reasoning.packing import (
    WHOLE,
    Limits,
    Outcome,
    outcome_of,
    pack_failure,
    solve_and_pack,
)
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.reasoning.waiting import LateError
from reasonable_motion_ros.routes.reaches import Reaches
from reasonable_motion_ros.routes.site import Site
from reasonable_motion_ros.routes.store import RouteStore

MIN_REACH_M = 2
BATCH_QUERIES, BATCH_NODES = 12, 150  # more save nothing
SPARSE_NODES, SPARSE_FORKS = 150, 8  # a motorway has fewer within any reach, and a town has more

Entries = Mapping[str, bytes]


class Posed(NamedTuple):
    """A query as the solver gets it."""

    query: Query
    facts: str
    nodes: list[int]  # of the graph, by their numbers in the facts
    digest: str


class Found(NamedTuple):
    query: Query  # as it was solved
    nodes: list[int]
    packed: bytes  # its models

    @property
    def is_late(self) -> bool:
        """Then it only says why there are none yet, and must not be cached."""
        return outcome_of(self.packed) == Outcome.LATE


class Search:
    def __init__(
        self, graph: Graph, config: Config, rules: Rules, domain_of: Mapping[str, Domain]
    ) -> None:
        self.graph, self.config, self.rules, self.domain_of = graph, config, rules, domain_of
        self.store = RouteStore(config.cache_mb << 18)
        self.site = Site(graph, rules)
        self.reaches = {d: Reaches(graph, d, config.horizon_s) for d in domain_of.values()}
        self._stand_ins: dict[str, str] = {}
        self._late: tuple[Domain, list[Posed]] | None = None  # the batch that a tick gave up on
        # These would mix up the reaches of a tier, or the queries of a batch.
        self._is_plain = not (config.optimal_only or config.solver_statistics)

    def stand_in(self, kind: str) -> str:
        """The first kind of track that the rules cannot tell from this one, on this map."""
        if kind not in self._stand_ins:
            domain = self.domain_of[kind]
            self._stand_ins[kind] = next(
                other
                for other in KINDS
                if other == kind
                or (
                    self.domain_of.get(other) is domain
                    and domain.are_alike(self.graph, kind, other)
                    and not any(
                        self.rules.singles_out(domain.route_rules, k) for k in (kind, other)
                    )
                )
            )
        return self._stand_ins[kind]

    def look_up(self, domain: Domain, query: Query, fresh: Entries | None = None) -> Found | Query:
        """The query's models, or those of the nearest query that has a workable number of them.

        Where that takes a solve, the query to solve. `fresh` entries need not be in the store.
        """
        query, fresh = query._replace(kind=self.stand_in(query.kind)), fresh or {}
        is_default = self.config.profile != "paper"
        if is_default and query.starts:
            query = self._within_limits(domain, query)
            if tier := self._tier_query(domain, query):
                found = self._stored(domain, tier, query.reach_m, fresh)
                if isinstance(found, Query) or outcome_of(found.packed) == Outcome.MODELS:
                    return found
        while isinstance(found := self._stored(domain, query, WHOLE, fresh), Found):
            outcome = outcome_of(found.packed)
            if outcome == Outcome.TOO_MANY and query.reach_m > MIN_REACH_M:
                # All the near branches are worth more than some of the far ones.
                reach_m = query.reach_m * 2 // 3
                query = query._replace(reach_m=reach_m, braking_m=min(query.braking_m, reach_m))
            elif outcome == Outcome.NO_MODEL and is_default and not query.cut_short:
                # A user's rules close every way on, so go as far as they allow, and stop.
                query = query._replace(cut_short=True)
            else:
                break
        return found

    def pose(self, domain: Domain, query: Query, spare_hops: int = 0) -> Posed:
        near = Neighbourhood(self.graph, query, domain.lateral_hops + spare_hops)
        tags = tag_facts(near) if self.rules.paths else ()
        facts = "\n".join([*graph_facts(near, query), *domain.facts(near, query), *tags])
        digest = blake2b(f"{domain.name} {facts}".encode(errors="replace"), digest_size=16)
        if given := self.site.facts_near(near.nodes):
            facts = f"{facts}\n{given}"
        return Posed(query, facts, near.nodes, with_facts(digest.hexdigest(), given))

    def is_batch_full(self, batch: Sequence[Posed]) -> bool:
        """A user's rules could spoil a batch, and the paper's have too many models for one."""
        shares = self._is_plain and self.config.cache_mb and self.config.profile != "paper"
        most = BATCH_QUERIES if shares and not self.rules.paths else 1
        return len(batch) >= most or sum(len(posed.nodes) for posed in batch) >= BATCH_NODES

    def share(self, domain: Domain, posed: Posed) -> Entries:
        """If an equal neighbourhood has been solved, enter the query as solved too."""
        reaches_m = posed.query.served_m or (WHOLE,)
        stored = [self.store.get(f"{posed.digest} {reach_m}") for reach_m in reaches_m]
        if not all(stored):
            return {}
        entries = _query_entry(domain, posed)
        is_sound = all(packed and outcome_of(packed) != Outcome.FAILED for packed in stored)
        self.store.put(entries, lasting=is_sound)
        return entries

    def job(self, domain: Domain, batch: Sequence[Posed]) -> tuple:
        """The function that solves a batch, and its arguments. They suit any process."""
        config = self.config
        distinct = {posed.digest: (posed.facts, posed.query.served_m) for posed in batch}
        limits = Limits(config.max_models, config.optimal_only, config.solver_statistics)
        return (
            solve_and_pack,
            self.rules.of_routes(domain.route_rules),
            [*distinct.values()],
            limits,
        )

    def adopt(
        self, domain: Domain, batch: Sequence[Posed], result: list[dict[int, bytes]] | str
    ) -> Entries:
        """Store the result of `job`. A failure, given as text, may be this machine's alone."""
        digests = list(dict.fromkeys(posed.digest for posed in batch))
        entries: dict[str, bytes] = {}
        for posed in batch:
            if isinstance(result, str):
                by_reach = dict.fromkeys(posed.query.served_m or (WHOLE,), pack_failure(result))
            else:
                by_reach = result[digests.index(posed.digest)]
            entries |= {f"{posed.digest} {reach_m}": own for reach_m, own in by_reach.items()}
            entries |= _query_entry(domain, posed)
        self.store.put(entries, lasting=not isinstance(result, str))
        return entries

    def solve(self, domain: Domain, queries: Sequence[Query]) -> list[Found]:
        """`look_up` for each, waiting for whatever solves that takes, or until they are late."""
        fresh: dict[str, bytes] = {}
        try:
            return self._solve(domain, queries, fresh)
        except LateError as error:
            late = pack_failure(str(error), Outcome.LATE)
            results = [self.look_up(domain, query, fresh) for query in queries]
            return [own if isinstance(own, Found) else Found(own, [], late) for own in results]

    def _solve(
        self, domain: Domain, queries: Sequence[Query], fresh: dict[str, bytes]
    ) -> list[Found]:
        shared: set[Query] = set()
        while True:
            results = [self.look_up(domain, query, fresh) for query in queries]
            unsolved = list(dict.fromkeys(r for r in results if isinstance(r, Query)))
            if not unsolved:
                return [result for result in results if isinstance(result, Found)]
            if self.rules.must_put_off("route"):  # before posing, which takes time too
                raise LateError(self.rules.late_reason)
            if self._late and not self.rules.is_busy("route"):  # its track may never ask again
                late, self._late = self._late, None
                fresh |= self.adopt(*late, self._result(*late))
                continue
            batch: list[Posed] = []
            for query in unsolved:
                posed = self.pose(domain, query)
                # Only once, or a store that is too small to keep the models would never be done.
                if query not in shared and (entries := self.share(domain, posed)):
                    shared.add(query)
                    fresh |= entries
                else:
                    batch.append(posed)
                if batch and (self.is_batch_full(batch) or query is unsolved[-1]):
                    fresh |= self.adopt(domain, batch, self._result(domain, batch))
                    batch = []

    def _result(self, domain: Domain, batch: Sequence[Posed]) -> list[dict[int, bytes]] | str:
        try:
            return self.rules.call(*self.job(domain, batch))
        except LateError:
            self._late = domain, list(batch)
            raise
        except RulesError as error:
            return str(error)

    def _within_limits(self, domain: Domain, query: Query) -> Query:
        """Beyond a kind's usual speeds, the reach grows only where the ways branch little."""
        reaches, node = self.reaches[domain], query.starts[0].node
        asked = reaches.tier_of(query)
        usual = reaches.tier_at(domain.usual_speed_mps(query.kind)) if asked else 0
        for tier in range(asked, usual, -1):
            longest = reaches.queries_of_tier(query.kind, node, tier)[-1]
            near = Neighbourhood(self.graph, longest, domain.lateral_hops, SPARSE_NODES + 1)
            forks = sum(len(self.graph.successors[own]) > 1 for own in near.nodes)
            if len(near.nodes) <= SPARSE_NODES and forks <= SPARSE_FORKS:
                break
            query = reaches.queries_of_tier(query.kind, node, tier - 1)[-1]
        return query

    def _tier_query(self, domain: Domain, query: Query) -> Query | None:
        """The one whose solve also answers this query. A user's rule may depend on the reach."""
        if domain.reaches_per_solve == 1 or not self._is_plain or self.rules.user_mentions("reach"):
            return None
        reaches = self.reaches[domain]
        tier = reaches.queries_of_tier(query.kind, query.starts[0].node, reaches.tier_of(query))
        return tier[-1]._replace(served_m=tuple(own.reach_m for own in tier))

    def _stored(self, domain: Domain, query: Query, reach_m: int, fresh: Entries) -> Found | Query:
        name = _name(domain, query)
        if entry := fresh.get(name) or self.store.get(name):
            digest, nodes = orjson.loads(entry)
            name = f"{with_facts(digest, self.site.facts_near(nodes))} {reach_m}"
            if packed := fresh.get(name) or self.store.get(name):
                return Found(query._replace(served_m=(reach_m,) if reach_m else ()), nodes, packed)
        return query


def with_facts(name: str, given: str) -> str:
    """The name under which something is stored while these run-time facts hold."""
    return f"{name}+{blake2b(given.encode(), digest_size=16).hexdigest()}" if given else name


def _name(domain: Domain, query: Query) -> str:
    starts = [number for start in query.starts for number in start]
    return orjson.dumps([domain.name, query.kind, starts, *query[2:]]).decode()


def _query_entry(domain: Domain, posed: Posed) -> dict[str, bytes]:
    return {_name(domain, posed.query): orjson.dumps([posed.digest.partition("+")[0], posed.nodes])}
