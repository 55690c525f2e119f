"""The rules against a path enumerator that shares no code with them, on random graphs."""

import random
from typing import NamedTuple

import pytest

from reasonable_motion_ros.reasoning.solver import shipped_rules, solve

RULES = shipped_rules(
    "core.lp", "verdict.lp", "driving/traversal.lp", "driving/norms.lp", "driving/events.lp"
)
OTHER = {"left": "right", "right": "left"}
MARKING_COST = {"dashed": 0, "transitional": 1, "solid": 5}


class World(NamedTuple):
    length: dict
    successors: dict
    beside: dict  # (lane, side) to (neighbour, marking)
    turn: dict
    bus_lanes: set
    starts: dict  # lane to (remaining, cost)
    reach: int = 60
    braking: int = 25
    most_changes: int = 2
    recovery: int = 30

    def facts(self):
        yield f"agent(car). user(vehicle). max_steps(40). reach({self.reach})."
        yield f"braking_distance({self.braking}). max_lane_changes({self.most_changes})."
        yield f"recovery({self.recovery})."
        for lane, metres in self.length.items():
            kind, user = ("bus", "bus") if lane in self.bus_lanes else ("road", "vehicle")
            yield f"lane({lane},{kind}). open_to({lane},{user}). length({lane},{metres})."
            yield from (f"edge({lane},{after},successor)." for after in self.successors[lane])
        for (lane, side), (other, marking) in self.beside.items():
            yield f"edge({lane},{other},{side}). mark({lane},{side},{marking})."
            yield f"abreast({lane},{side},99,99)."
        yield from (f"intersection_lane({lane},{turn})." for lane, turn in self.turn.items())
        yield from (f"start({lane},{m},{cost})." for lane, (m, cost) in self.starts.items())

    def answers(self, *waived):
        lifted = "".join(f"waived({name})." for name in waived)
        return solve(RULES + " ".join(self.facts()) + lifted, 100_000).answers

    def paths(self, *waived):
        return {answer.nodes for answer in self.answers(*waived)}


def random_world(seed):
    """Three lanes wide, with edges missing, diagonal and looping back."""
    rng = random.Random(seed)
    lanes = range(18)
    successors = {lane: set() for lane in lanes}
    beside = {}
    for lane in lanes:
        if lane < 15 and rng.random() < 0.85:
            successors[lane].add(lane + 3)
        if rng.random() < 0.2:
            successors[lane].add(rng.choice([other for other in lanes if other != lane]))
        if lane % 3 < 2 and rng.random() < 0.7:
            markings = [*MARKING_COST, "dashed", "barrier"]
            beside[lane, "left"] = lane + 1, rng.choice(markings)
            beside[lane + 1, "right"] = lane, rng.choice(markings)
    return World(
        length={lane: rng.randint(8, 30) for lane in lanes},
        successors=successors,
        beside=beside,
        turn={lane: rng.choice(["left", "right", "straight"]) for lane in rng.sample(lanes, 5)},
        bus_lanes=set(rng.sample(lanes[3:], 2)),
        starts={
            lane: (rng.randint(0, 20), rng.randint(0, 2))
            for lane in rng.sample(lanes[:3], rng.randint(1, 2))
        },
        reach=rng.randint(30, 70),
        braking=rng.randint(0, 30),
        most_changes=rng.randint(0, 3),
        recovery=rng.randint(10, 40),
    )


def lane_changes(world, lane):
    """Each target, with the side and the cost of the mildest marking."""

    def across(origin, side):
        other, marking = world.beside.get((origin, side), (None, "barrier"))
        return [] if marking == "barrier" else [(other, MARKING_COST[marking])]

    found = []
    for side in OTHER:
        for middle, cost in across(lane, side):
            found += [(target, side, cost) for target in world.successors[middle]]
        for middle in world.successors[lane]:
            for other, cost in across(middle, side):
                found.append((other, side, cost))
                turn = world.turn.get(lane)
                if turn == OTHER[side] and world.turn.get(middle) != turn:
                    found += [(target, side, cost) for target in world.successors[other]]
    best = {}
    for target, side, cost in sorted(found):
        if target not in world.successors[lane]:
            best.setdefault(target, (side, cost))
    return best


def enumerate_paths(world):
    """Every admissible path, with its costs and its lane changes."""
    found = {}

    def walk(path, metres, changes, changed_at, norms, start_cost):
        onward = world.successors[path[-1]] - world.bus_lanes
        if metres >= min(world.braking, world.reach) or not onward:
            found[path] = (norms, len(changes) + start_cost), changes
        if metres >= world.reach:
            return
        for lane in onward:
            walk((*path, lane), metres + world.length[lane], changes, changed_at, norms, start_cost)
        for lane, (side, cost) in lane_changes(world, path[-1]).items():
            too_soon = changes[-1:] == (OTHER[side],) and metres - changed_at < world.recovery
            has_room = (lane, OTHER[side]) in world.beside or (
                (path[-1], side) in world.beside and metres >= 10
            )
            if (
                len(changes) < world.most_changes
                and lane not in world.bus_lanes
                and has_room
                and not too_soon
            ):
                further = metres + world.length[lane]
                walk((*path, lane), further, (*changes, side), metres, norms + cost, start_cost)

    begun = set(world.starts)
    for lane, (metres, start_cost) in sorted(world.starts.items()):
        walk((lane,), metres, (), 0, 0, start_cost)
        for side in OTHER:
            other, marking = world.beside.get((lane, side), (None, "barrier"))
            if marking != "barrier" and other not in begun and world.most_changes:
                begun.add(other)
                walk((other,), metres, (side,), 0, MARKING_COST[marking], start_cost)
    return found


@pytest.mark.parametrize("seed", range(60))
def test_stable_models_are_the_admissible_paths(seed):
    world = random_world(seed)
    answers = world.answers()
    solved = {
        answer.nodes: (
            answer.model.costs,
            tuple(event.detail for event in answer.events if event.name == "lane_change"),
        )
        for answer in answers
    }
    assert len(solved) == len(answers)
    assert solved == enumerate_paths(world)


@pytest.mark.parametrize("seed", range(10))
def test_optimal_only_gives_each_cheapest_model_once(seed):
    world = random_world(seed)
    every = world.answers()
    cheapest = [answer for answer in every if answer.model.costs == every[0].model.costs]
    assert solve(RULES + " ".join(world.facts()), 1000, optimal_only=True).answers == cheapest


@pytest.mark.parametrize(
    ("name", "loosened"),
    [
        ("c4", lambda world: world._replace(braking=0)),
        ("c5", lambda world: world._replace(most_changes=world.most_changes + 2)),
        ("c6", lambda world: world._replace(recovery=0)),
    ],
)
def test_a_driving_constraint_excludes_exactly_what_it_names(name, loosened):
    excluded = 0
    for seed in range(15):
        world = random_world(seed)
        assert world.paths(name) == set(enumerate_paths(loosened(world)))
        excluded += len(world.paths(name) - world.paths())
    assert excluded > 10


@pytest.mark.parametrize(
    ("name", "is_broken"),
    [
        ("c1", lambda moves: not moves),
        ("c2", lambda moves: any(moves[s][0] != moves[s - 1][1] for s in moves if s)),
        ("c3", lambda moves: sorted(moves) != list(range(len(moves)))),
    ],
)
def test_a_core_constraint_excludes_exactly_what_it_names(name, is_broken):
    excluded = 0
    for seed in range(6):
        world = random_world(seed)._replace(braking=0, reach=30, most_changes=1)
        program = RULES + " ".join(world.facts()) + "#show move/3."
        kept = {answer.model.atoms for answer in solve(program, 100_000).answers}
        for answer in solve(f"{program} waived({name}).", 100_000).answers:
            moves = {step: (origin, to) for origin, to, step in answer.arguments("move")}
            assert is_broken(moves) == (answer.model.atoms not in kept)
            excluded += is_broken(moves)
    assert excluded >= 6


def test_a_path_does_not_borrow_the_distance_of_another():
    # Both branches reach lane 3 at step 2, but only the long one has covered the braking distance.
    world = World(
        length={0: 10, 1: 1, 2: 30, 3: 5, 4: 50},
        successors={0: {1, 2}, 1: {3}, 2: {3}, 3: {4}, 4: set()},
        beside={},
        turn={},
        bus_lanes=set(),
        starts={0: (5, 0)},
        reach=38,
    )
    assert world.paths() == {(0, 2), (0, 2, 3), (0, 1, 3, 4)}
