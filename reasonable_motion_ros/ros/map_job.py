"""Load one map in a child process.

A thread would not do: native code holds the interpreter's lock, and a fault in it would take the
node down.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from threading import Thread
from time import monotonic

from reasonable_motion_ros.core.errors import InputError, MapError
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import Origin, read_map, read_map_bytes
from reasonable_motion_ros.maps.survey import find_gaps
from reasonable_motion_ros.messages.markers import map_markers

_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


@dataclass(frozen=True)
class MapRequest:
    name: str  # a file or folder, or the topic that `data` came from
    data: bytes | None
    origin: Origin | None
    frame: str
    bridge_gaps: bool = True


@dataclass(frozen=True)
class LoadedMap:
    graph: Graph
    markers: bytes
    gaps: int  # between lanes that touch without sharing points, and still open
    bridged: int  # such gaps that were closed


class MapJob:
    def __init__(self, request: MapRequest, timeout_s: float) -> None:
        self.request = request
        self._timeout_s, self._started = timeout_s, monotonic()
        self._answer: LoadedMap | str | None = None
        # In its own session, so that Ctrl-C reaches only the node, which then ends it.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _CHILD, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._thread = Thread(target=self._converse, daemon=True)
        self._thread.start()

    def result(self) -> LoadedMap | None:
        """The map, or None while it loads. Raises MapError if it never will."""
        name = self.request.name
        if self._thread.is_alive():
            if monotonic() - self._started < self._timeout_s:
                return None
            self.cancel()
            raise MapError(f"{name}: not loaded within map_timeout_s ({self._timeout_s:g} s)")
        if isinstance(self._answer, LoadedMap):
            return self._answer
        raise MapError(self._answer or f"{name}: its reader crashed ({self.process.returncode})")

    def cancel(self) -> None:
        self.process.kill()
        self._thread.join()

    def _converse(self) -> None:
        # Unpickling from the pipe, a piece at a time, lets the node's thread run in between.
        with suppress(OSError, EOFError, pickle.UnpicklingError), self.process as child:
            assert child.stdin and child.stdout
            pickle.dump(self.request, child.stdin)
            child.stdin.flush()
            self._answer = pickle.load(child.stdout)
        self.process.wait()


def serve() -> None:
    """The child's side: one request on standard input, one answer on standard output."""
    os.nice(5)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the answer
    request: MapRequest = pickle.load(sys.stdin.buffer)
    answer: LoadedMap | str
    try:
        name, origin, bridge_gaps = request.name, request.origin, request.bridge_gaps
        if request.data is None:
            road_map = read_map(name, origin, bridge_gaps=bridge_gaps)
        else:
            road_map = read_map_bytes(request.data, name, origin, bridge_gaps=bridge_gaps)
        markers = map_markers(road_map, 0, request.frame)
        answer = LoadedMap(
            Graph(road_map), markers, len(find_gaps(road_map)), len(road_map.bridged)
        )
    except InputError as error:
        answer = str(error)
    with suppress(BrokenPipeError), answers:
        pickle.dump(answer, answers)
