"""The tables of docs/accuracy.md. Nothing is scored with parameters that were fitted on it.

python benchmarks/accuracy.py INTERACTION CORPUS ARGOVERSE2 SIND [--only PART ...]
"""

from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sites import ALL, EARLIER, MOVING, ONLY_SCORED, Sites, add_arguments

from reasonable_motion_ros.fitting.samples import Samples, joined
from reasonable_motion_ros.fitting.table import packed, unpacked
from reasonable_motion_ros.fitting.training import fit
from reasonable_motion_ros.motion.conditions import Conditions
from reasonable_motion_ros.motion.distance import DistanceModel
from reasonable_motion_ros.motion.driver import SPAN_S, PlainDriver
from reasonable_motion_ros.motion.influences import GROUPS, hidden
from reasonable_motion_ros.offline.evaluation import Protocol
from reasonable_motion_ros.ranking.fitted import Parameters, load_parameters

FOLDS = (  # sites that are left out together
    ("MT", "EP0", "us101", "Merge"),
    ("OF", "EP1", "highd", "dlr_ut"),
    ("FT", "East", "ind"),
    ("EP", "GL", "av2"),
)
FIGURES = ("min_fde_1", "min_ade_6", "min_fde_6", "miss_rate_6", "outrun_rate", "stop_short_rate")
HEADER = (
    "| | Windows | CV FDE | FDE1 | minADE6 | minFDE6 | MR6 | Outruns | Stops short | ECE "
    "| Of manoeuvres |\n" + "|---" * 11 + "|"
)
ABLATED = ("EP0", "us101", ONLY_SCORED)


def left_out(sites: Sites, *names: str) -> dict[Path, Path]:
    """For each recording of these sites, parameters that were fitted without its site."""
    files = {}
    for name in names:
        fold = next((fold for fold in FOLDS if name in fold), ())
        file = sites.fitted("without_" + "_".join(fold or [name]), sites.of(*fold))
        files |= dict.fromkeys(sites.paths[name], file)
    return files


def row(name: str, scores: dict[str, Any]) -> None:
    means = [scores["constant_velocity"]["min_fde_1"], *map(scores["predictor"].get, FIGURES)]
    errors = scores["calibration_error"], scores["manoeuvre_calibration_error"]
    cells = " | ".join(f"{value:.3f}" for value in (*(own["mean"] for own in means), *errors))
    print(f"| {name} | {scores['windows']} | {cells} |", flush=True)


def cities(sites: Sites) -> None:
    waymo = left_out(sites, "waymo")
    row("Waymo", sites.score(waymo, MOVING)["overall"])
    row("before a signal", sites.score(waymo, replace(MOVING, before_signal=True))["overall"])
    row("Argoverse 2", sites.score(left_out(sites, "av2"), MOVING)["overall"])


def highways(sites: Sites) -> None:
    for title, names in {
        "highD": ["highd"],
        "MONA": ["East", "Merge"],
        "US-101": ["us101"],
    }.items():
        row(title, sites.score(left_out(sites, *names), MOVING)["overall"])


def junctions(sites: Sites) -> None:
    summary = sites.score(left_out(sites, *EARLIER), ALL)
    row("INTERACTION, all vehicles, mean of six", summary["mean_over_locations"])
    for name, scores in summary["by_location"].items():
        row(name, scores)
    row("GL", sites.score(left_out(sites, "GL"), MOVING)["overall"])


def others(sites: Sites) -> None:
    cyclists = Protocol(kinds=("bicycle",), min_speed_mps=1.0)
    row("Cyclists", sites.score(left_out(sites, "ind", "dlr_ut"), cyclists)["overall"])
    files = {
        path: sites.fitted(f"walking_without_{name}", sites.paths[name], "walking")
        for name in ("Changchun", "Xian")
        for path in sites.paths[name]
    }
    row("SinD pedestrians", sites.score(files, Protocol(kinds=("pedestrian",)))["overall"])


def steadiness(sites: Sites) -> None:
    """On a part of the data, since every tick is predicted."""
    parts = {
        "EP0": slice(1),
        "OF": slice(1),
        "highd": slice(0, None, 8),
        "waymo": slice(0, None, 24),
    }
    for name, part in parts.items():
        files = dict(list(left_out(sites, name).items())[part])
        row(f"{name}, with noise", sites.score(files, replace(MOVING, noise=1.0))["overall"])
        scores = sites.score(files, replace(MOVING, flicker=True))["overall"]
        row(f"{name}, every tick: flicker {scores['flicker']['all']:.4f}", scores)


def adapting(sites: Sites) -> None:
    """Fit on a site's first recording, and score the next."""
    for name in ("FT", "GL"):
        before = left_out(sites, name)[sites.paths[name][0]]
        first, rest = sites.paths[name][:1], sites.paths[name][1:2]
        after = sites.work / f"adapted_to_{name}.json"
        after.write_text(fit(sites.samples(first), load_parameters(str(before))).to_json())
        for title, file in (("left out", before), ("adapted", after)):
            row(f"{name}, {title}", sites.score(dict.fromkeys(rest, file), MOVING)["overall"])


def ablation(sites: Sites) -> None:
    """The error of the median distance along the route that was taken, for moving vehicles."""
    scored = [_driving(sites, sites.paths[name]) for name in ABLATED]
    others = set(sites.of(*sites.paths)) - set(sites.of(*FOLDS[0], ONLY_SCORED))
    training = [(name, own["driving"]) for name, own in sites.samples(others) if "driving" in own]

    def errors(title: str, distance_m: Callable[[Conditions], float]) -> None:
        cells = []
        for own in scored:
            c = own.conditions
            counts = (c["speed_mps"] >= 1) & (own.error_m < np.inf) & ~c["is_bicycle"]
            errors_m = np.array([*map(distance_m, unpacked(c[counts]))]) - own.along_m[counts, -1]
            cells.append(f"{np.abs(errors_m).mean():.2f}")
        print(f"| {title} | {' | '.join(cells)} |", flush=True)

    print(f"\n| | {' | '.join(ABLATED)} |")
    errors("Constant speed", lambda c: SPAN_S * c.speed_mps)
    errors("The plain driver", lambda c: PlainDriver(c).expected_m)
    for groups in [(), *zip(GROUPS)]:
        blind = [(name, {"driving": _blind(own, groups)}) for name, own in training]
        model = DistanceModel(fit(blind, Parameters({})).of("driving").distance)
        errors(
            f"Without {groups[0]}" if groups else "The whole model",
            lambda c, m=model, g=groups: m.median_m(hidden(c, g)),
        )
        for factor in () if groups else (0.5, 2.0):
            errors(
                f"With limits times {factor}",
                lambda c, m=model, f=factor: m.median_m(c.but(limit_mps=c.limit_mps * f)),
            )


def _blind(samples: Samples, groups: tuple[str, ...]) -> Samples:
    conditions = packed(hidden(own, groups) for own in unpacked(samples.conditions))
    return samples._replace(conditions=conditions)


def _driving(sites: Sites, paths: list[Path]) -> Samples:
    return joined([own["driving"] for _, own in sites.samples(paths) if "driving" in own])


PARTS = {
    part.__name__: part
    for part in (cities, highways, junctions, others, steadiness, adapting, ablation)
}


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    sites = Sites(arguments)
    print(HEADER)
    for name in arguments.only:
        PARTS[name](sites)


if __name__ == "__main__":
    main()
