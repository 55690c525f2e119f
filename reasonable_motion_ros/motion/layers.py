"""The fitted networks as they are stored and trained. `network.py` runs them in a tick."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, product

LEVELS = np.array([0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96])  # of the distance's quantiles
FEW_LEVELS = LEVELS[::2]
UNIT_M = 10.0  # of a network's output
SHAPE_INPUTS = (
    *("mean_gain", "acceleration_now", "acceleration"),
    *("braking_needed", "stop_line", "at_line"),
)


@dataclass(frozen=True)
class Layers:
    """Of rectified linear units."""

    inputs: tuple[str, ...]
    matrices: tuple[Floats, ...]  # each (inputs + 1, outputs), with the biases last

    def outputs(self, features: Mapping[str, Floats]) -> Floats:
        """(rows, outputs)"""
        values = np.array([features[name] for name in self.inputs]).T
        for matrix in self.matrices:
            values = product(values, matrix[:-1])
            values += matrix[-1]
            if matrix is not self.matrices[-1]:
                np.maximum(values, 0.0, out=values)
        return values


class DriverNetwork(Layers):
    """Corrects the plain driver of `driver.py`, at every speed."""


@dataclass(frozen=True)
class SmallNetwork:
    """One hidden layer of tanh units, which corrects constant speed. Matrices are as in Layers.

    Pedestrians have one, as does every domain in a file of format 1.
    """

    inputs: tuple[str, ...]
    hidden: Floats  # (inputs + 1, units)
    output: Floats  # (units + 1, FEW_LEVELS)

    @property
    def matrices(self) -> tuple[Floats, ...]:
        return self.hidden, self.output
