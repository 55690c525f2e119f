"""Call functions in a child process, where they can be stopped or kept in the background.

clingo cannot be interrupted while it grounds, and a user's rules may ground without end. The limit
is on CPU time, so a busy machine does not trip it.
"""

import os
import pickle
import resource
import signal
import subprocess
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from reasonable_motion_ros.core.errors import RulesError

NICEST = 19
DYING_S = 0.2
MAX_CPU_S = 2.0
MAX_MEMORY_MB = 1024
RUNAWAY = (
    f"grounding was stopped at the limit of {MAX_CPU_S:g} s and {MAX_MEMORY_MB} MB for one solve"
)

Result = TypeVar("Result")


class Worker:
    """One child process. It ends with `stop`, at a limit, or when nothing refers to it."""

    def __init__(self, is_limited: bool, in_background: bool = False) -> None:
        self._is_limited = is_limited
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"from {__name__} import serve; serve({is_limited})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(p or "." for p in sys.path)},
        )
        self.stop = weakref.finalize(self, _stop, self._process)
        if in_background:
            self.stop.atexit = False  # it needs CPU time even to die; its owner must `kill` it
            _give_way(self._process.pid)

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        """Unlike `stop`, this waits only as long as dying takes on a machine that is not busy."""
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(DYING_S)

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Raises what the function raises, and RulesError at a limit."""
        process = self._process
        assert process.stdin and process.stdout
        try:
            pickle.dump((function, arguments), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            result = pickle.load(process.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            result = MemoryError()
        except BaseException:
            self.stop()  # an answer may still come, and must not be taken for the next one
            raise
        if isinstance(result, MemoryError):
            self.stop()
            raise (
                RulesError(RUNAWAY)
                if self._is_limited
                else ChildProcessError("the solver's process died")
            )
        if isinstance(result, Exception):
            raise result
        return result


def _give_way(pid: int) -> None:
    """A nice process still takes turns of several milliseconds; an idle one hardly ever does."""
    os.setpriority(os.PRIO_PROCESS, pid, NICEST)
    with suppress(AttributeError, OSError):  # not Linux, or a sandbox that forbids it
        os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(BrokenPipeError), process:
        pass  # closes the pipes, and waits


def serve(is_limited: bool) -> None:
    """Answer calls until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if is_limited:
        _limit_memory()
    with suppress(EOFError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            signal.setitimer(signal.ITIMER_PROF, MAX_CPU_S * is_limited)  # ends the process
            try:
                result = function(*arguments)
            except Exception as error:
                result = error
            signal.setitimer(signal.ITIMER_PROF, 0)
            pickle.dump(result, sys.stdout.buffer)
            sys.stdout.buffer.flush()


def _limit_memory() -> None:
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    with suppress(ValueError):  # a lower limit is in force already
        limit = pages * resource.getpagesize() + (MAX_MEMORY_MB << 20)
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
