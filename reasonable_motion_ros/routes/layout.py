"""What never changes along a route, in the form that a tick reads."""

from math import inf, log
from typing import Final, final
from zlib import crc32

from librt.vecs import vec
from mypy_extensions import mypyc_attr

from reasonable_motion_ros.core.labels import FALLBACK, token
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.routes.gates import GateFinder, RouteConflict, RouteGate
from reasonable_motion_ros.routes.paths import Path
from reasonable_motion_ros.routes.route import SEAM_M, Route, RouteEvent

NO_NODE: Final = -1
EVENTS: Final = 5  # of a route that tell its manoeuvre from others
EXITS_PASSED: Final = 0.6  # the share of a roundabout's exits that a vehicle reaches, on average
OWN_COSTS: Final = frozenset({"lane_change", "marking", "start_lane"})  # these have fitted weights


@final
@mypyc_attr(acyclic=True)
class Layout:
    def __init__(self, route: Route, path: Path) -> None:
        self.route: Final = route
        self.path: Final = path
        self.start: Final = route.start  # the node that the track is on, or NO_NODE
        self.start_side: Final = route.start_side
        self.nodes: Final = list(route.nodes)
        self.node_stations_m: Final = vec[float](route.node_stations_m)
        self.lane_ids: Final = route.lane_ids
        self._lane_stations_m: Final = vec[float](route.lane_stations_m)
        self.events: Final[list[RouteEvent]] = list(route.events)
        self.has_caps: Final = bool(route.added.caps)
        self.models: Final = len(route.models)
        costs = route.models[0].costs if route.models else (0, 0)
        self.costs: Final[tuple[int, int]] = costs[0], costs[1]  # of the first model
        self.lane_changes: Final = len(route.changes)

        self.marking_cost = self.norm_cost = self.preference_cost = 0.0
        for level, reason, weight, _ in route.charges:
            if reason == "marking":
                self.marking_cost += weight
            elif reason not in OWN_COSTS and level == 2:
                self.norm_cost += weight
            elif reason not in OWN_COSTS:
                self.preference_cost += weight

        # The stations of its first events, and a key of the label up to each. Carrying on is a
        # manoeuvre of its own, so that no lane's mode stands for it.
        marks = [(event.station_m, token(event.name, event.detail)) for event in route.events]
        marks = (
            sorted(marks, key=lambda own: own[0])[:EVENTS] if route.models else [(-inf, FALLBACK)]
        )
        self._manoeuvre_m: Final = vec[float]([station_m for station_m, _ in marks])
        self.keys: Final[list[int]] = []
        for _, text in marks:
            self.keys.append(crc32(f" {text}".encode(), self.keys[-1] if self.keys else 0))

        self.gates: list[RouteGate] = []
        self.conflicts: list[RouteConflict] = []
        self.log_share = 0.0  # of the traffic, if it split evenly at every fork
        self.abreast_until_m = inf  # the station up to which the track's own lane runs alongside
        self.lane_drop_m = inf  # the station at which the lane ends though the road goes on
        self.in_junction = False  # of the node that it starts from

    def reached(self, station_m: float) -> int:
        """How many of the events behind its `keys` lie up to a station."""
        count = 0
        for at_m in self._manoeuvre_m:
            count += at_m <= station_m
        return count

    def lanes_until(self, station_m: float) -> tuple[int, ...]:
        count = 1
        while count < len(self.lane_ids) and self._lane_stations_m[count] <= station_m + SEAM_M:
            count += 1
        return self.lane_ids[:count]

    def step_at(self, station_m: float) -> int:
        step = 0
        while step + 1 < len(self.nodes) and self.node_stations_m[step + 1] <= station_m:
            step += 1
        return step

    def on(self, path: Path, by_m: float, from_m: float) -> "Layout":
        """On a path whose stations are greater by so much, and with no gates before a station."""
        moved = Layout(self.route.moved(by_m), path)
        moved.gates = [gate.moved(by_m) for gate in self.gates if gate.station_m >= from_m]
        moved.conflicts = [conflict.moved(by_m) for conflict in self.conflicts]
        moved.log_share, moved.in_junction = self.log_share, self.in_junction
        moved.abreast_until_m = self.abreast_until_m + by_m
        moved.lane_drop_m = self.lane_drop_m + by_m
        return moved


def lay_out(graph: Graph, finder: GateFinder, layouts: list[Layout]) -> None:
    """Add what the map says to all the layouts of one query."""
    junctions = graph.junctions
    _share_out(layouts, 0, junctions.ring)
    for layout in layouts:
        nodes, stations_m = layout.nodes, layout.node_stations_m
        layout.gates, layout.conflicts = finder.along(layout.route)
        layout.in_junction = layout.start in junctions.turn or layout.start in junctions.ring
        beside = graph.neighbours["right" if layout.start_side > 0 else "left"]
        for step, node in enumerate(nodes):
            if not beside[node]:
                layout.abreast_until_m = stations_m[step]
                break
        others = graph.neighbours["left"][nodes[-1]] + graph.neighbours["right"][nodes[-1]]
        if not graph.successors[nodes[-1]] and any(graph.successors[node] for node in others):
            layout.lane_drop_m = stations_m[-1]


def _share_out(together: list[Layout], step: int, ring: dict[int, int]) -> None:
    """Among routes that agree before a step. Or a branch would gain by every fork down it."""
    onward: dict[int, list[Layout]] = {}
    for layout in together:
        if step < len(layout.nodes):
            onward.setdefault(layout.nodes[step], []).append(layout)
    for node, own in onward.items():
        if step and len(onward) > 1:
            # A lane change is no branch of the fork that it happens at.
            is_change = _changes_at(own[0], step)
            choices = [n for n, rest in onward.items() if _changes_at(rest[0], step) == is_change]
            for layout in own:
                layout.log_share += log(_share(own[0].nodes[step - 1], node, choices, ring))
        if len(own) > 1:
            _share_out(own, step + 1, ring)


def _changes_at(layout: Layout, step: int) -> bool:
    return any(change.step == step for change in layout.route.changes)


def _share(before: int, node: int, choices: list[int], ring: dict[int, int]) -> float:
    circling = len([choice for choice in choices if choice in ring])
    if before not in ring or circling in (0, len(choices)):
        return 1 / len(choices)
    # The more exits a roundabout has, the less traffic leaves by each.
    each_exit = 1 / max(len(choices), EXITS_PASSED * ring[before])
    return (1 - each_exit * (len(choices) - circling)) / circling if node in ring else each_exit
