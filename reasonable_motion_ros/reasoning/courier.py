"""Call a background process without waiting for it."""

import weakref
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread

from reasonable_motion_ros.reasoning.worker import Result, Worker


class Courier:
    """Like an executor, but a process that gets no CPU holds up neither `close` nor the exit."""

    def __init__(self) -> None:
        worker = Worker(is_limited=False, in_background=True)
        self._calls: SimpleQueue = SimpleQueue()
        self.close = weakref.finalize(self, _dismiss, worker, self._calls)
        Thread(target=_carry, args=(worker, self._calls), daemon=True).start()

    def submit(self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        future: Future[Result] = Future()
        self._calls.put((future, function, arguments))
        return future


def _carry(worker: Worker, calls: SimpleQueue) -> None:
    for future, function, arguments in iter(calls.get, None):
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(worker.call(function, *arguments))
            except Exception as error:
                future.set_exception(error)
    worker.stop()


def _dismiss(worker: Worker, calls: SimpleQueue) -> None:
    worker.kill()
    calls.put(None)
