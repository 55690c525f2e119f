"""Fill a RouteBook from a second process, which has the lowest priority.

A solve cannot be interrupted, but a process can: on one core it gets what the ticks leave over, and
on more it runs beside them.
"""

import pickle
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from math import inf
from time import monotonic

from reasonable_motion_ros.budget import Budget
from reasonable_motion_ros.config import Config
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.reasoning.worker import Worker
from reasonable_motion_ros.routing.book import RouteBook, RouteSet
from reasonable_motion_ros.routing.search import BATCH_QUERIES

QUEUED = 3 * BATCH_QUERIES  # of one domain: more than the process solves between two ticks
STALLED_S, RETRY_S = 3.0, 30.0


class Prefetcher:
    def __init__(self) -> None:
        self.failure = ""  # why it has stopped for a while
        self._worker = Worker(is_limited=False, niceness=19)
        self._book: RouteBook | None = None
        self._jobs: dict[Future[dict[Query, RouteSet]], Sequence[Query]] = {}
        self._progress_s = 0.0  # when it last had nothing to do, or finished something

    @cached_property
    def _courier(self) -> ThreadPoolExecutor:
        """Waits for the process, so that the caller need not."""
        return ThreadPoolExecutor(1)

    def serves(self, book: RouteBook) -> bool:
        """Whether solves can be left to it: a busy machine may give it no time at all."""
        is_stalled = self.is_busy and monotonic() - self._progress_s > STALLED_S
        return book is self._book and not self.failure and not is_stalled

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def order(self, book: RouteBook, wanted: Mapping[Domain, Sequence[Query]]) -> None:
        """Ask for these queries, most urgent first, instead of any that have not been begun."""
        if book is not self._book or (self.failure and monotonic() - self._progress_s > RETRY_S):
            self._open(book)
        if self.failure:
            return
        if not self._jobs:
            self._progress_s = monotonic()
        self._jobs = {job: own for job, own in self._jobs.items() if not (own and job.cancel())}
        begun = {query for own in self._jobs.values() for query in own}
        waiting = {d: [query for query in own if query not in begun] for d, own in wanted.items()}
        for first in range(0, QUEUED, BATCH_QUERIES):
            for domain, queries in waiting.items():
                if batch := queries[first : first + BATCH_QUERIES]:
                    job = self._courier.submit(self._worker.call, _solve, domain, batch)
                    self._jobs[job] = batch

    def deliver(self) -> None:
        """Put what has been solved into its book."""
        for job in [job for job in self._jobs if job.done()]:
            assert self._book is not None
            del self._jobs[job]
            self._progress_s = monotonic()
            if error := job.exception():
                self.failure = self.failure or f"solving ahead has stopped: {error!r}"
            else:
                self._book.adopt(job.result())

    def close(self) -> None:
        """End the process. The next order starts another."""
        self._forget()
        self._worker.stop()

    def _open(self, book: RouteBook) -> None:
        has_graph = self._book is not None and self._book.graph is book.graph and not self.failure
        self._forget()
        # Pickled here, since this thread goes on adding to the graph's memos.
        graph = None if has_graph else pickle.dumps(book.graph, pickle.HIGHEST_PROTOCOL)
        job = self._courier.submit(self._worker.call, _open, graph, book.config, book.rules)
        self._book, self._jobs, self._progress_s = book, {job: ()}, monotonic()

    def _forget(self) -> None:
        for job, queries in self._jobs.items():
            if queries:
                job.cancel()
        self._book, self._jobs, self.failure = None, {}, ""


_books: list[RouteBook] = []  # in the second process, the one that is open


def _open(graph: bytes | None, config: Config, rules: Rules) -> dict[Query, RouteSet]:
    """With no graph, the last one stays."""
    _books[:] = [RouteBook(pickle.loads(graph) if graph else _books[0].graph, config, rules)]
    return {}


def _solve(domain: Domain, queries: Sequence[Query]) -> dict[Query, RouteSet]:
    return _books[0].solve(domain, queries, Budget(inf))
