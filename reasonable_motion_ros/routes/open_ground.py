"""Routes that follow no lane. They are kept at the origin, and laid at a track as needed."""

from math import ceil, cos, exp, radians, sin
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from reasonable_motion_ros.core.numeric import Vec, zeros
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.domains.bends import Guide
from reasonable_motion_ros.domains.domain import Gait
from reasonable_motion_ros.reasoning.answers import Answer
from reasonable_motion_ros.reasoning.facts import Query
from reasonable_motion_ros.routes.layout import NO_NODE, Layout
from reasonable_motion_ros.routes.paths import Path
from reasonable_motion_ros.routes.route import Route, RouteEvent

# No fallback goes farther than this many times as far as its present speed takes it.
HASTE: Final = 1.4
STRAIGHT_RAD: Final = 1e-3


def free_route(gait: Gait, query: Query, bearing_deg: int, answer: Answer | None) -> Layout:
    """It veers to a bearing. With no stable model behind it, it is a fallback."""
    veering_m, spacing_m = gait.settling_m / 4 if answer else gait.settling_m, gait.spacing_m
    middles_m = [(chord + 0.5) * spacing_m for chord in range(ceil(4 * veering_m / spacing_m))]
    headings_rad = vec[float](
        [radians(bearing_deg) * (1 - exp(-at_m / veering_m)) for at_m in middles_m]
    )
    route = Route(
        query=query,
        models=(answer.model,) if answer else (),
        charges=answer.charges if answer else (),
        events=tuple(RouteEvent(e.name, e.detail, 0, 0.0) for e in answer.events) if answer else (),
        changes=(),
        start=NO_NODE,
        ends=False,
        start_side=0,
        nodes=(),
        node_stations_m=(0.0,),
        lane_ids=(),
        lane_stations_m=(),
    )
    return Layout(route, _stepped(0.0, 0.0, headings_rad, spacing_m))


def laid_down(path: Path, agent: Agent, guide: Guide | None) -> Path:
    """From the origin to a track's pose, and bent as the road that guides it is."""
    if guide:
        chords, traits = len(path.x) - 1, agent.traits
        spacing_m = max(
            HASTE * agent.speed_mps * traits.horizon_s / float(chords), traits.spacing_m
        )
        middles_m = vec[float]([(float(chord) + 0.5) * spacing_m for chord in range(chords)])
        headings_rad = guide.turned_rad(middles_m)
        if any(abs(turned_rad) > STRAIGHT_RAD for turned_rad in headings_rad):
            for chord in range(chords):
                headings_rad[chord] += agent.course_rad + path.heading_at(middles_m[chord])
            return _stepped(agent.x, agent.y, headings_rad, spacing_m)
    x, y = zeros(len(path.x)), zeros(len(path.x))
    along_x, along_y = cos(agent.course_rad), sin(agent.course_rad)
    for point in range(len(x)):
        x[point] = agent.x + path.x[point] * along_x - path.y[point] * along_y
        y[point] = agent.y + path.x[point] * along_y + path.y[point] * along_x
    return Path(x, y, path.z, path.spacing_m)


def _stepped(start_x: float, start_y: float, headings_rad: Vec, spacing_m: float) -> Path:
    points: i64 = len(headings_rad) + 1
    x, y = zeros(points), zeros(points)
    x[0], y[0] = start_x, start_y
    for chord in range(len(headings_rad)):
        x[chord + 1] = x[chord] + spacing_m * cos(headings_rad[chord])
        y[chord + 1] = y[chord] + spacing_m * sin(headings_rad[chord])
    return Path(x, y, zeros(points), spacing_m)
