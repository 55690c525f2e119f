"""One mode in plain words, and the terms that add up to its log-probability."""

from collections.abc import Sequence
from math import exp, log
from typing import Any

from reasonable_motion_ros.core.prediction import Mode
from reasonable_motion_ros.explain.cause import in_words
from reasonable_motion_ros.explain.causes import causes, charges
from reasonable_motion_ros.explain.story import story
from reasonable_motion_ros.explain.terms import GROUP_OF, PRINTED_AS, grouped, meaning
from reasonable_motion_ros.explain.view import pick_of, terms_of
from reasonable_motion_ros.reasoning.pace import COST_WEIGHT


def contributions(mode: Mode) -> dict[str, float]:
    """Named terms whose sum is the mode's log-probability, up to one constant for the track.

    Empty in the `paper` profile, which ranks by cost alone.
    """
    if (pick := pick_of(mode)) is None:
        return {}
    route = pick.outcome.route
    terms = terms_of(route)
    pace_cost = -COST_WEIGHT * sum(mode.trace.pace.model.costs)
    share = pick.log_outcome_share - log(route.probability)
    terms |= {"pace_cost": pace_cost, "coverage": share - pace_cost}
    terms["centrality"] = pick.centrality
    terms |= {"regrouping": mode.regrouping, "persistence": mode.persistence}
    terms["interaction"] = mode.interaction
    return {name: value for name, value in terms.items() if value}


def describe_mode(mode: Mode) -> str:
    """What it does and when, and its causes."""
    does = f"It {story(mode, timed=True)}."
    lines = [f"{does} Its speed goes from {mode.speed[0]:.1f} to {mode.speed[-1]:.1f} m/s."]
    if mode.fallback:
        lines.append(f"A fallback, from no stable model: {mode.fallback}.")
    if why := causes(mode):
        lines.append(f"Why: {in_words(why)}.")
    return "\n".join(lines)


def mode_in_full(mode: Mode, constant: float) -> list[str]:
    """With its lanes, costs, terms and models. `constant` is the track's; see `normaliser`."""
    lines = describe_mode(mode).split("\n")
    if mode.node_ids:
        lines.append(f"Lanes: {', '.join(map(str, mode.node_ids))}.")
    if mode.models:
        charged = ", ".join(
            f"{charge.reason} {charge.weight} ({'norm' if charge.level == 2 else 'preference'})"
            for charge in charges(mode)
        )
        lines.append(f"Costs {list(mode.costs)}: {charged or 'nothing is charged'}.")
    if terms := contributions(mode):
        lines += ["Log-probability:", *_sum_in_full(terms, constant)]
    return lines + [f"Model: {' '.join(model.atoms)}" for model in mode.models]


def _sum_in_full(terms: dict[str, float], constant: float) -> list[str]:
    lines = []
    for group, value in grouped(terms).items():
        members = [name for name in terms if GROUP_OF.get(name) == group]
        parts = [f"{PRINTED_AS.get(name, name)} {terms[name]:+.3f}" for name in members]
        within = f" ({', '.join(parts)})" if parts else ""
        lines.append(f"  {value:+.3f} {group}: {meaning(group)}{within}")
    total = sum(terms.values()) + constant
    return [
        *lines,
        f"  {constant:+.3f} the same for all its modes, so that their probabilities sum to 1",
        f"  = {total:+.3f}, the log of {exp(total):.3f}",
    ]


def normaliser(modes: Sequence[Mode]) -> float:
    """What to add to the `contributions` of any of a track's modes, to get its log-probability."""
    sums = [sum(contributions(mode).values()) for mode in modes]
    return -max(sums) - log(sum(exp(own - max(sums)) for own in sums))


def mode_as_dict(mode: Mode) -> dict[str, Any]:
    return {
        "label": mode.label,
        "probability": mode.probability,
        "events": [event._asdict() for event in mode.events],
        "node_ids": list(mode.node_ids),
        "costs": list(mode.costs),
        "charges": [charge._asdict() for charge in charges(mode)],
        "contributions": contributions(mode),
        "grouped_contributions": grouped(contributions(mode)),
        "text": describe_mode(mode),
        "stable_models": [list(model.atoms) for model in mode.models],
        "fallback": mode.fallback,
    }
