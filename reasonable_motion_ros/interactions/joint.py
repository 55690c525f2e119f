"""One scene's tracks, reasoned about together: their top modes, relations, worlds and groups.

joint = Joint(situation, predictions, solver)   # finds the conflicts, and weighs the modes
joint.keep_orders(max_modes)                    # makes the top modes agree
joint.worlds(rows)
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, Final, final

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.ego import checked_trajectory
from reasonable_motion_ros.core.mode import Mode
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.core.world import Account, Group, GroupCounts, Relation, World
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.interactions.draws import Sampler
from reasonable_motion_ros.interactions.futures import Future
from reasonable_motion_ros.interactions.given import given_prediction
from reasonable_motion_ros.interactions.held_modes import held_mode
from reasonable_motion_ros.interactions.holding import hold
from reasonable_motion_ros.interactions.ordering import NO_MODEL, NO_TIME, Decision, decide
from reasonable_motion_ros.interactions.own_modes import put_on_top
from reasonable_motion_ros.interactions.posing import Posed
from reasonable_motion_ros.interactions.relations import Relater
from reasonable_motion_ros.interactions.survey import LeftOut, Roles, Survey
from reasonable_motion_ros.interactions.weighing import weigh_together
from reasonable_motion_ros.interactions.worlds import FLATTENING, MAX_WORLDS, Clustering, distinct
from reasonable_motion_ros.ranking.predictions import OVERLOAD
from reasonable_motion_ros.reasoning.scene import SceneSolver


def has_all_the_time() -> bool:
    return True


@final
class _Outcome:
    """A mode for each track, slowed so that the orders are kept."""

    def __init__(
        self,
        survey: Survey,
        solver: SceneSolver | None,
        preferred: list[Future],
        is_top: bool = False,
        has_time: Callable[[], bool] = has_all_the_time,
    ) -> None:
        self._survey: Final = survey
        self._solver: Final = solver
        self.preferred: Final = preferred
        self.decision: Decision | None = None
        self.modes = [future.mode for future in preferred]
        self._relations: tuple[Relation, ...] | None = None
        if solver and survey.conflicts:
            self.decision = decision = decide(survey, preferred, is_top, solver, has_time)
            self.modes = [future.mode for future in decision.futures]
            for track, held in hold(decision, survey.knots).items():
                self.modes[track] = held_mode(decision.futures[track], held, survey.knots)

    @property
    def failures(self) -> dict[int, str]:
        return self.decision.failures if self.decision else {}

    def relations(self) -> tuple[Relation, ...]:
        if self._relations is None and self.decision and self._solver:
            self._relations = Relater(
                self._survey, self._solver, self.decision, self.modes
            ).relations()
        return self._relations or ()

    def collisions(self) -> list[tuple[Any, Any]]:
        return [
            (own.conflict.one.body.agent.track.id, own.conflict.other.body.agent.track.id)
            for own in (self.decision.choices if self.decision else [])
            if not own.is_kept and self._survey.group_of[own.first] not in self.failures
        ]


@final
class Joint:
    """It changes the predictions in place. With no solver, or no time, they stay independent."""

    def __init__(
        self,
        situation: Situation,
        predictions: Mapping[int, Prediction],
        solver: SceneSolver | None,
        given: Mapping[int, Floats] | None = None,
        has_time: Callable[[], bool] = has_all_the_time,
    ) -> None:
        """`predictions` and `given` are by row. With `given`, even the robot is given way to."""
        self.situation: Final = situation
        self.predictions: Final = dict(predictions)
        self._solver: Final = solver
        self._has_time: Final = has_time
        self._roles: Final = self._cast(given or {})
        reasoned = {r: p for r, p in self.predictions.items() if p.modes[0].fallback != OVERLOAD}
        self._has_overloads: Final = len(reasoned) < len(predictions)
        self.left_out: Final[list[LeftOut]] = []
        self._survey: Survey | None = None
        self._top: _Outcome | None = None
        if solver and len(reasoned) > 1 and not has_time():
            self.left_out.append(LeftOut(list(reasoned), NO_TIME))
        elif solver and len(reasoned) > 1:
            self._survey = Survey(situation, reasoned, self._roles)
            self.left_out.extend(self._survey.find_conflicts(solver))
            weigh_together(self._survey)

    def keep_orders(self, max_modes: int) -> None:
        """Decide the orders among the top modes, and slow those that go second."""
        if self._survey is None:
            return
        survey, top = self._settled()
        for track, party in enumerate(survey.parties):
            if top.modes[track] is not party.modes[0]:
                put_on_top(party.modes, top.modes[track], max_modes)
        for group, reason in top.failures.items():
            self.left_out.append(LeftOut(survey.rows(survey.groups[group]), reason))

    @property
    def counts(self) -> GroupCounts:
        groups = (
            len(self._survey.groups) - len(self._top.failures) if self._survey and self._top else 0
        )
        tracks = {NO_TIME: 0, NO_MODEL: 0}
        for rows, reason in self.left_out:
            tracks[reason] = tracks.get(reason, 0) + len(rows)
        late, stuck = tracks.pop(NO_TIME), tracks.pop(NO_MODEL)
        return GroupCounts(groups, sum(tracks.values()), late, stuck)

    @property
    def was_hurried(self) -> bool:
        """Whether more time would have changed anything."""
        return self._has_overloads or any(reason == NO_TIME for _, reason in self.left_out)

    @property
    def relations(self) -> tuple[Relation, ...]:
        """Among the top modes."""
        return self._top.relations() if self._top else ()

    def worlds(self, rows: list[int]) -> list[World]:
        """For the tracks in these rows. The first has their top modes."""
        return self._worlds([rows])[0] if self.predictions else [World(1.0, {})]

    def groups(self, hidden: Collection[int] = ()) -> list[Group]:
        """The rows in `hidden` have no modes in them, though relations may name them."""
        survey, failures = self._survey, self._top.failures if self._top else {}
        members = (
            [
                [row for row in survey.rows(tracks) if row not in hidden]
                for number, tracks in enumerate(survey.groups)
                if number not in failures
            ]
            if survey
            else []
        )
        worlds = self._worlds(members) if members else []
        return [
            *[Group(self._ids(rows), worlds[number]) for number, rows in enumerate(members)],
            *[
                Group(self._ids([r for r in rows if r not in hidden]), [], why)
                for rows, why in self.left_out
            ],
        ]

    def account(self, row: int) -> Account:
        track_id, survey, solver = self._ids([row])[0], self._survey, self._solver
        every: list[Any] = list(self.relations)
        relations = tuple([own for own in every if track_id in _pair(own)])
        note = next((reason for rows, reason in self.left_out if row in rows), "")
        groups = [own for own in survey.groups if row in survey.rows(own)] if survey else []
        if not (survey and solver and groups and self._top):
            return Account(relations, note)
        facts = Posed(survey, groups[0], self._top.preferred, True, solver).facts
        ids, answer = list(self._ids(survey.rows(groups[0]))), solver.model(facts)
        program = f"{solver.program}\n% The id of each track, from 0: {ids!a}\n% Facts\n{facts}"
        return Account(relations, note, program, answer.model.atoms if answer else ())

    def _ids(self, rows: list[int]) -> tuple[Any, ...]:
        return tuple([self.situation.agents[row].track.id for row in rows])

    def _cast(self, given: Mapping[int, Floats]) -> Roles:
        """Put each given trajectory, or else the robot's plan, in place of that track's modes."""
        agents, fixed = self.situation.agents, dict(given)
        robots = [
            agents[row] for row in self.predictions if agents[row].is_ego and row not in given
        ]
        for robot in robots:
            if robot.track.plan is not None:
                steps = self.predictions[robot.row].modes[0].story.trajectory.steps
                fixed[robot.row] = checked_trajectory(robot.track.plan, robot.track, steps)
        for row, xy in fixed.items():
            self.predictions[row] = given_prediction(
                agents[row], self.predictions[row], xy, self.situation.graph
            )
        return Roles(frozenset(fixed), frozenset([robot.row for robot in robots]))

    def _settled(self) -> tuple[Survey, _Outcome]:
        """With the outcome of the top modes, which fixes the probabilities that worlds use."""
        survey = self._survey = self._survey or Survey(
            self.situation, self.predictions, self._roles
        )
        if self._top is None:
            for party in survey.parties:
                for future in party.futures:
                    future.probability = future.mode.probability
            likeliest = [party.likeliest for party in survey.parties]
            self._top = _Outcome(survey, self._solver, likeliest, True, self._has_time)
        return survey, self._top

    def _worlds(self, parts: list[list[int]]) -> list[list[World]]:
        """For each of several sets of rows that share no group. They are slowed all at once."""
        (survey, top), solver = self._settled(), self._solver
        track_of = {party.body.agent.row: track for track, party in enumerate(survey.parties)}
        for conflict in survey.conflicts:
            if solver:
                survey.read_norms(conflict, solver)
        samplers = Sampler(survey, FLATTENING), Sampler(survey, 1.0)
        choices = [list(top.preferred) for _ in range(MAX_WORLDS)]
        shares = [
            _choose(survey, samplers, {track_of[row] for row in rows if row in track_of}, choices)
            for rows in parts
        ]
        count = max([len(own) for own in shares])
        outcomes = [top, *[_Outcome(survey, solver, own) for own in choices[1:count]]]
        told: list[tuple[Any, Any]] = [(own.relations(), own.collisions()) for own in outcomes]
        found = []
        for part, rows in enumerate(parts):
            ids, worlds = self._ids(rows), []
            # A track that had no turn in this tick has its one fallback in every world.
            modes: list[list[Mode]] = [
                [
                    own.modes[track_of[row]] if row in track_of else self.predictions[row].modes[0]
                    for row in rows
                ]
                for own in outcomes[: len(shares[part])]
            ]
            for world, share in distinct(shares[part], modes).items():
                by_id, (relations, collisions) = (
                    {ids[n]: own for n, own in enumerate(modes[world])},
                    told[world],
                )
                theirs = tuple(
                    [own for own in relations if not by_id.keys().isdisjoint(_pair(own))]
                )
                hits = tuple([pair for pair in collisions if pair[0] in by_id or pair[1] in by_id])
                worlds.append(World(share, by_id, theirs, hits))
            found.append(sorted(worlds, key=lambda world: -world.probability))
        return found


def _choose(
    survey: Survey, samplers: tuple[Sampler, Sampler], asked: set[int], choices: list[list[Future]]
) -> list[float]:
    """Write the worlds of these tracks and their groups into `choices`. Returns their shares."""
    groups = {survey.group_of[track] for track in asked} - {-1}
    tracks = sorted(asked.union(*[survey.groups[group] for group in groups]))
    if not tracks:
        return [1.0]
    parties, is_asked = (
        [survey.parties[track] for track in tracks],
        [track in asked for track in tracks],
    )
    top: list[int] = [choices[0][track].place for track in tracks]
    worlds = Clustering(parties, is_asked, samplers[0].draw(tracks)).worlds(top)
    for world, places in enumerate(worlds):
        for index, track in enumerate(tracks):
            choices[world][track] = parties[index].futures[places[index]]
    return Clustering(parties, is_asked, samplers[1].draw(tracks)).shares(worlds)


def _pair(relation: Any) -> list[object]:
    """Its tracks' ids, of whatever type they were given."""
    return [relation.track_id, relation.other_id]
