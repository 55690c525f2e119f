"""The lines of a Lanelet2 map that nobody walks through, whether or not they bound a lane."""

import numpy as np

from reasonable_motion_ros.maps.readers.limits import (
    MAX_LANE_LENGTH_M,
    MAX_TOTAL_LENGTH_M,
    check_limit,
)
from reasonable_motion_ros.maps.readers.polylines import plan_length
from reasonable_motion_ros.maps.readers.primitives import Primitives
from reasonable_motion_ros.maps.readers.tags import FENCES, flag
from reasonable_motion_ros.maps.road_map import Note, RoadMap


def add_fences(source: Primitives, road_map: RoadMap) -> None:
    """Fill in the map's barriers, in the order of their ids."""
    fences = [
        (line_id, tags)
        for line_id, tags in zip(source.line_ids, source.line_tags, strict=True)
        if tags.get("type", "").lower() in FENCES
    ]
    total_m = 0.0
    for line_id, tags in sorted(dict(fences).items()):
        line = source.shape_of(line_id)
        length_m = 0.0 if line is None else float(plan_length(line[1:] - line[:-1]).sum())
        if line is None or not 0 < length_m <= MAX_LANE_LENGTH_M:
            reason = f"a {tags['type']} has no length, or a point that is absent or astray"
            road_map.skipped.append(Note(line_id, reason))
            continue
        total_m += length_m
        is_polygon = flag(tags, "area")  # which does not repeat its first point
        road_map.barriers.append(np.concatenate([line, line[:1]]) if is_polygon else line)
    check_limit(total_m, MAX_TOTAL_LENGTH_M, "m of fences and walls")
