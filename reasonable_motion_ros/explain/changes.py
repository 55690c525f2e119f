"""Scenes that differ from a track's own in one thing, each with that in words."""

from cmath import rect
from collections.abc import Iterator
from dataclasses import replace
from math import asin, radians

import numpy as np

from reasonable_motion_ros.core.inputs import Signal
from reasonable_motion_ros.core.numeric import clip
from reasonable_motion_ros.core.prediction import Manoeuvre
from reasonable_motion_ros.domains.agent import Agent
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.others import coming_at, named
from reasonable_motion_ros.explain.parting import furthest
from reasonable_motion_ros.explain.phrases import side_of
from reasonable_motion_ros.explain.view import View, acceleration_mps2
from reasonable_motion_ros.explain.way_causes import is_led
from reasonable_motion_ros.tracks.scene import Scene
from reasonable_motion_ros.tracks.signal_log import Timing

RATES_MPS2 = (-4.0, -3.0, -2.0, -1.0, 0.0, 1.0, 2.0)
SPEED_FACTORS = ((1.25, 1.5, 2.0), (0.75, 0.5, 0.25))
SETTING_OFF_MPS, SETTING_OFF_MPS2 = (0.7, 2.0), 1.0
YAW_RATES_DEG_S = (5, 10, 20, 30)
DRIFTS_MPS = (-1.0, -0.6, -0.3, 0.0, 0.3, 0.6, 1.0, 1.5)
BEARINGS_DEG = (10, 20, 35)
LEAVING_MPS = 3.0
BEGUN_S = 1.0  # for which a turn or a drift is taken to have been under way
MOST_SINE = 0.5
ASIDE_M = 1.0
Change = tuple[str, Scene]
Ladder = Iterator[Change]  # of one kind, the smallest first


def other_lights(scene: Scene, views: list[View]) -> Ladder:
    signals = [(view, slot) for view in views for slot in view.slots if view.kind(slot) == "signal"]
    for view, slot in signals[:1]:
        key = view.signal_id(slot)
        for colour in {"green": ["red"], "red": ["green"]}.get(view.light(slot), ["green", "red"]):
            just_now = Timing(0.0, 0.0, scene.signals.get(key), (), 0.0)
            altered = replace(
                scene,
                signals={**scene.signals, key: Signal(key, colour)},
                timings={**scene.timings, key: just_now},
            )
            yield f"the signal turned {colour}", altered


def without_others(case: Case, views: list[View]) -> Ladder:
    """Each of those that it reacts to, and then all of them."""
    others: list[Agent] = []
    for view in views:
        others += [body[0] for body in map(view.body, view.slots) if body]
        if view.leader is not None and is_led(view):
            others.append(view.leader)
        others += [own.agent for gate in view.gates for own in coming_at(view.trace.ahead, gate)]
    others = [*dict.fromkeys([*case.partners, *others])]
    scene = case.situation.scene
    for other in others[:2]:
        rest = [row for row in range(len(scene.tracks)) if row != other.row]
        yield f"{named(other)} were not there", _with_only(scene, rest)
    if len(others) > 1:
        yield "it were alone on the road", _with_only(scene, [case.row])


def _with_only(scene: Scene, rows: list[int]) -> Scene:
    tracks, states = [scene.tracks[row] for row in rows], [scene.states[row] for row in rows]
    return replace(scene, tracks=tracks, states=states)


def leader_leaving(scene: Scene, view: View) -> Ladder:
    leader = view.leader
    if leader is not None and view.fact("leader") and not leader.speed_mps:
        yield f"{named(leader)} pulled away", _started(scene, leader, LEAVING_MPS)


def setting_off(case: Case) -> Ladder:
    for speed_mps in SETTING_OFF_MPS:
        altered = _started(case.situation.scene, case.agent, speed_mps)
        yield f"it were pulling away at {speed_mps:.1f} m/s", altered


def _started(scene: Scene, agent: Agent, speed_mps: float) -> Scene:
    return _with(
        scene,
        agent.row,
        speed_mps=speed_mps,
        velocity=rect(speed_mps, agent.course_rad),
        course_rad=agent.course_rad,
        standing_s=0.0,
        since_slow_m=0.0,
        **_accelerating(SETTING_OFF_MPS2),
    )


def _accelerating(rate_mps2: float) -> dict[str, float]:
    """The fields of a `State` that has done so for seconds."""
    spans = "acceleration_now_mps2", "acceleration_mps2", "acceleration_long_mps2"
    return dict.fromkeys(spans, rate_mps2)


def other_rates(case: Case, is_more: bool) -> Ladder:
    now_mps2, sign = acceleration_mps2(case.agent), 1 if is_more else -1
    for rate in (rate for rate in RATES_MPS2[::sign] if sign * (rate - now_mps2) > 0.3):
        does = f"were {'braking' if rate < 0 else 'speeding up'} at {abs(rate):.0f} m/s²"
        changed = {**_accelerating(rate), "braking_mps2": max(-rate, 0.0)}
        altered = _with(case.situation.scene, case.row, **changed)
        yield f"it {does if rate else 'held its speed'}", altered


def at_speed(scene: Scene, row: int, speed_mps: float) -> Scene:
    state = scene.states[row]
    ratio = speed_mps / state.speed_mps
    scaled = {"velocity": state.velocity * ratio, "habit": state.habit * ratio}
    return _with(scene, row, speed_mps=speed_mps, **scaled)


def other_steering(case: Case, first: Manoeuvre, second: Manoeuvre) -> Ladder:
    """Towards the side on which the second lies."""
    scene, row, state = case.situation.scene, case.row, case.agent.state
    modes = furthest(first), furthest(second)
    one, other = (mode.xy @ (1, 1j) - state.position for mode in modes)
    as_far_m = min(abs(one[-1]), abs(other[-1]))
    one, other = (own[np.abs(np.abs(own) - as_far_m).argmin()] for own in (one, other))
    sign = 1 if (other * one.conjugate()).imag > 0 else -1
    views = [view for view in map(View.of, modes) if view]
    if len({view.route.start_side for view in views}) > 1:
        now_mps = views[0].drift_mps
        drifts_mps = [sign * own for own in DRIFTS_MPS if own > sign * now_mps + 0.1]
        for drift_mps in drifts_mps:
            sine = clip((drift_mps - now_mps) / case.speed_mps, -MOST_SINE, MOST_SINE)
            drifts = f"had drifted {side_of(drift_mps)} at {abs(drift_mps):.1f} m/s for a second"
            altered = _turned(scene, row, asin(sine), (drift_mps - now_mps) * BEGUN_S)
            yield f"it {drifts if drift_mps else 'were not drifting'}", altered
    elif any(view.at.is_free for view in views):
        for bearing_deg in BEARINGS_DEG:
            altered = _turned(scene, row, sign * radians(bearing_deg), 0.0)
            yield f"it were heading {bearing_deg}° further {side_of(sign)}", altered
    else:
        now_rps = state.yaw_rate_rps
        altered, side = scene, side_of(sign)
        for rate_deg_s in (0, *YAW_RATES_DEG_S):
            more_rps = sign * radians(rate_deg_s) - now_rps
            if sign * more_rps > radians(2):
                altered = _turned(scene, row, more_rps * BEGUN_S / 2, 0.0)
                steers = f"were steering {side} at {rate_deg_s}°/s"
                altered = _with(altered, row, yaw_rate_rps=now_rps + more_rps)
                yield f"it {steers if rate_deg_s else 'were not steering'}", altered
        if altered is not scene:
            aside = f"it {steers} and {ASIDE_M:g} m further {side}"
            yield aside, _turned(altered, row, 0.0, sign * ASIDE_M)


def _turned(scene: Scene, row: int, angle_rad: float, leftwards_m: float) -> Scene:
    state, turn = scene.states[row], rect(1.0, angle_rad)
    return _with(
        scene,
        row,
        position=state.position + 1j * rect(leftwards_m, state.course_rad),
        velocity=state.velocity * turn,
        habit=state.habit * turn,
        heading_rad=state.heading_rad + angle_rad,
        course_rad=state.course_rad + angle_rad,
    )


def _with(scene: Scene, row: int, **values: complex) -> Scene:
    states = list(scene.states)
    states[row] = states[row].but(**values)
    return replace(scene, states=states)
