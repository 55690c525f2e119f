"""The published method: lane paths at constant speed, ranked by their cost vectors."""

from math import ceil

import numpy as np

from reasonable_motion_ros.core.arrays import rows_of
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.motion.following import follow
from reasonable_motion_ros.ranking.events import route_events
from reasonable_motion_ros.ranking.modes import Chosen
from reasonable_motion_ros.reasoning.facts import Query, Start
from reasonable_motion_ros.routes.batch import RouteBatch

HEADING_COST_RAD = 0.15  # each such angle between a track and its start lane costs 1
LEVEL_WEIGHTS = (2.0, 1.0)  # the paper only ranks; these turn its costs into probabilities


class PaperProfile:
    def __init__(self, config: Config) -> None:
        self._config = config

    def queries(self, situation: Situation, rows: list[int]) -> list[list[Query]]:
        """One query for each track, over all of its start lanes."""
        graph, starts = situation.graph, situation.starts
        if graph is None:
            return [[] for _ in rows]
        misaligned = np.abs(situation.start_error_rad) // HEADING_COST_RAD
        cost = (misaligned + (starts.beside_m > 0)).astype(int).tolist()
        remaining_m = np.maximum(
            graph.segments.length_m[starts.node] - starts.station_m, 0
        ).tolist()
        queries = []
        for row in rows:
            speed_mps = float(situation.states.speed_mps[row])
            unit_m = max(1, situation.domains[row].gait.reach_step_m // 10)
            reach_m = unit_m * max(1, ceil(speed_mps * self._config.horizon_s / unit_m))
            braking_m = unit_m * ceil(speed_mps**2 / (2 * self._config.braking_mps2) / unit_m)
            own = sorted(
                Start(int(starts.node[i]), int(remaining_m[i] // unit_m) * unit_m, cost[i])
                for i in range(situation.first_start[row], situation.first_start[row + 1])
            )
            kind = situation.scene.tracks[row].kind
            queries.append([Query(kind, tuple(own), reach_m, braking_m)] if own else [])
        return queries

    def choose(self, situation: Situation, batch: RouteBatch) -> Chosen:
        config, states, track = self._config, situation.states, batch.track
        rows = np.arange(len(track))
        trajectories, entry_m = follow(
            batch.paths,
            rows,
            batch.station_m,
            states.position[track],
            states.course_rad[track],
            states.speed_mps[track],
            config.times_s,
            config.snap_m,
            config.entry_distance_weight,
        )
        end_m = trajectories.station_m[:, -1]
        turned_rad = np.abs(
            batch.paths.at(rows, end_m).heading_rad
            - batch.paths.at(rows, batch.station_m).heading_rad
        )

        # The paper breaks ties at random. To be reproducible, the straighter path wins.
        costs = np.array([route.models[0].costs for route in batch.routes])
        order = np.lexsort((np.round(turned_rad, 3), costs[:, 1], costs[:, 0], track))
        distinct: dict[int, dict[tuple, int]] = {}
        for row in order.tolist():
            route, kept = batch.routes[row], distinct.setdefault(int(track[row]), {})
            within_horizon = (
                route.lanes_until(end_m[row]),
                tuple(event[:2] for event in route.events if event.station_m <= end_m[row]),
            )
            if len(kept) < config.max_modes:
                kept.setdefault(within_horizon, row)

        ranked = [list(kept.values()) for kept in distinct.values()]
        kept_rows = np.concatenate(ranked)
        penalty = costs @ LEVEL_WEIGHTS
        weights = [np.exp(penalty[own[0]] - np.maximum.accumulate(penalty[own])) for own in ranked]
        return Chosen(
            route=kept_rows,
            probability=np.concatenate([weight / weight.sum() for weight in weights]),
            trajectories=rows_of(trajectories, kept_rows),
            events=route_events(batch, kept_rows, ((batch.station_m + entry_m) / 2)[kept_rows]),
            pace=np.zeros_like(kept_rows),
        )
