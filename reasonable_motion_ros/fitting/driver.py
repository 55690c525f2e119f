"""Fit the network that corrects the plain driver, by quantile regression."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints
from reasonable_motion_ros.core.numeric import as_array
from reasonable_motion_ros.fitting.descent import Batches, Matrices, Schedule, descend, first_layers
from reasonable_motion_ros.fitting.samples import Samples
from reasonable_motion_ros.fitting.table import FIELDS, Table, packed, unpacked
from reasonable_motion_ros.motion.driver import SPAN_S, PlainDriver
from reasonable_motion_ros.motion.influences import GROUPS, hidden
from reasonable_motion_ros.motion.layers import LEVELS, UNIT_M, DriverNetwork
from reasonable_motion_ros.motion.pace_features import (
    PACE_FEATURES,
    add_driver_features,
    basic_features,
)
from reasonable_motion_ros.surroundings.ahead import probes_m

INPUTS = tuple(name for name in PACE_FEATURES if name not in ("open_ground", "leader_near"))
UNITS, BATCH_WINDOWS = (64, 32), 256
AFRESH = Schedule(steps=3000, rate=4e-3, pull=0.8)
ADAPTING = Schedule(steps=400, rate=1e-3, pull=10.0)
TEACHERS, LEARNING = 4, Schedule(steps=4000, rate=4e-3, pull=0.05)
VERSIONS = 4  # of each window
# The shares of those that have no limit, a wrong one, no recent traffic, and a short history.
NO_LIMIT, WRONG_LIMIT, NO_FLOW, YOUNG = 0.4, 0.08, 0.45, 0.3
WRONG_BY, ABOVE_THE_FAST = (0.5, 1.8), (0.9, 1.25)  # ranges of factors on a limit
SCALED, MOST_SCALE = 0.4, 1.5  # most recordings are of small, slow junctions
UNSCALED = "length_m", "jitter_mps", "stream_faster_mps", "stream_mps2"
ALONE, ALONE_WINDOWS, ALONE_MPS, ALONE_SPREAD_M = 0.04, 5000, (3.0, 50.0), 3.5  # see `_alone`
UNSEEN_FROM = 1.2  # times the highest speed of a site
FAST = 0.92  # the quantile of a location's speeds that stands for a limit that its map lacks


def fit_driver(
    samples: Samples, weight: Floats, location: Ints, base: DriverNetwork | None
) -> DriverNetwork:
    """From `base`, if there is one. Else several networks are fitted, and one learns their mean,
    which errs less on roads that none has seen."""
    random, names = np.random.default_rng(0), base.inputs if base else INPUTS
    inputs, gain, share = _training_set(samples, weight, location, names, random, afresh=not base)
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0) + 0.3
    inputs = (inputs - mean) / spread

    def drawn(schedule: Schedule) -> Ints:
        return random.choice(len(inputs), (schedule.steps, BATCH_WINDOWS), p=share)

    def of_quantiles(schedule: Schedule) -> Batches:
        for rows in drawn(schedule):
            yield inputs[rows], partial(_pinball_slope, gain[rows, None])

    if base:
        start = _rescaled(base.matrices, -mean / spread, 1 / spread)
        found = descend(start, of_quantiles(ADAPTING), ADAPTING, anchored=True)
        return DriverNetwork(names, _rescaled(found, mean, spread))

    sizes = len(names), *UNITS, len(LEVELS)
    teachers = [
        descend(first_layers(sizes, random), of_quantiles(AFRESH), AFRESH, anchored=False)
        for _ in range(TEACHERS)
    ]

    def of_the_teachers() -> Batches:
        for rows, others in zip(drawn(LEARNING), drawn(LEARNING), strict=True):
            # Between two windows, so that it also learns what they say where there is no data.
            mixed = inputs[rows] + random.beta(0.3, 1.0, (len(rows), 1)) * (
                inputs[others] - inputs[rows]
            )
            named = dict(zip(names, mixed.T, strict=True))
            taught = np.mean([DriverNetwork(names, own).outputs(named) for own in teachers], axis=0)
            yield mixed.astype(np.float32), partial(np.add, -taught)

    found = descend(teachers[0], of_the_teachers(), LEARNING, anchored=False)
    return DriverNetwork(names, _rescaled(found, mean, spread))


def _training_set(
    samples: Samples,
    weight: Floats,
    location: Ints,
    names: tuple[str, ...],
    random: np.random.Generator,
    afresh: bool,
) -> tuple[Floats, Floats, Floats]:
    """(rows, names) inputs; each row's gain on the plain driver, in UNIT_M; and its share."""
    scale = random.uniform(1.0, MOST_SCALE, (VERSIONS, len(weight)))
    scale[random.random(scale.shape) >= SCALED * afresh] = 1.0
    versions = [_scaled(_degraded(samples.conditions, location, random), own) for own in scale]
    along_m, shares = [*scale * samples.along_m[:, -1]], [weight / weight.sum()] * VERSIONS
    # A model that adapts to a slow site must not forget the faster roads.
    highest_mps = samples.conditions["speed_mps"].max()
    least_mps = ALONE_MPS[0] if afresh else UNSEEN_FROM * highest_mps + 1
    alone, held_m = _alone(versions[0], least_mps, random)
    versions, along_m = [*versions, alone], [*along_m, held_m]
    shares.append(np.full(len(held_m), ALONE * VERSIONS / len(held_m)))
    inputs, expected_m = _inputs(versions, names)
    gain, share = (np.concatenate(along_m) - expected_m) / UNIT_M, np.concatenate(shares)
    return inputs, gain.astype(np.float32), share / share.sum()


def _alone(recorded: Table, least_mps: float, random: np.random.Generator) -> tuple[Table, Floats]:
    """Made-up vehicles at a steady speed on an empty, straight road, and the distances they cover.

    They hold their speed, on average. Recordings show hardly any, since nobody films such a road.
    """
    some = recorded[random.integers(len(recorded), size=ALONE_WINDOWS)]
    speed_mps = np.geomspace(least_mps, max(least_mps, ALONE_MPS[1]), ALONE_WINDOWS)
    speed_mps = np.where(some["is_bicycle"], np.sqrt(speed_mps * ALONE_MPS[0]), speed_mps)
    some["speed_mps"], some["standing_s"], some["changes_lane"] = speed_mps, 0.0, 0.0
    some["jitter_mps"] *= random.integers(2, size=ALONE_WINDOWS)
    some["probe_m"] = [as_array(probes_m(own_mps)) for own_mps in speed_mps.tolist()]
    alone = packed(hidden(own, GROUPS) for own in unpacked(some))
    limit_mps = speed_mps * random.uniform(*WRONG_BY, ALONE_WINDOWS)
    alone["limit_mps"] = np.where(some["limit_mps"] > 0, limit_mps, np.nan)
    return alone, SPAN_S * speed_mps + ALONE_SPREAD_M * random.laplace(size=ALONE_WINDOWS)


def _pinball_slope(truth: Floats, quantiles: Floats) -> Floats:
    return (quantiles > truth) - LEVELS


def _degraded(conditions: Table, location: Ints, random: np.random.Generator) -> Table:
    """As they might be with a poorer map, or from a vehicle that has only just arrived."""
    count, speed_mps = len(location), conditions["speed_mps"]
    places, place = np.unique(location, return_inverse=True)
    fast_mps = np.array([np.quantile(speed_mps[location == own], FAST) for own in places])[place]
    likely_mps = fast_mps * random.uniform(*ABOVE_THE_FAST, count)
    limit_mps = np.where(np.isnan(conditions["limit_mps"]), likely_mps, conditions["limit_mps"])
    of_the_map, of_the_past = random.random((2, count))
    limit_mps *= np.where(of_the_map < WRONG_LIMIT, random.uniform(*WRONG_BY, count), 1.0)
    limit_mps[of_the_map > 1 - NO_LIMIT] = np.nan
    degraded = conditions.copy()
    degraded["limit_mps"] = limit_mps
    for name in "passages", "flow_mps":
        degraded[name][of_the_past <= NO_FLOW] = 0.0
    degraded["cruise_mps"][of_the_past < YOUNG] = conditions["habit_mps"][of_the_past < YOUNG]
    return degraded


def _scaled(conditions: Table, scale: Floats) -> Table:
    """The same scenes on larger roads: every distance, and so every speed, grows alike."""
    grown = conditions.copy()
    for name in FIELDS:
        if name.endswith(("_m", "_mps", "_mps2")) and name not in UNSCALED:
            grown[name] = (conditions[name].T * scale).T
    return grown


def _inputs(versions: Iterable[Table], names: tuple[str, ...]) -> tuple[Floats, Floats]:
    """(rows, names) features, and the plain driver's distances."""
    table, places = np.concatenate([*versions]), np.array([*map(PACE_FEATURES.index, names)])
    inputs, expected_m = np.empty((len(table), len(names)), np.float32), np.empty(len(table))
    for row, conditions in enumerate(unpacked(table)):
        features, driver = basic_features(conditions), PlainDriver(conditions)
        add_driver_features(features, conditions, driver)
        inputs[row], expected_m[row] = as_array(features.values)[places], driver.expected_m
    return inputs, expected_m


def _rescaled(matrices: Matrices, mean: Floats, spread: Floats) -> Matrices:
    """The network that gives for x what this one gives for (x - mean) / spread."""
    weights = matrices[0][:-1] / spread[:, None]
    return np.vstack([weights, matrices[0][-1] - mean @ weights]), *matrices[1:]
