"""Fit the weights of the route features, and the network that reads them together."""

import numpy as np
from scipy.optimize import minimize

from reasonable_motion_ros.core.arrays import Floats, Ints, expand_rows, items_of, row_starts
from reasonable_motion_ros.core.numeric import as_array, vector
from reasonable_motion_ros.fitting.descent import Batches, Schedule, descend, first_layers
from reasonable_motion_ros.fitting.samples import Samples
from reasonable_motion_ros.motion.layers import Layers
from reasonable_motion_ros.ranking.features import FEATURES, NETWORK_INPUTS, PLACE_OF
from reasonable_motion_ros.ranking.route_weights import bounded

TOLERANCE_M = 0.35  # a route that fits this much worse is e times less the one taken
PRIOR_WINDOWS = 45  # the pull of the priors, as a number of windows
UNITS, BATCH_WINDOWS = (24,), 96
AFRESH = Schedule(steps=1500, rate=4e-3, pull=1.0)
ADAPTING = Schedule(steps=300, rate=3e-3, pull=3.0)


def fit_weights(
    samples: Samples, weight: Floats, prior: Floats, network: Layers | None, pull: float = 1.0
) -> Floats:
    """Maximise the probability of the routes that fit the future, however many of them do."""
    features, fits = samples.route_features, _fits(samples)
    together = network.outputs(_inputs(samples))[:, 0] if network else np.zeros(len(fits))

    def loss(weights: Floats) -> tuple[float, Floats]:
        value, slope = _surprise(features @ weights + together, fits, samples.routes, weight)
        drawn = pull * PRIOR_WINDOWS * (weights - prior)
        value += float(drawn @ (weights - prior)) / 2
        return value / weight.sum(), (features.T @ slope + drawn) / weight.sum()

    fixed = [not feature.fitted for feature in FEATURES.values()]
    bounds = [(own, own) if held else (None, None) for own, held in zip(prior, fixed, strict=True)]
    return minimize(loss, prior, jac=True, method="L-BFGS-B", bounds=bounds).x


def fit_together(samples: Samples, weight: Floats, weights: Floats, base: Layers | None) -> Layers:
    """A network for what the weighted features leave unexplained; from `base`, if there is one."""
    random, names = np.random.default_rng(0), base.inputs if base else NETWORK_INPUTS
    named, linear, fits = _inputs(samples), samples.route_features @ weights, _fits(samples)
    inputs = np.array([named[name] for name in names], dtype=np.float32).T.copy()
    schedule, share = ADAPTING if base else AFRESH, weight * (samples.routes > 1) + 1e-9
    drawn = random.choice(len(weight), (schedule.steps, BATCH_WINDOWS), p=share / share.sum())

    def batches() -> Batches:
        even = np.full(BATCH_WINDOWS, 1 / BATCH_WINDOWS)
        for windows in drawn:
            rows, counts = items_of(samples.routes, windows)[1], samples.routes[windows]

            def slope(outputs: Floats, rows: Ints = rows, counts: Ints = counts) -> Floats:
                return _surprise(linear[rows] + outputs[:, 0], fits[rows], counts, even)[1][:, None]

            yield inputs[rows], slope

    start = base.matrices if base else first_layers((len(names), *UNITS, 1), random)
    return Layers(names, descend(start, batches(), schedule, anchored=bool(base)))


def _inputs(samples: Samples) -> dict[str, Floats]:
    measured = np.hstack([samples.route_features, samples.route_context])
    values = as_array(bounded(vector(measured))).reshape(measured.shape)
    return {name: values[:, place] for name, place in PLACE_OF.items()}


def _fits(samples: Samples) -> Floats:
    least_m = np.minimum.reduceat(samples.route_error_m, row_starts(samples.routes))
    return np.exp((least_m.repeat(samples.routes) - samples.route_error_m) / TOLERANCE_M) + 1e-6


def _surprise(logits: Floats, fits: Floats, routes: Ints, weight: Floats) -> tuple[float, Floats]:
    """The windows' weighted negative log-likelihood, and its gradient by each route's logit."""
    first, (window, _) = row_starts(routes), expand_rows(routes)
    probability = np.exp(logits - np.maximum.reduceat(logits, first)[window])
    probability /= np.add.reduceat(probability, first)[window]
    likelihood = np.add.reduceat(probability * fits, first)
    slope = weight[window] * probability * (1 - fits / likelihood[window])
    return float(-weight @ np.log(likelihood)), slope
