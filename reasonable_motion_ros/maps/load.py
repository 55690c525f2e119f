"""Read a map of any supported format, which is told from its content.

>>> graph = load_map("lanelet2_map.osm")
"""

import codecs
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.folder import MapFiles, find_map_files
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.readers.archive import SIGNATURE, read_archive
from reasonable_motion_ros.maps.readers.argoverse import read_argoverse
from reasonable_motion_ros.maps.readers.lanelets import build_road_map
from reasonable_motion_ros.maps.readers.limits import MAX_BYTES, check_limit, no_lanes
from reasonable_motion_ros.maps.readers.osm import OsmFile, read_osm
from reasonable_motion_ros.maps.readers.projection import stated_projection
from reasonable_motion_ros.maps.readers.route_graph import read_route_graph
from reasonable_motion_ros.maps.road_map import RoadMap

Origin = tuple[float, float]  # latitude and longitude of the map frame's (0, 0), in degrees
FORMATS = "expected Lanelet2 .osm or .bin, Argoverse 2 JSON, or Nav2 GeoJSON"


def load_map(
    path: str | PathLike[str], origin: Origin | None = None, *, bridge_gaps: bool = True
) -> Graph:
    """`path` is a file, or a folder with a Lanelet2 map or its tiles. Warns if that is in doubt."""
    road_map = read_map(path, origin, bridge_gaps=bridge_gaps)
    for doubt in road_map.doubts:
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    return Graph(road_map)


def read_map(
    path: str | PathLike[str], origin: Origin | None = None, *, bridge_gaps: bool = True
) -> RoadMap:
    files = find_map_files(Path(path))
    with _blaming(files.name):
        check_limit(sum(file.stat().st_size for file in files.paths), MAX_BYTES, "bytes")
        if len(files.paths) == 1:
            road_map = _read(_contents(files.name), origin, files.info_folder, bridge_gaps)
        else:
            road_map = _read_tiles(files, origin, bridge_gaps)
    road_map.name = str(files.name)
    road_map.doubts += files.doubts
    return road_map


def read_map_bytes(
    data: bytes, name: str, origin: Origin | None = None, *, bridge_gaps: bool = True
) -> RoadMap:
    """A map from a topic or a bag: OSM XML, or the data of a LaneletMapBin."""
    with _blaming(name):
        road_map = _read(bytes(data), origin, None, bridge_gaps)
    road_map.name = name
    return road_map


@contextmanager
def _blaming(name: object) -> Iterator[None]:
    """Put a file's name before the cause of whatever goes wrong with it."""
    try:
        yield
    except OSError as error:
        culprit = (
            f"{Path(error.filename).name}: " if error.filename not in (None, str(name)) else ""
        )
        raise MapError(f"{name}: {culprit}{error.strerror}") from None
    except MapError as error:
        raise MapError(f"{name}: {error}") from None


def _contents(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(path.stat().st_size or MAX_BYTES + 1)  # a pipe states no size


def _read(data: bytes, origin: Origin | None, folder: Path | None, bridge_gaps: bool) -> RoadMap:
    check_limit(len(data), MAX_BYTES, "bytes")
    if data.startswith(SIGNATURE):
        road_map = build_road_map(read_archive(data), bridge_gaps)
    elif (text := _as_utf8(data)).startswith(b"<"):
        primitives, _ = read_osm([OsmFile(text)], stated_projection(folder, origin))
        road_map = build_road_map(primitives, bridge_gaps)
    elif text.startswith(b"{"):
        road_map = _read_json(text)
    else:
        raise MapError(f"it is not a map: {FORMATS}" if text else "it is empty")
    if not road_map.lanes:
        raise no_lanes(road_map.skipped)
    return road_map


def _read_tiles(files: MapFiles, origin: Origin | None, bridge_gaps: bool) -> RoadMap:
    tiles = []
    for path in files.paths:
        data = _contents(path)
        with _blaming(path.name):
            tiles.append(OsmFile(_as_utf8(data)))
    primitives, clash = read_osm(tiles, stated_projection(files.info_folder, origin))
    del tiles  # they take several times the size of their files
    doubts = []
    if clash:
        first, second = files.paths[clash.first].name, files.paths[clash.second].name
        disagreement = f"{first} and {second} disagree on {clash.what}"
        if files.may_be_rivals:
            raise MapError(f"{disagreement}, so they are not tiles of one map; give one file")
        doubts.append(f"{disagreement}; the first counts")
    road_map = build_road_map(primitives, bridge_gaps)
    road_map.doubts += doubts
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
