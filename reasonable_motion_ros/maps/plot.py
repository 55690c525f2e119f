"""Draw a graph with Matplotlib, alone or under other things.

>>> draw_map(axes, graph)
"""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from reasonable_motion_ros.core.arrays import Floats
from reasonable_motion_ros.core.inputs import Signal
from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.readers.polylines import Polylines, plan_length
from reasonable_motion_ros.maps.road_map import ControlKind, LaneKind, Marking, Turn

SURFACES = {
    LaneKind.SHOULDER: "#eeece6",
    LaneKind.WALKWAY: "#ece0c8",
    LaneKind.ROAD: "#dcdfe4",
    LaneKind.CORRIDOR: "#dde5ee",
    LaneKind.BUS: "#ecd3d3",
    LaneKind.BICYCLE: "#cfe6d2",
    LaneKind.CROSSWALK: "#f5dd8ea0",
}
PAINT: dict[Marking, dict[str, Any]] = {
    Marking.DASHED: {"color": "white", "linewidth": 1.0, "linestyle": (0, (4, 4))},
    Marking.TRANSITIONAL: {"color": "white", "linewidth": 1.0, "linestyle": (0, (8, 2))},
    Marking.SOLID: {"color": "#9ba1ab", "linewidth": 0.7},
    Marking.BARRIER: {"color": "#565c66", "linewidth": 0.9},
}
FENCE: dict[str, Any] = {"color": "#7a4a1d", "linewidth": 1.6}
CONTROLS = {
    ControlKind.STOP: "#d1242f",
    ControlKind.ALL_WAY_STOP: "#8b1a4a",
    ControlKind.YIELD: "#e08a00",
    ControlKind.SIGNAL: "#30363d",
    ControlKind.CROSSWALK: "#b08800",
}
LIGHTS = {"red": "#ff1f1f", "amber": "#ffb000", "green": "#1a9850"}
ROUTES = {None: "#66758c", Turn.LEFT: "#8250df", Turn.STRAIGHT: "#1f6feb", Turn.RIGHT: "#12a5a5"}


def draw_map(
    axes: Axes, graph: Graph, routes: bool = False, signals: Sequence[Signal] = ()
) -> list[Any]:
    """Draw the surfaces, markings, barriers and stop lines below z-order 1; return the legend.

    With `routes`, also each lane's centre and direction, coloured by its turn.
    """
    lanes, legend = graph.map.lanes, list[Any]()
    for kind, colour in SURFACES.items():
        rings = [np.concatenate([n.left, n.right[::-1]])[:, :2] for n in lanes if n.kind is kind]
        if rings:
            axes.add_collection(PolyCollection(rings, color=colour, linewidth=0.3, zorder=0.1))
            legend.append(Patch(color=colour, label=kind.value))
    for marking, style in PAINT.items():
        bounds = [lane.left for lane in lanes if lane.left_marking is marking]
        shared = {other for _, other in graph.map.neighbours if marking is Marking.DASHED}
        bounds += [
            lane.right
            for index, lane in enumerate(lanes)
            if lane.right_marking is marking and index not in shared
        ]
        _draw_lines(axes, bounds, zorder=0.2, **style)
    if graph.map.barriers:
        _draw_lines(axes, graph.map.barriers, zorder=0.25, **FENCE)
        legend.append(Line2D([], [], label="fence, wall or rail", **FENCE))
    if routes or lanes[0].kind is LaneKind.CORRIDOR:
        legend += _draw_routes(axes, graph)
    legend += _draw_stop_lines(axes, graph, signals)
    axes.set_aspect("equal")
    axes.autoscale_view()
    return legend


def save_map_plot(graph: Graph, path: Path, gaps: Sequence[Sequence[float]] = ()) -> None:
    """`gaps` are (x, y) places to ring as disconnected. Bridged gaps get a ring of their own."""
    min_x, min_y, max_x, max_y = graph.extent
    shape = np.array([max_x - min_x, max_y - min_y])
    width, height = np.maximum(12 * shape / shape.max(), (7, 3))
    figure = Figure(figsize=(width + 2.5, height + 1), layout="constrained")
    axes = figure.subplots()
    legend = draw_map(axes, graph, routes=True)
    bridged = [gap.at for gap in graph.map.bridged]
    for places, label, colour in (
        (gaps, "not connected", "#d1242f"),
        (bridged, "bridged", "#1a9850"),
    ):
        if places:
            style: dict[str, Any] = {"color": colour, "fillstyle": "none", "markersize": 11}
            legend += axes.plot(*np.transpose(places), "o", label=label, **style)
    axes.set_adjustable("datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    title = f"{Path(graph.map.name).name}\n{graph.map.projection}"
    axes.set_title(title.replace("$", r"\$"), loc="left", fontsize=10)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(handles=legend, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, dpi=140)


def _draw_lines(axes: Axes, lines: list[Floats], **style: Any) -> None:
    if lines:
        axes.add_collection(LineCollection([line[:, :2] for line in lines], **style))


def _draw_stop_lines(axes: Axes, graph: Graph, signals: Sequence[Signal]) -> list[Line2D]:
    lit = {signal.id: signal.colour for signal in signals if signal.colour in LIGHTS}
    # By legend entry and by place, since the lanes that fan out from one line each have it.
    bars: dict[tuple[str, str], dict[tuple, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for node, stop_lines in graph.stop_lines.items():
        for stop_line in stop_lines:
            control, bar = stop_line.control, _bar(graph, node, stop_line.station_m)
            name = control.kind.value.replace("_", " ").replace("crosswalk", "crosswalk line")
            entry = name, CONTROLS[control.kind]
            if control.kind is ControlKind.SIGNAL and control.id in lit:
                entry = f"{lit[control.id]} light", LIGHTS[lit[control.id]]
            bars[entry][graph.predecessors[node] or node, round(stop_line.station_m)].append(bar)
    legend = []
    for (label, colour), places in sorted(bars.items()):
        lines = [np.mean(fanned, axis=0) for fanned in places.values()]
        is_signal = colour in (CONTROLS[ControlKind.SIGNAL], *LIGHTS.values())  # overrides a sign
        _draw_lines(axes, lines, color=colour, linewidth=2.2, zorder=0.6 if is_signal else 0.5)
        legend.append(Line2D([], [], color=colour, linewidth=2.2, label=label))
    return legend


def _draw_routes(axes: Axes, graph: Graph) -> list[Line2D]:
    turns, legend = graph.junction_turns, []
    for turn, colour in ROUTES.items():
        centres = [lane.centre for n, lane in enumerate(graph.map.lanes) if turns.get(n) is turn]
        if not centres:
            continue
        _draw_lines(axes, centres, color=colour, linewidth=0.7, zorder=0.3)
        lines, every = Polylines.of(centres), np.arange(len(centres))
        at = lines.at(every, 0.65)
        ahead = lines.at(every, 0.66) - at
        ahead /= np.maximum(plan_length(ahead), 1e-12)[:, None]
        head = {"headwidth": 5, "headlength": 7, "headaxislength": 6, "width": 0.01, "scale": 14}
        axes.quiver(
            *at.T[:2], *ahead.T[:2], color=colour, pivot="mid", units="inches", zorder=0.4, **head
        )
        legend.append(Line2D([], [], color=colour, label=turn.value if turn else "lane centre"))
    return legend


def _bar(graph: Graph, node: int, station_m: float) -> Floats:
    """A line across the segment, where the predictor takes traffic to stop."""
    centre = graph.segments.centre[node, :, :2]
    place = station_m / graph.length_m[node] * (len(centre) - 1)
    chord = int(np.clip(place, 0, len(centre) - 2))
    x, y = step = centre[chord + 1] - centre[chord]
    to_left = np.array([-y, x]) / max(plan_length(step), 1e-9)
    left_m, right_m = graph.segments.width_m[node, chord]
    return centre[chord] + (place - chord) * step + np.outer([left_m, -right_m], to_left)
