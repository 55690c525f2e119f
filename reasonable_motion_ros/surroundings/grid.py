"""Which way the roads around a pedestrian run.

People walk along roads and straight across them, whether or not the map draws a crosswalk.
"""

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, sum_by
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import DRIVEN
from reasonable_motion_ros.routes.batch import RouteBatch

WITHIN_M, FADING_M = 15.0, 8.0


def road_grid(situation: Situation, options: RouteBatch) -> Complexes:
    """For each route, the mean of exp(4i heading) over nearby roads, so that right angles agree.

    Its size, up to 1, says how well they do.
    """
    graph = situation.graph
    if graph is None or not options.domain.roams:
        return np.zeros(len(options.track), dtype=complex)
    tracks, row = np.unique(options.track, return_inverse=True)
    position = situation.states.position[tracks]
    point, node = graph.index.around(np.c_[position.real, position.imag], WITHIN_M)
    centre = graph.segments.centre[node, ::4]
    xy = centre[..., 0] + 1j * centre[..., 1]
    chords = np.diff(xy)
    weight = np.exp(-np.abs(xy[:, 1:] - position[point, None]) / FADING_M) * np.abs(chords)
    weight *= graph.of_kinds(DRIVEN)[node, None]
    grid = (weight * np.exp(4j * np.angle(chords))).sum(axis=1)
    real, imaginary, total = (
        sum_by(point, values, len(tracks)) for values in (grid.real, grid.imag, weight.sum(axis=1))
    )
    return ((real + 1j * imaginary) / (total + 1.0))[row]
