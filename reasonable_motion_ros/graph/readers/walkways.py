"""Crosswalks that are only painted, and the links between the ways that people walk."""

import numpy as np
import shapely

from reasonable_motion_ros.graph.polylines import dot, plan_length
from reasonable_motion_ros.graph.readers.primitives import Primitives
from reasonable_motion_ros.graph.readers.tags import WALKED
from reasonable_motion_ros.graph.road_map import RoadMap

MEET_M = 1.0  # between the end edges of two ways that meet
MAX_STEP_M = 1.0  # in height


def add_painted_crosswalks(source: Primitives, road_map: RoadMap) -> None:
    pass


def link_walkways(road_map: RoadMap) -> None:
    """Let people go from the end of one way on to any other that starts there."""
    walked = [n for n, lane in enumerate(road_map.lanes) if lane.kind in WALKED]
    if not walked:
        return
    lanes = [road_map.lanes[n] for n in walked]
    starts, ends = (np.array([(n.left[i], n.right[i]) for n in lanes]) for i in (0, -1))
    before, after = shapely.STRtree(shapely.linestrings(starts)).query(
        shapely.linestrings(ends), predicate="dwithin", distance=MEET_M
    )
    ids = np.array([lane.id for lane in lanes])
    keep = ids[before] != ids[after]
    keep &= np.abs(ends[before, 0, 2] - starts[after, 0, 2]) < MAX_STEP_M
    # A way shorter than the reach has both its ends near; it is entered at the nearer one.
    here = ends[before].mean(axis=1)
    keep &= plan_length(starts[after].mean(axis=1) - here) <= plan_length(
        ends[after].mean(axis=1) - here
    )
    there = starts[after].mean(axis=1)
    keep &= plan_length(here - there) <= plan_length(starts[before].mean(axis=1) - there)
    links = {(walked[a], walked[b]) for a, b in zip(before[keep], after[keep], strict=True)}
    road_map.successors += sorted(links - set(road_map.successors))
