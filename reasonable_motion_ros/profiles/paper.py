"""The published method: lane paths at constant speed, ranked by their cost vectors."""

from math import ceil, exp, inf
from typing import Final, final

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.numeric import square
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.motion.following import follow
from reasonable_motion_ros.ranking.events import Timeline
from reasonable_motion_ros.ranking.modes import story_of
from reasonable_motion_ros.ranking.provenance import Trace
from reasonable_motion_ros.ranking.trace import TrackTrace
from reasonable_motion_ros.reasoning.facts import Query, Start

HEADING_COST_RAD: Final = 0.15  # each such angle between a track and its start lane costs 1
NORM_WEIGHT: Final = 2.0  # the paper only ranks; this turns its two costs into a probability


@final
class PaperProfile:
    def __init__(self, config: Config) -> None:
        self._config: Final = config

    def queries(self, agent: Agent) -> list[Query]:
        """One query, over all of the track's start lanes."""
        config, unit_m = self._config, max(1, int(agent.traits.domain.gait.reach_step_m) // 10)
        reach_m = unit_m * max(1, ceil(agent.speed_mps * config.horizon_s / unit_m))
        braking_m = unit_m * ceil(square(agent.speed_mps) / (2 * config.braking_mps2) / unit_m)
        starts = []
        for own in agent.starts:
            remaining_m = max(own.lane.segment.length_m - own.lane.station_m, 0.0)
            cost = int(abs(own.error_rad) // HEADING_COST_RAD) + int(own.lane.beside_m > 0)
            starts.append(Start(own.lane.node, int(remaining_m // unit_m) * unit_m, cost))
        return [Query(agent.kind, tuple(sorted(starts)), reach_m, braking_m)] if starts else []

    def modes(self, situation: Situation, trace: TrackTrace) -> list[Mode]:
        ranked = []
        for number, at in enumerate(trace.placements):
            moved, entry_m = follow(at, self._config)
            end_m, timeline = moved.station_m[-1], Timeline(at, moved, self._config.time_step_s)
            timeline.add_route((entry_m - at.station_m) / 2)
            provenance = Trace(at.layout.route, end_m, None, None)
            story = story_of(at, moved, timeline.events, provenance, trails=False)
            events = tuple([event[:2] for event in at.layout.events if event.station_m <= end_m])
            # The paper breaks ties at random. To be reproducible, the straighter path wins.
            turned_rad = round(abs(at.path.heading_at(end_m) - at.heading_rad), 3)
            ranked.append((story.costs, turned_rad, number, (story.node_ids, events), story))

        distinct: dict[object, Mode] = {}
        penalty, first_penalty = -inf, inf
        for (norms, preferences), _, _, within_horizon, story in sorted(ranked):
            if within_horizon not in distinct and len(distinct) < self._config.max_modes:
                penalty = max(penalty, NORM_WEIGHT * norms + preferences)
                first_penalty = min(first_penalty, penalty)
                # With one pace for all, each mode is a manoeuvre of its own.
                distinct[within_horizon] = Mode(
                    exp(first_penalty - penalty), story, way=len(distinct)
                )
        modes = list(distinct.values())
        whole = sum([mode.probability for mode in modes], 0.0)
        for mode in modes:
            mode.probability /= whole
        return modes
