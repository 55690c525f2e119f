"""Which files of a folder are the map.

Autoware is told the name of its map, a file or a folder of tiles. Given only the folder around
it, we go by Autoware's default name and its list of tiles, and say what else might be meant.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.readers.projection import INFO_FILE
from reasonable_motion_ros.maps.readers.yaml_file import read_yaml

DEFAULT_NAME = "lanelet2_map.osm"
TILE_LIST = "lanelet2_map_metadata.yaml"
NAMES_SHOWN = 6


class MapFiles(NamedTuple):
    paths: list[Path]  # one map, or its tiles in the order of their names
    info_folder: Path  # where map_projector_info.yaml would be
    doubts: list[str]  # empty if nothing else can be meant
    may_be_rivals: bool = False  # several files, and nothing says that they are tiles

    @property
    def name(self) -> Path:
        return self.paths[0] if len(self.paths) == 1 else self.paths[0].parent


def find_map_files(path: Path) -> MapFiles:
    """`path` is a map file, a folder of tiles, or a folder that holds either."""
    try:
        if path.is_dir():
            return _in_folder(path)
        is_tile = _is_osm(path.absolute().parent)
        return MapFiles([path], _holding(INFO_FILE, path.parent) if is_tile else path.parent, [])
    except OSError as error:
        raise MapError(f"{path}: {error.strerror}") from None


def _in_folder(folder: Path) -> MapFiles:
    own = _osm_files(folder)
    below = {sub: files for sub in _entries(folder) if (files := _osm_files_if_readable(sub))}
    listed, doubts = _listed_tiles(_holding(TILE_LIST, folder) / TILE_LIST)
    default = folder / DEFAULT_NAME
    tiled = [sub for sub, files in below.items() if any(file.name in listed for file in files)]
    may_be_rivals = False
    if default in tiled or len(tiled) == 1:
        paths = below[default if default in tiled else tiled[0]]
    elif any(file.name in listed for file in own):
        only_tiles = not (folder / TILE_LIST).is_file()  # the list is in the folder above
        paths = [file for file in own if file.name in listed or (only_tiles and file != default)]
    elif default in below:
        paths = below[default]
    elif default in own and not _is_osm(folder.absolute()):
        paths = [default]
    elif own or len(below) == 1:
        paths = own or next(iter(below.values()))
        may_be_rivals = len(paths) > 1 and not _is_osm(paths[0].absolute().parent)
    elif below:
        raise MapError(f"{folder}: it holds several maps; give one of {_names(below)}")
    else:
        raise MapError(f"{default}: No such file, nor any other .osm file or folder of tiles")

    home, used = paths[0].parent, {file.name for file in paths}
    if may_be_rivals:
        doubts.append(f"{_names(paths)} are read as tiles of one map; if they are not, give one")
    if others := sorted({*own, *below} - {*paths, home}):
        chosen = _names([home] if home != folder else paths)
        doubts.append(f"the map is taken from {chosen}, not {_names(others)}; give the one you use")
    if listed & used and (absent := sorted(listed - used)):
        doubts.append(f"{TILE_LIST} lists tiles that are absent: {_names(map(Path, absent))}")
    info_folder = folder if paths == [default] else _holding(INFO_FILE, home)
    return MapFiles(paths, info_folder, doubts, may_be_rivals)


def _is_osm(path: Path) -> bool:
    return path.suffix.lower() == ".osm"


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))


def _osm_files(folder: Path) -> list[Path]:
    return [entry for entry in _entries(folder) if _is_osm(entry) and not entry.is_dir()]


def _osm_files_if_readable(path: Path) -> list[Path]:
    try:
        return _osm_files(path)
    except OSError:  # a file, or a folder such as lost+found
        return []


def _holding(name: str, folder: Path) -> Path:
    """Autoware keeps its YAML files beside a folder of tiles, and some users keep them in it."""
    above = folder.absolute().parent
    return above if (above / name).is_file() and not (folder / name).is_file() else folder


def _listed_tiles(path: Path) -> tuple[set[str], list[str]]:
    """The names of the tiles in Autoware's list, and a doubt if it cannot be read."""
    if not path.is_file():
        return set(), []
    try:
        keys = [Path(str(key)) for key in dict(read_yaml(path))]
    except (MapError, TypeError, ValueError):
        return set(), [f"{TILE_LIST} is not a readable list of tiles, and is ignored"]
    return {key.name for key in keys if _is_osm(key)}, []


def _names(paths: Iterable[Path]) -> str:
    names = [path.name for path in paths]
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more
