"""Wait for a solve of a user's rules only as long as a tick can afford.

A solve that is not done by then is late. It goes on in its process, and its result or its failure
is kept for whoever asks the same again. Meanwhile no tick waits for that process at all.
"""

from collections.abc import Callable
from concurrent.futures import Future, wait
from hashlib import blake2b
from time import perf_counter
from typing import Any

from reasonable_motion_ros.core.cache import Cache
from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.reasoning.process import CpuLimit, Result, SolverProcess

LATE = "the rules are still being solved"
QUICK_S = 0.005  # even a full tick waits so long, or it would put off every sound solve of pace
KEPT_OUTCOMES = 256


class LateError(RulesError):
    """There is no outcome yet, so nothing may be cached in its place."""


class Patience:
    """The time that one tick has for waiting, over all its solves."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.waited_s = 0.0
        self.has_run_out = False  # whether the tick had to go without some solve

    def wait_for(self, future: Future) -> bool:
        """Returns whether it is done."""
        started_s = perf_counter()
        wait([future], min(max(self._seconds - self.waited_s, QUICK_S), 1e6))  # inf overflows
        self.waited_s += perf_counter() - started_s
        return future.done()


class LimitedSolver:
    """A process under the limits, and the outcomes of its late and its failed solves."""

    def __init__(self, limit: CpuLimit) -> None:
        self._limit, self.process = limit, SolverProcess(True, limit)
        self._late: tuple[bytes, Future] | None = None
        self._outcomes: Cache[tuple[Any, str]] = Cache(KEPT_OUTCOMES)  # the result, or an error

    def __reduce__(self) -> tuple:
        """A copy starts afresh."""
        return LimitedSolver, (self._limit,)

    @property
    def is_busy(self) -> bool:
        return self._late is not None

    def collect(self) -> str:
        """Keep the outcome of the late solve, if it has ended. Returns its error, or ""."""
        if not (self._late and self._late[1].done()):
            return ""
        (key, future), self._late = self._late, None
        if isinstance(error := future.exception(), RulesError):
            self._outcomes.put(key, (None, str(error)), 1)
            return str(error)
        if error is None:  # any other error is raised when the solve is asked for again
            self._outcomes.put(key, (future.result(), ""), 1)
        return ""

    def call(
        self, patience: Patience | None, function: Callable[..., Result], *arguments: object
    ) -> Result:
        """With no patience given, it waits to the end. Equal arguments must have equal `repr`."""
        key = blake2b(repr((function.__name__, arguments)).encode(), digest_size=16).digest()
        if outcome := self._outcomes.get(key):
            if outcome[1]:
                raise RulesError(outcome[1])
            return outcome[0]
        if not (patience and self._late):
            future = self.process.submit(function, *arguments)
            if patience is None or patience.wait_for(future):
                return self._result(key, future)
            self._late = key, future
        patience.has_run_out = True
        raise LateError(LATE)

    def _result(self, key: bytes, future: Future[Result]) -> Result:
        try:
            return future.result()
        except RulesError as error:
            self._outcomes.put(key, (None, str(error)), 1)
            raise
