"""The fitted parameters of the `default` profile, and their JSON file."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.motion.distance import LEVELS, PACE_FEATURES, DistanceNetwork
from reasonable_motion_ros.motion.speed import KNOTS_S, SHAPE_INPUTS
from reasonable_motion_ros.ranking.route_features import FEATURES, PRIORS

FORMAT = 1
SHIPPED = Path(__file__).parents[1] / "parameters.json"
MAX_WEIGHT = 1e3


@dataclass(frozen=True)
class Fitted:
    """The parameters of one domain."""

    route: Floats  # a weight for each of FEATURES
    distance: DistanceNetwork | None  # with none, physics answers at every speed
    shape: Floats  # (SHAPE_INPUTS, KNOTS_S) the change of speed at each knot, for each input
    fitted_on: tuple[str, ...] = ()  # the locations

    @staticmethod
    def unfitted() -> "Fitted":
        """The priors: speed changes evenly, after the present acceleration has died away."""
        shape = np.zeros((len(SHAPE_INPUTS), len(KNOTS_S)))
        shape[0] = 2 * KNOTS_S / KNOTS_S[-1]
        shape[SHAPE_INPUTS.index("acceleration")] = 1 - np.exp(-KNOTS_S)
        return Fitted(PRIORS, None, shape)


@dataclass(frozen=True)
class Parameters:
    domains: dict[str, Fitted]

    def of(self, domain: str) -> Fitted:
        return self.domains.get(domain) or Fitted.unfitted()

    def to_json(self) -> str:
        document = {
            "format": FORMAT,
            "domains": {name: _written(fitted) for name, fitted in self.domains.items()},
        }
        text = json.dumps(document, indent=2, ensure_ascii=False)
        return re.sub(r"\[[-\d.e,\s]+\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n"


def load_parameters(path: str = "") -> Parameters:
    """From this file, or the shipped ones."""
    file = Path(path).expanduser() if path else SHIPPED
    try:
        document = json.loads(file.read_bytes())
        if document["format"] != FORMAT:
            raise ValueError(
                f"its format is {document['format']!r}, and this version reads {FORMAT}"
            )
        domains = {name: _read(entry) for name, entry in document["domains"].items()}
        return Parameters(domains)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from error
    except KeyError as error:
        raise InputError(f"{file}: not a file of fitted parameters: it lacks {error}") from error
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{file}: not a file of fitted parameters: {error}") from error


def _written(fitted: Fitted) -> dict[str, Any]:
    def named(names: Any, rows: Floats) -> dict[str, Any]:
        return dict(zip(names, (np.round(rows, 3) + 0.0).tolist(), strict=True))

    entry: dict[str, Any] = {
        "fitted_on": fitted.fitted_on,
        "route": named(FEATURES, fitted.route),
        "shape": named(SHAPE_INPUTS, fitted.shape),
    }
    if network := fitted.distance:
        entry["distance_hidden"] = named([*network.inputs, "bias"], network.hidden)
        entry["distance_quantiles"] = named(map(str, LEVELS), network.output.T)
    return entry


def _read(entry: dict[str, Any]) -> Fitted:
    """A route feature that the file lacks keeps its prior, so that older files stay valid."""
    _refuse_unknown(entry["route"], FEATURES)
    route = _numbers(dict(zip(FEATURES, PRIORS, strict=True)) | entry["route"], FEATURES, ())
    shape = _numbers(entry["shape"], SHAPE_INPUTS, KNOTS_S.shape)
    if shape[0].min() <= 0:
        raise ValueError("the shape of mean_gain must be positive")
    fitted_on = tuple(map(str, entry.get("fitted_on", ())))
    if "distance_hidden" not in entry:
        return Fitted(route, None, shape, fitted_on)
    rows = entry["distance_hidden"]
    inputs, units = tuple(name for name in rows if name != "bias"), len(rows["bias"])
    _refuse_unknown(inputs, PACE_FEATURES)
    hidden = _numbers(rows, [*inputs, "bias"], (units,))
    output = _numbers(entry["distance_quantiles"], map(str, LEVELS), (units + 1,))
    return Fitted(route, DistanceNetwork(inputs, hidden, output.T), shape, fitted_on)


def _refuse_unknown(given: Any, known: Any) -> None:
    if unknown := sorted(set(given) - set(known)):
        raise ValueError(f"there is no feature named {unknown[0]}")


def _numbers(table: dict[str, Any], names: Iterable[str], shape: tuple[int, ...]) -> Floats:
    rows = {name: np.array(table[name], dtype=float) for name in names}
    for name, row in rows.items():
        if row.shape != shape or not (np.abs(row) < MAX_WEIGHT).all():
            wanted = f"{shape[0]} numbers" if shape else "a number"
            raise ValueError(f"{name} must be {wanted} below {MAX_WEIGHT:g}")
    return np.array(list(rows.values()))
