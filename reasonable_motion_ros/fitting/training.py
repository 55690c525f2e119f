"""Fit each domain's parameters, or adapt them. The same samples give the same parameters."""

from collections.abc import Sequence

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints
from reasonable_motion_ros.core.numeric import as_array
from reasonable_motion_ros.fitting.driver import fit_driver
from reasonable_motion_ros.fitting.futures import TIMES_S
from reasonable_motion_ros.fitting.routes import fit_together, fit_weights
from reasonable_motion_ros.fitting.samples import Samples, joined
from reasonable_motion_ros.fitting.table import basic_columns
from reasonable_motion_ros.fitting.walker import fit_walker
from reasonable_motion_ros.motion.clock import distance_basis_m
from reasonable_motion_ros.motion.driver import SPAN_S
from reasonable_motion_ros.motion.layers import SHAPE_INPUTS, DriverNetwork
from reasonable_motion_ros.ranking.fitted import Fitted, Parameters

MIN_WINDOWS = 200  # a domain with fewer keeps the parameters that it had
WINDOWS_PER_LOCATION = 3000  # a location with more counts as this many
SHAPE_PRIOR_WINDOWS = 120  # the pull of the prior, as a number of windows
ADAPTING_PULL = 5.0  # how much more fitted parameters pull than priors do
OFF_ROUTE_M = 3.0  # a track that ends further from every route tells nothing of pace
STILL_M, STILL_WEIGHT = 1.0, 0.25  # one that stands gives the same window again and again


def fit(
    recordings: Sequence[tuple[str, dict[str, Samples]]], base: Parameters, afresh: bool = False
) -> Parameters:
    """`recordings` has each recording's location, and its samples by domain."""
    domains = dict(base.domains)
    for name in sorted({name for _, by_domain in recordings for name in by_domain}):
        parts = [(place, by_domain[name]) for place, by_domain in recordings if name in by_domain]
        places, location = np.unique([place for place, _ in parts], return_inverse=True)
        location = location.repeat([len(part.routes) for _, part in parts])
        if len(location) >= MIN_WINDOWS:
            samples, old = (
                joined([part for _, part in parts]),
                Fitted.unfitted() if afresh else base.of(name),
            )
            fit_domain = _fit_driving if name == "driving" else _fit_roaming
            domains[name] = fit_domain(samples, location, old, tuple(places.tolist()))
    return Parameters(domains)


def _fit_driving(samples: Samples, location: Ints, old: Fitted, places: tuple[str, ...]) -> Fitted:
    """A model of this format is adapted. Of any other, only the weights are a starting point."""
    weight, driver = _weights(samples, location), old.distance
    base = driver if isinstance(driver, DriverNetwork) else None
    pull, on_route = ADAPTING_PULL if base else 1.0, weight * (samples.error_m < OFF_ROUTE_M) + 1e-9
    route = fit_weights(samples, weight, old.route, old.together, pull)
    return Fitted(
        route,
        fit_driver(samples, on_route, location, base),
        fit_shape(samples, on_route, old.shape, pull),
        tuple(dict.fromkeys((*old.fitted_on, *places))) if base else places,
        fit_together(samples, weight, route, old.together),
    )


def _fit_roaming(samples: Samples, location: Ints, old: Fitted, places: tuple[str, ...]) -> Fitted:
    weight = _weights(samples, location)
    route = fit_weights(samples, weight, old.route, None)
    return Fitted(route, fit_walker(samples, weight), fit_shape(samples, weight, old.shape), places)


def _weights(samples: Samples, location: Ints) -> Floats:
    """By window. A location counts by the root of its windows, so that the small ones are heard."""
    stays = (samples.conditions["speed_mps"] == 0) & (samples.along_m[:, -1] < STILL_M)
    weight = np.where(stays, STILL_WEIGHT, 1.0)
    windows = np.bincount(location, weight)
    counted = np.minimum(windows, WINDOWS_PER_LOCATION)
    return weight * (np.sqrt(counted * counted.max()) / windows)[location]


def fit_shape(samples: Samples, weight: Floats, prior: Floats, pull: float = 1.0) -> Floats:
    """Least squares for the distance at each time, given the distance at the end."""
    gain_m = samples.along_m - samples.conditions["speed_mps"][:, None] * TIMES_S
    features = basic_columns(samples.conditions)
    inputs = np.array([gain_m[:, -1] / SPAN_S, *(features[name] for name in SHAPE_INPUTS[1:])]).T
    basis_m = np.array([as_array(distance_basis_m(time_s)) for time_s in TIMES_S.tolist()]).T
    normal = np.kron(inputs.T @ (inputs * weight[:, None]), basis_m @ basis_m.T)
    target = (inputs * weight[:, None]).T @ gain_m @ basis_m.T
    drawn = pull * SHAPE_PRIOR_WINDOWS * np.eye(prior.size)
    shape = np.linalg.solve(normal + drawn, target.ravel() + drawn @ prior.ravel())
    shape = shape.reshape(prior.shape)
    shape[0] = np.maximum(shape[0], 0.02)  # more distance never takes less speed
    return shape
