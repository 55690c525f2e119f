"""Fill a RouteBook from a second process, which has the lowest priority.

A solve cannot be interrupted, but a process can: on one core it gets what the ticks leave over, and
on more it runs beside them.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from math import inf
from time import monotonic

from reasonable_motion_ros.core.budget import Budget
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.courier import Courier
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routes.book import RouteBook, RouteSet
from reasonable_motion_ros.routes.search import BATCH_QUERIES

QUEUED = 3 * BATCH_QUERIES  # of one domain: more than the process solves between two ticks
STALLED_S, RETRY_S = 1.0, 30.0


class Prefetcher:
    def __init__(self) -> None:
        self.failure = ""  # why it has stopped for a while
        self._courier: Courier | None = None
        self._book: RouteBook | None = None
        self._jobs: dict[Future, Sequence[Query]] = {}
        self._opening: Future | None = None  # the one job that later ones depend on
        self._progress_s = 0.0  # when it last had nothing to do, or finished something

    def __reduce__(self) -> tuple:
        """A copy starts with no process."""
        return Prefetcher, ()

    def serves(self, book: RouteBook) -> bool:
        """Whether solves can be left to it: a busy machine may give it no time at all."""
        is_stalled = self.is_busy and monotonic() - self._progress_s > STALLED_S
        return book is self._book and not is_stalled

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def order(self, book: RouteBook, wanted: Mapping[Domain, Sequence[Query]]) -> None:
        """Ask for these queries, most urgent first, instead of any that have not been begun."""
        if self.failure and monotonic() - self._progress_s < RETRY_S:
            return
        if not self._jobs:
            self._progress_s = monotonic()
        self._jobs = {
            j: own for j, own in self._jobs.items() if j is self._opening or not j.cancel()
        }
        try:
            courier = self._courier = self._courier or Courier()
        except OSError as error:
            self._give_up(error)
            return
        if book is not self._book:
            self._switch(courier, book)
        begun = {query for own in self._jobs.values() for query in own}
        waiting = {d: [query for query in own if query not in begun] for d, own in wanted.items()}
        for first in range(0, QUEUED, BATCH_QUERIES):
            for domain, queries in waiting.items():
                if batch := queries[first : first + BATCH_QUERIES]:
                    self._jobs[courier.submit(_solve, domain, batch)] = batch

    def deliver(self) -> None:
        """Put what has been solved into its book."""
        for job in [job for job in self._jobs if job.done()]:
            if error := job.exception():
                self._give_up(error)
                return
            assert self._book is not None
            self._book.adopt(job.result())
            del self._jobs[job]
            self._progress_s = monotonic()

    def close(self) -> None:
        """End the process. The next order starts another."""
        if self._courier:
            self._courier.close()
        self._courier, self._book, self._jobs = None, None, {}

    def _switch(self, courier: Courier, book: RouteBook) -> None:
        """What is still under way is for the old book, and is dropped."""
        has_graph = self._book is not None and self._book.graph is book.graph
        graph = None if has_graph else book.graph
        self._opening = courier.submit(_open, graph, book.config, book.rules)
        self._book, self._jobs, self.failure = book, {self._opening: ()}, ""
        self._progress_s = monotonic()

    def _give_up(self, error: BaseException) -> None:
        self.close()
        self.failure, self._progress_s = f"solving ahead has stopped: {error!r}", monotonic()


_books: list[RouteBook] = []  # in the second process, the one that is open


def _open(graph: Graph | None, config: Config, rules: Rules) -> dict[Query, RouteSet]:
    """With no graph, the last one stays."""
    _books[:] = [RouteBook(graph or _books[0].graph, config, rules)]
    return {}


def _solve(domain: Domain, queries: Sequence[Query]) -> dict[Query, RouteSet]:
    return _books[0].solve(domain, queries, Budget(inf))
