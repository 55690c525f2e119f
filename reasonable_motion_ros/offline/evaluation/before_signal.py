"""Which tracks are on their way to a signal."""

from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.road_map import ControlKind

BEFORE_SIGNAL_M = 60.0


def ids_before_signals(situation: Situation) -> set[str]:
    """Those whose best-fitting lane leads to a signal's stop line within BEFORE_SIGNAL_M."""
    graph, found = situation.graph, set()
    for agent in situation.agents:
        ahead = [(start.lane.node, -start.lane.station_m) for start in agent.starts[:1]]
        seen = set()
        for node, start_m in ahead:
            assert graph is not None
            for line in graph.stop_lines.get(node, ()):
                is_near = 0 <= start_m + line.station_m <= BEFORE_SIGNAL_M
                if is_near and line.control.kind is ControlKind.SIGNAL:
                    found.add(agent.track.id)
            if (end_m := start_m + graph.length_m[node]) < BEFORE_SIGNAL_M and node not in seen:
                seen.add(node)
                ahead += [(following, end_m) for following in graph.successors[node]]
    return found
