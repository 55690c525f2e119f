"""Read a map of any supported format, which is told from its content.

>>> graph = load_map("lanelet2_map.osm")
"""

import codecs
import json
import re
from os import PathLike
from pathlib import Path

from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.readers.archive import SIGNATURE, read_archive
from reasonable_motion_ros.maps.readers.argoverse import read_argoverse
from reasonable_motion_ros.maps.readers.lanelets import build_road_map
from reasonable_motion_ros.maps.readers.limits import MAX_BYTES, check_limit, no_lanes
from reasonable_motion_ros.maps.readers.osm import read_osm
from reasonable_motion_ros.maps.readers.projection import stated_projection
from reasonable_motion_ros.maps.readers.route_graph import read_route_graph
from reasonable_motion_ros.maps.road_map import RoadMap

Origin = tuple[float, float]  # latitude and longitude of the map frame's (0, 0), in degrees
FORMATS = "expected Lanelet2 .osm or .bin, Argoverse 2 JSON, or Nav2 GeoJSON"


def load_map(path: str | PathLike[str], origin: Origin | None = None) -> Graph:
    return Graph(read_map(path, origin))


def read_map(path: str | PathLike[str], origin: Origin | None = None) -> RoadMap:
    """`path` is a file, or a folder that holds Autoware's lanelet2_map.osm."""
    path = Path(path)
    try:
        if path.is_dir():
            path /= "lanelet2_map.osm"
        check_limit(path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(path.stat().st_size or MAX_BYTES + 1)  # a pipe states no size
    except OSError as error:
        raise MapError(f"{path}: {error.strerror}") from None
    except MapError as error:
        raise MapError(f"{path}: {error}") from None
    return _read(data, str(path), origin, path.parent)


def read_map_bytes(data: bytes, name: str, origin: Origin | None = None) -> RoadMap:
    """A map from a topic or a bag: OSM XML, or the data of a LaneletMapBin."""
    return _read(bytes(data), name, origin, None)


def _read(data: bytes, name: str, origin: Origin | None, folder: Path | None) -> RoadMap:
    try:
        check_limit(len(data), MAX_BYTES, "bytes")
        if data.startswith(SIGNATURE):
            road_map = build_road_map(read_archive(data))
        elif (text := _as_utf8(data)).startswith(b"<"):
            road_map = build_road_map(read_osm(text, stated_projection(folder, origin)))
        elif text.startswith(b"{"):
            road_map = _read_json(text)
        else:
            raise MapError(f"it is not a map: {FORMATS}" if text else "it is empty")
        if not road_map.lanes:
            raise no_lanes(road_map.skipped)
    except MapError as error:
        raise MapError(f"{name}: {error}") from None
    road_map.name = name
    return road_map


def _read_json(text: bytes) -> RoadMap:
    try:
        document = json.loads(text)
        if isinstance(document.get("lane_segments"), dict):
            return read_argoverse(document)
        if isinstance(document.get("features"), list):
            return read_route_graph(document)
    except MapError:
        raise
    except UnicodeDecodeError as error:
        line = text.count(b"\n", 0, error.start) + 1
        raise MapError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    except (ValueError, AttributeError, RecursionError) as error:
        raise MapError(f"its JSON is broken or cut off: {error}") from None
    raise MapError(f"it is JSON, but has neither lane_segments nor features: {FORMATS}")


def _as_utf8(data: bytes) -> bytes:
    """Follow the byte-order mark, or else the encoding that XML declares; trim the start."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w-]+)", data[:200])
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[:2] in (b"<\0", b"{\0", b"\0<", b"\0{"):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    elif declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    else:
        return data.removeprefix(codecs.BOM_UTF8).lstrip()
    try:
        return data.decode(encoding).lstrip().encode()
    except (LookupError, UnicodeError) as error:
        raise MapError(f"its text cannot be decoded: {error}") from None
