"""The tables of docs/accuracy.md. Nothing is scored with parameters that were fitted on it.

python benchmarks/accuracy.py INTERACTION/recorded_trackfiles ARGOVERSE2 SIND [--ablation]
"""

from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from reasonable_motion_ros import Config
from reasonable_motion_ros.fitting.run import read_samples
from reasonable_motion_ros.fitting.training import fit
from reasonable_motion_ros.motion.distance import PACE_FEATURES
from reasonable_motion_ros.offline.evaluation import Protocol, evaluate
from reasonable_motion_ros.offline.recordings import find_recordings
from reasonable_motion_ros.ranking.fitted import Parameters

LOCATIONS = (
    "DR_DEU_Merging_MT",
    "DR_DEU_Roundabout_OF",
    "DR_USA_Intersection_EP0",
    "DR_USA_Intersection_EP1",
    "DR_USA_Roundabout_EP",
    "DR_USA_Roundabout_FT",
)
VEHICLES, PEDESTRIANS = Protocol(kinds=("vehicle",)), Protocol(kinds=("pedestrian",))
BLIND_TO = {
    "history": ("acceleration", "just_slowed", "habit", "speed_doubt", "jitter"),
    "other traffic": ("leader", "room", "queue", "crossing", "giving_way"),
    "stop and give-way lines": ("stop_line", "yield_line", "at_line", "braking_needed"),
}
HEADER = "| | Windows | CV FDE | FDE1 | minADE6 | minFDE6 | MR6 | ECE |\n" + "|---" * 8 + "|"


class Folds:
    """Parameters for each fold of recordings, fitted on all the other folds."""

    def __init__(self, fold_of: dict[Path, str], folder: Path) -> None:
        self._fold_of, self._folder = fold_of, folder
        self._samples = read_samples(fold_of, Config())

    def fit(
        self, blind_to: tuple[str, ...] = (), folds: Any = None, unfitted: bool = False
    ) -> None:
        hidden = [i for i, name in enumerate(PACE_FEATURES) if name.startswith(blind_to)]
        for fold in folds or dict.fromkeys(self._fold_of.values()):
            others = [
                (place, {name: _blinded(part, hidden) for name, part in by_domain.items()})
                for (place, by_domain), own in zip(
                    self._samples, self._fold_of.values(), strict=True
                )
                if own != fold and not unfitted
            ]
            (self._folder / f"{fold}.json").write_text(fit(others, Parameters({})).to_json())

    def score(self, paths: list[Path], protocol: Protocol, **settings: Any) -> dict[str, Any]:
        def config(path: Path) -> Config:
            return Config(
                parameters_path=str(self._folder / f"{self._fold_of[path]}.json"), **settings
            )

        results = evaluate(paths, config, protocol)
        if results.failures:
            raise SystemExit(results.failures[0])
        return results.summary()


def _blinded(samples: Any, columns: list[int]) -> Any:
    features = samples.pace_features.copy()
    features[:, columns] = 0
    return samples._replace(pace_features=features)


def row(name: str, scores: dict[str, Any]) -> None:
    ours, baseline = scores["predictor"], scores["constant_velocity"]
    figures = [
        baseline["min_fde_1"],
        *(ours[n] for n in ("min_fde_1", "min_ade_6", "min_fde_6", "miss_rate_6")),
    ]
    cells = " | ".join(f"{figure['mean']:.3f}" for figure in figures)
    print(
        f"| {name} | {scores['windows']} | {cells} | {scores['calibration_error']:.3f} |",
        flush=True,
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    for name in ("interaction", "argoverse2", "sind"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--files", type=int, default=6, help="of each INTERACTION location")
    parser.add_argument("--ablation", action="store_true", help="also ablations, noise and flicker")
    arguments = parser.parse_args()
    located = {name: find_recordings([arguments.interaction / name]) for name in LOCATIONS}
    interaction = {
        path: name for name, paths in located.items() for path in paths[: arguments.files]
    }
    scenarios = {p: f"half {i % 2}" for i, p in enumerate(find_recordings([arguments.argoverse2]))}
    sind = {path: path.parent.name for path in find_recordings([arguments.sind])}

    with TemporaryDirectory() as folder:
        folds = Folds(scenarios | sind | interaction, Path(folder))
        folds.fit()
        print(HEADER)
        summary = folds.score(list(interaction), VEHICLES)
        for name, scores in summary["by_location"].items():
            row(name, scores)
        row("INTERACTION vehicles, mean over locations", summary["mean_over_locations"])
        for agents in ("all", "scored"):
            moving = replace(VEHICLES, agents=agents, min_speed_mps=1.0)
            row(
                f"Argoverse 2, {agents} moving vehicles",
                folds.score(list(scenarios), moving)["overall"],
            )
        summary = folds.score(list(sind), PEDESTRIANS)
        for name, scores in [*summary["by_location"].items(), ("both", summary["overall"])]:
            row(f"SinD pedestrians, {name}", scores)
        row("INTERACTION pedestrians", folds.score(list(interaction), PEDESTRIANS)["overall"])
        if arguments.ablation:
            ablate(folds, [paths[0] for paths in located.values()])


def ablate(folds: Folds, paths: list[Path]) -> None:
    print(f"\n{HEADER}")
    row("As shipped", folds.score(paths, VEHICLES)["mean_over_locations"])
    row(
        "With tracker-like noise",
        folds.score(paths, replace(VEHICLES, noise=1.0))["mean_over_locations"],
    )
    every_tick = folds.score(paths, replace(VEHICLES, flicker=True))
    row("Predicted at every tick", every_tick["mean_over_locations"])
    for name, inputs in BLIND_TO.items():
        folds.fit(inputs, LOCATIONS)
        row(f"Pace blind to {name}", folds.score(paths, VEHICLES)["mean_over_locations"])
    folds.fit(folds=LOCATIONS, unfitted=True)
    row("Nothing fitted", folds.score(paths, VEHICLES)["mean_over_locations"])
    print(f"\nFlicker: {every_tick['overall']['flicker']}")


if __name__ == "__main__":
    main()
