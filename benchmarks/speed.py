"""CPU time for a track on a prepared map, and its growth with the tracks, beside release 0.2.0.

python benchmarks/speed.py MAP [--recording FILE.csv] [--seconds 60] [--tracks 1 10 30 100]
                               [--growth 100 300] [--only-now]

Each run starts a new process for each version. They take turns on one core, a second of traffic at
a time, so that both see the machine in the same state. "Warm" is the last quarter of a run. Every
mode's points are read within the timed part.

Growth compares a tick with one of ten times the tracks: in cities that grow with them, and on MAP,
where they crowd. Those cities are too large to prepare whole, so an earlier process has stored the
routes that these ticks need.
"""

import os
import pickle
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice, product
from pathlib import Path

import numpy as np
from city import City
from release import ROOT, environment, versions
from traffic import STEP_S, traffic

from reasonable_motion_ros import Track, compiled, load_map
from reasonable_motion_ros.offline.recordings import open_recording

TURN_TICKS = 10
SETTLING_TICKS, GROWTH_TICKS = 10, 5  # that are not timed; that are
TRACKS_PER_JUNCTION = 6.25  # as 100 have in the city of `make bench`
FIELDS = ("id", "kind", "x", "y", "heading", "vx", "vy", "z", "length", "width")

Versions = dict[str, Path]


def start(folder: Path, map_path: Path, is_whole: bool = True) -> subprocess.Popen:
    program = [sys.executable, Path(__file__).resolve().with_name("timed_predictor.py")]
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        program, stdin=pipe, stdout=pipe, env=environment(folder), cwd=folder
    )
    pickle.dump((map_path.resolve(), is_whole), process.stdin)
    return process


def cpu_s(process: subprocess.Popen, scenes: list) -> float:
    pickle.dump(scenes, process.stdin)
    process.stdin.flush()
    return pickle.load(process.stdout)


def finish(process: subprocess.Popen) -> None:
    process.communicate()
    if process.returncode:
        sys.exit("a predictor failed")


def pinned(process: subprocess.Popen) -> subprocess.Popen:
    os.sched_setaffinity(process.pid, {max(os.sched_getaffinity(0))})
    return process


@cache
def prepare(folder: Path, map_path: Path) -> None:
    """On all cores, and in a process that is not timed afterwards."""
    finish(start(folder, map_path))


def stamped(scenes: Iterable[list[Track]]) -> Iterator[tuple[float, list]]:
    for tick, tracks in enumerate(scenes):
        yield tick * STEP_S, [[getattr(track, field) for field in FIELDS] for track in tracks]


def race(name: str, sources: Versions, map_path: Path, scenes: Iterable[list[Track]]) -> None:
    for folder in sources.values():
        prepare(folder, map_path)
    processes = [pinned(start(folder, map_path)) for folder in sources.values()]
    turns, remaining = [], stamped(scenes)
    while turn := list(islice(remaining, TURN_TICKS)):
        spent_s = [cpu_s(process, turn) for process in processes]
        turns.append((len(turn), sum(len(rows) for _, rows in turn), *spent_s))
    for process in processes:
        finish(process)
    _, tracks, *all_s = np.sum(turns, axis=0)
    warm_ticks, _, *warm_s = np.sum(turns[len(turns) * 3 // 4 :], axis=0)
    print(
        f"{name:<14}",
        *(f"{1e3 * each / tracks:9.3f}" for each in all_s),
        f"{all_s[0] / all_s[-1]:12.2f}" if len(all_s) > 1 else "",
        *(f"{1e3 * each / warm_ticks:12.1f}" for each in warm_s),
        sep="",
        flush=True,
    )


def city_for(count: int) -> Path:
    size = max(round((count / TRACKS_PER_JUNCTION) ** 0.5), 1)
    path = ROOT / "build" / f"city_{size}.osm"
    path.parent.mkdir(exist_ok=True)
    path.write_text(City(size).text(), encoding="utf-8")
    return path


def grow(count: int, sources: Versions, map_path: Path | None) -> None:
    """From `count` tracks to ten times as many: on this map, or else in cities to fit."""
    counts, runs, per_km = (count, 10 * count), [], []
    for tracks in counts:
        path = map_path or city_for(tracks)
        road_map = load_map(path).map
        ticks = islice(traffic(road_map, tracks), SETTLING_TICKS + GROWTH_TICKS)
        runs.append((path, list(stamped(ticks))))
        steps_m = np.concatenate([np.diff(lane.centre[:, :2], axis=0) for lane in road_map.lanes])
        per_km.append(1e3 * tracks / np.linalg.norm(steps_m, axis=1).sum())

    timed = []
    for folder, (path, scenes) in product(sources.values(), runs):
        if map_path:
            prepare(folder, map_path)
        else:
            earlier = start(folder, path, is_whole=False)
            cpu_s(earlier, scenes)
            finish(earlier)
        process = pinned(start(folder, path, is_whole=bool(map_path)))
        cpu_s(process, scenes[:SETTLING_TICKS])
        timed.append((process, scenes[SETTLING_TICKS:]))
    spent_s = [
        [cpu_s(process, [scenes[tick]]) for process, scenes in timed]
        for tick in range(GROWTH_TICKS)
    ]
    for process, _ in timed:
        finish(process)
    print(
        f"{'the map' if map_path else 'cities':<8}{counts[0]:5} to {counts[1]:<6}",
        f"{per_km[0]:7.1f} to {per_km[1]:<7.1f}",
        *(
            f"{few_ms:11.1f} to {many_ms:<8.1f}{many_ms / few_ms:5.1f}x"
            for few_ms, many_ms in 1e3 * np.mean(spent_s, axis=0).reshape(-1, 2)
        ),
        sep="",
        flush=True,
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=Path)
    parser.add_argument("--recording", type=Path, help="also time this recording")
    parser.add_argument("--seconds", type=float, default=60.0, help="of made-up traffic in a run")
    parser.add_argument("--tracks", type=int, nargs="*", default=[1, 10, 30, 100])
    parser.add_argument(
        "--growth", type=int, nargs="*", default=[100, 300], help="the counts to grow tenfold"
    )
    parser.add_argument("--only-now", action="store_true", help="leave the release out")
    arguments = parser.parse_args()
    sources = {"now": ROOT} if arguments.only_now else versions()
    print(f"This checkout's tick is {compiled.status()}.")

    if arguments.tracks or arguments.recording:
        ratio = "" if arguments.only_now else f"{'times less':>12}"
        narrow, wide = ("".join(f"{name:>{width}}" for name in sources) for width in (9, 12))
        print(f"\n{'ms for a track':>{14 + len(narrow)}}", end="")
        print(f"{'a warm tick':>{len(ratio + wide)}}\n{'':14}{narrow}{ratio}{wide}")
    road_map, ticks = load_map(arguments.map).map, round(arguments.seconds / STEP_S)
    for count in arguments.tracks:
        race(f"{count} cars", sources, arguments.map, islice(traffic(road_map, count), ticks))
    if arguments.recording:
        recording = open_recording(arguments.recording)
        scenes = (frame.tracks for frame in recording.frames())
        race("the recording", sources, recording.map_path, scenes)

    if arguments.growth:
        columns = "".join(f"{f'ms for a tick, {name}':>29}" for name in sources)
        print(f"\n{'':11}{'tracks':<12}{'in a km of lane':>18}{columns}")
    for map_path, count in product((None, arguments.map), arguments.growth):
        grow(count, sources, map_path)


if __name__ == "__main__":
    main()
