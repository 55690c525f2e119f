"""Modes with any contents, which no predictor need have made."""

import numpy as np

from reasonable_motion_ros import Mode
from reasonable_motion_ros.core.prediction import Events, ModeTable, Summaries


def batch_of(motion, probability, *stories):
    """A mode for each row of the motion. A story is a dict of some of a mode's fields."""

    def column(name, default, dtype=object):
        return np.array([story.get(name, default) for story in stories], dtype=dtype)

    events, lanes = ([story.get(name, ()) for story in stories] for name in ("events", "node_ids"))
    summaries = Summaries(
        column("label", ""),
        column("fallback", ""),
        column("costs", (0, 0), int),
        column("model_count", 0, int),
        np.array([len(own) for own in events]),
        np.array([len(own) for own in lanes]),
    )
    fields = (
        np.array([event[field] for own in events for event in own], dtype=dtype)
        for field, dtype in enumerate((object, object, int, float))
    )
    node_ids = np.array([lane for own in lanes for lane in own], dtype=int)
    table = ModeTable(motion, summaries, Events(*fields), node_ids)
    return [Mode(probability, table, row) for row in range(len(stories))]
