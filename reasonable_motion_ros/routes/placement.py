"""A track on one of its routes."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from reasonable_motion_ros.domains.agent import IN_LANE, JOINS, Agent, Start
from reasonable_motion_ros.domains.bends import Guide
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.routes.joining import joined
from reasonable_motion_ros.routes.layout import NO_NODE, Layout
from reasonable_motion_ros.routes.open_ground import laid_down
from reasonable_motion_ros.routes.paths import Path
from reasonable_motion_ros.routes.router import RouteSet

NEGLIGIBLE: Final = 1e-9


@final
@mypyc_attr(acyclic=True)
class Placement:
    def __init__(self, agent: Agent, layout: Layout, path: Path, guess_m: float) -> None:
        self.agent: Final = agent
        self.layout: Final = layout
        self.path: Final = path  # the layout's, unless that is kept at the origin
        self.is_free: Final = layout.start == NO_NODE  # whether the route follows no lane
        self.is_fallback: Final = layout.models == 0  # or comes from no stable model
        self.side: Final = float(layout.start_side)  # of a lane change that begins at once, or 0
        self.speed_mps: Final = agent.speed_mps
        station_m, lateral_m = path.locate(agent.x, agent.y, guess_m)
        self.station_m: Final = station_m
        self.lateral_m: Final = lateral_m
        self.heading_rad: Final = path.heading_at(station_m)  # these three are the path's, there
        self.easy_mps: Final = path.read(path.easy_mps, station_m)
        self.z: Final = path.read(path.z, station_m)

        # The track in the lane that it is on, as in Start; 0 on a free route.
        self.lane_lateral_m = self.lane_beside_m = self.lane_error_rad = 0.0
        self.belief = 1.0
        self.manner: int = IN_LANE
        self.outside_m = 0.0  # from that lane; one that joins it is laid in it
        self.veer_rad = 0.0  # to the left, by which a free route turns of its own accord
        self.road_hold = 0.0  # of a fallback, as in Guide

    @property
    def half_width_m(self) -> float:
        """Of the lane that the track is on, on the track's side of its centre."""
        return abs(self.lane_lateral_m) - self.lane_beside_m

    @property
    def to_line_m(self) -> float:
        """From the track to its lane's bound, towards the neighbour that the route starts on."""
        return self.half_width_m - self.side * self.lane_lateral_m

    def pose(self, along_m: float, lateral_m: float = 0.0) -> tuple[float, float, float]:
        """As `Path.pose`, this far from the track."""
        return self.path.pose(self.station_m + along_m, lateral_m)

    def easy_at_mps(self, along_m: float) -> float:
        return self.path.read(self.path.easy_mps, self.station_m + along_m)


def placements(situation: Situation, agent: Agent, sets: list[RouteSet]) -> list[Placement]:
    placed = []
    for own in sets:
        guide = situation.guide(agent) if own.found is None else None
        for layout in own.layouts:
            start = _start_on(agent, layout.start)
            placed.append(_on_lanes(agent, layout, start) if start else _free(agent, layout, guide))
    return placed


def _start_on(agent: Agent, node: int) -> Start | None:
    for start in agent.route_starts:
        if start.lane.node == node:
            return start
    return None


def _free(agent: Agent, layout: Layout, guide: Guide | None) -> Placement:
    placed = Placement(agent, layout, laid_down(layout.path, agent, guide), 0.0)
    placed.veer_rad, placed.road_hold = layout.path.heading_rad[-1], guide.hold if guide else 0.0
    return placed


def _on_lanes(agent: Agent, layout: Layout, start: Start) -> Placement:
    lane, joins = start.lane, start.manner == JOINS
    guess_m = layout.node_stations_m[0] + lane.station_m
    if joins:
        layout, guess_m = joined(layout, agent, lane)
    placed = Placement(agent, layout, layout.path, guess_m)
    placed.lane_lateral_m = 0.0 if joins else lane.lateral_m
    placed.lane_beside_m = -lane.half_width_m if joins else lane.beside_m
    placed.lane_error_rad, placed.outside_m = start.error_rad, max(lane.beside_m, 0.0)
    # One that joins has a start of its own on each lane that it could turn into.
    placed.belief = NEGLIGIBLE if joins and layout.start_side else start.belief
    placed.manner = start.manner
    return placed
