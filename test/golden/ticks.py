"""Record the golden ticks anew, after a change that is meant to alter predictions.

PYTHONPATH=test python -m golden.ticks
"""

import gzip
import json
from pathlib import Path

import numpy as np
from golden.scenes import PLACES, SEEDS, graph_of, scene

from reasonable_motion_ros import Predictor

RECORD = Path(__file__).with_name("ticks.json.gz")


def ticks(place):
    """By scene and track, each mode's label, probability, and poses halfway and at the end."""
    predictor, found = Predictor(graph_of(place), **PLACES[place][3]), {}
    for seed in SEEDS:
        predictor.reset()
        for tick, frame in enumerate(frames := scene(place, seed)):
            predictor.observe(*frame)
            if tick >= len(frames) - 2:  # the tick before bears on the ranking
                predictions = predictor.predict()
        found |= {f"{seed} {p.track_id}": list(map(_summary, p.modes)) for p in predictions}
    return found


def _summary(mode):
    poses = np.column_stack([mode.xy, mode.z, mode.yaw, mode.speed])[[len(mode.xy) // 2, -1]]
    return [mode.label, round(mode.probability, 3), poses.round(2).tolist()]


if __name__ == "__main__":
    text = json.dumps({place: ticks(place) for place in PLACES}, separators=(",", ":"))
    RECORD.write_bytes(gzip.compress(text.encode(), mtime=0))
