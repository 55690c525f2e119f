"""The gates that depend on where a track is, and so are on no stored route.

People meet barriers, and the signals of crosswalks that they walk freely on to or beside. A vehicle
that joins a road meets its edge.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    interpolate_rows,
    join,
    least_per_group,
    stacked,
)
from reasonable_motion_ros.domains.route_starts import JOINS
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.domains.starts import xy_of
from reasonable_motion_ros.maps.graph import DRIVEN, Graph
from reasonable_motion_ros.maps.road_map import Turn
from reasonable_motion_ros.reasoning.gate_kinds import GateKind
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.gates import TURNS
from reasonable_motion_ros.routes.layout import GATE
from reasonable_motion_ros.surroundings.bodies import Line

HASTE, SPURT_MPS = 1.3, 2.0  # nobody walks faster than this many times their speed, and this more
SHORT_OF_BARRIER_M = 0.15  # since a hard stop may end a little over its line
JUST_AHEAD_M = 0.01
BESIDE_M = 10.0  # of a crosswalk, where its signal still holds people
LEAST_SLANT = 0.3  # the sine of the angle to the kerb from which a walk is a crossing
KERB_PROBES_M = np.array([[-1.0], [2.5]])  # past the line of the kerb: pavement, and then road
_SHARES = np.linspace(0.0, 1.0, 33) ** 2  # of a walk; closer together where it veers


class _Found(NamedTuple):
    route: Ints
    distance_m: Floats
    kind: Ints
    control_id: Ints


def with_scene_gates(situation: Situation, batch: RouteBatch, line: Line) -> RouteBatch:
    """The batch with these gates among its layout's; itself if there are none."""
    graph, crosswalks, found = situation.graph, situation.crosswalks, []
    has_signals = bool(situation.scene.signals and crosswalks and crosswalks.signal_id.any())
    if graph and (graph.barriers or has_signals) and len(rows := batch.gait.roams.nonzero()[0]):
        walks = _walks(situation, batch, rows, line)
        found += [_barriers(situation, graph, batch, rows, walks)] if graph.barriers else []
        found += [_signals(situation, graph, batch, rows, walks)] if has_signals else []
    if batch.doubts and len(rows := (batch.doubts.manner == JOINS).nonzero()[0]):
        found.append(_road_edges(batch, rows[batch.gait.roams[rows] == 0]))
    found = [own for own in found if len(own.route)]
    return _with_gates(batch, stacked(found)) if found else batch


class _Walks(NamedTuple):
    """(routes, points) along the paths, at the offsets planned for them."""

    along_m: Floats
    xy: Complexes


def _walks(situation: Situation, batch: RouteBatch, rows: Ints, line: Line) -> _Walks:
    horizon_s = situation.domains[batch.track[rows[0]]].config.horizon_s
    along_m = ((HASTE * batch.speed_mps[rows] + SPURT_MPS) * horizon_s)[:, None] * _SHARES
    places = batch.paths.at(rows[:, None], batch.station_m[rows, None] + along_m)
    xy = places.xy(line(rows[:, None], along_m))
    xy[:, 0] = situation.states.position[batch.track[rows]]
    return _Walks(along_m, xy)


def _barriers(
    situation: Situation, graph: Graph, batch: RouteBatch, rows: Ints, walks: _Walks
) -> _Found:
    walked_m = graph.barriers.first_crossing_m(
        walks.xy, situation.scene.states.z[batch.track[rows]]
    )
    met = (walked_m < np.inf).nonzero()[0]
    xy = walks.xy[met]
    known_m = np.zeros(xy.shape)
    known_m[:, 1:] = (np.abs(xy[:, 1:] - xy[:, :-1]) + 1e-9).cumsum(axis=1)
    # At an offset, the way walked is not as long as the path.
    short_m = walked_m[met, None] - SHORT_OF_BARRIER_M
    along_m = (
        interpolate_rows(short_m, known_m, walks.along_m[met])[:, 0] if len(met) else short_m[:, 0]
    )
    return _found(rows[met], along_m, GateKind.BARRIER)


def _signals(
    situation: Situation, graph: Graph, batch: RouteBatch, rows: Ints, walks: _Walks
) -> _Found:
    """Where free walks step off the kerb, at or beside the nearest crosswalk with a signal."""
    crosswalks, states = situation.crosswalks, situation.scene.states
    assert crosswalks is not None
    free = batch.is_free[rows].nonzero()[0]
    tracks, one = np.unique(batch.track[rows[free]], return_index=True)
    within_m = walks.along_m[free[one], -1] + 2 * BESIDE_M
    walker, entry = crosswalks.near(states.position[tracks], states.z[tracks], within_m)
    walk, pair = join(batch.track[rows[free]], tracks[walker])
    walk, entry = free[walk], entry[pair]

    seen = (walks.xy[walk] - crosswalks.entry[entry, None]) / crosswalks.across[entry, None]
    step = (seen.real >= 0).argmax(axis=1)  # 0 if it is past the kerb already, or never
    pair = step.nonzero()[0]
    walk, entry, step = walk[pair], entry[pair], step[pair]
    before, after = seen[pair, step - 1], seen[pair, step]
    share = before.real / (before.real - after.real)
    aside_m = before.imag + share * (after - before).imag
    beside_m = np.abs(aside_m) - crosswalks.half_width_m[entry]
    crosses = ((after - before).real > LEAST_SLANT * np.abs(after - before)) & (beside_m < BESIDE_M)
    if len(pair := (crosses & (beside_m > 0)).nonzero()[0]):
        own = entry[pair]
        probes = (KERB_PROBES_M + 1j * aside_m[pair]) * crosswalks.across[own]
        was_on_road, is_on_road = _on_road(graph, crosswalks.entry[own] + probes)
        crosses[pair] = is_on_road & ~was_on_road
    from_m, to_m = walks.along_m[walk, step - 1], walks.along_m[walk, step]
    distance_m = from_m + share * (to_m - from_m)

    pair = crosses.nonzero()[0]
    pair = pair[least_per_group(walk[pair], (np.maximum(beside_m, 0.0) + distance_m)[pair])]
    pair = pair[crosswalks.signal_id[entry[pair]] != 0]
    signal_id = crosswalks.signal_id[entry[pair]]
    return _found(rows[walk[pair]], distance_m[pair], GateKind.SIGNAL, signal_id)


def _on_road(graph: Graph, points: Complexes) -> Bools:
    found = graph.index.near(xy_of(points.ravel()), 0.0)
    on_road = np.bincount(found.point[graph.of_kinds(DRIVEN)[found.node]], minlength=points.size)
    return on_road.reshape(points.shape) > 0


def _road_edges(batch: RouteBatch, rows: Ints) -> _Found:
    slant = np.maximum(np.abs(np.sin(batch.lane_heading_rad[rows])), 0.1)
    assert batch.doubts is not None
    return _found(rows, batch.doubts.outside_m[rows] / slant, GateKind.ROAD_EDGE)


def _found(route: Ints, distance_m: Floats, kind: GateKind, control_id: Ints | int = 0) -> _Found:
    none = np.zeros(len(route), dtype=int)
    return _Found(route, np.maximum(distance_m, JUST_AHEAD_M), none + kind.value, none + control_id)


def _with_gates(batch: RouteBatch, found: _Found) -> RouteBatch:
    layout, added = batch.layout, np.zeros(len(found.route), dtype=GATE)
    added["station_m"] = batch.station_m[found.route] + found.distance_m
    added["kind"], added["control_id"] = found.kind, found.control_id
    added["turn"] = TURNS.index(Turn.STRAIGHT)
    gates = np.concatenate([layout.gates, added])
    route = np.concatenate([layout.route_of("gates"), found.route])
    # Nothing behind a barrier matters.
    end_m, is_barrier = np.full(len(batch), np.inf), found.kind == GateKind.BARRIER.value
    end_m[found.route[is_barrier]] = added["station_m"][is_barrier]
    order = np.lexsort((gates["station_m"], route))
    order = order[(gates["station_m"] <= end_m[route])[order]]
    routes = layout.routes.copy()
    routes["gates"] = np.bincount(route[order], minlength=len(batch))
    return replace(batch, layout=layout._replace(routes=routes, gates=gates[order]))
