"""`reasonable-motion evaluate`"""

import json
import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from reasonable_motion_ros.commands import recording_options as shared
from reasonable_motion_ros.commands.options import add_config_options, add_json_option, config_from
from reasonable_motion_ros.core.config_fields import declared
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.offline.evaluation import Protocol, evaluate
from reasonable_motion_ros.offline.evaluation.tables import paper_tables, tables
from reasonable_motion_ros.offline.evaluation.worst import write_evaluation_report
from reasonable_motion_ros.offline.staging import staged

# The paper's coverages are over all of a track's modes, not only the first six.
PAPER_SETTINGS = {"profile": "paper", "max_modes": 64}
MAX_WARNED_RECORDINGS = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recordings", nargs="+", type=Path, help=f"{shared.RECORDING_HELP}, or a folder of them"
    )
    parser.add_argument(
        "--paper",
        action="store_true",
        help="score vehicles with the paper's settings, and print its Tables 1 and 2",
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a report")
    shared.add_overwrite_option(parser)
    parser.add_argument("--jobs", type=int, help="local processes. Default: one for each core.")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")
    add_json_option(parser)
    shared.add_reading_options(parser)
    group = parser.add_argument_group("what is scored")
    for item in declared(Protocol):
        flag, how = "--" + item.name.replace("_", "-"), dict[str, Any](help=item.description)
        if item.name == "kinds":
            group.add_argument("--kind", dest="kinds", action="append", metavar="CLASS", **how)
        elif isinstance(item.default, bool):
            group.add_argument(flag, action="store_true", **how)
        else:
            how["help"] += f" Default: {item.default}."
            group.add_argument(flag, type=type(item.default), choices=item.choices or None, **how)
    add_config_options(parser)


@shared.stoppable()
def run(arguments: Namespace) -> int:
    if arguments.paper:
        if getattr(arguments, "profile", "paper") != "paper":
            raise InputError("--paper scores the `paper` profile; leave out --profile")
        arguments = Namespace(**PAPER_SETTINGS | vars(arguments))
        arguments.kinds = arguments.kinds or ["vehicle"]
    given = {item.name: getattr(arguments, item.name) for item in declared(Protocol)}
    protocol = Protocol(**{name: value for name, value in given.items() if value is not None})
    with ExitStack() as stack:
        if arguments.report:
            inputs = [*arguments.recordings, arguments.map]
            draft = stack.enter_context(staged(arguments.report, arguments.overwrite, inputs))
        results = evaluate(
            arguments.recordings,
            config_from(arguments),
            protocol,
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            **shared.reading_from(arguments),
        )
        summary = results.summary()
        shown = tables(summary) + (paper_tables(summary) if arguments.paper else [])
        if summary["by_recording"]:
            text = "\n\n".join(map(str, shown))
            print(json.dumps(summary, indent=1, allow_nan=False) if arguments.json else text)
        _complain(summary)
        if not summary["by_recording"]:
            raise SystemExit(1)
        if not summary["overall"]["windows"]:
            skipped = summary["overall"]["skipped"]
            reasons = "; ".join(f"{reason}: {count}" for reason, count in skipped.items())
            raise InputError(f"{arguments.recordings[0]}: no window could be scored ({reasons})")
        if arguments.report:
            write_evaluation_report(draft, results, shown)
    return 1 if summary["failures"] else 0


def _complain(summary: dict[str, Any]) -> None:
    warned = list(summary["warnings"].items())
    for name, warnings in warned[:MAX_WARNED_RECORDINGS]:
        shared.print_warnings(name, warnings)
    if more := warned[MAX_WARNED_RECORDINGS:]:
        shared.print_warnings(f"{len(more)} more recordings", ["--json has their warnings"])
    for line in summary["failures"]:
        print(f"reasonable-motion: {line}", file=sys.stderr)
