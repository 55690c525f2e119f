"""Replay's speed against real time beside release 0.2.0's, and its memory when it is long.

    python benchmarks/replay.py recorded_trackfiles/DR_USA_Intersection_EP0/vehicle_tracks_000.csv

With `--times 10` it is also replayed ten times over, with new track ids. Further options,
such as `--profile paper`, go to `reasonable-motion replay`.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from itertools import product
from pathlib import Path

from release import COMMIT, environment, versions

from reasonable_motion_ros.offline.recordings import open_recording

COLUMNS = ("track_id", "timestamp_ms", "agent_type", "x", "y", "psi_rad", "vx", "vy", "length")
COMMAND = (sys.executable, "-m", "reasonable_motion_ros.cli", "replay")


def write_repeated(source: Path, target: Path, times: int) -> float:
    """Returns the duration in seconds."""
    offset_ms = 0.0
    with target.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*COLUMNS, "width"])
        for lap in range(times):
            first_ns = None
            for frame in open_recording(source).frames():
                first_ns = frame.stamp_ns if first_ns is None else first_ns
                stamp_ms = offset_ms + (frame.stamp_ns - first_ns) / 1e6
                for t in frame.tracks:
                    state = (t.x, t.y, t.heading, t.vx, t.vy, t.length, t.width)
                    writer.writerow([f"{lap}/{t.id}", stamp_ms, t.kind, *state])
            offset_ms = stamp_ms + 100
    return offset_ms / 1e3


def measure(folder: Path, *words: object) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of one run of the command."""
    started_s = time.perf_counter()
    command, env = [*COMMAND, *map(str, words)], environment(folder)
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=folder, env=env)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the replay failed")
    return time.perf_counter() - started_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--format", choices=("bag", "jsonl"), default="bag")
    parser.add_argument("--times", type=int, default=1, help="how much longer the second run is")
    arguments, options = parser.parse_known_args()
    if map_path := open_recording(arguments.recording).map_path:
        options = ["--map", str(map_path.resolve()), *options]
    print("version  length  recorded s  wall s  CPU s  x real time (wall)  (CPU)  peak MB")
    walls_s = {}
    for times, (version, source) in product(sorted({1, arguments.times}), versions().items()):
        with tempfile.TemporaryDirectory() as folder:
            tracks = Path(folder, "tracks.csv")
            duration_s = write_repeated(arguments.recording, tracks, times)
            out = Path(folder, "out.jsonl" if arguments.format == "jsonl" else "out")
            wall_s, cpu_s, peak_mb = measure(source, tracks, "--out", out, *options)
        print(
            f"{version:<9}{times:5}x  {duration_s:10.0f}  {wall_s:6.1f}  {cpu_s:5.1f}  "
            f"{duration_s / wall_s:18.1f}  {duration_s / cpu_s:5.1f}  {peak_mb:7.0f}",
            flush=True,
        )
        walls_s[version] = wall_s
    print(f"By the clock, {walls_s[COMMIT] / walls_s['now']:.2f} times as fast as {COMMIT}.")


if __name__ == "__main__":
    main()
