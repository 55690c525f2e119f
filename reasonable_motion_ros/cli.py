"""The `reasonable-motion` command."""

import os
import sys
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper

from reasonable_motion_ros import __version__, compiled
from reasonable_motion_ros.commands.help import shorten_help
from reasonable_motion_ros.core.errors import InputError

COMMANDS = {
    "demo": "run the node against a synthetic scene and save a picture",
    "node": "run the ROS 2 node",
    "map": "say what a map holds, and plot its graph",
    "prepare": "solve a whole map's routes ahead of time, and store them",
    "check": "try rule files against a map, and say where they apply",
    "replay": "predict a recording, into a bag, JSON Lines or a report",
    "evaluate": "score recordings against their own future",
    "explain": "say why a track has a mode, or why it lacks one",
    "audit": "label a predictor's recorded paths, and find the rules that they break",
    "auditor": "run a ROS 2 node that does so live",
    "search": "find what recorded tracks did, by label",
    "fit": "fit the predictor's parameters to recordings",
}


class _Version(Action):
    """Standard output has the version alone, for scripts to read."""

    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        print(f"{parser.prog} {__version__}", flush=True)
        parser.exit(message=f"tick: {compiled.status()}\n")


def parse(words: list[str]) -> Namespace:
    parser = ArgumentParser(
        prog="reasonable-motion", description="Predict where tracks will go, and say why."
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="show the version, and whether it is compiled"
    )
    shorten_help(parser)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Import only the chosen command: the others may need ROS or an extra.
        if words[:1] == [name]:
            module = import_module(f"reasonable_motion_ros.commands.{name}")
            module.add_arguments(command)
            shorten_help(command)
            command.set_defaults(run=module.run)
    ros_start = words.index("--ros-args") if "--ros-args" in words else len(words)
    arguments = parser.parse_args(words[:ros_start])
    arguments.ros_args = words[ros_start:]
    return arguments


def _in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, TextIOWrapper):  # a locale may lack the ² of m/s²
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(list(sys.argv[1:] if argv is None else argv))
        return arguments.run(arguments) or 0
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; keep the flush at exit quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"reasonable-motion: {_in_words(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
