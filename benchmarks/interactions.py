"""What reasoning about the scene costs, and the weights of its evidence.

python benchmarks/interactions.py speed MAP [--tracks 100] [--seconds 10]
python benchmarks/interactions.py fit RECORDING...

`speed` gives two predictors the same made-up traffic, tick by tick in turn. `fit` finds the weights
under which the mode that ends nearest to the truth is likeliest, for `interactions/weighing.py`.
"""

from argparse import ArgumentParser
from collections.abc import Iterator
from itertools import islice
from math import inf, log
from pathlib import Path
from time import process_time

import numpy as np
from scipy.optimize import minimize
from traffic import STEP_S, traffic

from reasonable_motion_ros import Predictor, load_map
from reasonable_motion_ros.core.numeric import Vec, vector
from reasonable_motion_ros.interactions.futures import Party
from reasonable_motion_ros.interactions.survey import Roles, Survey
from reasonable_motion_ros.interactions.weighing import evidence_of, weighed
from reasonable_motion_ros.offline.evaluation import VEHICLES
from reasonable_motion_ros.offline.recordings import open_recording
from reasonable_motion_ros.offline.windows import cut_windows

NAMES = ("misfit_second", "misfit_first", "misfit_leading", "goes_first", "goes_second", "follows")
SHRINKING = 0.6  # the likeliest weights change too many top manoeuvres for the worse


def speed(map_path: Path, tracks: int, seconds: float) -> None:
    graph = load_map(map_path)
    scenes = list(islice(traffic(graph.map, tracks), round(seconds / STEP_S)))
    predictors, spent_s = [Predictor(graph, interactions=on) for on in (False, True)], [0.0, 0.0]
    for predictor in predictors:
        predictor.warm_up()
        with predictor.independently():  # solves the routes, which takes less than the whole map
            for tick, scene in enumerate(scenes):
                predictor.observe(scene, tick * STEP_S)
                predictor.predict()
        predictor.reset()
        predictor.close()
    for tick, scene in enumerate(scenes):
        for number, predictor in enumerate(predictors):
            started_s = process_time()
            predictor.observe(scene, tick * STEP_S)
            predictor.predict()
            spent_s[number] += process_time() - started_s
    without_ms, with_ms = (1000 * own / len(scenes) for own in spent_s)
    print(f"{with_ms:.1f} ms a tick, against {without_ms:.1f}: {with_ms / without_ms:.2f} times")
    for ask in (predictors[1].relations, predictors[1].worlds, predictors[1].groups):
        started_s = process_time()
        ask()
        print(f"{ask.__name__}(): {1000 * (process_time() - started_s):.0f} ms")


def samples(path: Path) -> Iterator[tuple[Party, Vec, int]]:
    """Each track that has conflicts, its evidence, and the future that turned out nearest."""
    recording = open_recording(path)
    predictor = Predictor(recording.graph)
    for frame, windows, _ in cut_windows(recording.frames(), predictor.config.times_s):
        frame.show_to(predictor)
        ends = {w.track.id: complex(*w.future_xy[-1]) for w in windows if w.track.kind in VEHICLES}
        if not ends:
            continue
        pipeline, situation = predictor.pipeline, predictor.situation()
        alone = pipeline.predict(situation, list(range(len(situation.scene.tracks))))
        survey = Survey(situation, alone, Roles())
        survey.find_conflicts(pipeline.scene_solver)
        for party, evidence in zip(survey.parties, evidence_of(survey), strict=True):
            end = ends.get(party.body.agent.track.id)
            if end is not None and survey.group_of[party.body.number] >= 0:
                nearest = min(party.futures, key=lambda own: abs(complex(*own.mode.xy[-1]) - end))
                yield party, evidence, nearest.place


def fit(paths: list[Path]) -> None:
    tracks = [track for path in paths for track in samples(path)]

    def loss(weights: np.ndarray) -> float:
        own = vector(weights)
        return -sum(
            log(weighed(party, evidence, (0.0, inf), own)[nearest])
            for party, evidence, nearest in tracks
        )

    start = np.full(len(NAMES), 0.5)
    weights = minimize(loss, start, method="Powell", options={"xtol": 0.05, "ftol": 1e-4}).x
    for name, weight in zip(NAMES, SHRINKING * weights, strict=True):
        print(f"{name:<16}{weight:6.2f}")


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("task", choices=("speed", "fit"))
    parser.add_argument("paths", type=Path, nargs="+", help="a map, or recordings")
    parser.add_argument("--tracks", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=10.0, help="of made-up traffic")
    arguments = parser.parse_args()
    if arguments.task == "speed":
        speed(arguments.paths[0], arguments.tracks, arguments.seconds)
    else:
        fit(arguments.paths)


if __name__ == "__main__":
    main()
