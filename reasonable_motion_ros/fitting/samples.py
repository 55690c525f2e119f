"""The predictor's own features for each window of a recording, beside what the track then did."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple
from zlib import crc32

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.numeric import as_array
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.fitting.futures import with_futures
from reasonable_motion_ros.fitting.table import Table, packed
from reasonable_motion_ros.motion.driver import SPAN_S
from reasonable_motion_ros.offline.evaluation.noise import TrackerNoise
from reasonable_motion_ros.offline.recordings import Frame, Recording
from reasonable_motion_ros.pipeline import Pipeline
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.ranking.features import PRIORS
from reasonable_motion_ros.ranking.trace import RouteTrace, TrackTrace
from reasonable_motion_ros.routes.placement import placements

NOISY_EVERY = 6
PATH_POINTS = 160
LEAST_AGE_S = 0.55


class Samples(NamedTuple):
    """The first three have a row for each route, and the rest for each window."""

    route_features: Floats
    route_context: Floats
    route_error_m: Floats  # of the true future to the side of the route, at the scale of cars
    routes: Ints  # how many the window has
    error_m: Floats  # the same, of the route that was taken
    along_m: Floats  # (windows, TIMES_S) how far along it the track really got
    conditions: Table  # on it


def joined(parts: Sequence[Samples]) -> Samples:
    return Samples._make(map(np.concatenate, zip(*parts, strict=True)))


def collect(recording: Recording, config: Config) -> dict[str, Samples]:
    """The samples of each domain that has any."""
    predictor = Predictor(
        recording.graph, config=config.changed(profile="default", horizon_s=SPAN_S)
    )
    noise, found = TrackerNoise(recording, 1.0, seed=0), defaultdict(list)
    for frame, futures in with_futures(recording.frames()):
        recording.show(_partly_noisy(frame, noise(frame)), predictor)
        if futures:
            pipeline = predictor.pipeline
            for domain, samples in _windows(pipeline, pipeline.locate(predictor.scene), futures):
                found[domain].append(samples)
    return {domain: joined(parts) for domain, parts in found.items()}


def _partly_noisy(clean: Frame, noisy: Frame) -> Frame:
    """Data sets are smoother than trackers, so some vehicles are seen as a tracker would."""
    tracks = [
        other
        if track.kind != "pedestrian"
        and crc32(track.id.encode(errors="replace")) % NOISY_EVERY == 0
        else track
        for track, other in zip(clean.tracks, noisy.tracks, strict=True)
    ]
    return replace(clean, tracks=tracks)


def _windows(
    pipeline: Pipeline, situation: Situation, futures: dict[str, Complexes]
) -> Iterator[tuple[str, Samples]]:
    """Fallbacks are left out: physics moves them, whatever is fitted."""
    rows = [
        agent.row
        for agent in situation.agents
        if agent.track.id in futures
        and agent.state.age_s > LEAST_AGE_S
        and situation.graph
        and (agent.traits.roams or not agent.reason)
    ]
    profile = pipeline.profile
    assert isinstance(profile, DefaultProfile)
    for row, sets in pipeline.routes(pipeline.queries(situation, rows)).items():
        agent = situation.agents[row]
        trace = TrackTrace(agent, sets)
        trace.placements = placements(situation, agent, sets)
        if trace.placements:
            profile.weigh_routes(situation, trace)
            yield agent.traits.name, _window(profile, situation, trace, futures[agent.track.id])


def _window(
    profile: DefaultProfile, situation: Situation, trace: TrackTrace, future: Complexes
) -> Samples:
    """`future` is at TIMES_S. The `error_m` is inf where only a fallback fits."""
    along_m, error_m = _follow(trace, future)
    measured = np.array([as_array(route.features) for route in trace.routes])
    features, context = np.hsplit(measured, [len(PRIORS)])
    # Of routes that fit alike, the pace is learnt on the likeliest by the priors.
    taken = int((error_m - 0.1 * features @ PRIORS).argmin())
    route = trace.routes[taken]
    likelier = max(profile.pace(situation, route).pacing.cases, key=lambda case: case.chance)
    return Samples(
        route_features=features,
        route_context=context,
        route_error_m=error_m,
        routes=np.array([len(trace.routes)]),
        error_m=np.array([np.inf if route.at.is_fallback else error_m[taken]]),
        along_m=along_m[[taken]],
        conditions=packed([likelier.conditions]),
    )


def _follow(trace: TrackTrace, future: Complexes) -> tuple[Floats, Floats]:
    """How far along each route the future's points lie, and their error to its side."""
    travel_m = np.abs(np.diff(future, prepend=trace.agent.state.position)).sum()
    along_m = (1.3 * travel_m + 1.0) * np.linspace(0, 1, PATH_POINTS)
    lines = np.array([_line(route, along_m.tolist()) for route in trace.routes])
    apart_m = np.abs(future[:, None] - lines[:, None])
    error_m = apart_m.min(axis=2) / trace.agent.scale
    return along_m[apart_m.argmin(axis=2)], (error_m[:, 3:].mean(axis=1) + error_m[:, -1]) / 2


def _line(route: RouteTrace, along_m: list[float]) -> list[complex]:
    """Where the track would be when it has gone this far."""
    pose, offset_m = route.at.pose, route.ahead.offsets.offset_m
    return [complex(*pose(own_m, offset_m(own_m))[:2]) for own_m in along_m]
