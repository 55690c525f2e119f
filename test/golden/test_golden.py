"""The tick answers as it did when the record was made, compiled or not."""

import gzip
import json
import math

import pytest
from golden.scenes import PLACES
from golden.ticks import RECORD, ticks

GOLDEN = json.loads(gzip.decompress(RECORD.read_bytes()))
# Modes are picked from outcomes that often tie, so rounding may swap a few for their neighbours.
MOST_CHANGED = 0.03


def agree(mode, golden):
    (label, probability, poses), (own_label, own_probability, own_poses) = golden, mode
    return (
        own_label == label
        and abs(own_probability - probability) < 0.01
        and all(
            math.dist(own[:3], pose[:3]) < 0.1
            and abs(math.remainder(own[3] - pose[3], math.tau)) < 0.03
            and abs(own[4] - pose[4]) < 0.1
            for own, pose in zip(own_poses, poses, strict=True)
        )
    )


def differs(modes, golden):
    has_all = all(any(agree(mode, own) for mode in modes) for own in golden)
    return not (has_all and len(modes) == len(golden) and agree(modes[0], golden[0]))


@pytest.mark.parametrize("place", PLACES)
def test_a_tick_gives_the_recorded_modes(place):
    found, golden = ticks(place), GOLDEN[place]
    assert found.keys() == golden.keys()
    changed = [key for key in golden if differs(found[key], golden[key])]
    assert len(changed) <= MOST_CHANGED * len(golden), changed
