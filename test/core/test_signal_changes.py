"""Lights change, and an unknown one shows in the traffic."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from driven import TIMES_S, chance, road, watch
from roads import junction, share

from reasonable_motion_ros import InputError, Predictor, Signal, Track
from reasonable_motion_ros.messages.signals import read_signals

mover = road().mover
NOW = 1000.0  # the stamp of `watch`'s time 0
FRONT_M = 2.25


@cache
def crossroads():
    """The predictor, our signal, and that of a road which crosses from the south at x = 18."""
    builder, ids = junction("signal")
    approach = builder.straight((18, -200), (18, -8))
    builder.straight((18, -8), (18, 200))
    line = builder.way([(16.3, -8), (19.7, -8)], type="stop_line")
    light = builder.way([(17, -7), (19, -7)], type="traffic_light")
    cross = builder.rule("traffic_light", [approach], ref_line=[line], refers=[light])
    return Predictor(builder.load()), ids["signal"], cross


def modes_at(*movers, ours=None, theirs=None, then=(), **options):
    """Colours may be functions of time. `then` has predicted times and colours of our light."""
    predictor, own, cross = crossroads()
    predicted = tuple((NOW + at, Signal(own, colour)) for at, colour in then)

    def signals(t):
        shown = [(own, ours, predicted), (cross, theirs, ())]
        return [Signal(n, c(t) if callable(c) else c, predicted=p) for n, c, p in shown if c]

    return watch(predictor, *movers, signals=signals, **options)


def passes(modes):
    return chance(modes, lambda mode: mode.xy[-1, 0] > 0)


WAITING = mover(-3, is_stationary=True)


def test_a_light_that_is_predicted_to_turn_green_is_passed_but_never_early():
    rng = np.random.default_rng(0)
    for trial in range(30):
        speed, green_s = rng.choice([0, rng.uniform(2, 14)]), rng.uniform(0.3, 2.5)
        car = mover(-3 - speed**2 / 2.2 * rng.uniform(1, 1.3), 0, speed)
        modes = modes_at(car, ours="red", then=[(green_s, "green")])
        assert share(modes, "run_red") == 0, trial
        assert speed > 8 or passes(modes) > 0.5, trial
        for mode in modes:
            assert (mode.xy[green_s > TIMES_S, 0] + FRONT_M < 0.1).all(), trial


def test_a_car_that_gets_there_before_the_green_runs_the_red():
    modes = modes_at(mover(-20, 0, 14), ours="red", then=[(4.0, "green")])
    assert share(modes, "run_red") > 0.8


def test_a_light_that_is_predicted_to_turn_red_is_stopped_at():
    car = mover(-45, 0, 9)
    assert passes(modes_at(car, ours="green")) > 0.7
    modes = modes_at(car, ours="green", then=[(0.3, "amber"), (3.3, "red")])
    assert modes[0].xy[-1, 0] < -FRONT_M and 0 < passes(modes) < 0.3


def test_a_red_light_is_likelier_to_end_the_longer_it_has_lasted():
    def since(for_s):
        light = lambda t: "red" if t > -for_s else "amber"  # noqa: E731
        return modes_at(WAITING, ours=light, since_s=for_s + 1, step_s=0.5)

    fresh, stale = since(4), since(50)
    assert passes(fresh) == 0 and 0.1 < passes(stale) < 0.45
    assert not stale[0].speed.any()


def test_a_cycle_that_has_repeated_foretells_the_next_green():
    def cycle(green_in_s):
        light = lambda t: "green" if (t - green_in_s) % 40 < 15 else "red"  # noqa: E731
        return modes_at(WAITING, ours=light, since_s=120, step_s=0.5)

    assert passes(cycle(1)) > 0.6 and passes(cycle(8)) == 0


def test_the_end_of_the_cross_traffics_green_foretells_ours():
    ending = lambda t: "green" if t < -4 else "amber" if t < -1 else "red"  # noqa: E731
    assert passes(modes_at(WAITING, ours="red", theirs=ending, since_s=6)) > 0.4
    assert passes(modes_at(WAITING, ours="red", theirs="green", since_s=6)) == 0


def test_a_queue_that_moves_over_the_line_outweighs_the_red():
    car = mover(-9, 0, 1.5, braking=-1)
    head = mover(1, 0, 3.5, id="b", braking=-1.8)
    assert passes(modes_at(car, head, ours="red", since_s=1)) > 0.6
    creeping = mover(-25, 0, 2, id="b", braking=-0.8)
    assert passes(modes_at(mover(-33, 0, 1.5), creeping, ours="red", since_s=1)) < 0.1


def test_an_unknown_light_is_inferred():
    car = mover(-40, 0, 8)

    def crossing(t):
        return Track("b", "car", 18, -4 + 12 * t, np.pi / 2, 0, 12)

    def red(*others, **lights):
        gates = modes_at(car, *others, **lights)[0].trace.ranking.outcome.route.ahead.gates
        return max(gate.change_chance for gate in gates)

    assert red(mover(5, 0, 10, id="b")) < 0.05 < red() < 0.4
    assert min(red(theirs="green"), red(mover(-3, id="b"))) > 0.8
    assert red(crossing) > 0.6
    braking, steady = (modes_at(mover(-22, 0, 8, braking=b), since_s=1) for b in (1.7, 0))
    assert passes(braking) < 0.4 and passes(steady) > 0.75


def test_autowares_predicted_states_are_read_in_order_unless_unreliable():
    def lights(colour):
        return [SimpleNamespace(color=colour, shape=1, status=2, confidence=1.0)]

    def state(sec, colour, reliability):
        stamp = SimpleNamespace(sec=sec, nanosec=0)
        return SimpleNamespace(
            predicted_stamp=stamp, simultaneous_elements=lights(colour), reliability=reliability
        )

    predictions = [state(20, 2, 0.0), state(12, 3, 1.0), state(11, 3, 0.2), state(0, 3, 1.0)]
    group = SimpleNamespace(traffic_light_group_id=7, elements=lights(1), predictions=predictions)
    (signal,) = read_signals(SimpleNamespace(traffic_light_groups=[group]))
    assert signal.predicted == ((12, Signal(7, "green")), (20, Signal(7, "amber")))


@pytest.mark.parametrize("entry", [(3.0, "green"), (np.nan, Signal(1, "red")), Signal(1, "red")])
def test_a_malformed_prediction_is_refused(entry):
    with pytest.raises(InputError, match=r"signal 1: .* is not a stamp with a predicted Signal"):
        Signal(1, "red", predicted=(entry,))
