"""Where each crosswalk is entered, and who is about to enter one from the side."""

import numpy as np
import shapely

from reasonable_motion_ros.core.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    complexes,
    known,
    wrap_angle,
)
from reasonable_motion_ros.domains.belief import falling, rising
from reasonable_motion_ros.domains.starts import NOWHERE, xy_of
from reasonable_motion_ros.maps.conflicts import CLEARANCE_M
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.index import LanePositions, project
from reasonable_motion_ros.maps.road_map import ControlKind, LaneKind
from reasonable_motion_ros.tracks.estimation import States

WALKING_MPS = 1.39  # who is slower is still taken to get this far
# Each pair is where a belief begins to fade, and where it is gone.
OF_THE_REACH = (0.7, 1.0)
WAITING_M = (2.0, 3.5)  # from the crosswalk's end
PASSING_M, PASSING_SLOPE = (2.0, 4.0), 0.2  # how far to the side it lies; more, further ahead
TURN_RAD = (1.9, 2.4)
STEPPED_ON_M = (0.5, 1.5)
RUNNING_MPS = (2.5, 4.0)
TURNS_IN = 0.5  # the belief in one who walks up, against one who is already in line


class Crosswalks:
    """One row for each direction of each crosswalk of a map. False if there is none."""

    def __init__(self, graph: Graph) -> None:
        self._graph, segments = graph, graph.segments
        first = segments.first_of_lane
        self.node: Ints = first[graph.of_kinds(frozenset({LaneKind.CROSSWALK}))[first]]
        centre, lanes = segments.centre[self.node, 0], [graph.lane[node] for node in self.node]
        self.entry, self.z = complexes(centre[:, 0], centre[:, 1]), centre[:, 2]
        edges = [complex(*(lane.left[0] - lane.right[0])[:2]) for lane in lanes]
        kerb = np.array(edges, dtype=complex)
        self.half_width_m = np.abs(kerb) / 2
        along = np.exp(1j * segments.heading_rad(0)[self.node])
        self.across: Complexes = np.where(kerb == 0, along, -1j * np.exp(1j * np.angle(kerb)))
        self.signal_id = np.array([_signal_id(graph, node) for node in self.node], dtype=int)
        self._has_pavement = np.array([bool(graph.predecessors[n]) for n in self.node], dtype=bool)
        self._tree = shapely.STRtree(shapely.points(centre[:, :2]))

    def __bool__(self) -> bool:
        return len(self.node) > 0

    def near(self, position: Complexes, z: Floats, within_m: Floats) -> tuple[Ints, Ints]:
        """The pairs of a point and an entry at its height, by point and entry. z may be NaN."""
        point, entry = self._tree.query(
            shapely.points(xy_of(position)), predicate="dwithin", distance=within_m
        )
        rows = np.lexsort((entry, point))
        if self._graph.map.has_height:
            rows = rows[np.abs(known(z[point] - self.z[entry]))[rows] < 2 * CLEARANCE_M]
        return point[rows], entry[rows]

    def approached(
        self, states: States, rows: Ints, is_on_way: Bools, horizon_s: float
    ) -> tuple[LanePositions, Floats, Floats]:
        """The crosswalks that these walkers may turn on to, their angle to each, and the belief.

        `is_on_way` is by track. For one who walks a mapped way, the rules find what it leads to.
        """
        reach_m = np.maximum(states.speed_mps[rows], WALKING_MPS) * horizon_s
        point, entry = self.near(states.position[rows], states.z[rows], reach_m)
        track = rows[point]
        # Most walk away from a crosswalk, or are led to it by their way.
        is_led = is_on_way[track] & self._has_pavement[entry]
        forward = np.exp(-1j * known(states.course_rad[track]))
        seen = (self.entry[entry] - states.position[track]) * forward  # ahead, and to the left
        aside_m = np.abs(seen.imag) - PASSING_SLOPE * seen.real
        heads_for = ~is_led & (seen.real > -self.half_width_m[entry]) & (aside_m < PASSING_M[1])
        pairs = (heads_for | (states.speed_mps[track] == 0)).nonzero()[0]
        if not len(pairs):
            return NOWHERE, np.zeros(0), np.zeros(0)
        point, track, entry, seen, aside_m = (
            a[pairs] for a in (point, track, entry, seen, aside_m)
        )
        lanes = project(self._graph.segments, xy_of(states.position), track, self.node[entry])
        error_rad = known(wrap_angle(states.course_rad[track] - lanes.heading_rad))
        walks_up = (
            rising(seen.real / (self.half_width_m[entry] + 0.1), -1.0, 0.0)
            * falling(aside_m, *PASSING_M)
            * falling(np.abs(seen) / reach_m[point], *OF_THE_REACH)
            * falling(np.abs(error_rad), *TURN_RAD)
            * falling(states.speed_mps[track], *RUNNING_MPS)
            * TURNS_IN
        )
        waits = falling(np.hypot(np.maximum(lanes.beside_m, 0.0), lanes.beyond_m), *WAITING_M)
        belief = np.where(states.speed_mps[track] > 0, walks_up, waits)
        return lanes, error_rad, belief * falling(lanes.station_m, *STEPPED_ON_M)


def _signal_id(graph: Graph, node: int) -> int:
    controls = (line.control for line in graph.stop_lines.get(node, ()))
    return next((own.id for own in controls if own.kind is ControlKind.SIGNAL), 0)
