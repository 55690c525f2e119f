"""What the `default` profile asks the rules for each track."""

from collections.abc import Mapping

from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.reaches import Reaches


def queries_of(
    situation: Situation, rows: list[int], reaches: Mapping[Domain, Reaches]
) -> list[list[Query]]:
    """One query for each start node, whatever the place on it, so that queries repeat.

    The last is for open ground, if the track may follow no lane or its domain roams.
    """
    starts = situation.route_starts
    nodes, first = starts.positions.node.tolist(), starts.first.tolist()
    beliefs, lane_shares = starts.belief.tolist(), starts.lane_share.tolist()
    steps = {
        domain: reaches[domain].steps(situation.states.speed_mps).tolist()
        for domain in reaches.keys() & situation.domains
    }
    queries = []
    for row in rows:
        domain, kind = situation.domains[row], situation.scene.tracks[row].kind
        own = [
            reaches[domain].query(kind, nodes[start], steps[domain][row])
            for start in range(first[row], first[row + 1])
            if beliefs[start]
        ]
        if lane_shares[row] < 1 or domain.roams:
            own.append(Query(kind, (), 0, 0))
        queries.append(own)
    return queries
