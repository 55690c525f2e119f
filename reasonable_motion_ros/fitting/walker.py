"""Fit the small network of pace of those who do not drive, by quantile regression."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.fitting.samples import Samples
from reasonable_motion_ros.fitting.table import basic_columns
from reasonable_motion_ros.motion.driver import SPAN_S
from reasonable_motion_ros.motion.layers import FEW_LEVELS, UNIT_M, SmallNetwork

INPUTS = (
    "speed",
    "root_speed",
    "acceleration_now",
    "acceleration",
    "steering",
    "habit",
    "open_ground",
)
WEIGHT_DECAY = 3e-3
WINDOWS_PER_PARAMETER = 75
MAX_UNITS = 3
KEPT_OF_MEDIAN = 0.25


def fit_walker(samples: Samples, weight: Floats) -> SmallNetwork:
    """With as many units as the samples can support."""
    features = basic_columns(samples.conditions)
    values = np.array([features[name] for name in INPUTS]).T
    mean, spread = values.mean(axis=0), values.std(axis=0) + 0.05
    scaled = np.c_[(values - mean) / spread, np.ones(len(values))]
    gain = (samples.along_m[:, -1] - SPAN_S * samples.conditions["speed_mps"]) / UNIT_M
    unit = gain.std() + 1e-3
    supported = weight.sum() / WINDOWS_PER_PARAMETER / (len(INPUTS) + 1 + len(FEW_LEVELS))
    units = int(np.clip(supported, 1, MAX_UNITS))
    share, split = weight / weight.sum(), scaled.shape[1] * units

    def unpack(flat: Floats) -> tuple[Floats, Floats]:
        return flat[:split].reshape(-1, units), flat[split:].reshape(-1, len(FEW_LEVELS))

    decayed = np.ones(split + (units + 1) * len(FEW_LEVELS))
    for matrix in unpack(decayed):
        matrix[-1] = 0  # the biases

    def loss(flat: Floats) -> tuple[float, Floats]:
        hidden, output = unpack(flat)
        active = np.tanh(scaled @ hidden)
        residual = (gain / unit)[:, None] - active @ output[:-1] - output[-1]
        size = np.sqrt(residual**2 + 0.002)  # the pinball loss, with its corner rounded
        value = share @ ((FEW_LEVELS - 0.5) * residual + size / 2).sum(axis=1)
        slope = -(FEW_LEVELS - 0.5 + residual / size / 2) * share[:, None]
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
    hidden = np.vstack([unscaled, hidden[-1] - mean @ unscaled])
    return _steadied(SmallNetwork(INPUTS, hidden, output * unit))


def _steadied(network: SmallNetwork) -> SmallNetwork:
    """With its median drawn towards the present speed.

    How people's pace changes differs from site to site, so most of what is learnt of it does not
    carry over. The spread does.
    """
    output = network.output.copy()
    output[:, len(FEW_LEVELS) // 2] *= KEPT_OF_MEDIAN
    return replace(network, output=output)
