"""One predictor in a process of its own, for speed.py. It runs on any release.

It reads a map's path and then lists of scenes, and answers each with the CPU time that it took.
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
    predictor = Predictor(load_map(pickle.load(sys.stdin.buffer)))
    getattr(predictor, "prepare", predictor.reset)()
    with suppress(EOFError):
        while True:
            scenes = pickle.load(sys.stdin.buffer)
            scenes = [(stamp, [Track(*row) for row in rows]) for stamp, rows in scenes]
            before_s = children_s()
            started_s = process_time()
            for stamp, tracks in scenes:
                predictor.observe(tracks, stamp)
                predictor.predict()
            spent_s = process_time() - started_s
            pickle.dump(spent_s + children_s() - before_s, sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
