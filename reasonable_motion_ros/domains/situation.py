"""One scene placed on the map: each track's domain, state and start nodes."""

from collections.abc import Mapping
from typing import Any, Final, final

from reasonable_motion_ros.core.inputs import Signal
from reasonable_motion_ros.core.numeric import clip, flag, norm
from reasonable_motion_ros.domains.agent import Agent, Traits
from reasonable_motion_ros.domains.bends import Guide, guide_of
from reasonable_motion_ros.domains.crosswalks import Crosswalks
from reasonable_motion_ros.domains.domain import Domain
from reasonable_motion_ros.domains.route_starts import StartWeigher
from reasonable_motion_ros.domains.starts import StartFinder
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.tracks.flow import Flow
from reasonable_motion_ros.tracks.scene import Scene
from reasonable_motion_ros.tracks.signal_log import Timing

FAR_M: Final = 500.0


@final
class Situation:
    def __init__(
        self, scene: Scene, graph: Graph | None, agents: list[Agent], crosswalks: Crosswalks | None
    ) -> None:
        self.scene: Final = scene
        self.graph: Final = graph
        self.agents: Final = agents  # by track
        self.crosswalks: Final = crosswalks  # of the map; None too in the `paper` profile
        self.signals: Final[dict[int, Signal]] = scene.signals
        self.timings: Final[dict[int, Timing]] = scene.timings
        self.flow: Final[Flow] = scene.flow
        self.has_height: Final = bool(graph and graph.map.has_height)
        self.has_barriers: Final = bool(graph and graph.barriers)
        # Later stages keep these here: the `Traffic`, and by row a `TrackTrace`.
        self.traffic: Any = None
        self.traces: Final[dict[int, Any]] = {}

    def guide(self, agent: Agent) -> Guide | None:
        """The road that a fallback turns with."""
        return guide_of(self.graph, agent) if self.graph and self.crosswalks else None


@final
class Locator:
    def __init__(
        self, graph: Graph | None, domain_of: Mapping[str, Domain], is_paper: bool
    ) -> None:
        self._graph: Final = graph
        self._domain_of: Final = domain_of
        self._traits: Final[dict[str, Traits]] = {}
        self._finder: StartFinder | None = None
        self._weigher: StartWeigher | None = None
        self._crosswalks: Crosswalks | None = None
        if graph:
            changes_lane = any(bool(domain.lateral_hops) for domain in domain_of.values())
            self._finder = StartFinder(graph, is_paper, changes_lane)
            if not is_paper:
                self._crosswalks = Crosswalks(graph)
                self._weigher = StartWeigher(graph, self._finder, self._crosswalks)

    def locate(self, scene: Scene) -> Situation:
        states = scene.states
        agents = [
            Agent(row, track, states[row], self._traits_of(track.kind))
            for row, track in enumerate(scene.tracks)
        ]
        for agent in agents:
            if self._finder:
                self._finder.find(agent)
            else:
                agent.reason = "no map"
            if self._weigher:
                self._weigher.weigh(agent)
            else:
                agent.route_starts, agent.lane_share = agent.starts, flag(bool(agent.starts))
            agent.fill_in()
        return Situation(scene, self._graph, agents, self._crosswalks)

    def _traits_of(self, kind: str) -> Traits:
        if kind not in self._traits:
            self._traits[kind] = Traits(str(kind), self._domain_of[kind], self._graph)
        return self._traits[kind]


def far_from_map(scene: Scene, graph: Graph) -> str:
    """A warning where no track is anywhere near the map, which points to a wrong projection."""
    min_x, min_y, max_x, max_y = graph.extent
    xs, ys = (
        [own.position.real for own in scene.states],
        [own.position.imag for own in scene.states],
    )
    outside_m = [
        norm(x - clip(x, min_x, max_x), ys[row] - clip(ys[row], min_y, max_y))
        for row, x in enumerate(xs)
    ]
    if not outside_m or min(outside_m) < FAR_M:
        return ""
    return (
        f"every track is at least {min(outside_m):.0f} m from the map: the tracks span "
        f"x {min(xs):.0f} to {max(xs):.0f}, y {min(ys):.0f} to {max(ys):.0f}; the map spans "
        f"x {min_x:.0f} to {max_x:.0f}, y {min_y:.0f} to {max_y:.0f}; "
        f"projection: {graph.map.projection}"
    )


def unmapped_signals(scene: Scene, graph: Graph) -> str:
    """A warning, since a red light under the wrong id stops nobody."""
    unknown = sorted(scene.signals.keys() - graph.signal_ids)
    if not unknown:
        return ""
    return (
        f"the map has no signal with the id {', '.join(map(str, unknown[:5]))}, so that state is "
        "ignored; `reasonable-motion map` lists its signals"
    )
