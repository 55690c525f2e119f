"""`reasonable-motion replay`"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from reasonable_motion_ros.commands import recording_options as shared
from reasonable_motion_ros.commands.options import add_config_options, add_json_option, config_from
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.offline.moments import moment
from reasonable_motion_ros.offline.node_inputs import NODE
from reasonable_motion_ros.offline.recordings import Recording, open_recording
from reasonable_motion_ros.offline.replay import replay
from reasonable_motion_ros.ros.running import require_ros


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help=shared.RECORDING_HELP)
    parser.add_argument("--out", type=Path, metavar="BAG_FOLDER|FILE.jsonl", help="what to write")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a report")
    shared.add_overwrite_option(parser)
    parser.add_argument("--start", type=moment, metavar="TIME", help=shared.MOMENT_HELP)
    parser.add_argument("--end", type=moment, metavar="TIME", help="likewise")
    parser.add_argument("--jobs", type=int, help="processes. Default: one for each core, up to 6.")
    add_json_option(parser)
    shared.add_reading_options(parser)
    live = parser.add_argument_group("publishing to a running node (needs ROS)")
    live.add_argument("--live", action="store_true", help="publish the recording, with /clock")
    live.add_argument("--node", default=NODE, help=f"the node's name. Default: {NODE}.")
    live.add_argument("--rate", type=float, default=1.0, help="times real time. Default: 1.")
    add_config_options(parser)


@shared.stoppable()
def run(arguments: Namespace) -> None:
    if arguments.live == bool(arguments.out or arguments.report):
        raise InputError("give --out, --report or both, or else --live")
    config = config_from(arguments)
    if arguments.live and config != Config():
        raise InputError("with --live the node predicts, so give it the predictor's settings")
    recording = open_recording(arguments.recording, **shared.reading_from(arguments))
    if arguments.live:
        counts = {"frames": _publish(recording, arguments)}
    else:
        options = {name: vars(arguments)[name] for name in ("start", "end", "overwrite", "jobs")}
        counts = asdict(replay(recording, config, arguments.out, arguments.report, **options))
    shared.print_warnings(arguments.recording, recording.warnings)
    written = [str(path) for path in (arguments.out, arguments.report) if path]
    if arguments.json:
        print(json.dumps({**counts, "written": written, "warnings": recording.warnings}))
    else:
        done = f"Wrote {' and '.join(written)}" if written else "Published"
        print(f"{done}: {', '.join(f'{count} {name}' for name, count in counts.items())}")


def _publish(recording: Recording, arguments: Namespace) -> int:
    if not 0 < arguments.rate <= 1000:
        raise InputError(f"--rate must be above 0 and at most 1000, not {arguments.rate}")
    require_ros()
    from reasonable_motion_ros.ros.player import play

    span = (arguments.start, arguments.end)
    return play(recording, arguments.node, arguments.rate, *span, arguments.ros_args)
