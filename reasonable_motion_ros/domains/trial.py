"""Run the rules once before any track depends on them."""

from contextlib import suppress

from reasonable_motion_ros.core.errors import RulesError
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.driving import Driving
from reasonable_motion_ros.reasoning.batching import solve_together
from reasonable_motion_ros.reasoning.pace_facts import INPUTS
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.reasoning.scene import SceneSolver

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
        _ground_pace(rules, driving)
        SceneSolver(rules, keeps_left=False, cache_bytes=0).try_out()


def warm_up(rules: Rules, domain: Domain) -> None:
    """Do what a process does only once for a domain, which would fill its first tick."""
    with suppress(RulesError, OSError):  # what fails here fails again in a tick, which reports it
        if not rules.paths:
            rules.call(solve_together, rules.of_routes(domain.route_rules), [""], 1)
        _ground_pace(rules, domain)


def _ground_pace(rules: Rules, domain: Domain) -> None:
    rules.ground_given(rules.of_pace(domain.name), INPUTS)
