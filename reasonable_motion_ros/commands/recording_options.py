"""Options and habits of the commands that read recordings."""

import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from traceback import walk_stack
from types import FrameType
from typing import Any

from reasonable_motion_ros.commands.options import add_map_options
from reasonable_motion_ros.offline.recordings import ReadOptions

RECORDING_HELP = "a ROS 2 bag, an Argoverse 2 scenario, or a CSV file of INTERACTION or SinD"
MOMENT_HELP = "a stamp in seconds, or +SECONDS after the first frame"
RETRY_S = 0.01


def add_reading_options(parser: ArgumentParser) -> None:
    add_map_options(parser)
    group = parser.add_argument_group("bags")
    for role in ("objects", "map", "signals"):
        group.add_argument(f"--{role}-topic", metavar="TOPIC", help="if the bag has several")
    group.add_argument("--map-frame", default="map", metavar="FRAME", help="Default: map.")


def reading_from(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `open_recording`."""
    return {item.name: getattr(arguments, item.name) for item in fields(ReadOptions)}


def add_overwrite_option(parser: ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace outputs that exist")


def print_warnings(name: object, warnings: Iterable[str]) -> None:
    for text in warnings:
        print(f"warning: {name}: {text}", file=sys.stderr)


@contextmanager
def stoppable() -> Iterator[None]:
    """Make Ctrl-C and `kill` unwind the command, which removes its drafts and workers.

    An exception in a callback of clingo aborts the process, and other native code may swallow
    one. So a timer keeps trying, whenever clingo is not running and nothing is being unwound.
    """
    received = []

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        signal.setitimer(signal.ITIMER_REAL, RETRY_S)
        in_clingo = any(f.f_globals.get("__package__") == "clingo" for f, _ in walk_stack(frame))
        if not in_clingo and sys.exc_info()[1] is None:
            raise SystemExit(128 + received[0])

    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)
    handlers = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        if received:
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in handlers.items():
            signal.signal(number, handler)
