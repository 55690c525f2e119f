"""Whom a track waits for, why, and why not the other way round."""

from reasonable_motion_ros.core.world import Relation
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.cause import FOR, Cause
from reasonable_motion_ros.explain.others import named, short_id
from reasonable_motion_ros.explain.phrases import chance, metres

NOTICED_M = 0.5
MOST_RELATIONS = 3


def _holds_it_back(case: Case, relation: Relation) -> bool:
    is_second = relation.track_id == case.prediction.track_id
    return is_second and (relation.delay_m > NOTICED_M or (relation.waits and _crosses(relation)))


def _crosses(relation: Relation) -> bool:
    return relation.kind != "following"


def waiting_causes(case: Case) -> list[Cause]:
    """Of the top mode."""
    waits = [own for own in case.account.relations if _holds_it_back(case, own) and _crosses(own)]
    names = [named(case.agent_of(own.other_id)) for own in waits[:MOST_RELATIONS]]
    return [Cause(FOR, f"it gives way to {' and '.join(names)}")] if names else []


def order_notes(case: Case) -> list[str]:
    """A line for each order that the top mode is part of, those that hold it back first."""
    told = [own for own in case.account.relations if _crosses(own) or _holds_it_back(case, own)]
    told.sort(key=lambda own: (not _holds_it_back(case, own), not own.waits, -own.delay_m))
    held = sum(_holds_it_back(case, own) for own in told)
    notes = [_note(own) for own in told[: min(held + 1, MOST_RELATIONS)] if own.waits or not held]
    if case.account.note:
        notes.append(f"Who goes first was not worked out: {case.account.note}.")
    return notes


def _note(relation: Relation) -> str:
    falls_back = f", and falls back by {metres(relation.delay_m)}" * (relation.delay_m > NOTICED_M)
    if _crosses(relation):
        order = f"{relation.text} ({chance(relation.probability)}){falls_back}"
        note = f"Track {order}: {relation.why} {relation.why_not}"
    else:
        note = f"Track {relation.text}{falls_back} to stay behind its predicted path."
    for track_id in (relation.track_id, relation.other_id):
        note = note.replace(str(track_id), short_id(str(track_id)))
    return note
