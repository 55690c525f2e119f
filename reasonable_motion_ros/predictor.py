"""The public class. It holds what lasts from scene to scene; `pipeline.py` has the stages."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from math import inf, isfinite
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.collector import collector_paused
from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.cores import usable_cores
from reasonable_motion_ros.core.ego import Ego, checked_trajectory
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.core.inputs import Rejection, Signal, Track
from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.core.world import Account, Group, GroupCounts, Relation, World
from reasonable_motion_ros.domains.driving import Driving
from reasonable_motion_ros.domains.situation import Situation, far_from_map, unmapped_signals
from reasonable_motion_ros.domains.trial import try_out, warm_up
from reasonable_motion_ros.explain import Explanation, explain
from reasonable_motion_ros.explain.audit.auditor import Auditor
from reasonable_motion_ros.explain.audit.result import Audit
from reasonable_motion_ros.explain.case import reopen
from reasonable_motion_ros.interactions.joint import Joint
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.pipeline import Pipeline
from reasonable_motion_ros.ranking.fitted import load_parameters
from reasonable_motion_ros.ranking.persistence import Persistence
from reasonable_motion_ros.reasoning.rules import Rules
from reasonable_motion_ros.scheduling.background import BackgroundSolver, Preparation
from reasonable_motion_ros.scheduling.budget import Budget, Estimate
from reasonable_motion_ros.scheduling.scheduler import Scheduler
from reasonable_motion_ros.tracks.history import History
from reasonable_motion_ros.tracks.scene import Scene
from reasonable_motion_ros.tracks.screening import screen

WAITING_SHARE = 0.5  # of the time that a tick has to spare, for waiting for a user's rules
WARM_UP_S = 0.5  # likewise, when the rules are grounded ahead of the ticks


class Predictor:
    """Observe a scene at each stamp, and predict the latest one.

    Keywords are fields of `Config`. With no graph, every mode is a fallback.
    """

    def __init__(
        self,
        graph: Graph | None,
        profile: str | None = None,
        *,
        config: Config | None = None,
        **settings: Any,
    ) -> None:
        if profile is not None:
            settings["profile"] = profile
        config = (config or Config()).changed(**settings)
        _check(graph)
        self._background: BackgroundSolver | None = None
        self._situation: Situation | None = None
        self._auditor: Auditor | None = None
        self._joint: Joint | None = None
        self._keeps_prepared = False
        self._working = Estimate(0.0)  # of a tick, without its waiting for a user's rules
        self._is_late = False  # whether `_joint` had to go without a solve of them
        self.scene: Scene
        self.reset()
        rules, parameters = _tried_rules(config), load_parameters(config.parameters_path)
        self._use(Pipeline(graph, config, rules, parameters))

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the map, the settings and the past. It builds the caches anew."""
        own = self.pipeline
        rebuilt = dict.fromkeys(("_background", "_situation", "_auditor", "_joint", "_scheduler"))
        return (
            vars(self) | rebuilt | {"pipeline": (own.graph, own.config, own.rules, own.parameters)}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _scheduler=Scheduler())
        self._use(Pipeline(*state["pipeline"]))

    @property
    def config(self) -> Config:
        return self.pipeline.config

    @property
    def graph(self) -> Graph | None:
        return self.pipeline.graph

    def reset(self) -> None:
        """Forget the tracks; keep the map and the caches."""
        self._scheduler = Scheduler()
        self._forget_the_past()

    def set_graph(self, graph: Graph | None) -> None:
        """Replace the map, and everything cached from it."""
        _check(graph)
        old = self.pipeline
        self._use(Pipeline(graph, old.config, old.rules, old.parameters))

    def configure(self, **settings: Any) -> None:
        """Change settings, and read again the files that they name.

        After an InputError, nothing has changed.
        """
        old, config = self.pipeline, self.config.changed(**settings)
        are_new = "facts" in settings
        rules = _tried_rules(config, are_new) if "rules" in settings else old.rules
        facts = rules.checked_facts(config.facts, are_new)
        reread = "parameters_path" in settings
        parameters = load_parameters(config.parameters_path) if reread else old.parameters
        if settings.keys() == {"facts"}:
            old.config = config
        else:
            self._use(Pipeline(old.graph, config, rules, parameters))
        if facts != rules.facts:
            changed, self._auditor, self._joint = self.pipeline.set_facts(facts), None, None
            if self._background:
                self._background.follow_facts(changed)

    def set_facts(self, facts: str | Iterable[str]) -> None:
        """Replace the facts that the rules get at run time, such as `hour(8). closed_lane("12").`

        Only the routes that they can change are solved again. After an InputError, nothing has
        changed.
        """
        is_several = isinstance(facts, Iterable) and not isinstance(facts, str)
        self.configure(facts=tuple(facts) if is_several else facts)

    @property
    def rule_warnings(self) -> list[str]:
        """The user's rules that can never fire on this map, and the facts that apply nowhere."""
        search = self.pipeline.router.search
        return search.site.warnings if search else []

    def observe(
        self, tracks: Iterable[Track], stamp: float, signals: Iterable[Signal] = ()
    ) -> list[Rejection]:
        """Take the whole scene at a stamp in seconds, and return the tracks that are unusable."""
        if not isfinite(stamp):
            raise InputError(f"the stamp of a scene must be finite, not {stamp}")
        if stamp < self.scene.stamp:
            self._forget_the_past()
        accepted, rejections = screen(tracks, self.config.max_tracks)
        for robot in accepted:
            if isinstance(robot, Ego) and robot.plan is not None:
                checked_trajectory(robot.plan, robot, self.config.steps)
        self.scene = self._history.observe(accepted, signals, float(stamp))
        self._situation = None
        return rejections

    def predict(
        self, ids: Iterable[str] | None = None, budget_s: float | None = None
    ) -> list[Prediction]:
        """The modes of the latest scene's tracks, or of those with these ids, in its order.

        A track that was reasoned about last time is again, whatever the budget. Of the others,
        those that do not fit in it get a fallback, and come first the next time. But a
        user's rules are waited for only within the budget: until they are solved, the tracks that
        need them get a fallback.
        """
        rows = self._rows_of(ids)
        if budget_s is not None or ids is None or not self._has_reasoned_about(rows):
            self._reason(rows, budget_s)
        assert self._joint
        return [self._joint.predictions[row] for row in rows]

    def worlds(
        self, ids: Iterable[str] | None = None, given: Mapping[str, ArrayLike] | None = None
    ) -> list[World]:
        """At most six futures in which the tracks agree, likeliest first, with a mode for each.

        `given` has trajectories, shaped and timed like `Mode.xy`, that some tracks are to drive.
        """
        ids = [ids] if isinstance(ids, str) else None if ids is None else list(ids)
        rows = self._rows_of(ids)
        if not given:
            return self._joint_of(rows).worlds(rows)
        situation, fixed = self.pipeline.locate(self.scene), {}  # so that the tick's traces stay
        for track_id, xy in given.items():
            row = self._row_of(track_id)
            fixed[row] = checked_trajectory(xy, self.scene.tracks[row], self.config.steps)
        everyone = self.pipeline.predict(situation, list(range(len(self.scene.tracks))))
        joint = self.pipeline.together(situation, everyone, given=fixed)
        shown = [row for row in fixed if ids is None or self.scene.tracks[row].id in ids]
        return joint.worlds(sorted({*rows, *shown}))

    def groups(self) -> list[Group]:
        """The sets of tracks whose manoeuvres conflict, each with worlds of its own."""
        rows = self._rows_of(None)
        return self._joint_of(rows).groups(set(range(len(self.scene.tracks))) - set(rows))

    def relations(self) -> list[Relation]:
        """Who gives way to whom, and who follows whom, among the tracks' top modes."""
        return list(self._joint_of(self._rows_of(None)).relations)

    @property
    def group_counts(self) -> GroupCounts | None:
        """Of the latest call of `predict`; None if there was none, or it failed."""
        return self._joint.counts if self._joint else None

    @contextmanager
    def independently(self) -> Iterator[None]:
        """Meanwhile `predict` looks at no track but those asked for, as without `interactions`."""
        solver, self.pipeline.scene_solver, self._joint = self.pipeline.scene_solver, None, None
        try:
            yield
        finally:
            self.pipeline.scene_solver, self._joint = solver, None

    @collector_paused()
    def predict_scenes(
        self, scenes: Sequence[Scene], turn: AbstractContextManager[Persistence] | None = None
    ) -> list[list[Prediction]]:
        """What `predict` would have answered for each of these earlier values of `scene`.

        If other predictors answer the scenes before, `turn` lends what they remember of those.
        """
        pipeline, joints = self.pipeline, []
        for scene in scenes:
            situation = pipeline.locate(scene)
            found = pipeline.predict(situation, list(range(len(scene.tracks))))
            joints.append(Joint(situation, found, pipeline.scene_solver, None, lambda: True))
        with turn or nullcontext(self._persistence) as persistence:
            for joint in joints:
                self._steady(persistence, joint.predictions.values(), joint.situation.scene.stamp)
        for joint in joints:
            joint.keep_orders(self.config.max_modes)
        return [_without_the_robot(joint) for joint in joints]

    def prepare(
        self,
        *,
        wait: bool = True,
        jobs: int | None = None,
        progress: Callable[[Preparation], object] = id,
    ) -> Preparation:
        """Solve the whole map and store it, or open what was stored. Then no tick solves a route.

        That takes `jobs` processes, by default one for each core. Without `wait` it returns at
        once and leaves the work to `prefetch`, as it does for later maps and settings.
        """
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs must be at least 1, not {jobs}")
        if self._background:
            self._background.take_on_whole_map()
        self._keeps_prepared = True
        self._ground_once()
        if self._background and wait:
            self._background.finish(jobs or usable_cores(), progress)
        return self.preparation

    @property
    def preparation(self) -> Preparation:
        """How far `prepare` has got, and what became of the store."""
        return self._background.preparation if self._background else Preparation()

    def warm_up(self) -> None:
        """Prepare the rules, and start the process of `prefetch`, so that no tick has to."""
        self._ground_once()
        if self._background:
            self._background.start()

    def prefetch(self, budget_s: float = inf) -> bool:
        """Have a second process solve what the next ticks will need. Returns whether it has work.

        This changes no result and waits for no solve. The budget is for handing out the work, and
        for building the paths that the tracks are about to need.
        """
        background, scheduler = self._background, self._scheduler
        if not background or not (self.config.cache_mb or self.preparation.path):
            return False
        if scheduler.missed or not background.is_complete:
            asked = (query for own in scheduler.asked.values() for query in own)
            positions = np.array([state.position for state in self.scene.states], dtype=complex)
            background.agenda.follow(positions, asked, scheduler.missed)
            scheduler.missed = []
        budget = Budget(budget_s)
        has_work = background.work(budget)
        if self._situation and self.config.cache_mb:
            self.pipeline.build_coming_paths(self._situation, lambda: budget.left_s() > 0)
        return has_work

    def close(self) -> None:
        """End the process that `prefetch` has started, without waiting for its work."""
        if self._background:
            self._background.close()

    def detach(self) -> None:
        """Call this first in a forked process. It leaves preparing and storing to the parent."""
        self._background = None
        if search := self.pipeline.router.search:
            search.store.detach()

    def poses(self, predictions: Sequence[Prediction], times_s: Floats) -> Floats:
        """(modes, times, 4) x, y, z and yaw. Past the horizon, modes carry on along the lanes."""
        return self.pipeline.extrapolator.poses(predictions, np.asarray(times_s, dtype=float))

    def explain(
        self, track_id: str, why_not: str | None = None, budget_s: float = inf
    ) -> Explanation:
        """Why a track of the latest scene has its modes, or lacks one with a label like `LC[L]`.

        After `budget_s` it stops searching for what would swap the top two manoeuvres.
        """
        budget, row = Budget(budget_s), self._row_of(track_id)
        if not self._has_reasoned_about([row]):
            self._reason([row], None)
        assert self._joint
        prediction, account = self._joint.predictions[row], self._joint.account(row)
        case = reopen(self.pipeline, self.situation(), row, prediction, account, budget)
        return explain(case, why_not)

    def account(self, track_id: str) -> Account:
        """What the scene means for one track: its relations, and the program of its group."""
        row = self._row_of(track_id)
        return self._joint_of([row]).account(row)

    def audit(self, track_id: str, xy: ArrayLike, time_step_s: float | None = None) -> Audit:
        """What any trajectory of a track of the latest scene does, and which rules it breaks.

        `xy` is (steps, 2), timed as `Mode.xy` is unless `time_step_s` is given.
        """
        return self.audit_all([(track_id, xy)], time_step_s)[0]

    def audit_all(
        self, trajectories: Iterable[tuple[str, ArrayLike]], time_step_s: float | None = None
    ) -> list[Audit]:
        """`audit` for each pair of a track's id and a trajectory, and several times faster."""
        step_s = self.config.time_step_s if time_step_s is None else time_step_s
        return self.auditor.in_scene(self.scene, [(*pair, step_s) for pair in trajectories])

    @property
    def auditor(self) -> Auditor:
        """For the present map, settings and rules."""
        if self._auditor is None:
            self._auditor = Auditor(self.pipeline)
        return self._auditor

    def scene_warning(self) -> str:
        """What spoils the latest scene as a whole, or ""."""
        graph, scene = self.graph, self.scene
        misfit = (far_from_map(scene, graph) or unmapped_signals(scene, graph)) if graph else ""
        stopped = self._background.failure if self._background else ""
        rules = self.pipeline.rules
        late = rules.late_reason if self._is_late else ""
        return rules.failure or late or misfit or stopped or self._history.warning

    def situation(self) -> Situation:
        """The latest scene, placed on the map."""
        if self._situation is None:
            self._situation = self.pipeline.locate(self.scene)
        return self._situation

    def _row_of(self, track_id: str) -> int:
        track_id, ids = str(track_id), [str(track.id) for track in self.scene.tracks]
        if track_id not in ids:
            known = ", ".join(ids[:10]) + (", ..." if ids[10:] else "")
            raise InputError(
                f"the latest scene has no track {track_id!r}; it has {known or 'none'}"
            )
        return ids.index(track_id)

    def _rows_of(self, ids: Iterable[str] | None) -> list[int]:
        """The robot itself is never among them."""
        wanted = None if ids is None else {ids} if isinstance(ids, str) else set(ids)
        return [
            row
            for row, track in enumerate(self.scene.tracks)
            if (wanted is None or track.id in wanted) and not isinstance(track, Ego)
        ]

    def _reason(self, rows: list[int], budget_s: float | None) -> None:
        """Predict these tracks and their company, and keep the result until the scene changes."""
        self._is_late = False
        if budget_s is None:
            self._run_stages(rows, None)
            return
        started_s, spare_s = perf_counter(), budget_s - self._working.seconds
        with self.pipeline.rules.waiting_at_most(WAITING_SHARE * spare_s) as patience:
            self._run_stages(rows, Budget(budget_s))
        self._working.add(perf_counter() - started_s - patience.waited_s)
        self._is_late = patience.has_run_out

    @collector_paused()
    def _run_stages(self, rows: list[int], budget: Budget | None) -> None:
        background = self._background
        if background:
            background.collect()
        pipeline, situation = self.pipeline, self.situation()
        before, self._joint = self._joint, None
        can_wait = bool(background and background.is_serving)
        rows = pipeline.company(situation, rows)
        found = self._scheduler.predict(pipeline, situation, rows, budget, can_wait)
        steady = partial(self._steady, self._persistence, found.values(), self.scene.stamp)
        self._joint = self._scheduler.together(pipeline, situation, found, steady, budget)
        # Freed only now, the last tick's objects make up for this one's in the collector's count.
        if before and before.situation is not situation:
            before.situation.traces.clear()

    def _has_reasoned_about(self, rows: list[int]) -> bool:
        """In the latest scene, and in full."""
        joint = self._joint_with(rows)
        return joint is not None and not (joint.was_hurried or self._is_late)

    def _joint_with(self, rows: list[int]) -> Joint | None:
        joint = self._joint
        is_current = joint is not None and joint.situation is self._situation
        return joint if joint and is_current and joint.predictions.keys() >= set(rows) else None

    def _joint_of(self, rows: list[int]) -> Joint:
        """What `predict` last answered, if that has these tracks."""
        if self._joint_with(rows) is None:
            self._reason(rows, None)
        assert self._joint
        return self._joint

    def _forget_the_past(self) -> None:
        self._history = History()
        self.scene = Scene(-inf)
        self._situation = None
        self._persistence = Persistence()

    def _use(self, pipeline: Pipeline) -> None:
        if self._background:
            self._background.close()
            self._background.search.store.close()
        self.pipeline, self._situation = pipeline, None
        self._auditor = self._joint = None
        self._scheduler.forget_routes()
        # The paper's queries change with every few metres, so there is no list of them to solve.
        search = pipeline.router.search if pipeline.config.profile != "paper" else None
        self._background = BackgroundSolver(search) if search else None
        if self._background and self._keeps_prepared:
            self._background.take_on_whole_map()

    def _ground_once(self) -> None:
        with self.pipeline.rules.waiting_at_most(WARM_UP_S):
            for domain in set(self.pipeline.domain_of.values()):
                warm_up(self.pipeline.rules, domain)
            if solver := self.pipeline.scene_solver:
                solver.warm_up()

    def _steady(
        self, persistence: Persistence, predictions: Iterable[Prediction], stamp: float
    ) -> None:
        if self.config.profile != "paper":
            persistence.steady(predictions, stamp, self.config.persistence, self.config.horizon_s)


def _without_the_robot(joint: Joint) -> list[Prediction]:
    agents = joint.situation.agents
    return [own for row, own in joint.predictions.items() if not agents[row].is_ego]


def _check(graph: object) -> None:
    if not isinstance(graph, Graph | None):
        raise InputError(f"a predictor takes a graph from load_map, not a {type(graph).__name__}")


def _tried_rules(config: Config, are_facts_new: bool = True) -> Rules:
    rules = Rules(config.rules)
    rules.facts = rules.checked_facts(config.facts, are_facts_new)
    try_out(rules, Driving(config))
    return rules
