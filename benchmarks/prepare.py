"""How long a map takes to prepare on all cores, and to start with once it is stored.

python benchmarks/prepare.py MAP [--copies 25]

With `--copies` the map is laid out so many times, to show the memory that a large one needs.
"""

import resource
import tempfile
from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from reasonable_motion_ros import Predictor, load_map
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import RoadMap


def tiled(graph: Graph, copies: int) -> Graph:
    """Copies side by side, each stretched a little so that no two have the same facts."""
    source, count = graph.map, len(graph.map.lanes)
    low, width_m = np.array([*graph.extent[:2], 0]), graph.extent[2] - graph.extent[0]
    larger = RoadMap([], [], [], has_height=source.has_height)
    for copy in range(copies):
        stretch, first = 1 + 0.02 * copy, copy * count
        shift = low + np.array([copy * (1 + 0.02 * copies) * width_m, 0, 0])
        for lane in source.lanes:
            names = ("left", "centre", "right")
            lines = {name: (getattr(lane, name) - low) * stretch + shift for name in names}
            larger.lanes.append(replace(lane, **lines))
        larger.successors += [(a + first, b + first) for a, b in source.successors]
        larger.neighbours += [(a + first, b + first) for a, b in source.neighbours]
        for control in source.controls:
            line = None if control.line is None else (control.line - low) * stretch + shift
            larger.controls.append(replace(control, lane=control.lane + first, line=line))
    return Graph(larger)


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=Path)
    parser.add_argument("--copies", type=int, default=1)
    arguments = parser.parse_args()
    started_s = perf_counter()
    graph = load_map(arguments.map)
    print(f"Loading the file: {perf_counter() - started_s:.2f} s")
    graph = tiled(graph, arguments.copies) if arguments.copies > 1 else graph
    print(f"{len(graph.map.lanes)} lanes, {len(graph)} nodes; {peak_mb():.0f} MB of memory")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("Preparing it", "Starting with it stored"):
            started_s = perf_counter()
            state = Predictor(graph, store_path=folder).prepare()
            print(
                f"{name}: {perf_counter() - started_s:.2f} s, {state.solves} solves; "
                f"{state.size_bytes / 1e6:.1f} MB on disk, {peak_mb():.0f} MB of memory at most",
                flush=True,
            )


if __name__ == "__main__":
    main()
