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
from reasonable_motion_ros.motion.clock import KNOTS_S as _KNOTS_S
from reasonable_motion_ros.motion.layers import (
    FEW_LEVELS,
    LEVELS,
    SHAPE_INPUTS,
    DriverNetwork,
    Layers,
    SmallNetwork,
)
from reasonable_motion_ros.motion.pace_features import BASIC_FEATURES, PACE_FEATURES
from reasonable_motion_ros.ranking.features import FEATURES, NETWORK_INPUTS, PRIORS

Network = DriverNetwork | SmallNetwork
KNOTS_S = np.array(_KNOTS_S)
FORMAT = 2  # it adds the entries `driver` and `together` to those of format 1
SHIPPED = Path(__file__).parents[1] / "parameters.json"
MAX_WEIGHT, DECIMALS = 1e3, 4


@dataclass(frozen=True)
class Fitted:
    """The parameters of one domain."""

    route: Floats  # a weight for each of FEATURES
    distance: Network | None  # with none, physics answers at every speed
    shape: Floats  # (SHAPE_INPUTS, KNOTS_S) the change of speed at each knot, for each input
    fitted_on: tuple[str, ...] = ()  # the locations
    together: Layers | None = None  # gives the route feature of that name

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
        if isinstance(document["format"], str):
            raise ValueError("its format must be a number, without quotes")
        if document["format"] not in range(1, FORMAT + 1):
            raise ValueError(
                f"its format is {document['format']!r}, and this version reads 1 to {FORMAT}"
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
    entry: dict[str, Any] = {
        "fitted_on": fitted.fitted_on,
        "route": _named(FEATURES, fitted.route),
        "shape": _named(SHAPE_INPUTS, fitted.shape),
    }
    if isinstance(network := fitted.distance, SmallNetwork):
        entry["distance_hidden"] = _named([*network.inputs, "bias"], network.hidden)
        entry["distance_quantiles"] = _named(map(str, FEW_LEVELS), network.output.T)
    elif network:
        entry["driver"] = _written_layers(network)
    if fitted.together:
        entry["together"] = _written_layers(fitted.together)
    return entry


def _written_layers(network: Layers) -> list[dict[str, Any]]:
    """Each layer has a row for each input, by its name or its number, and one of biases."""
    names = network.inputs, *(map(str, range(len(own) - 1)) for own in network.matrices[1:])
    return [_named([*n, "bias"], own) for n, own in zip(names, network.matrices, strict=True)]


def _named(names: Iterable[str], rows: Floats) -> dict[str, Any]:
    return dict(zip(names, (np.round(rows.astype(float), DECIMALS) + 0.0).tolist(), strict=True))


def _read(entry: dict[str, Any]) -> Fitted:
    """A route feature that the file lacks keeps its prior, so that older files stay valid."""
    _refuse_unknown(entry["route"], FEATURES)
    route = _numbers(dict(zip(FEATURES, PRIORS, strict=True)) | entry["route"], FEATURES, ())
    shape = _numbers(entry["shape"], SHAPE_INPUTS, KNOTS_S.shape)
    if shape[0].min() <= 0:
        raise ValueError("the shape of mean_gain must be positive")
    fitted_on = tuple(map(str, entry.get("fitted_on", ())))
    together = entry.get("together") and Layers(*_read_layers(entry["together"], NETWORK_INPUTS, 1))
    return Fitted(route, _read_distance(entry), shape, fitted_on, together or None)


def _read_distance(entry: dict[str, Any]) -> Network | None:
    if "driver" in entry:
        return DriverNetwork(*_read_layers(entry["driver"], PACE_FEATURES, len(LEVELS)))
    if "distance_hidden" not in entry:
        return None
    inputs, (hidden,) = _read_layers([entry["distance_hidden"]], BASIC_FEATURES)
    output = _numbers(entry["distance_quantiles"], map(str, FEW_LEVELS), (hidden.shape[1] + 1,))
    return SmallNetwork(inputs, hidden, output.T)


def _read_layers(
    layers: list[dict[str, Any]], known: Iterable[str], outputs: int | None = None
) -> tuple[tuple[str, ...], tuple[Floats, ...]]:
    if not layers or outputs not in (None, len(layers[-1]["bias"])):
        raise ValueError(f"a network's last layer must have {outputs} outputs")
    names = inputs = tuple(name for name in layers[0] if name != "bias")
    _refuse_unknown(inputs, known)
    matrices = []
    for rows in layers:
        _refuse_unknown(rows, [*names, "bias"])
        matrices.append(_numbers(rows, [*names, "bias"], (len(rows["bias"]),)))
        names = tuple(map(str, range(len(rows["bias"]))))
    return inputs, tuple(matrices)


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
