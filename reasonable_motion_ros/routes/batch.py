"""Every route of a batch of tracks, as arrays."""

from dataclasses import dataclass

import numpy as np

from reasonable_motion_ros.core.arrays import Bools, Floats, Ints, join
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.domains.starts import heading_error_rad
from reasonable_motion_ros.routes.layout import Layout
from reasonable_motion_ros.routes.open_ground import NO_NODE, lay_down
from reasonable_motion_ros.routes.paths import Paths
from reasonable_motion_ros.routes.route import Route
from reasonable_motion_ros.routes.router import RouteSet


@dataclass(frozen=True)
class RouteBatch:
    """One row for each route of each track, by track. Row i has path i."""

    domain: Domain  # of all these tracks
    track: Ints  # its row in the situation
    routes: list[Route]
    layout: Layout
    is_free: Bools  # whether the route follows no lane
    station_m: Floats  # of the track on the path
    lateral_m: Floats
    lane_lateral_m: Floats  # these three are in the lane that the track is on
    lane_beside_m: Floats
    lane_heading_rad: Floats

    @property
    def paths(self) -> Paths:
        return self.layout.paths

    @property
    def kind(self) -> Ints:
        """Of the track, as an index into KINDS."""
        return self.layout.routes["agent"]

    @property
    def is_fallback(self) -> Bools:
        """Whether the route comes from no stable model. Nothing is fitted for such a one."""
        return self.layout.routes["models"] == 0

    @property
    def half_width_m(self) -> Floats:
        """Of the lane that the track is on, on the track's side of its centre."""
        return np.abs(self.lane_lateral_m) - self.lane_beside_m

    @property
    def to_line_m(self) -> Floats:
        """From the track to its lane's bound, towards the neighbour that a route starts on."""
        return self.half_width_m - self.layout.routes["start_side"] * self.lane_lateral_m


def gather(situation: Situation, answered: list[tuple[int, RouteSet]]) -> RouteBatch:
    """`answered` has a track's row with each of its route sets, none of them empty."""
    sets = [found for _, found in answered]
    routes = [route for found in sets for route in found.routes]
    track = np.repeat([row for row, _ in answered], [len(found.routes) for found in sets])
    layout = Layout.joined([found.layout for found in sets])
    paths = layout.paths
    states, starts = situation.states, situation.starts

    start_node = layout.routes["start"]
    is_free = start_node == NO_NODE
    if len(free := np.flatnonzero(is_free)):
        lay_down(paths, free, states.position[track[free]], states.course_rad[track[free]])

    stride = len(situation.graph or ()) + 1
    on_lane, start = join(track * stride + start_node, starts.point * stride + starts.node)
    in_lane = np.zeros((4, len(track)))
    columns = starts.station_m, starts.lateral_m, starts.beside_m, heading_error_rad(states, starts)
    in_lane[:, on_lane] = [column[start] for column in columns]
    guess_m = layout.routes["start_station_m"] + in_lane[0]
    station_m, lateral_m = paths.locate(np.arange(len(track)), states.position[track], guess_m)
    domain = situation.domains[answered[0][0]]
    return RouteBatch(domain, track, routes, layout, is_free, station_m, lateral_m, *in_lane[1:])
