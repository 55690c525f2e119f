"""Track tables in the layouts of the INTERACTION and SinD data sets."""

import math
import re
import sqlite3
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.core.inputs import Signal, Track
from reasonable_motion_ros.maps.road_map import ControlKind
from reasonable_motion_ros.messages.trackers import kind_named
from reasonable_motion_ros.offline.recordings.base import Frame, Recording
from reasonable_motion_ros.offline.recordings.table import Table

REQUIRED = ("track_id", "timestamp_ms", "x", "y")
KIND_OF = {
    "pedestrian/bicycle": "pedestrian",  # INTERACTION does not tell them apart
    "tricycle": "bicycle",
}
SUMMARY_ROWS = frozenset({"total", "grand total", "subtotal", "sum", "average", "mean"})
SIND_COLOURS: dict[float | None, str] = {0: "red", 1: "green", 3: "amber"}
PEDESTRIAN_PREFIX = {"vehicle_tracks": "pedestrian_tracks", "veh_smoothed": "ped_smoothed"}
MAX_STAMP_MS = 2**31 * 1e3  # what a ROS stamp can hold


def pedestrian_file(path: Path) -> Path | None:
    """The table that holds the pedestrians of the same scene as this table of vehicles."""
    name = path.name.lower()
    for vehicles, pedestrians in PEDESTRIAN_PREFIX.items():
        if name.startswith(vehicles):
            return _beside(path, name.replace(vehicles, pedestrians, 1))
    return None


class TrackCsv(Recording):
    def find_map(self) -> Path | None:
        """INTERACTION keeps `maps/<location>.osm`; SinD keeps one map beside or above its files."""
        folder = self.path.absolute().parent
        for root in folder.parents[:3]:
            if (path := root / "maps" / f"{folder.name}.osm").is_file():
                return path
        is_sind = "_smoothed" in self.path.name.lower()
        for place in (folder, folder.parent) if is_sind else (folder,):
            found = sorted(place.glob("*.osm"))
            if len(found) > 1:
                names = ", ".join(path.name for path in found)
                raise InputError(f"{self.path}: several maps ({names}); choose one with --map")
            if found:
                return found[0]
        return None

    def frames(self) -> Iterator[Frame]:
        # The rows come by track, not by time. A nameless SQLite database sorts them on disk.
        with closing(sqlite3.connect("")) as database:
            try:
                self._fill(database)
                switches_ns, states = self._signal_states()
                rows = database.execute("SELECT * FROM rows ORDER BY stamp_ns, rowid")
            except sqlite3.Error as error:
                raise InputError(f"{self.path}: cannot sort it in TMPDIR: {error}") from None
            for stamp_ns, group in groupby(rows, key=itemgetter(0)):
                tracks = [_track(*row[1:]) for row in group]
                signals = states[bisect_right(switches_ns, stamp_ns)]
                yield Frame(stamp_ns, tracks, tuple(signals), graph=self.graph)

    def _fill(self, database: sqlite3.Connection) -> None:
        database.execute("CREATE TABLE rows (stamp_ns, id, kind, x, y, yaw, vx, vy, length, width)")
        for path in filter(None, (self.path, pedestrian_file(self.path))):
            database.executemany("INSERT INTO rows VALUES (?,?,?,?,?,?,?,?,?,?)", self._rows(path))
        (self.frame_count,) = database.execute(
            "SELECT COUNT(DISTINCT stamp_ns) FROM rows"
        ).fetchone()
        if not self.frame_count:
            raise InputError(f"{self.path}: it has a header but no rows")

    def _rows(self, path: Path) -> Iterator[tuple]:
        table = Table(path, REQUIRED)
        if "case_id" in table.columns:
            raise InputError(f"{path}: it holds many scenes (case_id); give each its own file")
        heading = next((n for n in ("psi_rad", "yaw_rad") if n in table.columns), "heading_rad")
        numbers = ("timestamp_ms", "x", "y", heading, "vx", "vy", "length", "width")
        for line, (track_id, agent), (stamp_ms, *state) in table.rows(
            ("track_id", "agent_type"), numbers
        ):
            if not track_id:
                raise table.error(line, "track_id is empty")
            if track_id.lower().rstrip("s:") in SUMMARY_ROWS:
                self.warn(f"line {line} of {path.name} is a row of totals, and is left out")
                continue
            if stamp_ms is None or not 0 <= stamp_ms < MAX_STAMP_MS:
                raise table.error(line, f"timestamp_ms is {stamp_ms or 'empty'}, not a time")
            kind = KIND_OF.get(agent.lower()) or kind_named(agent)
            if kind == "unknown" != agent.lower():
                self.warn(f"agent_type {agent[:40]!r} is read as unknown")
            yield _nanoseconds(stamp_ms), track_id, kind, *state

    def _signal_states(self) -> tuple[list[int], list[list[Signal]]]:
        """When SinD's lights switch, and their states before, between and after those times."""
        path = _beside(self.path, "traffic_lights.csv")
        if path is None or self.graph is None:
            return [], [[]]
        mapped = {item.id for item in self.graph.map.controls if item.kind is ControlKind.SIGNAL}
        if not mapped:
            self.warn(f"{path.name} is not used: the map has no traffic lights to tie it to")
            return [], [[]]
        table = Table(path, ["timestamp_ms"])
        lights = {}
        for column in table.columns:
            if number := re.search(r"light_?(\d+)$", column):
                if int(number[1]) in mapped:
                    lights[column] = int(number[1])
                else:
                    self.warn(f"{path.name}: {column} is not used: no signal has id {number[1]}")
        states = {
            _nanoseconds(stamp_ms or 0.0): [
                Signal(light, SIND_COLOURS.get(code, "unknown"))
                for light, code in zip(lights.values(), codes, strict=True)
            ]
            for _, _, (stamp_ms, *codes) in table.rows((), ("timestamp_ms", *lights))
            if math.isfinite(stamp_ms or 0.0)
        }
        return sorted(states), [[], *(states[stamp_ns] for stamp_ns in sorted(states))]


def _track(
    track_id: str, kind: str, x: float | None, y: float | None, *optional: float | None
) -> Track:
    heading, vx, vy, length, width = optional
    if vx is None or vy is None:
        vx = vy = None
    # A track with no position goes on to the predictor, which reports it.
    x, y = (math.nan if x is None else x), (math.nan if y is None else y)
    return Track(track_id, kind, x, y, heading, vx, vy, None, length, width)


def _nanoseconds(stamp_ms: float) -> int:
    """To the microsecond, so that stamps printed with fewer digits still meet in one frame."""
    return round(stamp_ms * 1e3) * 1000


def _beside(path: Path, lower_name: str) -> Path | None:
    return next((item for item in path.parent.iterdir() if item.name.lower() == lower_name), None)
