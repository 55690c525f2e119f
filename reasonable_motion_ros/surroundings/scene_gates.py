"""The gates that depend on where a track is, and so are on no stored route.

People meet barriers, and the signals of crosswalks that they walk freely on to or beside. A vehicle
that joins a road meets its edge.
"""

from math import inf, sin
from typing import Final, final

from librt.vecs import vec

from reasonable_motion_ros.core.numeric import (
    between,
    interpolate,
    norm,
    square,
    stations_along,
    zeros,
)
from reasonable_motion_ros.domains.agent import JOINS
from reasonable_motion_ros.domains.crosswalks import Crosswalk, Crosswalks
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.reasoning.gate_kinds import BARRIER, ROAD_EDGE, SIGNAL
from reasonable_motion_ros.routes.gates import RouteGate
from reasonable_motion_ros.routes.offsets import Offsets
from reasonable_motion_ros.routes.placement import Placement

# Nobody walks faster than this many times their speed, and this more.
HASTE: Final = 1.3
SPURT_MPS: Final = 2.0
SHORT_OF_BARRIER_M: Final = 0.15  # since a hard stop may end a little over its line
JUST_AHEAD_M: Final = 0.01
BESIDE_M: Final = 10.0  # of a crosswalk, where its signal still holds people
LEAST_SLANT: Final = 0.3  # the sine of the angle to the kerb from which a walk is a crossing
# Past the line of the kerb.
PAVEMENT_M: Final = -1.0
ROAD_M: Final = 2.5
WALK_POINTS: Final = 33


@final
class _Walk:
    """Points along a path, at the offsets planned for it; closer together where it veers."""

    def __init__(self, at: Placement, offsets: Offsets) -> None:
        far_m = (HASTE * at.speed_mps + SPURT_MPS) * at.agent.traits.horizon_s
        self.along_m: Final = zeros(WALK_POINTS)
        self.x: Final = zeros(WALK_POINTS)
        self.y: Final = zeros(WALK_POINTS)
        self.x[0], self.y[0] = at.agent.x, at.agent.y
        for point in range(1, len(self.x)):
            along_m = self.along_m[point] = far_m * square(float(point) / (WALK_POINTS - 1))
            self.x[point], self.y[point], _ = at.pose(along_m, offsets.offset_m(along_m))


def with_scene_gates(situation: Situation, at: Placement, offsets: Offsets) -> list[RouteGate]:
    """The route's own gates and these, in order."""
    graph, crosswalks, found = situation.graph, situation.crosswalks, []
    if graph and crosswalks and at.agent.traits.roams:
        has_signals = at.is_free and crosswalks.have_signals and bool(situation.signals)
        walk = _Walk(at, offsets) if has_signals or situation.has_barriers else None
        if walk and (barrier_m := _barrier_m(graph, at, walk)) < inf:
            found.append(_gate(at, barrier_m, BARRIER))
        if walk and has_signals:
            found += _signal(graph, crosswalks, at, walk)
    elif at.manner == JOINS:
        found.append(_gate(at, at.outside_m / max(abs(sin(at.lane_error_rad)), 0.1), ROAD_EDGE))
    if not found:
        return at.layout.gates
    end_m = found[0].station_m if found[0].kind == BARRIER else inf  # nothing behind it matters
    gates = [gate for gate in at.layout.gates + found if gate.station_m <= end_m]
    return sorted(gates, key=lambda gate: gate.station_m)


def _barrier_m(graph: Graph, at: Placement, walk: _Walk) -> float:
    walked_m = graph.barriers.crossing_m(walk.x, walk.y, vec[float]([at.agent.state.z]))
    if walked_m == inf:
        return inf
    # At an offset, the way walked is not as long as the path.
    return interpolate(walked_m - SHORT_OF_BARRIER_M, stations_along(walk.x, walk.y), walk.along_m)


def _signal(graph: Graph, crosswalks: Crosswalks, at: Placement, walk: _Walk) -> list[RouteGate]:
    """Where a walk steps off the kerb, if the crosswalk nearest to that has a signal."""
    signal_id, least_m, kerb_m = 0, inf, inf
    for crosswalk in crosswalks.near(at.agent, walk.along_m[-1] + 2 * BESIDE_M):
        distance_m, beside_m = _steps_off(graph, crosswalk, walk)
        if distance_m + beside_m < least_m:
            signal_id, least_m, kerb_m = crosswalk.signal_id, distance_m + beside_m, distance_m
    return [_gate(at, kerb_m, SIGNAL, signal_id)] if signal_id else []


def _steps_off(graph: Graph, crosswalk: Crosswalk, walk: _Walk) -> tuple[float, float]:
    """How far along a walk that is, or inf; and how far beside the crosswalk."""
    past_m = aside_m = 0.0
    for point in range(len(walk.x)):
        before_m, aside_before_m = past_m, aside_m
        past_m, aside_m = crosswalk.from_kerb_m(walk.x[point], walk.y[point])
        if past_m < 0:
            continue
        if point == 0 or past_m - before_m <= LEAST_SLANT * norm(
            past_m - before_m, aside_m - aside_before_m
        ):
            break
        share = before_m / (before_m - past_m)
        aside_m = aside_before_m + share * (aside_m - aside_before_m)
        beside_m = max(abs(aside_m) - crosswalk.half_width_m, 0.0)
        if not beside_m or (
            beside_m < BESIDE_M
            and graph.index.is_on_road(*crosswalk.point_at(ROAD_M, aside_m))
            and not graph.index.is_on_road(*crosswalk.point_at(PAVEMENT_M, aside_m))
        ):
            return between(walk.along_m, point - 1, share), beside_m
        break
    return inf, 0.0


def _gate(at: Placement, distance_m: float, kind: str, control_id: int = 0) -> RouteGate:
    return RouteGate(at.station_m + max(distance_m, JUST_AHEAD_M), kind, control_id)
