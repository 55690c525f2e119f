"""What would have to differ for the second manoeuvre to come first.

Each answer is found by changing the scene and predicting the track again.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.prediction import Manoeuvre
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.changes import (
    SPEED_FACTORS,
    Ladder,
    at_speed,
    leader_leaving,
    other_lights,
    other_rates,
    other_steering,
    setting_off,
    without_others,
)
from reasonable_motion_ros.explain.parting import (
    GOES_ON,
    STANDS,
    Parting,
    furthest,
    manoeuvre_ending,
    reached,
    swerves,
)
from reasonable_motion_ros.explain.story import gone_m
from reasonable_motion_ros.explain.view import View
from reasonable_motion_ros.tracks.scene import Scene

MOST_SWAPS = 2
CREEPING_MPS = 0.5
MOST_COMPANY = 12  # bounds the time, since the node answers between two ticks


class Swap(NamedTuple):
    change: str  # the end of "if ..."
    label: str  # of the top manoeuvre then
    probability: float


def find_swaps(case: Case, first: Manoeuvre, second: Manoeuvre, reasons: set[str]) -> list[Swap]:
    """The smallest change of each kind that does it, for the first few kinds that can.

    `reasons` names the groups of terms that tell the two apart.
    """
    parting, scene = Parting.of(first, second), case.situation.scene
    is_second = _likeness(first, second, parting)

    def tried(change: str, altered: Scene) -> Swap | None:
        if case.budget.left_s() <= 0:
            return None
        top = _top_in(case, altered)
        return Swap(change, top.label, top.probability) if is_second(top) else None

    if any(mode.persistence for mode in first.modes) and (
        swap := tried("A had not been on top a tick ago", scene)
    ):
        return [swap]
    found: list[Swap] = []
    for ladder in _ladders(case, first, second, parting, reasons):
        if swap := next(filter(None, (tried(*change) for change in ladder)), None):
            found.append(swap)
        # Where only the way differs, a second answer tends to be an accident of the six picks.
        if len(found) == (MOST_SWAPS if parting.by_ending else 1):
            break
    return found


def find_release(case: Case, only: Manoeuvre) -> list[Swap]:
    """For a track whose one manoeuvre halts or stands: a change of the scene that lets it go on."""
    views = [view for view in map(View.of, only.modes[:1]) if view]
    if manoeuvre_ending(only) == GOES_ON:
        return []
    for change, altered in chain(
        other_lights(case.situation.scene, views), without_others(case, views)
    ):
        if case.budget.left_s() <= 0:
            break
        top = _top_in(case, altered)
        if manoeuvre_ending(top) == GOES_ON:
            return [Swap(change, top.label, top.probability)]
    return []


def _top_in(case: Case, scene: Scene) -> Manoeuvre:
    """With no memory of the tick before, and reasoned about with only the nearest others."""
    pipeline, row = (
        case.pipeline,
        [track.id for track in scene.tracks].index(case.prediction.track_id),
    )
    situation, states = pipeline.locate(scene), scene.states
    partners = {other.track.id for other in case.partners}

    def remoteness(other: int) -> tuple[bool, float]:
        is_apart = other != row and scene.tracks[other].id not in partners
        return is_apart, abs(states[other].position - states[row].position)

    rows = sorted(sorted(pipeline.company(situation, [row]), key=remoteness)[:MOST_COMPANY])
    joint = pipeline.together(situation, pipeline.predict(situation, rows))
    return joint.predictions[row].manoeuvres[0]


def _likeness(first: Manoeuvre, second: Manoeuvre, parting: Parting) -> Callable[[Manoeuvre], bool]:
    """Whether a manoeuvre of a changed scene has what tells the second from the first."""
    one, other = furthest(first), furthest(second)
    ways, shared = (reached(one), reached(other)), parting.shared

    def ends_alike(own: Manoeuvre) -> bool:
        if manoeuvre_ending(first) == STANDS:
            return manoeuvre_ending(own) != STANDS
        if manoeuvre_ending(first) == GOES_ON != manoeuvre_ending(second):
            return manoeuvre_ending(own) != GOES_ON  # hard braking ends short of the line
        return (manoeuvre_ending(own), swerves(own)) == (manoeuvre_ending(second), swerves(second))

    def goes_alike(own: Manoeuvre) -> bool:
        mode = furthest(own)
        if bool(mode.fallback) != bool(other.fallback):
            return False
        if ways[0] == ways[1]:  # only their lines differ
            return _apart_m(mode.xy, other.xy) < _apart_m(mode.xy, one.xy) / 2
        way = reached(mode)
        if len(ways[1]) > shared:
            return way[: shared + 1] == ways[1][: shared + 1]
        # The second lacks an event. So does any mode that is merely too slow to get there.
        whole = tuple(event[:2] for event in mode.trace.route.events) if mode.trace else ()
        avoids = whole[shared : shared + 1] != ways[0][shared : shared + 1]
        return way[:shared] == ways[1] and avoids and gone_m(mode) > parting.at_m

    def is_second(own: Manoeuvre) -> bool:
        if own.label == first.label != second.label:
            return False
        return goes_alike(own) if parting.by_way else ends_alike(own)

    return is_second


def _apart_m(xy: np.ndarray, other_xy: np.ndarray) -> float:
    """From the end of the shorter of two paths to the longer."""
    shorter, longer = sorted((xy, other_xy), key=lambda own: float(np.hypot(*(own[-1] - own[0]))))
    return float(np.hypot(*(longer - shorter[-1]).T).min())


def _ladders(
    case: Case, first: Manoeuvre, second: Manoeuvre, parting: Parting, reasons: set[str]
) -> Iterator[Ladder]:
    """Those of the scene come before those of the track's own motion."""
    scene, row = case.situation.scene, case.row
    views = [view for own in (first, second) if (view := View.of(furthest(own)))]
    views += [view for own in (first, second) if (view := View.of(own.modes[0]))]
    goes_further = gone_m(second.modes[0]) > gone_m(first.modes[0])
    if parting.by_ending and GOES_ON in (ends := [*map(manoeuvre_ending, (first, second))]):
        goes_further = ends[1] == GOES_ON if ends[0] != ends[1] else goes_further
    if parting.by_ending:
        yield other_lights(scene, views)
    if parting.by_way and case.speed_mps:
        yield other_steering(case, first, second)
    # Of ways that part far ahead, any change may upset the picks without being a cause.
    if not parting.is_far or reasons & {"interaction", "blocked"}:
        yield without_others(case, views)
    if parting.is_far and case.speed_mps and "bend_speed" not in reasons:
        return
    if not case.speed_mps:
        yield from (leader_leaving(scene, view) for view in views[:1])
        yield setting_off(case)
        return
    if goes_further and case.speed_mps < CREEPING_MPS:
        yield setting_off(case)
    for is_more in (goes_further,) if parting.by_ending else (goes_further, not goes_further):
        yield other_rates(case, is_more)
        speeds_mps = [case.speed_mps * share for share in SPEED_FACTORS[not is_more]]
        yield ((f"its speed were {v:.1f} m/s", at_speed(scene, row, v)) for v in speeds_mps)
