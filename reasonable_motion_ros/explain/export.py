"""A track's whole reasoning as one program for plain clingo, and that program's stable models.

The predictor solves each query and each route's pace apart. Here a choice picks the query, and
each route switches on its own facts of pace, which gives the same models in one run.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from reasonable_motion_ros.core.prediction import Mode
from reasonable_motion_ros.core.stable_model import StableModel
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.reasoning.atoms import atoms_of
from reasonable_motion_ros.reasoning.pace import Paces

_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')

# The predicates that both programs have, outside strings.
_SHARED = re.compile(rf"({_STRING.pattern})|\b(?:cost|violated|waived)(?=[(/])")
PART = "solve_for"  # a constant: `track`, or `scene`
SCENE_FACTS = "% Facts\n"  # in an Account's program


class Export(NamedTuple):
    program: str
    stable_models: list[list[str]]
    queries: list[dict[str, Any]]  # each one's facts, and the map's id of each of its nodes


def export(case: Case) -> Export:
    pipeline, graph, config = case.pipeline, case.situation.graph, case.pipeline.config
    rules, views = pipeline.rules, case.views
    lines = ["% Run with: clingo FILE 0, or python -m clingo FILE 0"]
    if case.account.program:
        lines.append(f"% For who goes first in its group: clingo FILE -c {PART}=scene")
    if not case.queries or graph is None:
        lines.append("% The track has no start node, so there is no model.")
        lines += [f":- {PART} = track.", *_scene(case)] if case.account.program else [":- ."]
        return Export("\n".join(lines) + "\n", [], [])
    lines.append(rules.of_routes(case.domain.route_rules))
    if views:
        lines.append(rules.of_pace(case.domain.name))
    only = f" :- {PART} = track" * bool(case.account.program)
    lines.append(f"{{ query(1..{len(case.queries)}) }} = 1{only}.")

    driven = _as_driven(case)
    if driven:
        lines.append("% What the trajectories that slow to a stand turned out to do")
        lines.append(f"{{ as_driven(1..{len(driven)}) }} 1 :- has_pace.")
        lines += [f"{atom} :- as_driven({n})." for n, own in enumerate(driven, 1) for atom in own]
    models, described, route_count = [], [], 0
    for number, query in enumerate(case.queries, 1):
        _, facts, nodes, _ = case.pose(query)
        lane_ids = [graph.lane[node].id for node in nodes]
        described.append({"facts": atoms_of(facts), "lane_ids": lane_ids})
        lines.append(f"\n% Query {number}. The map's id of each node, from 0: {lane_ids}")
        lines += _guarded(atoms_of(facts), f"query({number})" if case.queries[1:] or only else "")

        paces: dict[StableModel, Paces] = {
            model: view.paced.paces
            for view in views
            for model in view.route.models
            if view.route.query == query
        }
        program = f"{rules.of_routes(case.domain.route_rules)}\n{facts}"
        for answer in rules.solve(program, config.max_models, config.optimal_only).answers:
            found = paces.get(answer.model)
            variants = _variants(case, found, driven) if found else []
            endings = [pace.model.atoms for own in variants for pace in own.answers]
            endings = endings if found else [()]
            models += [sorted({*answer.model.atoms, *atoms}) for atoms in endings]
            if found or config.optimal_only:
                route_count += 1
                path = [atom.text for atom in answer.atoms if atom.name == "at"]
                body = ", ".join([f"query({number})", *path, f"last({len(path) - 1})"])
                lines.append(f"chosen_route({route_count}) :- {body}.")
                of_pace = [*atoms_of(found.facts), "has_pace"] if found else []
                lines += _guarded(of_pace, f"chosen_route({route_count})")
    if config.optimal_only:
        lines.append("% optimal_only keeps just the cheapest routes\n:- not chosen_route(_).")
    for mode in case.prediction.modes:
        lines += _slowed(mode, models)
    if case.account.program:
        lines += _scene(case)
    return Export("\n".join(lines) + "\n", sorted(models), described)


def _slowed(mode: Mode, models: list[list[str]]) -> list[str]:
    """Rules for the events that a mode gained by keeping an order. This adds their `models`."""
    if not (mode.origin and mode.models):
        return []
    added = set(mode.models[0].atoms) - set(mode.origin.models[0].atoms)
    if not added:
        return []
    bodies = [own.atoms for own in mode.origin.models]
    models += [sorted({*own, *added}) for own in models if any(map(set(own).issuperset, bodies))]
    return [
        "% The top mode stands, to keep its order in the scene",
        *(f"{{ slowed }} :- {', '.join(body)}." for body in bodies),
        *(f"{atom} :- slowed." for atom in sorted(added)),
    ]


def _as_driven(case: Case) -> list[tuple[str, ...]]:
    """The sets of `comes_to` facts that the track's modes have."""
    models = (own for mode in case.prediction.modes for own in mode.models[:1])
    found = {tuple(a for a in own.atoms if a.startswith("comes_to(")) for own in models}
    return sorted(found - {()})


def _variants(case: Case, paces: Paces, driven: list[tuple[str, ...]]) -> list[Paces]:
    return [paces, *(case.profile.solver.given(paces, list(own)) for own in driven)]


def _scene(case: Case) -> list[str]:
    """The program of the track's group, which is solved in place of the track's own on request.

    Together they would have a model for each pair of theirs.
    """
    rules, _, facts = case.account.program.partition(SCENE_FACTS)
    rules = _SHARED.sub(lambda found: found[1] or f"scene_{found[0]}", rules)
    # Of its many models, the cheapest is wanted.
    rules = re.sub(
        r"\b0@\d(?=;)", rf"\g<0> : {PART} = scene", rules.replace("#program ranking.", "")
    )
    return [
        f"\n% The scene\n#const {PART} = track.",
        f"#defined violated/1. waived(Why) :- violated(Why), {PART} = scene.",
        f"scene_waived(Why) :- scene_violated(Why), {PART} = track.",
        rules,
        *_guarded(atoms_of(facts), f"{PART} = scene"),
    ]


def _guarded(facts: Sequence[str], condition: str) -> list[str]:
    if not condition:
        return [f"{fact}." for fact in facts]
    # Without these, clingo remarks on each atom of the rules that this scene has no fact for.
    bare = (_STRING.sub("", fact).partition("(") for fact in facts)
    defined = {f"#defined {name}/{rest.count(',') + bool(rest)}." for name, _, rest in bare}
    return [*sorted(defined), *(f"{fact} :- {condition}." for fact in facts)]
