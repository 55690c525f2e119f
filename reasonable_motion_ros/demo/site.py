"""A made-up warehouse, as a Nav2 route graph: three aisles, a dock and a charging room."""

import json
from itertools import count, pairwise
from typing import Any

from reasonable_motion_ros.demo.script import DemoScene, actor

PLACES = {
    "dock": (-7, 0),
    "charger": (31, 12),
    "office": (8, 18),
    **{f"south {aisle}": (8 * aisle, 0) for aisle in range(4)},
    **{f"north {aisle}": (8 * aisle, 12) for aisle in range(4)},
}
# Two-way corridors, with the metadata of the way there.
CORRIDORS: list[tuple[list[str], dict[str, Any]]] = [
    ([f"south {aisle}" for aisle in range(4)], {}),
    ([f"north {aisle}" for aisle in range(4)], {}),
    (["south 0", "north 0"], {}),
    (["south 1", "north 1"], {"region": "picking", "abs_speed_limit": 0.8}),
    (["south 2", "north 2"], {"penalty": 5.0}),
    (["south 3", "north 3"], {}),
    (["south 0", "dock"], {"region": "dock"}),
    (["north 3", "charger"], {"region": "charging"}),
    (["north 1", "office"], {"door": "office"}),
]


def route_graph() -> str:
    ids = count(1)
    node_ids = {name: next(ids) for name in PLACES}
    features = [
        _feature("Point", PLACES[name], id=node_id, frame="map")
        for name, node_id in node_ids.items()
    ]
    for places, metadata in CORRIDORS:
        for here, there in pairwise(places):
            for start, end, notes in ((here, there, metadata), (there, here, {})):
                ends = {"startid": node_ids[start], "endid": node_ids[end]}
                line = [[PLACES[start], PLACES[end]]]
                features.append(
                    _feature("MultiLineString", line, id=next(ids), **ends, metadata=notes)
                )
    return json.dumps({"type": "FeatureCollection", "name": "synthetic", "features": features})


def _feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def site_scene() -> DemoScene:
    def route(*places: str) -> list[tuple[int, int]]:
        return [PLACES[place] for place in places]

    actors = [
        actor("picker", "robot", route("south 0", "south 1", "north 1"), 1, {0: 1.3, 6: 0.8}),
        actor("hauler", "robot", route("south 3", "north 3", "charger"), 5, {0: 1.1}),
        actor("shuttle", "robot", route("north 0", "south 0", "dock"), 5, {0: 1.0}),
        actor("clerk", "pedestrian", route("north 3", "north 1", "office"), 9, {0: 1.0}, {0: -0.4}),
        actor("packer", "pedestrian", route("north 2", "south 2", "south 3"), 4, {0: 1.2}),
    ]
    return DemoScene("A synthetic warehouse", "warehouse.geojson", route_graph(), actors)
