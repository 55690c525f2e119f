"""The outcomes to choose from: each route at several paces, each with its stable model."""

from math import inf, pow
from statistics import NormalDist
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.motion.distance import quantile_m, share_beyond
from reasonable_motion_ros.motion.pacing import NO_SLOT, Case
from reasonable_motion_ros.ranking.trace import IN_LANE, NO_HALT, Outcome, Paced, RouteTrace
from reasonable_motion_ros.reasoning.gate_kinds import GATE_KINDS
from reasonable_motion_ros.reasoning.pace import FOLLOWS, HALTS, PASSES, RESTS, STAYS
from reasonable_motion_ros.surroundings.swerves import Swerve, line_at

MIN_ROUTE_PROBABILITY: Final = 0.004
EFFORT_POWER: Final = 0.8  # an unlikely route gets somewhat more than its share of the samples
STILL_M: Final = 0.3
SNAP_M: Final = 0.7  # a pace that ends this near a stop is that stop
# So is braking that ends within this share of it, and as near.
REST_ERROR: Final = 0.25
REST_ERROR_M: Final = 4.0
STEADY_SHARE: Final = 0.7  # of carrying on; the rest is brisker
# Nobody who could stop for a light ends this far past it: it stops, or goes on.
OVERSHOT_M: Final = 6.0
CRASH_ODDS: Final = 2.0
GOLDEN: Final = 0.618
SETTLED_M: Final = 0.9  # braking that ends this near is as good as standing
# Added to the key of a manoeuvre, as the kind of a gate is.
RESTING: Final = 32
PASSING: Final = 64
STAYING: Final = -1  # the manoeuvre of a track that does not move, or hardly
LEVELS: Final = 1001
_SCORE_OF_LEVEL: Final = vec[float](
    [NormalDist().inv_cdf((level + 0.5) / LEVELS) for level in range(LEVELS)]
)


def likely_routes(routes: list[RouteTrace]) -> list[RouteTrace]:
    """Those that are worth pacing."""
    highest = 0.0
    for route in routes:
        highest = max(highest, route.probability)
    return [route for route in routes if route.probability >= min(MIN_ROUTE_PROBABILITY, highest)]


def list_outcomes(routes: list[RouteTrace]) -> list[Outcome]:
    """Propose paces for a track's paced routes, and weigh each by the costs of its stable model."""
    options = _without_needless_crashes([(own, own.paced) for own in routes if own.paced])
    effort = highest = 0.0
    for route, paced in options:
        for case in paced.pacing.cases:
            effort += pow(route.probability * case.chance, EFFORT_POWER)
            highest = max(highest, route.probability * case.chance)
    outcomes: list[Outcome] = []
    for route, paced in options:
        first, chances = len(outcomes), 0.0
        for case in paced.pacing.cases:
            probability = route.probability * case.chance
            share = pow(probability, EFFORT_POWER) / effort
            count = int(route.at.agent.traits.outcomes * share + 1e-9) | 1
            proposed = _free_paces(route, paced, case, count, probability == highest)
            proposed += _bound_paces(route, paced, case) + _seen_paces(route, paced, case)
            if admitted := _admitted(route, paced, case, proposed) if probability else []:
                outcomes += admitted
                chances += case.chance
        # A case that the rules leave nothing of gives up its chance.
        for outcome in outcomes[first:]:
            outcome.probability *= route.probability * outcome.case.chance / chances
            _place(outcome)
    return outcomes


def swerve_of(outcome: Outcome) -> Swerve | None:
    at, passing = outcome.route.at, outcome.route.ahead.passing
    if passing is None or not outcome.swerves:
        return None
    return Swerve(at, passing, outcome.distance_m / outcome.paced.pacing.limits.clock.horizon_s)


def _without_needless_crashes(
    options: list[tuple[RouteTrace, Paced]],
) -> list[tuple[RouteTrace, Paced]]:
    """Nobody turns into something that they cannot stop for, if the way they are going is clear."""
    crashes = [
        any(own.is_blocked and not own.is_possible for own in paced.stops) for _, paced in options
    ]
    if True not in crashes:
        return options
    clear = max(
        [0.0, *[route.probability for n, (route, _) in enumerate(options) if not crashes[n]]]
    )
    return [
        own
        for n, own in enumerate(options)
        if not crashes[n] or clear <= CRASH_ODDS * own[0].probability
    ]


def _free_paces(
    route: RouteTrace, paced: Paced, case: Case, count: int, is_likeliest: bool
) -> list[Outcome]:
    """Even samples of a case's spread of distances."""
    phase, proposed = 0.5, []
    if route.at.agent.traits.roams and not is_likeliest:
        phase = (0.1 + GOLDEN * route.number) % 1  # so that between them they reach the tails
    for sample in range(count):
        score = _SCORE_OF_LEVEL[int((sample + phase) / count * LEVELS)]
        distance_m = min(
            max(quantile_m(case.quantiles_m, score), paced.pacing.least_m), case.most_m
        )
        proposed.append(Outcome(route, paced, case, distance_m, 1.0 / count))
    proposed[count // 2].is_middle = is_likeliest
    return proposed


def _bound_paces(route: RouteTrace, paced: Paced, case: Case) -> list[Outcome]:
    """To halt at a gate, to keep behind the leader, and to stay.

    The first two draw their weight from the free paces that would have gone further, and the
    rules' costs decide the split.
    """
    proposed, pacing = [], paced.pacing
    for slot, stop in enumerate(paced.seen):
        if stop.brakes:
            proposed.append(
                Outcome(route, paced, case, stop.end_m, share_beyond(case.quantiles_m, stop.end_m))
            )
            proposed[-1].halt = slot
    # One that is overtaking, and can no longer drop back, has no reason to brake.
    is_committed = route.ahead.is_overtaking and pacing.behind_leader_m < pacing.least_m
    if paced.facts.holds("steady_leader") and not is_committed:
        behind_m = max(pacing.behind_leader_m, pacing.least_m)
        proposed.append(
            Outcome(route, paced, case, behind_m, share_beyond(case.quantiles_m, behind_m))
        )
    if route.at.speed_mps == 0 and not case.is_released:
        proposed.append(Outcome(route, paced, case, 0.0, paced.evidence.stay_odds))
    return proposed


def _seen_paces(route: RouteTrace, paced: Paced, case: Case) -> list[Outcome]:
    """To carry on, and to brake on to a stop."""
    proposed, evidence = [], paced.evidence
    if odds := evidence.carry_odds:
        proposed.append(Outcome(route, paced, case, evidence.carry_m, STEADY_SHARE * odds))
        proposed.append(Outcome(route, paced, case, evidence.brisk_m, (1 - STEADY_SHARE) * odds))
    if rest := evidence.rest:
        braked_m = rest.covered_m(paced.pacing.limits.clock.horizon_s)
        proposed.append(resting := Outcome(route, paced, case, braked_m, evidence.rest_odds))
        resting.rests, least_m = True, min(REST_ERROR * rest.distance_m + STILL_M, REST_ERROR_M)
        for slot, stop in enumerate(paced.seen):
            if stop.brakes and (apart_m := abs(stop.halt.distance_m - rest.distance_m)) < least_m:
                resting.halt, least_m = slot, apart_m
    return proposed


def _admitted(
    route: RouteTrace, paced: Paced, case: Case, proposed: list[Outcome]
) -> list[Outcome]:
    """Those that have a stable model and fit their case, each with its share of the case."""
    has_leader, weights = paced.facts.holds("leader"), 0.0
    for outcome in proposed:
        stays = route.at.speed_mps == 0 and outcome.distance_m < STILL_M * route.at.agent.scale
        passed = _meet_gates(outcome, stays)
        follows = has_leader and outcome.distance_m <= paced.pacing.behind_leader_m and not stays
        outcome.pace = passed * PASSES + (STAYS if stays else FOLLOWS if follows else 0)
        outcome.pace += (RESTS if outcome.rests else 0) + (0 if outcome.halt == NO_HALT else HALTS)
        if outcome.rests and outcome.halt == NO_HALT:
            outcome.halt = IN_LANE
        pace = paced.paces.find(outcome.pace)
        outcome.probability *= (
            pace.weight if pace and _fits_its_light(outcome, passed, stays) else 0.0
        )
        weights += outcome.probability
        if route.ahead.passing:
            goes_round = any(stop.is_passable for stop in paced.stops[:passed])
            outcome.swerves = goes_round or (route.ahead.has_slow_leader and not (follows or stays))
    for outcome in proposed:
        outcome.probability /= max(weights, 1e-300)
    return [outcome for outcome in proposed if outcome.probability > 0]


def _meet_gates(outcome: Outcome, stays: bool) -> i64:
    """Snap a pace that ends at a gate to that halt. Returns how many gates it gets past."""
    stops = outcome.paced.seen
    if stays:
        outcome.distance_m, outcome.halt = 0.0, outcome.halt if outcome.rests else NO_HALT
        return 0
    passed: i64 = 0
    for slot, stop in enumerate(stops):
        past_m = outcome.distance_m - stop.end_m
        snap_m = SNAP_M * outcome.route.at.agent.scale if stop.in_time else 0.0
        if outcome.halt == NO_HALT and stop.brakes and abs(past_m) <= snap_m and not outcome.rests:
            outcome.halt = slot
        if past_m > 0:
            passed += 1
    if outcome.halt == NO_HALT:
        return passed
    outcome.distance_m = stops[outcome.halt].end_m
    return outcome.halt


def _fits_its_light(outcome: Outcome, passed: i64, stays: bool) -> bool:
    """None passes a light that is red in its case, moves off towards it for no reason, or ends
    just past it; and none halts at one that is green."""
    case, paced = outcome.case, outcome.paced
    if case.is_released:
        return outcome.halt != case.slot
    if case.slot != NO_SLOT:
        moves_off = outcome.route.at.speed_mps == 0 and not stays
        if passed > case.slot or (moves_off and not paced.facts.holds("leader_leaves")):
            return False
    line_m, could_stop = inf, False
    for stop in paced.stops:
        if stop.gate.is_lit:
            line_m, could_stop = min(line_m, stop.end_m), could_stop or stop.in_time
    return not (could_stop and 0 < outcome.distance_m - line_m < OVERSHOT_M)


def _place(outcome: Outcome) -> None:
    """Fill in where it ends, and its manoeuvre."""
    route, distance_m, swerve = outcome.route, outcome.distance_m, swerve_of(outcome)
    offset_m, _ = line_at(route.ahead.offsets, swerve, distance_m)
    outcome.x, outcome.y, _ = route.at.pose(distance_m, offset_m)
    if distance_m <= (SETTLED_M if outcome.rests else 0.0):
        outcome.manoeuvre = STAYING
        return
    reached = route.at.layout.reached(route.at.station_m + distance_m)
    outcome.manoeuvre = (
        route.at.layout.keys[reached - 1] if reached and distance_m >= route.left_m else 0
    )
    if outcome.halt == IN_LANE:
        outcome.manoeuvre += RESTING
    elif outcome.halt != NO_HALT:
        outcome.manoeuvre += GATE_KINDS.index(outcome.paced.seen[outcome.halt].gate.kind) + 2
    if swerve and distance_m >= swerve.shows_m:
        outcome.manoeuvre += PASSING
