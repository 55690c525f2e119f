"""Many windows' `Conditions` as one array, with a field for each of their values.

That form is small, passes between processes, and can be degraded a column at a time.
"""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.numeric import Vec, as_array
from reasonable_motion_ros.motion.conditions import Conditions
from reasonable_motion_ros.motion.pace_features import BASIC_FEATURES, basic_features

Table = NDArray[np.void]

_DEFAULTS = {
    name: np.array(value)
    for name in dir(Conditions())
    if not name.startswith("_") and not callable(value := getattr(Conditions(), name))
}
FIELDS = tuple(_DEFAULTS)
_ROW = np.dtype([(name, value.dtype, value.shape) for name, value in _DEFAULTS.items()])
_values = attrgetter(*FIELDS)


def packed(conditions: Iterable[Conditions]) -> Table:
    return np.array([tuple(map(_stored, _values(own))) for own in conditions], dtype=_ROW)


def _stored(value: Any) -> Any:
    return value if np.isscalar(value) else as_array(value)


def unpacked(table: Table) -> Iterator[Conditions]:
    for row in table:
        conditions = Conditions()
        for name, value in zip(FIELDS, row.item(), strict=True):
            setattr(conditions, name, Vec(value.tolist()) if type(value) is np.ndarray else value)
        yield conditions


def basic_columns(table: Table) -> dict[str, Floats]:
    """Each of BASIC_FEATURES, by window."""
    values = np.array([as_array(basic_features(own).values) for own in unpacked(table)])
    return {name: values[:, place] for place, name in enumerate(BASIC_FEATURES)}
