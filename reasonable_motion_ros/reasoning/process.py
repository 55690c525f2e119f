"""The one way in which a solve leaves this process.

>>> process = SolverProcess()
>>> process.submit(abs, -1).result()
1

There are three reasons to: the work is for the background; a user's rules may ground without end,
and clingo cannot be interrupted; or this process has grounded enough, since clingo never frees a
symbol. The child imports little more than clingo, and is replaced when it has filled up or died.
"""

import os
import pickle
import resource
import signal
import subprocess
import sys
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from math import inf
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from time import monotonic, process_time
from typing import Any, TypeVar

from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.reasoning.solver import grounded

CHILD_ATOMS = 500_000  # each leaves about 30 bytes behind
DYING_S, IDLE_S = 0.2, 60.0
MAX_CPU_S = 2.0  # CPU time, so that a busy machine does not trip the limit
MAX_MEMORY_MB = 1024
SHORT_CPU_S, HEADROOM, WARY_S = 0.2, 4.0, 30.0  # see CpuLimit

Result = TypeVar("Result")


class CpuLimit:
    """For one solve of one set of rules, in any of their processes.

    Rules that have run away will again, and sound solves queue behind each such solve. So for a
    while the limit is a few times the longest solve that did end.
    """

    def __init__(self) -> None:
        self.longest_s = 0.0
        self.ran_away_s = -inf  # when, by the monotonic clock

    @property
    def seconds(self) -> float:
        if monotonic() - self.ran_away_s > WARY_S:
            return MAX_CPU_S
        return min(max(SHORT_CPU_S, HEADROOM * self.longest_s), MAX_CPU_S)


class SolverProcess:
    """Calls functions in a child, in turn. It ends with `close`, or when nothing refers to it."""

    def __init__(self, is_limited: bool = False, limit: CpuLimit | None = None) -> None:
        self._is_limited, self._limit = is_limited, limit or CpuLimit()
        self._owner = 0  # the process whose thread serves the calls; a fork needs its own
        self._calls: SimpleQueue = SimpleQueue()
        self._end: Callable[[], Any] = lambda: None

    def __reduce__(self) -> tuple:
        """A copy has a child of its own."""
        return SolverProcess, (self._is_limited, self._limit)

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        """The future has what the function raises, and RulesError at a limit."""
        if self._owner != os.getpid():
            child = _Child(self._is_limited, self._limit)
            self._calls, self._owner = SimpleQueue(), os.getpid()
            self._end = weakref.finalize(self, _dismiss, child, self._calls, self._owner)
            with suppress(OSError):  # the call tries again, and has the error
                child.start()
            Thread(target=_serve_calls, args=(child, self._calls), daemon=True).start()
        future: Future[Result] = Future()
        self._calls.put((future, function, arguments))
        return future

    def close(self) -> None:
        """Without waiting for its work. The next call starts another child."""
        self._end()
        self._owner = 0


class _Child:
    def __init__(self, is_limited: bool, limit: CpuLimit) -> None:
        self.is_limited, self._limit = is_limited, limit
        self._process: subprocess.Popen[bytes] | None = None
        self._is_dismissed = False
        self._starting = Lock()

    def call(self, function: Callable[..., Result], arguments: tuple) -> Result:
        limit = self._limit
        limit_s = limit.seconds if self.is_limited else 0.0
        request = pickle.dumps((function, arguments, limit_s), pickle.HIGHEST_PROTOCOL)
        process = self._process or self.start()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            result, atoms, cpu_s = pickle.load(process.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            result, atoms, cpu_s = MemoryError(), 0, 0.0
        if isinstance(result, MemoryError) or atoms > CHILD_ATOMS:
            self.stop()
        if isinstance(result, MemoryError):
            if self._is_dismissed or not self.is_limited:
                raise ChildProcessError("the solver's process died")
            limit.ran_away_s = monotonic()
            raise RulesError(
                f"grounding was stopped at the limit of {limit_s:.2g} s and {MAX_MEMORY_MB} MB "
                "for one solve"
            )
        limit.longest_s = max(limit.longest_s, cpu_s)
        if isinstance(result, Exception):
            raise result
        return result

    def stop(self) -> None:
        if process := self._process:
            process.kill()
            with suppress(BrokenPipeError), process:  # closes the pipes, and waits
                self._process = None

    def dismiss(self) -> None:
        """From another thread, which waits no longer than dying takes on an idle machine."""
        with self._starting:
            self._is_dismissed, process = True, self._process
        if process:
            process.kill()
            with suppress(subprocess.TimeoutExpired):
                process.wait(DYING_S)

    def start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._is_dismissed:
                raise ChildProcessError("the solver's process was closed")
            self._process = subprocess.Popen(
                [sys.executable, "-c", f"from {__name__} import main; main({self.is_limited})"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(p or "." for p in sys.path)},
            )
            return self._process


def _serve_calls(child: _Child, calls: SimpleQueue) -> None:
    for future, function, arguments in iter(lambda: _next_call(child, calls), None):
        try:
            future.set_result(child.call(function, arguments))
        except Exception as error:
            future.set_exception(error.with_traceback(None))
    child.stop()


def _next_call(child: _Child, calls: SimpleQueue) -> Any:
    """An idle child gives its memory back, but for one that holds a user's rules of pace."""
    try:
        return calls.get(timeout=None if child.is_limited else IDLE_S)
    except Empty:
        child.stop()
        return calls.get()


def _dismiss(child: _Child, calls: SimpleQueue, owner: int) -> None:
    if owner == os.getpid():
        child.dismiss()
        calls.put(None)


def main(is_limited: bool) -> None:
    """The child's side: answer calls until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A batch process has a full share of a busy machine, but waking up interrupts nobody.
    with suppress(AttributeError, OSError):  # not Linux, or a sandbox that forbids it
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    if is_limited:
        _limit_memory()
    with suppress(EOFError):
        while True:
            function, arguments, limit_s = pickle.load(sys.stdin.buffer)
            started_s = process_time()
            signal.setitimer(signal.ITIMER_PROF, limit_s)  # ends the process
            try:
                result = function(*arguments)
            except Exception as error:
                result = error
            signal.setitimer(signal.ITIMER_PROF, 0)
            pickle.dump((result, grounded.atoms, process_time() - started_s), sys.stdout.buffer)
            sys.stdout.buffer.flush()


def _limit_memory() -> None:
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    with suppress(ValueError):  # a lower limit is in force already
        limit = pages * resource.getpagesize() + (MAX_MEMORY_MB << 20)
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
