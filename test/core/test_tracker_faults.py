"""What is believed of faulty trackers, over random speeds and bends."""

import numpy as np
import pytest
from made_tracks import (
    any_drive,
    believed,
    drive,
    lagging,
    noise,
    noisy,
    positions_only,
    truth,
)
from pytest import approx
from roads import highway

from reasonable_motion_ros import Predictor, Track

TRACKS = 24
FACTORS = {
    "0.60 times": 0.6,
    "3.60 times what the positions show, as if in km/h": 3.6,
    "15 degrees to the left": np.exp(1j * np.radians(15)),
    "15 degrees to the right": np.exp(-1j * np.radians(15)),
    "point backwards": -1,
}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def drives(rng, count=TRACKS, **options):
    return [any_drive(rng, **options) for _ in range(count)]


def among_sound_tracks(rng, runs):
    """So that nothing is learnt of the tracker as a whole."""
    states = believed([*runs, *drives(rng, 2 * len(runs), ticks=len(runs[0].position))])
    for name, column in vars(states).items():
        setattr(states, name, column if name == "warnings" else column[: len(runs)])
    return states


def velocity_error(states, runs):
    """(runs, ticks) as a share of the speed, of the motion that the predictor starts from."""
    motion = states.speed_mps * np.exp(1j * states.course_rad)
    return np.abs(motion / truth(runs, "velocity") - 1)


def heading_error(states, runs):
    return np.abs(np.angle(np.exp(1j * (states.heading_rad - truth(runs, "heading")))))


@pytest.mark.parametrize("step_s", [0.02, 0.1, 0.5])
def test_a_sound_tracker_is_believed_as_it_is(rng, step_s):
    runs = [
        drive(rng, rng.uniform(4, 20), 40, rng.uniform(-0.01, 0.01), 0.4, step_s=step_s)
        for _ in range(TRACKS)
    ]
    states = believed(runs, step_s)
    assert np.array_equal(states.velocity, truth(runs, "velocity"))
    assert np.array_equal(states.heading_rad, truth(runs, "heading"))
    for name in ("acceleration_now_mps2", "acceleration_mps2", "acceleration_long_mps2"):
        assert getattr(states, name)[:, -1] == approx(0.4, abs=0.01)
    assert states.age_s[:, -1] == approx(39 * step_s)
    assert not any(states.warnings)


@pytest.mark.parametrize("factor", [*FACTORS.values(), 0])
@pytest.mark.parametrize(("jitter_m", "ticks", "error"), [(0, 10, 0.03), (0.05, 25, 0.15)])
def test_positions_win_over_a_wrong_velocity(rng, factor, jitter_m, ticks, error):
    runs = drives(rng)
    faulty = [noisy(rng, run.but(velocity=factor * run.velocity), jitter_m, 0) for run in runs]
    states = among_sound_tracks(rng, faulty)
    assert velocity_error(states, runs)[:, ticks:].max() < error
    assert not states.reversing[:, ticks:].any()


@pytest.mark.parametrize(("jitter_m", "error"), [(0, 0.08), (0.05, 0.2)])
def test_a_new_tracks_velocity_that_converges_late_is_no_acceleration(rng, jitter_m, error):
    runs = drives(rng)
    late = [noisy(rng, lagging(run, rng.uniform(0.3, 1.2), 0), jitter_m, 0) for run in runs]
    states = believed(late)
    assert velocity_error(states, runs)[:, 5:].max() < error
    assert np.quantile(np.abs(states.acceleration_mps2[:, 5:]), 0.95) < 1.0


@pytest.mark.parametrize("words", FACTORS)
def test_a_trackers_fault_is_named_and_mended_from_a_new_tracks_first_tick(rng, words):
    runs = drives(rng, 8, ticks=60)
    faulty = [noisy(rng, run.but(velocity=FACTORS[words] * run.velocity), 0.03, 0) for run in runs]
    faulty[0] = faulty[0].from_tick(50)
    states = believed(faulty)
    assert velocity_error(states, runs)[:, 50:].max() < 0.05
    assert "velocities" in states.warnings[-1] and words in states.warnings[-1]


def test_a_steady_lag_is_named_and_made_up_for(rng):
    runs = [drive(rng, rng.uniform(14, 30), 50, 0, rng.choice([-2, 2])) for _ in range(8)]
    states = believed([lagging(run, 0.5) for run in runs])
    assert np.abs(states.velocity - truth(runs, "velocity"))[:, 30:].max() < 0.25
    assert states.warnings[-1] == "the tracker's velocities lag 0.5 s behind its positions"


@pytest.mark.parametrize("sound", [0, 1, 5])
def test_one_odd_track_does_not_spoil_the_others(rng, sound):
    odd, *runs = drives(rng, 2 + sound, ticks=60)
    runs[0] = runs[0].from_tick(50)
    states = believed([*runs, odd.but(velocity=0.5 * odd.velocity, heading=odd.heading + 0.4)])
    assert np.array_equal(states.velocity[:-1, 50:], truth(runs, "velocity")[:, 50:])
    assert np.array_equal(states.heading_rad[:-1, 50:], truth(runs, "heading")[:, 50:])
    assert bool(states.warnings[-1]) == (sound == 0)


def test_a_tracker_that_recovers_is_believed_again(rng):
    runs = drives(rng, 6, ticks=120, speeds_mps=(12, 30))
    scale = np.where(np.arange(120) < 40, 0.6, 1)
    states = believed([run.but(velocity=scale * run.velocity) for run in runs])
    assert velocity_error(states, runs)[:, 65:].max() < 0.03
    assert states.warnings[39] and not states.warnings[-1]


@pytest.mark.parametrize("fault", ["white", "lasting", "jumps", "stale", "slides"])
def test_velocities_win_over_bad_positions(rng, fault):
    ticks = np.arange(60)

    def spoilt(run):
        shift = rng.uniform(0.5, 3) * np.exp(1j * rng.uniform(0, 7))
        return run.position + {
            "white": noise(rng, 60, rng.uniform(0.05, 0.6)),
            "lasting": noise(rng, 60, rng.uniform(0.05, 0.3), 0.7),
            "jumps": shift * (ticks // rng.integers(3, 30) % 2),
            "stale": run.position[ticks - ticks % rng.integers(2, 5)] - run.position,
            "slides": shift * np.clip((ticks - 30) / 4, 0, 1),
        }[fault]  # fmt: skip

    runs = drives(rng, ticks=60)
    states = believed([run.but(position=spoilt(run)) for run in runs])
    assert np.mean(states.velocity == truth(runs, "velocity")) > 0.99
    assert velocity_error(states, runs)[:, 10:].max() < 0.02
    assert not any(states.warnings) and states.braking_mps2.max() < 1


@pytest.mark.parametrize("what", ["heading", "velocity", "both"])
def test_flips_for_some_ticks_are_undone(rng, what):
    runs, faulty = drives(rng, speeds_mps=(2, 20)), []
    for run in runs:
        flips = np.repeat(rng.random(20) < 0.3, 2) & (np.arange(40) > 5)
        heading = run.heading + np.pi * flips * (what != "velocity")
        velocity = np.where(flips & (what != "heading"), -run.velocity, run.velocity)
        faulty.append(run.but(heading=heading, velocity=velocity))
    states = believed(faulty)
    assert velocity_error(states, runs).max() < 0.01 and heading_error(states, runs).max() < 0.01
    assert not states.reversing.any() and np.abs(states.yaw_rate_rps).max() < 0.5


def test_a_heading_that_is_always_flipped_is_learnt_from_the_fast_tracks(rng):
    runs = [drive(rng, speed_mps, 60) for speed_mps in (3, 8, 12, 20)]
    faulty = [run.but(heading=run.heading + np.pi) for run in runs]
    states = believed([faulty[0].from_tick(30), *faulty[1:]])
    assert np.nanmax(heading_error(states, runs)) < 0.01 and not np.nansum(states.reversing)
    assert "headings point backwards" in states.warnings[-1]


def test_real_reversing_stays_reversing(rng):
    runs = [drive(rng, rng.uniform(0.8, 5), 80, rng.uniform(-0.1, 0.1)) for _ in range(TRACKS)]
    runs = [run.but(heading=run.heading + np.pi) for run in runs]
    flips = np.pi * np.isin(np.arange(80), (20, 21, 22, 50))
    states = believed([run.but(heading=run.heading + flips) for run in runs])
    assert states.reversing.all() and heading_error(states, runs).max() < 0.01
    assert not any(states.warnings)


def test_a_skewed_heading_yields_to_velocity_and_positions(rng):
    runs = [drive(rng, rng.uniform(5, 15), 60) for _ in range(6)]
    faulty = [noisy(rng, run.but(heading=run.heading + 0.26), 0.05, 0.2) for run in runs]
    assert heading_error(among_sound_tracks(rng, faulty), runs)[:, 20:].max() < 0.06
    states = believed([faulty[0].from_tick(50), *faulty[1:]])
    assert heading_error(states, runs)[:, 50:].max() < 0.03
    assert "headings point 15 degrees to the left" in states.warnings[-1]


def test_stated_deviations_tip_the_balance(rng):
    run = drive(rng, 12)
    skewed = run.but(velocity=run.velocity * np.exp(0.2j))
    guessing = run.but(velocity=0 * run.velocity).saying(velocity_std=10.0)
    unsure = run.but(heading=run.heading + 2.5).saying(heading_std=2.0)
    states = believed([skewed, skewed.saying(position_std=5.0), guessing, unsure])
    assert states.velocity[:2, -1] == approx([run.velocity[-1], skewed.velocity[-1]], abs=0.05)
    assert states.velocity[2, 1] == approx(run.velocity[1], abs=0.05)
    assert states.heading_rad[3] == approx(run.heading)


@pytest.mark.parametrize(("jitter_m", "share"), [(0, 1), (0.03, 0.99), (0.1, 0.97)])
def test_a_parked_cars_false_speed_is_found_out(rng, jitter_m, share):
    runs = [drive(rng, 0, 100) for _ in range(TRACKS)]
    false = [run.but(velocity=rng.uniform(0.5, 3) * np.exp(1j * run.heading)) for run in runs]
    states = believed([noisy(rng, run, jitter_m, jitter_m) for run in false])
    assert np.mean(states.speed_mps[:, 45:] == 0) >= share
    assert np.median(states.standing_s[:, -1]) > 8 and np.median(states.travelled_m[:, -1]) == 0


@pytest.mark.parametrize("kept", [0, 0.7])
def test_standing_is_remembered_through_jitter_gaps_jumps_and_a_burst_of_speed(rng, kept):
    runs, ticks = (
        [noisy(rng, drive(rng, 0, 120), 0.1, 0.2, kept) for _ in range(TRACKS)],
        np.arange(120),
    )
    for run in runs:
        run.position[40:45] = np.nan
        run.position[100:] += 1.5
        run.velocity[70:80] += rng.uniform(1, 3)
    states = believed(runs)
    assert np.mean(states.speed_mps[:, ticks > 50] == 0) > 0.98
    assert np.quantile(states.standing_s[:, -1], 0.1) > 10
    assert np.quantile(states.travelled_m[:, -1], 0.9) == 0


@pytest.mark.parametrize(("jitter_m", "ticks"), [(0, 3), (0.05, 11)])
def test_pulling_away_is_seen_after_a_long_stand(rng, jitter_m, ticks):
    runs = [drive(rng, 0, 90, 0, rng.uniform(1, 3), from_s=6) for _ in range(TRACKS)]
    states = believed([noisy(rng, run, jitter_m, 2 * jitter_m) for run in runs])
    assert states.standing_s[:, 60] == approx(6, abs=0.5)
    assert states.speed_mps[:, 60 + ticks :].all() and not states.standing_s[:, 60 + ticks :].any()


def test_a_car_that_drove_here_is_told_from_one_never_seen_moving(rng):
    stopped, parked = drive(rng, 8, 80, 0, -2), drive(rng, 0, 80)
    states = believed([noisy(rng, run, 0.03, 0.03) for run in (stopped, parked)])
    assert states.travelled_m[:, -1] == approx([16, 0], abs=0.5)
    assert states.standing_s[:, -1] == approx([3.5, 7.9], abs=0.5)
    assert states.age_s[:, -1] == approx(7.9)


def test_a_track_that_comes_as_stationary_has_stood_for_long_unless_it_moves(rng):
    parked, driving, stopped = drive(rng, 0), drive(rng, 5), drive(rng, 4, 40, 0, -2)
    runs = [
        parked,
        parked.but(velocity=parked.velocity + 0.9),
        driving.but(velocity=0 * driving.velocity),
        drive(rng, 1),
        stopped,
    ]
    states = believed([run.saying(is_stationary=True) for run in runs])
    assert states.standing_s[:2].min() >= 60
    assert not states.standing_s[2:4, 10:].any()
    assert states.speed_mps[2:4, -1] == approx([5, 1], abs=0.01)
    assert states.standing_s[4, -1] == approx(1.5, abs=0.5)


@pytest.mark.parametrize("step_s", [0.05, 0.1])
@pytest.mark.parametrize(("reported", "after_s"), [(lambda run: run, 0.3), (positions_only, 0.4)])
def test_hard_braking_shows_at_once_and_at_its_size(rng, reported, after_s, step_s):
    rates, ticks = rng.uniform(3, 10, TRACKS), round(4 / step_s)
    runs = [drive(rng, rng.uniform(21, 35), ticks, 0.002, -rate, 2, step_s) for rate in rates]
    states = believed([reported(run) for run in runs], step_s)
    onset, seen = round(2 / step_s), round((2 + after_s) / step_s)
    assert not states.braking_mps2[:, : onset + 1].any()
    assert states.braking_mps2[:, seen:] / rates[:, None] == approx(1, abs=0.05)
    assert states.acceleration_now_mps2[:, seen:] / rates[:, None] == approx(-1, abs=0.05)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rng, run: noisy(rng, run, 0.15, 0.3, 0.7),
        lambda rng, run: positions_only(noisy(rng, run, 0.03, 0)),
        lambda rng, run: lagging(run, 0.6),
    ],
)
def test_hard_braking_shows_within_a_second_through_noise_or_lag(rng, spoil):
    runs = [drive(rng, rng.uniform(20, 35), 40, 0, -8, 2) for _ in range(TRACKS)]
    states = believed([spoil(rng, run) for run in runs])
    assert np.mean(np.abs(states.braking_mps2[:, 30:] - 8) < 2.5) > 0.9


@pytest.mark.parametrize("reported", [lambda run: run, positions_only])
def test_braking_ends_with_a_stop_and_no_reversing(rng, reported):
    runs = [drive(rng, speed_mps, 50, 0, -speed_mps / 2, 1) for speed_mps in range(4, 20)]
    states = believed([reported(run).but(heading=run.heading) for run in runs])
    assert not states.reversing.any()
    assert not states.braking_mps2[:, 36:].any() and not states.speed_mps[:, 42:].any()


@pytest.mark.parametrize("reported", [lambda run: run, positions_only])
@pytest.mark.parametrize("kept", [0, 0.7])
def test_noise_dropouts_and_jumps_do_not_fake_braking(rng, reported, kept):
    runs = [drive(rng, rng.uniform(5, 30), 100) for _ in range(TRACKS)]
    scale = rng.uniform(0.1, 1, TRACKS)
    runs = [noisy(rng, run, 0.15 * k, 0.3 * k, kept) for run, k in zip(runs, scale, strict=True)]
    for run in runs:
        run.position[70:] -= run.velocity[0] / 10
        run.velocity[40] = 0
    assert np.mean(believed([reported(run) for run in runs]).braking_mps2 > 0) < 0.002


@pytest.mark.parametrize("fault", [*FACTORS.values(), "late"])
def test_the_top_mode_keeps_its_lane_and_its_pace(rng, fault):
    graph = highway(lanes=2)[0].load()
    for speed_mps in rng.uniform(6, 25, 2).tolist():
        predictor = Predictor(graph)
        for time_s in np.arange(16) / 10:
            v = complex(speed_mps * (1 - np.exp(-time_s / 0.7) if fault == "late" else fault))
            track = Track("a", "car", 50 + speed_mps * time_s, 0, None, v.real, v.imag)
            predictor.observe([track], time_s)
        top = predictor.predict()[0].modes[0]
        assert np.abs(top.xy[:, 1]).max() < 0.5 and not top.fallback
        assert top.xy[29, 0] - track.x == approx(3 * speed_mps, rel=0.2)
