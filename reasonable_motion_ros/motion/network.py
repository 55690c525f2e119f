"""Run a small network with named inputs."""

from collections.abc import Sequence
from math import exp
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Vec, vector, zeros


@final
class _Layer:
    def __init__(self, matrix: Any, places: Sequence[int]) -> None:
        """`matrix` has a row for each of these places among the values, and then the biases."""
        self._weights: Final = vector(matrix[:-1])
        self._places: Final = vec[i64](list(places))
        self._biases: Final = vector(matrix[-1])

    def outputs(self, values: Vec) -> Vec:
        """Four inputs at a time, so that each sum is read and written less often."""
        weights, units = self._weights, len(self._biases)
        rows, given = vec[i64]([0] * (len(self._places) + 3)), zeros(len(self._places) + 3)
        count: i64 = 0
        for index in range(len(self._places)):
            rows[count], given[count] = index * units, values[self._places[index]]
            count += 1 if given[count] else 0  # most are 0
        sums = self._biases[:]
        for at in range(i64(0), count, 4):
            a, b, c, d = given[at], given[at + 1], given[at + 2], given[at + 3]
            i, j, k, m = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
            for n in range(len(sums)):
                sums[n] += (
                    a * weights[i + n]
                    + b * weights[j + n]
                    + c * weights[k + n]
                    + d * weights[m + n]
                )
        return sums


@final
class Network:
    def __init__(
        self,
        inputs: Sequence[str],
        matrices: Sequence[Any],
        names: Sequence[str],
        is_tanh: bool = False,
    ) -> None:
        """As in `Layers`. `names` are those of the values that it is given, in their order."""
        self._first: Final = _Layer(matrices[0], [names.index(name) for name in inputs])
        self._rest: Final = [_Layer(own, range(len(own) - 1)) for own in matrices[1:]]
        self._is_tanh: Final = is_tanh  # or else its units are rectified linear ones

    def outputs(self, values: Vec) -> Vec:
        values = self._first.outputs(values)
        for layer in self._rest:
            for unit in range(len(values)):
                value = values[unit]
                values[unit] = (
                    1 - 2 / (exp(min(2 * value, 50.0)) + 1) if self._is_tanh else max(value, 0.0)
                )
            values = layer.outputs(values)
        return values
