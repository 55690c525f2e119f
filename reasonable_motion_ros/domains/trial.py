"""Try a user's rules on a small road before they replace rules that work."""

from reasonable_motion_ros.domains.driving import Driving
from reasonable_motion_ros.reasoning.pace import pace_inputs
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.surroundings.gates import GATE_NAMES, LIGHT_NAMES

_ROAD = """
agent(car). user(vehicle). start(0,20,0). reach(40). braking_distance(0). max_steps(4).
max_lane_changes(1). recovery(50). lane(0..3,road). length(0..3,20). open_to(0..3,vehicle).
edge(0,1,successor; 2,3,successor; 0,2,left; 2,0,right). mark(0,left,dashed; 2,right,dashed).
abreast(0,left,20,0; 2,right,20,0). map_id(0..3,"0"). tag(0..3,"subtype","road").
"""


def try_out(rules: Rules, driving: Driving) -> None:
    """Raises RulesError for rules that run away anywhere; the rest only a real scene can show."""
    if rules.paths:
        rules.solve(rules.of_routes(driving.route_rules) + _ROAD)
        rules.solve_given(rules.of_pace(driving.name), pace_inputs(GATE_NAMES, LIGHT_NAMES), ())
