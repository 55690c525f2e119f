"""Which way the roads around a pedestrian run.

People walk along roads and straight across them, whether or not the map draws a crosswalk.
"""

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, complexes, sum_by
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import DRIVEN
from reasonable_motion_ros.routes.batch import RouteBatch

WITHIN_M, FADING_M = 15.0, 8.0


def road_grid(situation: Situation, batch: RouteBatch) -> Complexes:
    """For each route, the mean of exp(4i heading) over nearby roads, so that right angles agree.

    Its size, up to 1, says how well they do.
    """
    graph, grid = situation.graph, np.zeros(len(batch.first), dtype=complex)
    walkers = batch.gait.roams[batch.first].nonzero()[0]
    if graph and len(walkers):
        position = situation.states.position[batch.track[batch.first[walkers]]]
        point, node = graph.index.around(position.view(float).reshape(-1, 2), WITHIN_M)
        centre = graph.segments.centre[node, ::4]
        xy = complexes(centre[..., 0], centre[..., 1])
        chords = xy[:, 1:] - xy[:, :-1]
        length_m = np.abs(chords) + 1e-12
        weight = np.exp(np.abs(xy[:, 1:] - position[point, None]) / -FADING_M) * length_m
        weight *= graph.of_kinds(DRIVEN)[node, None]
        aligned = weight * np.square(np.square(chords / length_m))
        point = point.repeat(chords.shape[1])
        real, imaginary, total = (
            sum_by(point, own.ravel(), len(walkers)) for own in (aligned.real, aligned.imag, weight)
        )
        grid[walkers] = complexes(real, imaginary) / (total + 1.0)
    return grid[batch.owner]
