"""One predictor in a process of its own, for speed.py. It runs on release 0.2.0 too.

It reads a map's path, with whether to prepare the whole map, and then lists of scenes. It answers
each list with the CPU time of observing, predicting and reading every mode's points.
"""

import pickle
import sys
from contextlib import suppress
from time import process_time

import psutil

from reasonable_motion_ros import Predictor, Track, load_map


def children_s() -> float:
    own = psutil.Process()
    ended_s = sum(own.cpu_times()[2:4])
    return ended_s + sum(sum(child.cpu_times()[:2]) for child in own.children(recursive=True))


def main() -> None:
    map_path, is_whole = pickle.load(sys.stdin.buffer)
    predictor = Predictor(load_map(map_path))
    predictor.prepare(wait=is_whole)
    with suppress(EOFError):
        while True:
            scenes = pickle.load(sys.stdin.buffer)
            scenes = [(stamp, [Track(*row) for row in rows]) for stamp, rows in scenes]
            before_s = children_s()
            started_s = process_time()
            for stamp, tracks in scenes:
                predictor.observe(tracks, stamp)
                for prediction in predictor.predict():
                    for mode in prediction.modes:
                        _ = mode.xy, mode.z, mode.yaw, mode.speed
            spent_s = process_time() - started_s
            pickle.dump(spent_s + children_s() - before_s, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    predictor.close()


if __name__ == "__main__":
    main()
