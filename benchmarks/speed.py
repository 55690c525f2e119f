"""CPU time for a track on a prepared map, beside that of the first release, which cannot prepare.

python benchmarks/speed.py MAP [--recording FILE.csv] [--seconds 60] [--tracks 1 10 30 100]

Each run starts a new process for each version. They take turns on one core, a second of traffic at
a time, so that both see the machine in the same state. "Warm" is the last quarter of a run.
"""

import os
import pickle
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np
from release import COMMIT, environment, versions
from traffic import STEP_S, traffic

from reasonable_motion_ros import Predictor, Track, load_map
from reasonable_motion_ros.offline.recordings import open_recording

TURN_TICKS = 10
FIELDS = ("id", "kind", "x", "y", "heading", "vx", "vy", "z", "length", "width")


def start(folder: Path, map_path: Path) -> subprocess.Popen:
    program = [sys.executable, Path(__file__).resolve().with_name("timed_predictor.py")]
    pipe = subprocess.PIPE
    process = subprocess.Popen(program, stdin=pipe, stdout=pipe, env=environment(folder))
    os.sched_setaffinity(process.pid, {max(os.sched_getaffinity(0))})
    pickle.dump(map_path.resolve(), process.stdin)
    return process


def cpu_s(process: subprocess.Popen, scenes: list) -> float:
    pickle.dump(scenes, process.stdin)
    process.stdin.flush()
    return pickle.load(process.stdout)


def race(name: str, map_path: Path, scenes: Iterable[list[Track]]) -> None:
    processes = [start(folder, map_path) for folder in versions().values()]
    stamped = (
        (tick * STEP_S, [[getattr(track, field) for field in FIELDS] for track in tracks])
        for tick, tracks in enumerate(scenes)
    )
    turns = []
    while turn := list(islice(stamped, TURN_TICKS)):
        spent_s = [cpu_s(process, turn) for process in processes]
        turns.append((len(turn), sum(len(rows) for _, rows in turn), *spent_s))
    for process in processes:
        process.communicate()
    _, tracks, old_s, new_s = np.sum(turns, axis=0)
    warm_ticks, _, warm_old_s, warm_new_s = np.sum(turns[len(turns) * 3 // 4 :], axis=0)
    print(
        f"{name:<14}{1e3 * old_s / tracks:9.3f}{1e3 * new_s / tracks:9.3f}{old_s / new_s:12.2f}"
        f"{1e3 * warm_old_s / warm_ticks:14.1f}{1e3 * warm_new_s / warm_ticks:9.1f}",
        flush=True,
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=Path)
    parser.add_argument("--recording", type=Path, help="also time this recording")
    parser.add_argument("--seconds", type=float, default=60.0, help="of made-up traffic in a run")
    parser.add_argument("--tracks", type=int, nargs="*", default=[1, 10, 30, 100])
    arguments = parser.parse_args()
    graph, ticks = load_map(arguments.map), round(arguments.seconds / STEP_S)
    Predictor(graph).prepare()
    print(f"{'':16}{'ms for a track':>16}{'':12}{'ms for a warm tick':>23}")
    print(f"{'':14}{COMMIT:>9}{'now':>9}{'times less':>12}{COMMIT:>14}{'now':>9}")
    for count in arguments.tracks:
        race(f"{count} cars", arguments.map, islice(traffic(graph.map, count), ticks))
    if arguments.recording:
        recording = open_recording(arguments.recording)
        Predictor(recording.graph).prepare()
        race("the recording", recording.map_path, (frame.tracks for frame in recording.frames()))


if __name__ == "__main__":
    main()
