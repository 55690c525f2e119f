"""Which way the roads around a pedestrian run.

People walk along roads and straight across them, whether or not the map draws a crosswalk.
"""

from math import exp
from typing import Final

from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import norm, square
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.maps.graph import Graph

WITHIN_M: Final = 15.0
FADING_M: Final = 8.0
POINTS_PER_CHORD: Final = 4


def road_grid(graph: Graph, agent: Agent) -> complex:
    """The mean of exp(4i heading) over nearby roads, so that right angles agree.

    Its size, up to 1, says how well they do.
    """
    real, imaginary, weights = 0.0, 0.0, 1.0
    for road in graph.index.around(agent.x, agent.y, WITHIN_M):
        for end in range(
            i64(POINTS_PER_CHORD), len(road.x) if road.is_road else 0, POINTS_PER_CHORD
        ):
            dx = road.x[end] - road.x[end - POINTS_PER_CHORD]
            dy = road.y[end] - road.y[end - POINTS_PER_CHORD]
            length_m = norm(dx, dy) + 1e-12
            weight = length_m * exp(-norm(road.x[end] - agent.x, road.y[end] - agent.y) / FADING_M)
            cosine, sine = (dx * dx - dy * dy) / square(length_m), 2 * dx * dy / square(length_m)
            real += weight * (cosine * cosine - sine * sine)
            imaginary += weight * 2 * cosine * sine
            weights += weight
    return complex(real, imaginary) / weights
