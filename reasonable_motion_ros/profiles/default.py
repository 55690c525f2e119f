"""The `default` profile: routes weighed by evidence, at the paces that the rules admit."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reasonable_motion_ros.core.arrays import Floats, Ints, Keys, items_of, rows_of, stacked
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.situation import Situation
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.motion.lateral import Offsets, points
from reasonable_motion_ros.motion.pacing import Pacing
from reasonable_motion_ros.motion.stops import Stops, pace_facts, plan_stops, rushes
from reasonable_motion_ros.ranking.candidates import (
    NO_HALT,
    Candidates,
    candidates,
    softmax_by_track,
)
from reasonable_motion_ros.ranking.events import PlacedEvents, route_events
from reasonable_motion_ros.ranking.fitted import Parameters
from reasonable_motion_ros.ranking.modes import Chosen
from reasonable_motion_ros.ranking.route_features import PRIORS, route_features
from reasonable_motion_ros.ranking.selection import Selection, select
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.reasoning.gate_kinds import GATE_NAMES, LIGHT_NAMES, is_sign
from reasonable_motion_ros.reasoning.pace import RUSHING, PaceBook, PaceFacts, Paces
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.routes.batch import RouteBatch
from reasonable_motion_ros.routes.reaches import Reaches
from reasonable_motion_ros.surroundings.ahead import Ahead, look_ahead
from reasonable_motion_ros.surroundings.traffic import Traffic, TrafficSurvey

STOPPED_WITHIN_M = 1.0  # a halt that a bend cuts shorter than this is not at its line


class Weighed(NamedTuple):
    """Everything that is known before the modes are picked. Arrays have a row for each route."""

    ahead: Ahead
    route_terms: Floats
    route_probability: Floats
    pacing: Pacing
    stops: Stops
    facts: PaceFacts
    paces: list[Paces]
    which: Ints  # of the paces
    outcomes: Candidates


class Ranking(NamedTuple):
    """How the probabilities of a batch's modes came about."""

    option: Ints  # each mode's row in the next two
    route_terms: Floats  # (routes, route features) weight times value
    route_probability: Floats
    selection: Selection


class DefaultProfile:
    def __init__(
        self,
        graph: Graph | None,
        config: Config,
        rules: Rules,
        parameters: Parameters,
        domains: Iterable[Domain],
    ) -> None:
        self._reaches = {d: Reaches(graph, d, config.horizon_s) for d in domains if graph}
        self._config, self._parameters = config, parameters
        self._paces = PaceBook(rules, GATE_NAMES, LIGHT_NAMES, config.cache_mb << 17)
        self._survey = TrafficSurvey(graph)
        self._surveyed: tuple[Situation, Traffic] | None = None

    def queries(self, situation: Situation, rows: Ints) -> list[list[Query]]:
        """One query for each start node, whatever the place on it, so that queries repeat."""
        nodes, first = situation.starts.node.tolist(), situation.first_start.tolist()
        steps = {
            domain: self._reaches[domain].steps(situation.states.speed_mps).tolist()
            for domain in self._reaches.keys() & situation.domains
        }
        queries = []
        for row in rows.tolist():
            domain, kind = situation.domains[row], situation.scene.tracks[row].kind
            own = [
                self._reaches[domain].query(kind, node, steps[domain][row])
                for node in nodes[first[row] : first[row + 1]]
            ]
            if not own or domain.roams:
                own.append(Query(kind, (), 0, 0))
            queries.append(own)
        return queries

    def ahead(self, situation: Situation, options: RouteBatch) -> Ahead:
        if self._surveyed is None or self._surveyed[0] is not situation:
            self._surveyed = situation, self._survey.survey(situation)
        return look_ahead(situation, self._surveyed[1], options)

    def weigh(self, situation: Situation, options: RouteBatch) -> Weighed:
        states, times_s = situation.states, self._config.times_s
        fitted = self._parameters.of(options.domain.name)
        ahead = self.ahead(situation, options)
        weights = np.where(options.is_fallback[:, None], PRIORS, fitted.route)
        route_terms = route_features(states, options, ahead) * weights
        route_probability = softmax_by_track(route_terms.sum(axis=1), options.track)
        pacing = Pacing(states, options, ahead, fitted.distance, fitted.shape, times_s)
        stops = plan_stops(states, options, ahead, times_s[-1])
        facts = pace_facts(states, options, ahead, stops, pacing)
        paces, which = self._paces.look_up(options.domain.name, facts)
        penalty = np.array([found.penalty for found in paces]).take(which, axis=0)
        outcomes = candidates(options, route_probability, pacing, stops, facts, penalty)
        return Weighed(
            ahead, route_terms, route_probability, pacing, stops, facts, paces, which, outcomes
        )

    def choose(self, situation: Situation, options: RouteBatch) -> Chosen | None:
        """None where a user's rules leave no outcome at all."""
        states, config = situation.states, self._config
        weighed = self.weigh(situation, options)
        ahead, route_terms, route_probability, pacing, stops, facts, paces, which, outcomes = (
            weighed
        )
        if not len(outcomes.option):
            return None

        offsets = Offsets.of(states, options)
        change_m = offsets.lane_left_m(options)
        end = points(options, offsets, outcomes.option, outcomes.distance_m)
        manoeuvre = _manoeuvres(options, outcomes, change_m, facts.gate)
        selection = select(options, outcomes, end, manoeuvre, config.max_modes)
        picked = rows_of(outcomes, selection.candidate)
        option = picked.option
        must_slow = is_sign(facts.gate) & ~facts.has_slowed[:, None]
        sign_m = np.where(must_slow, stops.line_m, np.inf).min(axis=1)[option]
        trajectories = pacing.drive(
            offsets, option, picked.distance_m, picked.halt, stops.halts, sign_m
        )

        past_m = (options.station_m + ahead.leaders.half_length_m)[option] + sign_m
        pace = picked.pace + RUSHING * rushes(trajectories, past_m)
        answers, answer = _answers(paces, which[option], pace)
        along_route = route_events(options, option, (options.station_m + change_m)[option])
        along_route = rows_of(along_route, picked.distance_m[along_route.mode] > 0)
        end_m = trajectories.station_m[:, -1]
        of_pace = _pace_events(options, ahead, stops, picked, answers, answer, end_m)
        return Chosen(
            option=option,
            probability=selection.probability,
            trajectories=trajectories,
            events=stacked([of_pace, along_route]),
            pace=answer,
            paces=answers,
            ranking=Ranking(option, route_terms, route_probability, selection),
        )


def _answers(paces: list[Paces], which: Ints, pace: Ints) -> tuple[list[Answer], Ints]:
    """The distinct stable models of pace, and which of them each mode has."""
    distinct, answer = np.unique(pace * len(paces) + which, return_inverse=True)
    pairs = (divmod(key, len(paces)) for key in distinct.tolist())
    return [paces[found].answer(index) for index, found in pairs], answer


def _manoeuvres(
    options: RouteBatch, outcomes: Candidates, change_m: Floats, gate_kind: Ints
) -> Keys:
    """A key that is equal for outcomes with the same route events, that halt alike."""
    option, distance_m = outcomes.option, outcomes.distance_m
    routes = options.layout.routes
    stations_m = routes["manoeuvre_m"].T.take(option, axis=1)
    reached = (stations_m <= options.station_m[option] + distance_m).sum(axis=0)
    key = (
        routes["manoeuvre"][option, reached - 1] * (reached > 0) * (distance_m >= change_m[option])
    )
    halts_at = (gate_kind[option, outcomes.halt] + 2) * (outcomes.halt != NO_HALT)
    return np.where(distance_m == 0, -1, key + halts_at).astype(np.uint32)


def _pace_events(
    options: RouteBatch,
    ahead: Ahead,
    stops: Stops,
    picked: Candidates,
    answers: list[Answer],
    answer: Ints,
    end_m: Floats,
) -> PlacedEvents:
    """An event's step is 0 for where the track is, and else counts the gates."""
    option = picked.option
    start_m = options.station_m[option]
    at_m = start_m[:, None] + np.c_[np.zeros(len(option)), stops.line_m[option]]
    halting = np.flatnonzero(picked.halt != NO_HALT)
    arrives = end_m - start_m > picked.distance_m - STOPPED_WITHIN_M
    at_m[halting, picked.halt[halting] + 1] = np.where(arrives, end_m - 1e-6, np.inf)[halting]
    here = options.layout.routes["start_lane_id"][option, None]
    lane_id = np.c_[here, ahead.gates.lane_id[option]]
    lane_id = np.where(lane_id, lane_id, here)
    mode, rows = items_of(np.array([len(own.events) for own in answers]), answer)
    events = np.array([field for own in answers for e in own.events for field in e], dtype=object)
    step, name, detail = events[::3].astype(int)[rows], events[1::3][rows], events[2::3][rows]
    kept = (step >= 0) & (step < at_m.shape[1]) & ~options.is_fallback[option[mode]]
    at = mode[kept], step[kept]
    return PlacedEvents(mode[kept], name[kept], detail[kept], lane_id[at], at_m[at])
