"""The time of one tick, and what its work has lately taken."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from statistics import median
from time import perf_counter


class Budget:
    def __init__(self, seconds: float) -> None:
        self.total_s = seconds
        self._end_s = perf_counter() + seconds

    def left_s(self) -> float:
        return self._end_s - perf_counter()

    def less(self, seconds: float) -> "Budget":
        """One that ends so much sooner, to leave time for what comes after."""
        shorter = copy(self)
        shorter._end_s -= seconds
        return shorter


class Estimate:
    """The time that one unit of work takes. As a median, so that one slow run misleads no plan."""

    def __init__(self, guess_s: float) -> None:
        self._recent_s = deque([guess_s] * 3, maxlen=7)
        self.seconds = guess_s

    @contextmanager
    def measuring(self, units: int = 1) -> Iterator[None]:
        started_s = perf_counter()
        yield
        if units:
            self.add((perf_counter() - started_s) / units)

    def add(self, seconds: float) -> None:
        self._recent_s.append(seconds)
        self.seconds = median(self._recent_s)
