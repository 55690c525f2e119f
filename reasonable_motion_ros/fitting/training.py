"""Fit one domain's parameters. The same samples give the same parameters."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from reasonable_motion_ros.core.arrays import Floats, expand_rows, row_starts, stacked
from reasonable_motion_ros.fitting.samples import TIMES_S, Samples
from reasonable_motion_ros.motion.distance import (
    LEVELS,
    PACE_FEATURES,
    SPAN_S,
    UNIT_M,
    DistanceNetwork,
)
from reasonable_motion_ros.motion.speed import SHAPE_INPUTS, distance_basis_m
from reasonable_motion_ros.ranking.fitted import Fitted, Parameters
from reasonable_motion_ros.ranking.route_features import FEATURES, PRIORS

MIN_WINDOWS = 200  # a domain with fewer keeps the parameters that it had
WINDOWS_PER_LOCATION = 2000  # a location with more counts as this many
ROUTE_TOLERANCE_M = 0.35  # a route that fits this much worse is e times less the one taken
ROUTE_PRIOR_WINDOWS, SHAPE_PRIOR_WINDOWS = 15, 40  # the pull of the priors, as numbers of windows
WEIGHT_DECAY = 3e-3
WINDOWS_PER_PARAMETER = 25
MAX_UNITS = 9
KEPT_OF_MEDIAN = 0.25
FREE_INPUTS = (
    "speed",
    "root_speed",
    "acceleration_now",
    "acceleration",
    "steering",
    "habit",
    "open_ground",
)


def fit(recordings: Sequence[tuple[str, dict[str, Samples]]], base: Parameters) -> Parameters:
    """`recordings` has each recording's location, and its samples by domain."""
    domains = dict(base.domains)
    for name in sorted({name for _, by_domain in recordings for name in by_domain}):
        parts = [(place, by_domain[name]) for place, by_domain in recordings if name in by_domain]
        windows: Counter[str] = Counter()
        for place, part in parts:
            windows[place] += len(part.routes)
        if windows.total() >= MIN_WINDOWS:
            weight = np.repeat(
                [min(1.0, WINDOWS_PER_LOCATION / windows[place]) for place, _ in parts],
                [len(part.routes) for _, part in parts],
            )
            samples = stacked([part for _, part in parts])
            inputs = (
                tuple(n for n in PACE_FEATURES if n not in ("open_ground", "steering"))
                if name == "driving"
                else FREE_INPUTS
            )
            network = fit_distance(samples, weight, inputs)
            domains[name] = Fitted(
                fit_route(samples, weight),
                network if name == "driving" else steadied(network),
                fit_shape(samples, weight),
                tuple(sorted(windows)),
            )
    return Parameters(domains)


def fit_route(samples: Samples, weight: Floats) -> Floats:
    """Maximise the probability of the routes that fit the future, however many of them do."""
    features, prior = samples.route_features, PRIORS
    first, (window, _) = row_starts(samples.routes), expand_rows(samples.routes)
    excess_m = samples.route_error_m - np.minimum.reduceat(samples.route_error_m, first)[window]
    fits = np.exp(-excess_m / ROUTE_TOLERANCE_M) + 1e-6

    def loss(weights: Floats) -> tuple[float, Floats]:
        logits = features @ weights
        probability = np.exp(logits - np.maximum.reduceat(logits, first)[window])
        probability /= np.add.reduceat(probability, first)[window]
        likelihood = np.add.reduceat(probability * fits, first)
        pull = ROUTE_PRIOR_WINDOWS * (weights - prior)
        value = -weight @ np.log(likelihood) + pull @ (weights - prior) / 2
        gradient = (
            features.T @ (weight[window] * probability * (1 - fits / likelihood[window])) + pull
        )
        return value / weight.sum(), gradient / weight.sum()

    bounds = [(None, None) if f.fitted else (f.prior, f.prior) for f in FEATURES.values()]
    return minimize(loss, prior, jac=True, method="L-BFGS-B", bounds=bounds).x


def fit_distance(samples: Samples, weight: Floats, inputs: tuple[str, ...]) -> DistanceNetwork:
    """Quantile regression, with as many units as the samples can support."""
    values = samples.pace_features[:, [PACE_FEATURES.index(name) for name in inputs]]
    mean, spread = values.mean(axis=0), values.std(axis=0) + 0.05
    scaled = np.c_[(values - mean) / spread, np.ones(len(values))]
    gain = (samples.along_m[:, -1] - SPAN_S * samples.speed_mps) / UNIT_M
    unit = gain.std() + 1e-3
    supported = weight.sum() / WINDOWS_PER_PARAMETER / (len(inputs) + 1 + len(LEVELS))
    units = int(np.clip(supported, 1, min(MAX_UNITS, len(inputs) // 2)))
    share, split = weight / weight.sum(), scaled.shape[1] * units

    def unpack(flat: Floats) -> tuple[Floats, Floats]:
        return flat[:split].reshape(-1, units), flat[split:].reshape(-1, len(LEVELS))

    decayed = np.ones(split + (units + 1) * len(LEVELS))
    for matrix in unpack(decayed):
        matrix[-1] = 0  # the biases

    def loss(flat: Floats) -> tuple[float, Floats]:
        hidden, output = unpack(flat)
        active = np.tanh(scaled @ hidden)
        residual = (gain / unit)[:, None] - active @ output[:-1] - output[-1]
        size = np.sqrt(residual**2 + 0.002)  # the pinball loss, with its corner rounded
        value = share @ ((LEVELS - 0.5) * residual + size / 2).sum(axis=1)
        slope = -(LEVELS - 0.5 + residual / size / 2) * share[:, None]
        to_hidden = scaled.T @ (slope @ output[:-1].T * (1 - active**2))
        gradient = np.r_[to_hidden.ravel(), (active.T @ slope).ravel(), slope.sum(axis=0)]
        decay = WEIGHT_DECAY * decayed * flat
        return value + decay @ flat / 2, gradient + decay

    first = np.random.default_rng(0).normal(0, 0.1, len(decayed))
    hidden, output = unpack(
        minimize(loss, first, jac=True, method="L-BFGS-B", options={"maxiter": 400}).x
    )
    unscaled = (
        hidden[:-1] / spread[:, None] * (np.ptp(values, axis=0) > 0)[:, None]
    )  # never seen to vary
    return DistanceNetwork(
        inputs, np.vstack([unscaled, hidden[-1] - mean @ unscaled]), output * unit
    )


def steadied(network: DistanceNetwork) -> DistanceNetwork:
    """With its median drawn towards the present speed.

    How people's pace changes differs from site to site, so most of what is learnt of it does not
    carry over. The spread does.
    """
    output = network.output.copy()
    output[:, len(LEVELS) // 2] *= KEPT_OF_MEDIAN
    return replace(network, output=output)


def fit_shape(samples: Samples, weight: Floats) -> Floats:
    """Least squares for the distance at each time, given the distance at the end."""
    prior = Fitted.unfitted().shape
    gain_m = samples.along_m - samples.speed_mps[:, None] * TIMES_S
    columns = [PACE_FEATURES.index(name) for name in SHAPE_INPUTS[1:]]
    inputs = np.c_[gain_m[:, -1] / SPAN_S, samples.pace_features[:, columns]]
    basis_m = np.array([distance_basis_m(time_s) for time_s in TIMES_S]).T
    normal = np.kron(inputs.T @ (inputs * weight[:, None]), basis_m @ basis_m.T)
    target = (inputs * weight[:, None]).T @ gain_m @ basis_m.T
    pull = SHAPE_PRIOR_WINDOWS * np.eye(prior.size)
    shape = np.linalg.solve(normal + pull, target.ravel() + pull @ prior.ravel()).reshape(
        prior.shape
    )
    shape[0] = np.maximum(shape[0], 0.02)  # more distance never takes less speed
    return shape
