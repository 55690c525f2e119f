"""Choose the process in which a solve runs, so that memory stays bounded for ever.

clingo never frees a symbol, and each new stretch of road makes several kilobytes of them. So a
process grounds only so much itself, and then hands over to a child that is replaced as it fills up.
"""

import os
from collections.abc import Callable
from functools import lru_cache
from threading import get_ident

from reasonable_motion_ros.reasoning.solver import grounded
from reasonable_motion_ros.reasoning.worker import Result, Worker

OWN_ATOMS, CHILD_ATOMS = 1_000_000, 2_500_000  # each leaves about 30 bytes behind
SPARE_FROM = 0.9  # of a child's life, so that the next has started when it is needed


class Host:
    """Calls functions in one child process after another."""

    def __init__(self, is_limited: bool) -> None:
        self._is_limited = is_limited
        self._worker: Worker | None = None
        self._spare: Worker | None = None

    def __reduce__(self) -> tuple:
        """A copy has its own children."""
        return Host, (self._is_limited,)

    def call(self, function: Callable[..., Result], *arguments: object) -> Result:
        if self._worker is None or not self._worker.is_running:
            self._worker, self._spare = self._spare or Worker(self._is_limited), None
        result, atoms = self._worker.call(_counting, function, *arguments)
        if atoms > SPARE_FROM * CHILD_ATOMS and self._spare is None:
            self._spare = Worker(self._is_limited)
        if atoms > CHILD_ATOMS:
            self._worker.stop()
        return result


def call_trusted(function: Callable[..., Result], *arguments: object) -> Result:
    """For rules that need no limit on time or memory."""
    if grounded.atoms < OWN_ATOMS:
        return function(*arguments)
    return _host_of(os.getpid(), get_ident()).call(function, *arguments)


@lru_cache(maxsize=8)
def _host_of(process: int, thread: int) -> Host:
    """Neither a fork nor a thread may share another's pipe."""
    return Host(is_limited=False)


def _counting(function: Callable[..., Result], *arguments: object) -> tuple[Result, int]:
    return function(*arguments), grounded.atoms
