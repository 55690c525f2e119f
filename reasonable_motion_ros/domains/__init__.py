"""What is particular to driving, walking and indoor robots."""

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.driving import Driving
from reasonable_motion_ros.domains.indoor import CORRIDORS, Indoor
from reasonable_motion_ros.domains.walking import Walking
from reasonable_motion_ros.maps.graph import Graph


def domains_for(graph: Graph | None, config: Config) -> dict[str, Domain]:
    """The domain of each kind of track on this map."""
    if graph is not None and graph.of_kinds(CORRIDORS).all():
        return dict.fromkeys(KINDS, Indoor(config))
    driving: dict[str, Domain] = dict.fromkeys(KINDS, Driving(config))
    return driving | dict.fromkeys(("pedestrian", "robot"), Walking(config))
