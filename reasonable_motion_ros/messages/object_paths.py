"""The paths of Autoware's predicted objects, chosen for how its planners read them.

Most read only the most confident path, or those above a threshold, so a manoeuvre gets one path
with its whole probability. For people, `run_out` reads the paths that tie for most confident, and
the crosswalk module yields only to a path that crosses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    complexes,
    interpolate_rows,
    join,
    rows_of,
    stacked,
    sum_by,
)
from reasonable_motion_ros.core.prediction import Mode, Prediction
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.road_map import LaneKind
from reasonable_motion_ros.messages.crossings import WALKING_MPS, People, crossings, gets_across
from reasonable_motion_ros.motion.extrapolation import FENCE_GAP_M, PEOPLE, Extrapolator

ROADS = frozenset({LaneKind.ROAD, LaneKind.BUS})
STRAIGHT_M, STRAIGHT_SHARE = 0.3, 0.03  # how far off it a path may be, and more for each metre
PACE_SHARE = 0.15  # by which it may be slower or faster
CROSSING_SHARE = 0.25  # of the top path's confidence, for a crossing that no mode makes


class ObjectPaths(NamedTuple):
    """One row for each path, by object and then most confident first."""

    owner: Ints  # the index of its prediction
    confidence: Floats
    poses: Floats  # (paths, times, 4) x, y, z and yaw


def mode_paths(
    extrapolator: Extrapolator, predictions: Sequence[Prediction], times_s: Floats
) -> ObjectPaths:
    owner = np.arange(len(predictions)).repeat([len(p.modes) for p in predictions])
    confidence = np.array([mode.probability for p in predictions for mode in p.modes])
    return ObjectPaths(owner, confidence, extrapolator.poses(predictions, times_s))


def manoeuvre_paths(
    extrapolator: Extrapolator, predictions: Sequence[Prediction], times_s: Floats
) -> ObjectPaths:
    """Each at its central pace, and on past the horizon as its fastest mode goes."""
    by_track = [prediction.manoeuvres for prediction in predictions]
    central = [
        Prediction(p.track, p.stamp, p.time_step_s, [manoeuvre.modes[0] for manoeuvre in own])
        for p, own in zip(predictions, by_track, strict=True)
    ]
    manoeuvres = [manoeuvre for own in by_track for manoeuvre in own]
    guides = [_guide(manoeuvre.modes) for manoeuvre in manoeuvres]
    return ObjectPaths(
        np.arange(len(predictions)).repeat([len(own) for own in by_track]),
        np.array([manoeuvre.probability for manoeuvre in manoeuvres]),
        extrapolator.poses(central, times_s, guides),
    )


def _guide(modes: list[Mode]) -> Mode:
    """The one that the others were found to be on the way of."""
    return next((mode for mode in modes if mode.leads_way), modes[0])


def with_peoples_paths(
    paths: ObjectPaths, situation: Situation, predictions: Sequence[Prediction], times_s: Floats
) -> ObjectPaths:
    """Add what a pedestrian's or a cyclist's paths lack. Theirs end with the last of `times_s`."""
    owners = np.array([n for n, p in enumerate(predictions) if p.track.kind in PEOPLE], dtype=int)
    if not len(owners):
        return paths
    people = _people(situation, [predictions[n] for n in owners.tolist()])
    top = paths.owner.searchsorted(owners)
    start, highest = paths.poses[top, 0], paths.confidence[top]
    person, row = join(owners, paths.owner)
    own = complexes(*paths.poses[row, : len(times_s), :2].transpose(2, 0, 1))

    def added(who: Ints, confidence: Floats, xy: Complexes) -> ObjectPaths:
        poses = np.zeros((len(who), *paths.poses.shape[1:]))
        poses[:, : len(times_s)] = _level_poses(xy, start[who])
        return ObjectPaths(owners[who], confidence, poses)

    straight = _straight_on(situation, people, times_s)
    alike = _goes_like(own, straight[person]).nonzero()[0]
    has_straight, first = np.unique(person[alike], return_index=True)
    confidence = paths.confidence.copy()
    confidence[row[alike[first]]] = highest[has_straight]
    lacking = (np.bincount(has_straight, minlength=len(owners)) == 0).nonzero()[0]
    parts = [paths._replace(confidence=confidence)]
    parts.append(added(lacking, highest[lacking], straight[lacking]))

    if situation.graph and (found := crossings(situation.graph, people)):
        crossing, path = join(found.person, np.concatenate([person, lacking]))
        across = gets_across(
            np.concatenate([own, straight[lacking]])[path], rows_of(found.span, crossing)
        )
        unmade = np.bincount(crossing[across], minlength=len(found.person)) == 0
        if len(who := found.person[unmade]):
            xy = _walked(found.corners[unmade], np.abs(people.velocity[who]), times_s)
            parts.append(added(who, CROSSING_SHARE * highest[who], xy))
    return _in_order(stacked(parts), len(predictions))


def _people(situation: Situation, predictions: Sequence[Prediction]) -> People:
    """As they are believed to move, which may not be as their tracker says."""
    agent_of = {agent.track.id: agent for agent in situation.agents}
    agents, graph = [agent_of[prediction.track_id] for prediction in predictions], situation.graph
    return People(
        np.array([agent.state.position for agent in agents]),
        np.array([agent.state.velocity if agent.speed_mps > 0 else 0j for agent in agents]),
        np.array([agent.z for agent in agents]),
        np.array([graph is not None and _rides_on_road(graph, agent) for agent in agents]),
    )


def _rides_on_road(graph: Graph, agent: Agent) -> bool:
    return agent.kind == "bicycle" and any(
        start.lane.beside_m < 0 and graph.lane[start.lane.node].kind in ROADS
        for start in agent.starts
    )


def _straight_on(situation: Situation, people: People, times_s: Floats) -> Complexes:
    """(people, times) at constant velocity, and then standing before the first fence."""
    moving_s = times_s[None]
    if situation.graph and situation.graph.barriers:
        rays = people.position[:, None] + people.velocity[:, None] * (0.0, times_s[-1])
        free_m = situation.graph.barriers.first_crossing_m(rays, people.z) - FENCE_GAP_M
        free_s = np.maximum(free_m, 0.0) / np.maximum(np.abs(people.velocity), 1e-9)
        moving_s = np.minimum(times_s, free_s[:, None])
    return people.position[:, None] + people.velocity[:, None] * moving_s


def _goes_like(paths: Complexes, straight: Complexes) -> Bools:
    """Whether each of the (n, times) paths can stand for its row of `straight`."""
    gone = straight - straight[:, :1]
    off, gone_m = (paths - straight) * np.exp(-1j * np.angle(gone[:, -1:])), np.abs(gone)
    keeps_line = np.abs(off.imag) <= STRAIGHT_M + STRAIGHT_SHARE * gone_m
    return (keeps_line & (np.abs(off.real) <= STRAIGHT_M + PACE_SHARE * gone_m)).all(axis=1)


def _walked(corners: Complexes, speed_mps: Floats, times_s: Floats) -> Complexes:
    """(n, times) along these lines, and fast enough to get to their ends."""
    corner_m = np.abs(np.diff(corners, prepend=corners[:, :1])).cumsum(axis=1)
    pace_mps = np.maximum(np.maximum(speed_mps, WALKING_MPS), corner_m[:, -1] / times_s[-1])
    return interpolate_rows(pace_mps[:, None] * times_s, corner_m, corners)


def _level_poses(xy: Complexes, start: Floats) -> Floats:
    """(n, times, 4) from (n, 4) poses: at their height, and facing the way of the latest step."""
    step = np.diff(xy, prepend=xy[:, :1])
    latest = np.maximum.accumulate((np.abs(step) > 1e-6) * np.arange(xy.shape[1]), axis=1)
    yaw = np.where(latest, np.angle(np.take_along_axis(step, latest, axis=1)), start[:, 3:])
    return np.stack([xy.real, xy.imag, np.broadcast_to(start[:, 2:3], xy.shape), yaw], axis=2)


def _in_order(paths: ObjectPaths, objects: int) -> ObjectPaths:
    """Sorted, and with confidences that sum to 1 again. In a tie, the top mode's is first."""
    total = sum_by(paths.owner, paths.confidence, objects)[paths.owner]
    order = np.lexsort((-paths.confidence, paths.owner))
    return rows_of(paths._replace(confidence=paths.confidence / total), order)
