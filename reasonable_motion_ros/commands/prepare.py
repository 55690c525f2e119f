"""`reasonable-motion prepare`: solve a whole map's routes, and store them for the node."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from shutil import get_terminal_size
from time import perf_counter

from tqdm import tqdm

from reasonable_motion_ros.commands.options import (
    add_bridge_option,
    add_config_options,
    add_json_option,
    add_origin_option,
    config_from,
)
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.maps.load import load_map
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.scheduling.background import Preparation


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "The node finds the result if it has the same map, rules and settings."
    parser.add_argument("map", type=Path, metavar="MAP", help="a map file, or Autoware's folder")
    add_origin_option(parser)
    add_bridge_option(parser)
    parser.add_argument("--jobs", type=int, metavar="N", help="processes. Default: all cores.")
    add_json_option(parser)
    add_config_options(parser)


def run(arguments: Namespace) -> None:
    config = config_from(arguments)
    if config.profile == "paper":
        raise InputError("the `paper` profile cannot be prepared: it asks anew every few metres")
    if not config.store_mb:
        raise InputError("with --store-mb 0 nothing would be kept")
    graph = load_map(arguments.map, arguments.origin, bridge_gaps=arguments.bridge_gaps)
    predictor = Predictor(graph, config=config)
    started_s = perf_counter()
    total, (columns, _) = predictor.prepare(wait=False).total, get_terminal_size()
    # On a terminal that states no size, as a serial one may not, tqdm would show nothing.
    with tqdm(total=total, unit="start", disable=None, leave=False, ncols=columns, nrows=24) as bar:

        def show(state: Preparation) -> None:
            if not state.is_saved:  # the cause has been logged
                raise InputError(f"{arguments.map}: its routes cannot be stored")
            bar.update(max(state.solved - bar.n, 0))

        state = predictor.prepare(jobs=arguments.jobs, progress=show)
    seconds = perf_counter() - started_s
    if arguments.json:
        print(json.dumps({**state._asdict(), "seconds": seconds}, default=str))
    else:
        done = f"Made {state.solves} solves in {seconds:.0f} s" if state.solves else "Up to date"
        print(f"{done}: {state.total} starts, {state.size_bytes / 1e6:.1f} MB in {state.path}")
