"""Answer a recording's batches in several processes, with the same results as in one.

A batch needs only one thing of the batch before, and needs it late: the top modes that persistence
holds to. So the workers take batches in turn, and hand those on in a ring.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, cycle, islice
from threading import Thread
from typing import IO, Any

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.cores import usable_cores
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.offline.batches import Answer, Answerer, Batch
from reasonable_motion_ros.offline.outputs import Encoder
from reasonable_motion_ros.offline.recordings import Frame
from reasonable_motion_ros.ranking.persistence import Persistence

MOST_JOBS = 6  # by default; reading and writing cannot keep more busy
FEW_BATCHES = 10  # these are done before workers would have started
_CHILD = f"from {__name__} import serve; serve()"


def answered(
    batches: Iterator[Batch], config: Config, encode: Encoder, jobs: int | None
) -> Generator[tuple[Frame, Answer], None, None]:
    """In order. `jobs` is the number of processes, by default one for each core."""
    jobs = jobs or min(usable_cores(), MOST_JOBS)
    first = list(islice(batches, FEW_BATCHES + 1)) if jobs > 1 else []
    if len(first) > FEW_BATCHES:
        yield from _in_a_ring(chain(first, batches), config, encode, jobs)
        return
    answerer = Answerer(config, encode)
    for frames, scenes, graph in chain(first, batches):
        answers = answerer.answers(graph, scenes, [frame.stamp_ns for frame in frames])
        yield from zip(frames, answers, strict=True)


def _in_a_ring(
    batches: Iterable[Batch], config: Config, encode: Encoder, jobs: int
) -> Iterator[tuple[Frame, Answer]]:
    with ExitStack() as stack:
        workers = _started(stack, jobs)
        for worker in workers:
            worker.send((config, encode))
        busy: deque[_Worker] = deque()
        for batch, worker in zip(batches, cycle(workers)):
            done = busy.popleft().finish() if len(busy) == jobs else []
            worker.begin(batch)
            busy.append(worker)
            yield from done
        for worker in busy:
            yield from worker.finish()


def _started(stack: ExitStack, jobs: int) -> list["_Worker"]:
    pipes = [os.pipe() for _ in range(jobs)]
    try:
        os.write(pipes[0][1], pickle.dumps(Persistence()))
        ends = zip(pipes, [*pipes[1:], pipes[0]], strict=True)
        return [_Worker(stack, inbox, outbox) for (inbox, _), (_, outbox) in ends]
    finally:
        for end in chain(*pipes):
            os.close(end)


class _Worker:
    def __init__(self, stack: ExitStack, inbox: int, outbox: int) -> None:
        # In its own session, so that Ctrl-C reaches only this process, which then ends it.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _CHILD, str(inbox), str(outbox)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=(inbox, outbox),
            start_new_session=True,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(p or "." for p in sys.path)},
        )
        stack.callback(self._end)
        self._frames: list[Frame] = []
        self._graph: Graph | None = None

    def send(self, request: tuple) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # `finish` says so
            _send(request, self._process.stdin)

    def begin(self, batch: Batch) -> None:
        graphs = [batch.graph] if batch.graph is not self._graph else []
        self._frames, self._graph = batch.frames, batch.graph
        self.send((graphs, batch.scenes, [frame.stamp_ns for frame in batch.frames]))

    def finish(self) -> list[tuple[Frame, Answer]]:
        assert self._process.stdout
        try:
            answers = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise InputError("a worker died, perhaps for lack of memory; try --jobs 1") from None
        if isinstance(answers, Exception):
            raise answers
        return list(zip(self._frames, answers, strict=True))

    def _end(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)  # with any solver's process of its own
        with suppress(BrokenPipeError), self._process:  # closes the pipes, and waits
            pass


def _send(value: Any, pipe: IO[bytes]) -> None:
    pickle.dump(value, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """A worker's side: answer batches until a pipe closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the answers
    inbox, outbox = os.fdopen(int(sys.argv[1]), "rb"), os.fdopen(int(sys.argv[2]), "wb")
    try:
        answerer, graph = Answerer(*pickle.load(sys.stdin.buffer)), None
        while True:
            graphs, scenes, stamps_ns = pickle.load(sys.stdin.buffer)
            graph = graphs[0] if graphs else graph
            _send(answerer.answers(graph, scenes, stamps_ns, _turn(inbox, outbox)), replies)
    except (EOFError, BrokenPipeError):
        pass
    except Exception as error:
        _send(error, replies)
    os._exit(0)  # a thread may still hold a pipe


@contextmanager
def _turn(inbox: IO[bytes], outbox: IO[bytes]) -> Iterator[Persistence]:
    def hand_on() -> None:
        with suppress(BrokenPipeError):
            _send(persistence, outbox)

    persistence = pickle.load(inbox)
    yield persistence
    Thread(target=hand_on, daemon=True).start()  # the next worker may never get to read it
