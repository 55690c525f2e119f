"""Look along each of a track's routes."""

from typing import Final, final

from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.routes.placement import Placement
from reasonable_motion_ros.surroundings.abreast import AbreastSurvey
from reasonable_motion_ros.surroundings.ahead import Ahead
from reasonable_motion_ros.surroundings.grid import road_grid
from reasonable_motion_ros.surroundings.obstacles import ObstacleSearch
from reasonable_motion_ros.surroundings.queues import leader_stays
from reasonable_motion_ros.surroundings.roadside import Roadsides
from reasonable_motion_ros.surroundings.signal_changes import foresee
from reasonable_motion_ros.surroundings.signal_outlook import Forecaster
from reasonable_motion_ros.surroundings.traffic import Traffic, TrafficSurvey


@final
class Lookout:
    """Of one map."""

    def __init__(self, graph: Graph | None, horizon_s: float) -> None:
        self._traffic: Final = TrafficSurvey()
        self._abreast: Final = AbreastSurvey(graph)
        self._forecaster: Final = Forecaster(graph, horizon_s)
        self._roadsides: Final = Roadsides(graph)

    def traffic(self, situation: Situation) -> Traffic:
        """It is surveyed once for all the tracks."""
        if situation.traffic is None:
            situation.traffic = self._traffic.survey(situation)
        return situation.traffic

    def look_ahead(self, situation: Situation, routes: list[Placement]) -> list[Ahead]:
        """For one or more routes of one track."""
        agent, graph, traffic = routes[0].agent, situation.graph, self.traffic(situation)
        abreast = self._abreast.survey(agent, traffic)
        found = [Ahead(situation, at, traffic, abreast) for at in routes]
        if agent.traits.roams:  # people step round things, and heed signals as they are
            grid = road_grid(graph, agent) if graph else 0j
            for ahead in found:
                ahead.grid, ahead.leader_stays = grid, leader_stays(ahead)
            return found
        search = ObstacleSearch(situation, traffic, self._roadsides, agent)
        for ahead in found:
            foresee(self._forecaster, situation, ahead)
            ahead.leader_stays = leader_stays(ahead)
            search.add_to(ahead)
        return found
