"""A track's manoeuvres with their causes, on one screen."""

from math import ceil
from typing import Any, NamedTuple

from reasonable_motion_ros.core.prediction import Manoeuvre
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.cause import AGAINST, FOR, PACE, Cause, in_words
from reasonable_motion_ros.explain.causes import causes
from reasonable_motion_ros.explain.contrast import (
    FIRST,
    NOTICED,
    SECOND,
    contrast,
    next_way,
    weighed_up,
)
from reasonable_motion_ros.explain.orders import order_notes, waiting_causes
from reasonable_motion_ros.explain.parting import (
    GOES_ON,
    Parting,
    furthest,
    manoeuvre_ending,
    reached,
)
from reasonable_motion_ros.explain.phrases import capital, chance, counted, factor, listed, phrase
from reasonable_motion_ros.explain.reach import Reach, reach_of
from reasonable_motion_ros.explain.route_reasons import Reason
from reasonable_motion_ros.explain.starts import why_no_lane
from reasonable_motion_ros.explain.story import gone_m, story
from reasonable_motion_ros.explain.swaps import Swap, find_release, find_swaps
from reasonable_motion_ros.explain.view import change_of_speed, has_stood

MOST_LINES, WIDTH = 25, 100  # a line that is wider counts as several
MOST_CAUSES = 4
LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
STANDS_M = 0.5


class Told(NamedTuple):
    """One manoeuvre."""

    label: str
    probability: float
    modes: list[int]  # their places in the prediction
    does: str
    causes: list[Cause]
    paces: str
    reach: Reach | None

    def as_dict(self) -> dict[str, Any]:
        found = [{"bearing": cause.bearing.value, "text": cause.text} for cause in self.causes]
        return self._asdict() | {"causes": found, "reach": self.reach and self.reach._asdict()}


class Summary(NamedTuple):
    heading: str
    manoeuvres: list[Told]
    reasons: list[Reason]  # why the first is likelier than the second
    swaps: list[Swap]
    parting_m: float  # how far ahead the ways of those two part, if that is far; else 0
    next_way: str  # where there is one manoeuvre
    notes: list[str]  # on who goes first, and on what sets its pace
    is_cut_short: bool = False  # whether the search for swaps ran out of time

    def text(self, most_lines: float = MOST_LINES) -> str:
        """Detail goes from the least likely manoeuvres first, until it fits."""
        count = len(self.manoeuvres)
        plans = [(count, detailed) for detailed in range(count, 1, -1)]
        plans += [(shown, 2) for shown in range(count - 1, 1, -1)] + [(2, 1), (2, 0)]
        for shown, detailed in plans:
            lines = self._lines(min(shown, len(LETTERS)), detailed, self.notes)
            if _height(lines) <= most_lines:
                return "\n".join(lines)
        for kept in range(len(self.notes) - 1, -1, -1):
            if _height(lines) > most_lines:
                lines = self._lines(2, 0, self.notes[:kept])
        return "\n".join(lines)

    def _lines(self, shown: int, detailed: int, notes: list[str]) -> list[str]:
        lines, said = [self.heading, ""], set[Cause]()
        for place, own in enumerate(self.manoeuvres[:shown]):
            why = _chosen(own.causes, said, MOST_CAUSES if place < detailed else 2)
            said.update(why)
            does = f"{LETTERS[place]}. {capital(own.does)} ({chance(own.probability)})"
            lines.append(f"{does}: {in_words(why)}." if why else f"{does}.")
            lines.append(f"   {own.label}" + f": {own.paces}." * (place < detailed))
        if rest := self.manoeuvres[shown:]:
            share = chance(sum(own.probability for own in rest))
            lines.append(f"And {counted(len(rest), 'other manoeuvre')} ({share}); see --verbose.")
        return [*lines, "", *notes, *self._comparison()]

    def _comparison(self) -> list[str]:
        ifs = [f"if {own.change} ({own.label}, {own.probability:.2f})" for own in self.swaps]
        if len(self.manoeuvres) < 2:
            alone = self.next_way or "No other manoeuvre is likely enough for a mode."
            return [alone, *(f"It would go on {own}." for own in ifs)]
        first, second = (own.probability for own in self.manoeuvres[:2])
        odds = f"Why {FIRST} before {SECOND} ({factor(first / second)} to 1)"
        swap = f"They would swap {listed(ifs, 'or')}." if ifs else NO_SWAP
        if not ifs and self.is_cut_short:
            swap = NO_TIME
        elif not ifs and self.parting_m:
            swap = NO_SWAP_YET.format(self.parting_m)
        return [f"{odds}: {weighed_up(self.reasons)}.", swap]

    def as_dict(self) -> dict[str, Any]:
        return {
            "manoeuvres": [own.as_dict() for own in self.manoeuvres],
            "reasons": [own._asdict() for own in self.reasons],
            "swaps": [own._asdict() for own in self.swaps],
            "notes": self.notes,
        }


NO_SWAP = (
    "They would swap only if several things differed at once. No one change was enough, of its "
    "speed, braking or steering, its signal or the tracks that it reacts to."
)
NO_TIME = "There was no time to find what would swap them; `reasonable-motion explain` takes it."
NO_SWAP_YET = "Their ways part only {:.0f} m ahead. They would swap if it steered for B when there."


def _chosen(found: list[Cause], said: set[Cause], most: int) -> list[Cause]:
    """The weightiest, with one against it if there is any. What sets the pace is said once."""
    fresh = [own for own in found if own.bearing is not PACE or own not in said] or found[:1]
    against = [own for own in fresh if own.bearing is AGAINST][: most // 2]
    return [own for own in fresh if own.bearing is not AGAINST][: most - len(against)] + against


def _height(lines: list[str]) -> int:
    return sum(max(ceil(len(line) / WIDTH), 1) for line in lines)


def summarise(case: Case, compares: bool = True) -> Summary:
    """Without `compares` it leaves out the top two's contrast, which takes further predictions."""
    manoeuvres = case.prediction.manoeuvres
    told = _told_apart([_told(case, own) for own in manoeuvres], manoeuvres)
    summary = Summary(_heading(case), told, [], [], 0.0, "", order_notes(case))
    if not compares:
        return summary
    if (
        (reach := told[0].reach)
        and reach.desired_mps
        and manoeuvre_ending(manoeuvres[0]) == GOES_ON
    ):
        summary.notes.append(reach.text())
    if len(manoeuvres) == 1:
        return summary._replace(
            next_way=next_way(manoeuvres[0]), swaps=find_release(case, manoeuvres[0])
        )
    first, second = manoeuvres[:2]
    parting, reasons = Parting.of(first, second), contrast(first, second)
    noticed = {own.name for own in reasons if abs(own.log_odds) > NOTICED}
    return summary._replace(
        reasons=reasons,
        swaps=find_swaps(case, first, second, noticed),
        parting_m=parting.at_m * parting.is_far,
        is_cut_short=case.budget.left_s() <= 0,
    )


def _told_apart(told: list[Told], manoeuvres: list[Manoeuvre]) -> list[Told]:
    """Where two would read the same, each names the first lane that is its own."""
    lanes = [
        furthest(own).trace.route.lane_ids if own.modes[0].node_ids else () for own in manoeuvres
    ]
    apart = []
    for own, ids in zip(told, lanes, strict=True):
        twins = [
            theirs
            for other, theirs in zip(told, lanes, strict=True)
            if other is not own and other.does == own.does
        ]
        lane = next((lane for lane in ids if all(lane not in theirs for theirs in twins)), None)
        apart.append(own._replace(does=f"{own.does}, by lane {lane}") if twins and lane else own)
    return apart


def _heading(case: Case) -> str:
    track, speed_mps = case.prediction.track, case.speed_mps
    does = f"moves at {speed_mps:.1f} m/s" if speed_mps else has_stood(case.agent)
    where = "".join(f" on lane {lane}" for lane in case.prediction.modes[0].node_ids[:1])
    change = change_of_speed(case.agent)
    when = f"At {case.prediction.stamp:.2f} s"
    return f"{when}, track {track.id} ({track.kind}){where} {does}{f', {change}' * bool(change)}."


def _told(case: Case, manoeuvre: Manoeuvre) -> Told:
    lead, way = manoeuvre.modes[0], furthest(manoeuvre)
    does, why = story(lead), causes(lead, way)
    if lead is case.prediction.modes[0] and (waits := waiting_causes(case)):
        first = sum(own.bearing is FOR for own in why[:1])
        why[first:first] = waits
    if lead.fallback:
        why = [Cause(FOR, why_no_lane(case) or lead.fallback), *why]
    if beyond := reached(way)[len(reached(lead)) :]:
        does += f", then at its faster paces {phrase(*beyond[0])}"
    starts = {own.modes[0].node_ids[:1] for own in case.prediction.manoeuvres} - {()}
    if len(starts) > 1 and lead.node_ids:
        does = f"from lane {lead.node_ids[0]}, {does}"
    paces = _paces(case, manoeuvre)
    ranks = [case.prediction.modes.index(mode) for mode in manoeuvre.modes]
    return Told(
        manoeuvre.label, manoeuvre.probability, ranks, does, why, paces, reach_of(case, lead)
    )


def _paces(case: Case, manoeuvre: Manoeuvre) -> str:
    lead, start = manoeuvre.modes[0], case.agent.state.position
    own_m, *others_m = (gone_m(m) + abs(complex(*m.xy[0]) - start) for m in manoeuvre.modes)
    horizon = f"{case.pipeline.config.horizon_s:g} s"
    text = f"{own_m:.0f} m in {horizon}, ending at {lead.speed[-1]:.1f} m/s"
    if own_m < STANDS_M:
        text = f"stands within {own_m:.1f} m" if lead.speed.any() else f"stands for all {horizon}"
    if lead.fallback:
        text = f"{lead.fallback}; {text}"
    if not others_m:
        return text
    spread = " to ".join(dict.fromkeys(f"{m:.0f}" for m in (min(others_m), max(others_m))))
    return f"{text}; at {counted(len(others_m), 'other pace')}, {spread} m"
