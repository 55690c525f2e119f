"""The gates, leaders and crossing traffic ahead of a track on each of its routes."""

from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Complexes
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.surroundings.bodies import Line
from reasonable_motion_ros.surroundings.crossing import Crossing, find_crossing
from reasonable_motion_ros.surroundings.gates import CLOSING_MPS, Gates, add_leaders, find_gates
from reasonable_motion_ros.surroundings.grid import road_grid
from reasonable_motion_ros.surroundings.leaders import Leaders, find_leaders
from reasonable_motion_ros.surroundings.scene_gates import with_scene_gates
from reasonable_motion_ros.surroundings.traffic import CRAWL_MPS, Traffic

STEADY_MPS2 = 0.2


class Ahead(NamedTuple):
    gates: Gates
    leaders: Leaders
    crossing: Crossing
    leader_stays: Bools  # by route: whether the leader is unlikely to make room by speeding up
    grid: Complexes  # by route, see `road_grid`; 0 for those who keep to lanes


def look_ahead(situation: Situation, traffic: Traffic, batch: RouteBatch, line: Line) -> Ahead:
    crossing = find_crossing(situation, traffic, batch)
    gates = find_gates(situation.scene.signals, with_scene_gates(situation, batch, line), crossing)
    leaders = find_leaders(situation, traffic, batch)
    stays: Bools = np.zeros(len(batch), dtype=bool)
    if len(leaders.route):
        at_head = add_leaders(gates, leaders, batch.speed_mps)
        is_steady = np.abs(leaders.acceleration_mps2[:, 2]) < STEADY_MPS2
        is_cruising = is_steady & (leaders.speed_mps > 2 * CRAWL_MPS)
        is_run_into = (leaders.speed_mps > 0) & (batch.speed_mps - leaders.speed_mps > CLOSING_MPS)
        stays = (is_cruising | is_run_into) & ~at_head
    return Ahead(gates, leaders, crossing, stays, road_grid(situation, batch))
