"""From latitude and longitude to the map frame, with Lanelet2's projectors."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyvander2d

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.errors import MapError
from reasonable_motion_ros.maps.readers.yaml_file import read_yaml

INFO_FILE = "map_projector_info.yaml"
GUESSED = f"a guess: no origin given and no {INFO_FILE}"
WITH_ORIGIN = ("LocalCartesianUTM", "LocalCartesian", "TransverseMercator")
KINDS = ("Local", "MGRS", *WITH_ORIGIN)
UTM_SCALE = 0.9996
MGRS_SQUARE_M = 100_000.0
MGRS_COLUMNS = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # eight to a zone, so they repeat every third zone
MGRS_ROWS = MGRS_COLUMNS[:20]  # from the equator; even zones start five letters on
MGRS_GRID = re.compile(rf"(0?[1-9]|[1-5]\d|60)([C-X])([{MGRS_COLUMNS}])([{MGRS_ROWS}])")
NEAR_ZERO_DEG = 0.5  # open sea, so a map here comes from a simulator or a data set
MAX_REACH_DEG = 1.0  # a point further from the middle of the map is a stray
FIT_DEGREE = 4


@dataclass(frozen=True)
class Projection:
    kind: str  # one of KINDS, which are Autoware's names
    source: str  # where it comes from, in words
    origin: tuple[float, float] = (0.0, 0.0)
    scale: float = UTM_SCALE
    grid: str = ""  # the MGRS square, such as 54SUE

    def __post_init__(self) -> None:
        lat, lon = self.origin
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise MapError(f"the origin ({lat}, {lon}) is not a latitude and a longitude")
        if not 0.5 < self.scale < 2:
            raise MapError(f"{INFO_FILE} has an impossible scale_factor")

    def __str__(self) -> str:
        name = "local_x and local_y" if self.kind == "Local" else self.kind
        lat, lon = self.origin
        about = f" about ({lat:.9g}, {lon:.9g})" if self.kind in WITH_ORIGIN else ""
        square = f" in square {self.grid}" if self.grid else ""
        return f"{name}{about}{square}, {self.source}"


def stated_projection(folder: Path | None, origin: tuple[float, float] | None) -> Projection | None:
    """What the user says, through an origin or through Autoware's file beside the map."""
    info = _read_info(folder / INFO_FILE) if folder and (folder / INFO_FILE).is_file() else None
    if origin is None:
        return info
    if info is None or info.kind not in WITH_ORIGIN:
        info = Projection("LocalCartesianUTM", "")
    return replace(info, source="the origin given", origin=(float(origin[0]), float(origin[1])))


def _read_info(path: Path) -> Projection:
    info = read_yaml(path)
    name = str(_entry(info, "projector_type"))
    kind = {kind.lower(): kind for kind in KINDS}.get(name.lower())
    if kind is None:
        raise MapError(f"{INFO_FILE} names the projector {name!r}; use {', '.join(KINDS)}")
    projection = Projection(kind, f"from {INFO_FILE}")
    if kind == "MGRS":
        return replace(projection, grid=str(info.get("mgrs_grid") or "").replace(" ", "").upper())
    if kind not in WITH_ORIGIN:
        return projection
    origin = _entry(info, "map_origin")
    return replace(
        projection,
        origin=(_number(origin, "latitude"), _number(origin, "longitude")),
        scale=_number(info, "scale_factor") if "scale_factor" in info else UTM_SCALE,
    )


def _entry(section: object, key: str) -> Any:
    if not isinstance(section, dict) or section.get(key) in (None, ""):
        raise MapError(f"{INFO_FILE} beside it lacks {key!r}, or leaves it blank")
    return section[key]


def _number(section: object, key: str) -> float:
    value = _entry(section, key)
    try:
        return float(value)
    except (TypeError, ValueError):
        raise MapError(f"{INFO_FILE} beside it gives {key} as {value!r}, not as a number") from None


def place(
    degrees: Floats,
    local_xy: Callable[[int], Floats],
    height_m: Floats,
    projection: Projection | None,
) -> tuple[Floats, str]:
    """The (n, 3) positions, NaN where there is none, and the projection in words.

    `degrees` is (n, 2) latitude and longitude. `local_xy(k)` reads the first k points' local tags.
    """
    is_valid = (np.abs(degrees[:, 0]) <= 90) & (np.abs(degrees[:, 1]) <= 180)
    degrees = np.where(is_valid[:, None], degrees, np.nan)
    has_degrees = is_valid.any() and np.ptp(degrees[is_valid], axis=0).any()
    middle = np.sort(degrees[is_valid], axis=0)[is_valid.sum() // 2] if has_degrees else np.zeros(2)
    is_near_zero = np.abs(middle).max() < NEAR_ZERO_DEG
    says_local = projection is not None and projection.kind == "Local"

    if says_local or not has_degrees or (not projection and (is_near_zero or not is_valid.all())):
        local = np.column_stack([local_xy(len(degrees)), height_m])
        tagged = np.isfinite(local).all(axis=1).sum()
        if says_local and not tagged:
            raise MapError(f"{INFO_FILE} says Local, but no point has local_x and local_y")
        if not has_degrees and not tagged:
            raise MapError("its points have neither distinct lat and lon nor local_x and local_y")
        if says_local:
            return local, str(projection)
        if not has_degrees or tagged >= is_valid.sum() + (not is_near_zero):
            return local, str(Projection("Local", "since the points lack a true lat and lon"))

    guess = Projection("LocalCartesianUTM" if is_near_zero else "MGRS", GUESSED)
    if projection and projection.grid:
        # Autoware agrees within that square. Beyond its edge it would tear the map; we carry on.
        with suppress(MapError):
            xyz = _from_degrees(degrees, middle, height_m, projection)
            if (np.abs(xyz[:, :2] - MGRS_SQUARE_M / 2) <= MGRS_SQUARE_M / 2).all(axis=1).any():
                return xyz, str(projection)
        source = f"{projection.source}, whose mgrs_grid {projection.grid} holds none of the map"
        projection = replace(projection, grid="", source=source)
    xyz = _from_degrees(degrees, middle, height_m, projection or guess)
    if projection:
        return xyz, str(projection)
    apart_m = float(np.hypot(*(local_xy(1)[0] - xyz[0, :2])))
    doubt = f"; local_x and local_y lie {apart_m:.0f} m away (to use them: projector_type: Local)"
    return xyz, str(guess) + (doubt if apart_m > 1.0 else "")


def _from_degrees(
    degrees: Floats, middle: Floats, height_m: Floats, projection: Projection
) -> Floats:
    offset = degrees - middle
    offset[:, 1] -= 360 * np.round(offset[:, 1] / 360)
    is_valid = (np.abs(offset) < MAX_REACH_DEG).all(axis=1)
    xyz = np.full((len(degrees), 3), np.nan)
    try:
        xyz[is_valid] = _project(projection, middle, offset[is_valid], height_m[is_valid])
    except ImportError as error:
        raise MapError(
            f"its lat and lon need lanelet2, from pip or from a ROS installation ({error})"
        ) from None
    except RuntimeError as error:
        raise MapError(
            f"its points near ({middle[0]:.4f}, {middle[1]:.4f}) are out of reach of {projection}"
            f" ({error})"
        ) from None
    return xyz


def _project(projection: Projection, middle: Floats, offset: Floats, height_m: Floats) -> Floats:
    """Project a grid over the map exactly, and interpolate, which is good to 0.1 mm.

    Lanelet2's projectors take one point a call, which would cost more than the rest of the load.
    """
    forward = _projector(projection, float(middle[0]), float(middle[1]))
    reach = np.maximum(np.abs(offset).max(axis=0, initial=0.0), 1e-4)
    knots = np.cos(np.linspace(0, np.pi, FIT_DEGREE + 1))
    grid = np.array([(a, b) for a in knots for b in knots])
    ground, raised = (
        np.array([forward(lat, lon, height) for lat, lon in (middle + grid * reach).tolist()])
        for height in (0.0, 1000.0)
    )
    degree = [FIT_DEGREE, FIT_DEGREE]
    exact = np.column_stack([ground, (raised - ground) / 1000.0])
    coefficients = np.linalg.solve(polyvander2d(grid[:, 0], grid[:, 1], degree), exact)
    fitted = np.concatenate(
        [
            np.einsum("pk,kc->cp", polyvander2d(part[:, 0], part[:, 1], degree), coefficients).T
            for part in np.array_split(offset / reach, len(offset) // 4096 + 1)
        ]
    )
    xyz = fitted[:, :3] + fitted[:, 3:] * height_m[:, None]
    if projection.kind != "LocalCartesian":
        xyz[:, 2] = height_m
    return xyz


def _square(grid: str) -> tuple[tuple[float, float], float, float]:
    """A place in an MGRS square's zone and hemisphere, and the UTM corner modulo 2000 km."""
    if not (parts := MGRS_GRID.match(grid)):
        raise MapError(f"{grid} is not an MGRS square")
    zone, band, column, row = int(parts[1]), *parts.group(2, 3, 4)
    east = MGRS_COLUMNS.index(column) % 8 + 1
    north = MGRS_ROWS.index(row) - (0 if zone % 2 else 5)
    place_deg = 1.0 if band >= "N" else -1.0, 6.0 * zone - 183.0
    return place_deg, east * MGRS_SQUARE_M, north * MGRS_SQUARE_M


def _projector(
    projection: Projection, middle_lat: float, middle_lon: float
) -> Callable[[float, float, float], tuple[float, float, float]]:
    # Imported here, so that other formats load on a platform that Lanelet2 has no build for.
    from lanelet2.core import GPSPoint
    from lanelet2.io import Origin
    from lanelet2.projection import LocalCartesianProjector, Projector, UtmProjector

    projector: Projector
    lat, lon = projection.origin
    turn_deg, scale, east_m, north_m = 0.0, 1.0, 0.0, 0.0
    if projection.kind == "LocalCartesian":
        projector = LocalCartesianProjector(Origin(lat, lon))  # Autoware ignores the altitude
    elif projection.kind == "TransverseMercator":
        # UTM zone 31 is the transverse Mercator about 3 degrees east; turn the globe to suit.
        turn_deg, scale = 3.0 - lon, projection.scale / UTM_SCALE
        projector = UtmProjector(Origin(lat, 3.0))
    elif projection.grid:
        zone_origin, east_m, north_m = _square(projection.grid)
        projector = UtmProjector(Origin(*zone_origin), False, False)
        cycle_m = len(MGRS_ROWS) * MGRS_SQUARE_M
        middle_m = projector.forward(GPSPoint(middle_lat, middle_lon, 0.0)).y
        north_m += cycle_m * round((middle_m - north_m) / cycle_m)
    elif projection.kind == "MGRS":
        # One square for the whole map, so that a map across the edge of a square is not torn.
        projector = UtmProjector(Origin(middle_lat, middle_lon), False, False)
        corner = projector.forward(GPSPoint(middle_lat, middle_lon, 0.0))
        east_m, north_m = (value - value % MGRS_SQUARE_M for value in (corner.x, corner.y))
    else:
        projector = UtmProjector(Origin(lat, lon))

    def forward(lat: float, lon: float, height_m: float) -> tuple[float, float, float]:
        point = projector.forward(GPSPoint(lat, (lon + turn_deg + 180) % 360 - 180, height_m))
        return point.x * scale - east_m, point.y * scale - north_m, point.z

    return forward
