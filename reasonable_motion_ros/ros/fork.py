"""Call a function in a copy of this process, which sees everything as it is now.

A thread would hold the interpreter's lock against the ticks, and see the scene change under it.
A fork pickles nothing but its result, and shares its pages until either side writes to them.
"""

import gc
import os
import pickle
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from threading import Thread
from typing import Any, NoReturn

NICENESS = 10
TIMEOUT_S = 60


class Fork:
    """The function must leave alone what other threads were using, such as the middleware."""

    def __init__(self, function: Callable[[], object]) -> None:
        reading, writing = os.pipe()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # about those threads
                self._pid = os.fork()
            if not self._pid:
                os.close(reading)  # or writing would block for ever if the parent died
                _serve(function, writing)
        except OSError:
            os.close(reading)
            raise
        finally:
            os.close(writing)
        # A group of its own, so that any solver which it starts ends with it.
        with suppress(OSError):
            os.setpgid(self._pid, self._pid)
        self._data, self._status = b"", 0
        self._thread = Thread(target=self._read, args=(reading,), daemon=True)
        self._thread.start()

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def result(self) -> Any:
        """What the function returned. Raises ChildProcessError if it did not."""
        self._thread.join()
        if self._status == -signal.SIGALRM:
            raise ChildProcessError(f"no answer was found within {TIMEOUT_S} s")
        if self._status:
            raise ChildProcessError(f"the process that answers died ({self._status})")
        return pickle.loads(self._data)

    def cancel(self) -> None:
        if not self.is_done:
            self._kill_group()
            self._thread.join()

    def _read(self, descriptor: int) -> None:
        with os.fdopen(descriptor, "rb") as pipe:
            self._data = pipe.read()
        os.waitid(os.P_PID, self._pid, os.WEXITED | os.WNOWAIT)  # so that its id stays taken
        self._kill_group()
        self._status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])

    def _kill_group(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._pid, signal.SIGKILL)


def _serve(function: Callable[[], object], descriptor: int) -> NoReturn:
    """The child's side. It runs no finalizer, since what those close is the parent's."""
    status = 1
    try:
        gc.disable()
        os.setpgid(0, 0)
        os.nice(NICENESS)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(TIMEOUT_S)
        with os.fdopen(descriptor, "wb") as pipe:
            pickle.dump(function(), pipe, pickle.HIGHEST_PROTOCOL)
        status = 0
    finally:
        os._exit(status)
