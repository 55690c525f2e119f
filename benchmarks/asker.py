"""Call a live node's services, from a process of its own, so that decoding delays no stopwatch."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import cycle
from multiprocessing import get_context
from multiprocessing.pool import AsyncResult, Pool
from random import Random
from time import perf_counter, sleep
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped
from reasonable_motion_ros.srv import Explain, WhatIf
from traffic import STEP_S

from reasonable_motion_ros import Track
from reasonable_motion_ros.ros.session import PREFIX

SERVICES = {"explain": Explain, "what_if": WhatIf}
TIMEOUT_S = 30.0


class Asker:
    """Asks the next question as soon as the last is answered, at any moment between two scenes."""

    def __init__(self, pool: Pool, domain: int, names: Sequence[str]) -> None:
        self._pool, self._domain, self._names = pool, domain, cycle(names)
        self._random = Random(0)
        self._call: AsyncResult | None = None
        self.answers: dict[str, list[tuple[float, bool]]] = {name: [] for name in names}

    def follow(self, track: Track) -> None:
        """To be called for each scene, with one of its tracks."""
        if self._call and not self._call.ready():
            return
        if self._call:
            name, latency_ms, success = self._call.get()
            self.answers[name].append((latency_ms, success))
        question = next(self._names), track, self._random.uniform(0, STEP_S)
        self._call = self._pool.apply_async(_ask, (self._domain, *question))


@contextmanager
def asking(domain: int, names: Sequence[str]) -> Iterator[Asker | None]:
    if not names:
        yield None
        return
    with get_context("spawn").Pool(1) as pool:
        pool.apply(int)  # so that it has started before anything is timed
        yield Asker(pool, domain, names)


@cache
def _node(domain: int) -> Any:
    rclpy.init(args=[], domain_id=domain, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    return rclpy.create_node("asker")


@cache
def _client(domain: int, name: str) -> Any:
    client = _node(domain).create_client(SERVICES[name], PREFIX + name)
    client.wait_for_service(TIMEOUT_S)
    return client


def _ask(domain: int, name: str, track: Track, delay_s: float) -> tuple[str, float, bool]:
    client, request = _client(domain, name), SERVICES[name].Request(track_id=track.id)
    for time_s in (0.0, 6.0) if name == "what_if" else ():  # straight on
        request.poses.append(pose := PoseStamped())
        pose.pose.position.x = track.x + time_s * track.vx
        pose.pose.position.y = track.y + time_s * track.vy
    sleep(delay_s)
    started_s, future = perf_counter(), client.call_async(request)
    rclpy.spin_until_future_complete(_node(domain), future, timeout_sec=TIMEOUT_S)
    return name, 1000 * (perf_counter() - started_s), future.done() and future.result().success
