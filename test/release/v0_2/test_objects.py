"""The public classes do what any Python class does, which a compiled class may not."""

import copy
import dataclasses
import inspect
import pickle
import weakref

import numpy as np
import pytest
from release.support import modes_of, watch
from release.v0_2.support import CHANGING, MEETING, described, examples, recorded

import reasonable_motion_ros
from reasonable_motion_ros import Config, Ego, InputError, MapError, Predictor, RulesError, Track
from reasonable_motion_ros.domains import Domain, Driving, Indoor, Walking

NAMES = list(recorded("pickles.json"))
COPIERS = {
    "pickle": lambda item: pickle.loads(pickle.dumps(item)),
    "pickle 2": lambda item: pickle.loads(pickle.dumps(item, 2)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}
REPLACEMENTS = {
    "track": {"x": 9.0},
    "ego": {"id": "robot"},
    "signal": {"colour": "green"},
    "config": {"max_modes": 2},
    "manoeuvre": {"probability": 0.25},
    "prediction": {"stamp": 99.0},
    "relation": {"delay_m": 99.0},
    "world": {"probability": 0.25},
    "group": {"limit": "too large"},
    "audit": {"on_lanes": 0.25},
}
copiers = pytest.mark.parametrize("copier", COPIERS.values(), ids=list(COPIERS))


@pytest.fixture(scope="module")
def items(maps):
    return examples(maps["roads"])


@copiers
@pytest.mark.parametrize("name", NAMES)
def test_a_copy_is_whole(items, name, copier):
    twin = copier(items[name])
    assert type(twin) is type(items[name]) and described(twin) == described(items[name])


@pytest.mark.parametrize("name", ["track", "signal", "config", "event", "relation", "audit"])
def test_equal_values_are_equal_and_hash_alike(items, name):
    twin = copy.deepcopy(items[name])
    assert twin == items[name] and twin in {items[name]}
    assert repr(twin).startswith(f"{type(twin).__name__}(")


def test_a_deep_copy_shares_no_points(items):
    before = described(items["prediction"])
    copy.deepcopy(items["prediction"]).modes[0].xy[:] = 0.0
    assert described(items["prediction"]) == before


@pytest.mark.parametrize("name", REPLACEMENTS)
def test_replace_changes_only_what_it_names(items, name):
    item, changes = items[name], REPLACEMENTS[name]
    assert described(dataclasses.replace(item, **changes)) == described(item) | changes
    assert changes.items() <= dataclasses.asdict(dataclasses.replace(item, **changes)).items()


def test_replace_checks_as_the_constructor_does(items):
    for name, changes in (("signal", {"colour": "blue"}), ("config", {"max_modes": 0})):
        with pytest.raises(InputError):
            dataclasses.replace(items[name], **changes)
    with pytest.raises(dataclasses.FrozenInstanceError):
        items["track"].x = 0.0


@pytest.mark.parametrize("name", ["event", "finding"])
def test_a_named_tuple_is_one(items, name):
    item = items[name]
    assert item._replace(time_s=9.0).time_s == 9.0
    assert item._asdict() == described(item) and tuple(item) == tuple(described(item).values())


@pytest.mark.parametrize(
    "name", [name for name in reasonable_motion_ros.__all__ if name[0].isupper()]
)
def test_every_exported_class_can_be_a_base(name):
    base = getattr(reasonable_motion_ros, name)
    assert issubclass(type("Own", (base,), {}), base)


@pytest.mark.parametrize("name", REPLACEMENTS)
def test_a_subclass_of_a_record_is_one(items, name):
    item = items[name]

    class Own(type(item)):
        def greeting(self):
            return "hello"

    own = Own(**{each.name: getattr(item, each.name) for each in dataclasses.fields(item)})
    assert described(own) == described(item) and own.greeting() == "hello"


@dataclasses.dataclass(frozen=True)
class Plated(Track):
    plate: str = ""


def test_subclasses_are_taken_as_input(maps, items):
    @dataclasses.dataclass(frozen=True)
    class Site(Config):
        def title(self):
            return "depot"

    class Robot(Ego):
        pass

    class Light(type(items["signal"])):
        pass

    predictor = Predictor(maps["roads"], config=Site(max_modes=2))
    car = Plated("a", "car", 40.0, 160.0, 0.0, 7.0, 0.0, plate="X 1")
    assert not predictor.observe([car, Robot("ego", "car", 40.0, 0.0)], 1.0, [Light(95, "red")])
    (prediction,) = predictor.predict()
    assert len(prediction.modes) <= 2 and "[SIGNAL]" in prediction.modes[0].label
    assert prediction.track.x == pytest.approx(40) and copy.deepcopy(car) == car


def test_a_predictor_can_be_subclassed_patched_and_weakly_referred_to(maps):
    class Counting(Predictor):
        def __init__(self, graph):
            self.scenes = 0
            super().__init__(graph, max_modes=2)

        def observe(self, tracks, stamp, signals=()):
            self.scenes += 1
            return super().observe(tracks, stamp, signals)

    counting = Counting(maps["roads"])
    assert not modes_of(counting, CHANGING)[0].fallback and counting.scenes == 11

    plain = Predictor(maps["roads"])
    plain.predict = lambda: "patched"
    assert plain.predict() == "patched" and weakref.ref(plain)() is plain
    assert "stamp" in inspect.signature(Predictor.observe).parameters and Predictor.observe.__doc__


@pytest.mark.parametrize("base", [Driving, Walking, Indoor])
def test_a_shipped_domain_can_be_subclassed(base):
    class Own(base):
        name = "own"
        gait = base.gait._replace(acceleration_mps2=1.3)

    own = Own(Config())
    assert isinstance(own, Domain) and (own.name, own.gait.acceleration_mps2) == ("own", 1.3)
    assert own.route_rules == base(Config()).route_rules


@copiers
@pytest.mark.parametrize("error", [InputError, MapError, RulesError])
def test_an_error_can_be_copied(error, copier):
    twin = copier(error("the cause"))
    assert type(twin) is error and isinstance(twin, ValueError) and str(twin) == "the cause"


@copiers
def test_the_other_answers_can_be_copied(maps, copier):
    predictor = watch(Predictor(maps["roads"]), *MEETING)
    explanation, account = predictor.explain("a", "LC[L]"), predictor.account("a")
    twin = copier(explanation)
    assert (twin.text, twin.program) == (explanation.text, explanation.program)
    assert twin.as_dict()["why_not"] == explanation.as_dict()["why_not"]
    assert copier(account) == account and copier(predictor.preparation) == predictor.preparation
    (rejection,) = predictor.observe([Track("bad", "car", np.nan, 0.0)], 11.0)
    assert copier(rejection) == rejection


@copiers
def test_poses_accepts_a_copy(maps, copier):
    predictor = watch(Predictor(maps["roads"]), CHANGING, *MEETING)
    predictions, times_s = predictor.predict(), [1.0, 6.0, 9.0]
    copied = predictor.poses([copier(each) for each in predictions], times_s)
    np.testing.assert_allclose(copied, predictor.poses(predictions, times_s), atol=1e-6)


@copiers
@pytest.mark.parametrize("place", ["roads", "site"])
def test_a_copy_of_a_graph_that_was_used_predicts_the_same(maps, place, copier):
    track = CHANGING if place == "roads" else Track("a", "robot", 6.0, 0.0, 0.0, 1.0, 0.0)
    expected = described(modes_of(Predictor(maps[place]), track))
    assert described(modes_of(Predictor(copier(maps[place])), track)) == expected


@pytest.mark.parametrize("profile", ["default", "paper"])
@pytest.mark.parametrize(
    ("how", "has_predicted"),
    [*((how, False) for how in COPIERS), ("copy", True), ("deepcopy", True)],
)
def test_a_copy_of_a_predictor_goes_on_where_it_was(maps, profile, how, has_predicted):
    """0.2.0 could not pickle one that had predicted."""

    def advance(predictor, ticks, predicts=True):
        for tick in ticks:  # with no velocities, which only the history can give
            gone_m = 0.7 * tick
            tracks = [Track("a", "car", 40 + gone_m, 400.0), Track("b", "car", 60.0, 380 + gone_m)]
            predictor.observe(tracks, tick / 10)
            answer = predictor.predict() if predicts else []
        return described(answer)

    copied, undisturbed = (Predictor(maps["roads"], profile, max_modes=3) for _ in range(2))
    for predictor in (copied, undisturbed):
        advance(predictor, range(8), has_predicted)
    assert advance(COPIERS[how](copied), [8, 9]) == advance(undisturbed, [8, 9]) != []
