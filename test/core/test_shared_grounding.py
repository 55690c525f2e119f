"""Whatever shares the grounder's work finds the stable models of a plain solve."""

import numpy as np
import pytest

from reasonable_motion_ros import Predictor, load_map
from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.demo.scenes import SCENES
from reasonable_motion_ros.reasoning.atoms import atoms_of
from reasonable_motion_ros.reasoning.batching import solve_together
from reasonable_motion_ros.reasoning.facts import Query, Start, whole_m
from reasonable_motion_ros.reasoning.gate_kinds import GATE_KINDS
from reasonable_motion_ros.reasoning.pace import PaceKey, PaceSolver
from reasonable_motion_ros.reasoning.pace_facts import (
    GATES,
    IDLE_S,
    OF_GATE,
    OF_TRACK,
    ROOMS,
    Facts,
)
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.reasoning.solver import solve


@pytest.mark.parametrize(
    ("scene", "kind", "reach_m"),
    [
        ("town", "car", 90),
        ("town", "bicycle", 50),
        ("town", "pedestrian", 20),
        ("indoor", "robot", 9),
    ],
)
def test_routes_solved_together(scene, kind, reach_m, tmp_path):
    scene = SCENES[scene]()
    (tmp_path / scene.map_name).write_text(scene.map_text)
    graph = load_map(tmp_path / scene.map_name)
    pipeline = Predictor(graph).pipeline
    domain = pipeline.domain_of[kind]
    rules = pipeline.rules.of_routes(domain.route_rules)
    nodes = np.random.default_rng(0).permutation(np.flatnonzero(domain.usable(graph, kind)))[:30]
    starts = [Start(node, whole_m(graph.length_m[node]), 0) for node in nodes.tolist()]
    search = pipeline.router.search
    facts = [search.pose(domain, Query(kind, (s,), reach_m, reach_m)).facts for s in starts]
    expected = [solve(f"{rules}\n{own}", 500).answers for own in facts]
    assert sum(map(len, expected)) >= len(facts) > 1
    assert [found.answers for found in solve_together(rules, facts, 5000)] == expected


def test_a_query_with_no_model_spoils_no_other():
    rules = "{ b(1;2) }. :- bad. :- b(X), not a(X). #show b/1. #show both : b(1), b(2)."
    found = solve_together(rules, ["bad.", "a(1). a(2).", ""], 10)
    assert [[answer.model.atoms for answer in own.answers] for own in found] == [
        [],
        [(), ("b(1)",), ("b(1)", "b(2)", "both"), ("b(2)",)],
        [()],
    ]
    assert solve_together(rules, ["a(1). a(2).", ""], 4) == []


def test_a_full_stop_in_a_string_ends_no_fact():
    atoms = ["a", r'door(1,"St. \"A\". b(2).")', 'tag("",".")']
    assert atoms_of(".\n ".join(atoms) + ".") == atoms


def random_facts(rng, names, *choices):
    """One of each choice, and half of the other names."""
    facts, chosen = Facts(), [rng.choice(own) for own in choices]
    for name in names:
        is_choice = any(name in own for own in choices)
        facts.state(name, name in chosen if is_choice else rng.random() < 0.5)
    return facts.bits


@pytest.mark.parametrize("domain", ["driving", "walking", "indoor"])
def test_paces_solved_under_assumptions(domain):
    rng, rules = np.random.default_rng(0), Rules()
    solver, idle = PaceSolver(rules, 0), [f"idle({n})" for n in range(len(IDLE_S) + 1)]
    for _ in range(60):
        gates = [
            random_facts(rng, OF_GATE, GATE_KINDS, ["unknown", "green", "amber", "red"])
            for _ in range(rng.integers(GATES + 1))
        ]
        track = random_facts(rng, OF_TRACK, KINDS, ROOMS, idle)
        paces = solver.solve(PaceKey(domain, track, tuple(gates)))
        expected = solve(f"{rules.of_pace(domain)}\n{paces.facts}", 1000).answers
        assert sorted(a.model for a in paces.answers) == sorted(a.model for a in expected)
