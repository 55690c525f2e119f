"""A route graph of Nav2, in GeoJSON. As in Nav2, an edge runs straight between its two nodes."""

from collections.abc import Iterator
from math import isfinite, nan
from typing import Any

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.maps.readers.features import identifier, positions, read_each
from reasonable_motion_ros.maps.readers.limits import (
    MAX_LANES,
    MAX_TOTAL_LENGTH_M,
    check_limit,
    limited_join,
)
from reasonable_motion_ros.maps.readers.polylines import plan_length
from reasonable_motion_ros.maps.road_map import Lane, LaneKind, Note, RoadMap

WIDTH_M = 2.0  # a route graph gives none
USERS = frozenset({"robot", "pedestrian"})
REGION_KEYS = (
    "region",
    "region.name",
    "region.properties.name",
    "region.properties.class_type",
    "class",
)
DOOR_KEYS = ("door", "door.name", "door.id", "door_name", "door_id")


def read_route_graph(document: dict[str, Any]) -> RoadMap:
    road_map = RoadMap([], [], [], projection="the graph's own frame")
    nodes: dict[int, tuple[tuple[float, float, float], dict[str, str]]] = {}
    edges, frames = [], set()

    def sort(feature: dict[str, Any]) -> None:
        properties, geometry = feature["properties"], feature.get("geometry") or {}
        if geometry.get("type") != "Point":
            edges.append(properties)
            return
        node_id, (x, y, *_) = identifier(properties["id"]), geometry["coordinates"]
        if node_id in nodes:
            raise ValueError("another node has the same id")
        nodes[node_id] = (float(x), float(y), 0.0), _tags(properties)
        frames.add(str(properties.get("frame") or "map"))

    def read_edge(edge: dict[str, Any]) -> tuple[int, int]:
        start, end = identifier(edge["startid"]), identifier(edge["endid"])
        for node_id in (start, end):
            if node_id not in nodes:
                raise ValueError(f"it refers to node {node_id}, which is absent")
        centre = positions([nodes[start][0], nodes[end][0]])
        places = {key: value for key, value in nodes[end][1].items() if key in ("region", "door")}
        tags = places | _tags(edge) | {"start_node": str(start), "end_node": str(end)}
        road_map.lanes.append(_corridor(identifier(edge["id"]), centre, tags))
        return start, end

    read_each(document["features"], sort, road_map.skipped)
    check_limit(len(edges), MAX_LANES, "edges")
    ends = np.array(read_each(edges, read_edge, road_map.skipped), dtype=int).reshape(-1, 2)
    total_m = sum(float(plan_length(lane.centre[1] - lane.centre[0])) for lane in road_map.lanes)
    check_limit(total_m, MAX_TOTAL_LENGTH_M, "m of lanes")
    before, after = limited_join(ends[:, 1], ends[:, 0])
    road_map.successors = list(zip(before.tolist(), after.tolist(), strict=True))

    ids, counts = np.unique([lane.id for lane in road_map.lanes], return_counts=True)
    road_map.warnings += [Note(int(n), "several edges have this id") for n in ids[counts > 1]]
    if len(frames) > 1:
        reason = f"its nodes are in several frames ({', '.join(sorted(frames))}); read as one"
        road_map.warnings.append(Note(0, reason))
    return road_map


def _corridor(edge_id: int, centre: Floats, tags: dict[str, str]) -> Lane:
    x, y, _ = step = centre[1] - centre[0]
    if plan_length(step) < 1e-3:
        raise ValueError("it has no length")
    to_left = np.array([-y, x, 0.0]) * (WIDTH_M / 2 / plan_length(step))
    # Nav2's `speed_limit` is per cent of the robot's top speed; its own sample gives a fraction.
    share = _number(tags, "speed_limit")
    if 0 < share <= 100:
        tags["speed_fraction"] = f"{share if share <= 1 else share / 100:g}"
    if "penalty" in tags and not isfinite(_number(tags, "penalty")):
        del tags["penalty"]
    limit_mps = _number(tags, "abs_speed_limit")
    return Lane(
        edge_id,
        LaneKind.CORRIDOR,
        USERS,
        left=centre + to_left,
        centre=centre,
        right=centre - to_left,
        speed_limit_mps=limit_mps if 0 < limit_mps < np.inf else None,
        tags=tags,
    )


def _number(tags: dict[str, str], key: str) -> float:
    try:
        return float(tags.get(key, nan))
    except ValueError:
        return nan


def _tags(properties: dict[str, Any]) -> dict[str, str]:
    """The flattened metadata of a node or an edge, with `region` and `door` where it has them."""
    tags = dict(_flatten(properties.get("metadata") or {}))
    if properties.get("cost") is not None:
        tags.setdefault("cost", str(properties["cost"]))
    for name, keys in (("region", REGION_KEYS), ("door", DOOR_KEYS)):
        value = next((tags[key] for key in keys if tags.get(key, "") not in ("", "no")), None)
        tags.pop(name, None)
        if value is not None:
            tags[name] = value
    operations = properties.get("operations") or {}
    for operation in operations.values() if isinstance(operations, dict) else operations:
        if "door" in str(operation.get("type")).lower():
            details = dict(_flatten(operation.get("metadata") or {}))
            tags.setdefault("door", next((details[k] for k in DOOR_KEYS if k in details), "yes"))
    return tags


def _flatten(metadata: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in metadata.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, bool):
            yield prefix + key, "yes" if value else "no"
        elif isinstance(value, list):
            yield prefix + key, ",".join(map(str, value))
        elif value is not None:
            yield prefix + key, str(value)
