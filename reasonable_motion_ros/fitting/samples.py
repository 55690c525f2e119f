"""The predictor's own features for each window of a recording, beside what the track then did."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from zlib import crc32

import numpy as np

from reasonable_motion_ros.core.arrays import Complexes, Floats, Ints, least_per_group, stacked
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.motion.distance import PACE_FEATURES, SPAN_S, pace_features
from reasonable_motion_ros.motion.lateral import plan_offsets, points
from reasonable_motion_ros.offline.evaluation.noise import TrackerNoise
from reasonable_motion_ros.offline.recordings import Frame, Recording
from reasonable_motion_ros.offline.windows import cut_windows
from reasonable_motion_ros.pipeline import Pipeline
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.profiles.default import DefaultProfile
from reasonable_motion_ros.ranking.route_features import PRIORS, route_features
from reasonable_motion_ros.routes.batch import RouteBatch, batches

TIMES_S = np.arange(1, 13) * SPAN_S / 12
NOISY_EVERY = 6
PATH_POINTS = 160


class Samples(NamedTuple):
    """The first two have a row for each route, and the rest for each window."""

    route_features: Floats
    route_error_m: (
        Floats  # how far the true future lies to the side of the route, at the scale of cars
    )
    routes: Ints  # how many the window has
    pace_features: Floats  # (windows, PACE_FEATURES) on the route that was taken
    speed_mps: Floats
    along_m: Floats  # (windows, TIMES_S) how far along it the track really got


def collect(recording: Recording, config: Config) -> dict[str, Samples]:
    """The samples of each domain that has any."""
    predictor = Predictor(
        recording.graph, config=config.changed(profile="default", horizon_s=SPAN_S)
    )
    stride_s = 1.0 if recording.benchmark else 3.0  # a short scenario has few windows to give
    noise, found = TrackerNoise(recording, 1.0, seed=0), defaultdict(list)
    for frame, windows, _ in cut_windows(recording.frames(), TIMES_S, stride_s=stride_s):
        recording.show(_partly_noisy(frame, noise(frame)), predictor)
        if windows:
            futures = {window.track.id: window.future_xy @ np.array([1, 1j]) for window in windows}
            for domain, samples in scene_samples(
                predictor.pipeline, predictor.situation(), futures
            ):
                found[domain].append(samples)
    return {domain: stacked(parts) for domain, parts in found.items()}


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


def scene_samples(
    pipeline: Pipeline, situation: Situation, futures: dict[str, Complexes]
) -> Iterator[tuple[str, Samples]]:
    """Fallbacks are left out: physics moves them, whatever is fitted."""
    tracks, states = situation.scene.tracks, situation.states
    rows = [
        row
        for row, track in enumerate(tracks)
        if track.id in futures
        and situation.graph
        and (situation.domains[row].roams or not situation.reasons[row])
    ]
    if not rows:
        return
    assert isinstance(pipeline.profile, DefaultProfile)
    for domain, batch in _batches_by_domain(pipeline, situation, rows):
        ahead = pipeline.profile.look_ahead(situation, batch)
        future = np.array([futures[tracks[row].id] for row in batch.track.tolist()])
        along_m, error_m = _follow(situation, batch, future)
        # Of routes that fit alike, the pace is learnt on the likeliest by the priors.
        features, error_m = (
            route_features(states, batch, ahead),
            error_m / domain.gait.scale,
        )
        taken = least_per_group(batch.track, error_m - 0.1 * features @ PRIORS)
        paces = pace_features(states, batch, ahead)
        yield (
            domain.name,
            Samples(
                route_features=features,
                route_error_m=error_m,
                routes=np.unique(batch.track, return_counts=True)[1],
                pace_features=np.array([paces[name][taken] for name in PACE_FEATURES]).T,
                speed_mps=states.speed_mps[batch.track[taken]],
                along_m=along_m[taken],
            ),
        )


def _batches_by_domain(
    pipeline: Pipeline, situation: Situation, rows: list[int]
) -> Iterator[tuple[Domain, RouteBatch]]:
    for domain in dict.fromkeys(situation.domains[row] for row in rows):
        own = [row for row in rows if situation.domains[row] is domain]
        for batch in batches(situation, pipeline.routes(pipeline.queries(situation, own))):
            yield domain, batch


def _follow(situation: Situation, batch: RouteBatch, future: Complexes) -> tuple[Floats, Floats]:
    """How far along each route the future's points lie, and their error to its side."""
    rows = np.arange(len(future))
    travel_m = np.abs(np.diff(future, prepend=situation.states.position[batch.track, None])).sum(
        axis=1
    )
    along_m = (1.3 * travel_m + 1.0)[:, None] * np.linspace(0, 1, PATH_POINTS)
    offsets = plan_offsets(situation.states, batch)
    line = points(batch, offsets, rows[:, None], along_m)
    nearest = np.abs(future[:, :, None] - line[:, None]).argmin(axis=2)
    error_m = np.abs(future - np.take_along_axis(line, nearest, axis=1))
    return np.take_along_axis(along_m, nearest, axis=1), (
        error_m[:, 3:].mean(axis=1) + error_m[:, -1]
    ) / 2
