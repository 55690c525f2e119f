"""Every route of a batch of tracks, as arrays."""

from dataclasses import dataclass

import numpy as np

from reasonable_motion_ros.arrays import Floats, Ints, join
from reasonable_motion_ros.motion.paths import Paths
from reasonable_motion_ros.routing.book import RouteSet
from reasonable_motion_ros.routing.route import Route
from reasonable_motion_ros.situation import Situation


@dataclass(frozen=True)
class Options:
    """One row for each route of each track, by track. Row i has path i."""

    track: Ints  # its row in the situation
    start: Ints  # the row of `situation.starts` that the route leaves from
    routes: list[Route]
    sets: list[RouteSet]  # in the order of their rows
    paths: Paths
    station_m: Floats  # of the track on the path
    lateral_m: Floats


def gather(situation: Situation, answered: list[tuple[int, RouteSet]]) -> Options:
    """`answered` has a track's row with each of its route sets, none of them empty."""
    sets = [found for _, found in answered]
    routes = [route for found in sets for route in found.routes]
    track = np.repeat([row for row, _ in answered], [len(found.routes) for found in sets])
    paths = Paths.joined([found.paths for found in sets if found.paths])

    starts, nodes = situation.starts, len(situation.graph or ())
    start_node = np.array([route.start for route in routes])
    _, start = join(track * nodes + start_node, starts.point * nodes + starts.node)
    guess_m = np.array([route.node_stations_m[0] for route in routes]) + starts.station_m[start]
    position = situation.states.position[track]
    station_m, lateral_m = paths.locate(np.arange(len(routes)), position, guess_m)
    return Options(track, start, routes, sets, paths, station_m, lateral_m)
