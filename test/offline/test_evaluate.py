import base64
import gzip
import json
import re
from dataclasses import replace

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
from distributed import LocalCluster
from shared_data import shared
from small_recordings import car, refusal, road, run, run_json, two_cars, write_csv

from reasonable_motion_ros import Config, Track
from reasonable_motion_ros.offline.evaluation import Protocol, evaluate, scoring
from reasonable_motion_ros.offline.evaluation.noise import TrackerNoise
from reasonable_motion_ros.offline.recordings import Frame, open_recording
from reasonable_motion_ros.offline.windows import RECORDING_ENDS


def means(group, part="predictor"):
    return {name: estimate["mean"] for name, estimate in group[part].items()}


def test_scores_that_follow_by_hand(tmp_path, capsys):
    summary = run_json(capsys, "evaluate", two_cars(tmp_path / "a.csv"), "--profile", "paper")
    overall = summary["overall"]
    ade_m = np.mean((np.arange(1, 61) / 10) ** 2 / 2)
    expected = {"min_ade_1": ade_m / 2, "min_fde_1": 9, "miss_rate_1": 0.5, "off_road_rate_1": 0}
    expected |= {"escape_rate": 0.5, "outrun_rate": 0.5, "stop_short_rate": 0}
    expected |= {"false_start_rate": None}
    assert means(overall, "constant_velocity") == pytest.approx(expected)
    assert means(overall)["min_fde_6"] == pytest.approx(9, abs=0.05)
    assert (means(overall)["coverage_ranked"], means(overall)["fallback_rate"]) == (1, 0)
    assert (overall["windows"], overall["skipped"]) == (2, {RECORDING_ENDS: 4})
    assert overall["solver"]["models"]["min"] >= overall["solver"]["modes"]["min"] >= 2
    assert summary["timing"]["ground_ms"]["mean"] > 0
    assert [case["track_id"] for case in summary["worst_cases"]] == ["2", "1"]


def test_what_a_planner_cares_about_is_in_the_tables_and_the_report(tmp_path, capsys):
    steps = range(71)
    rows = (
        car("1", steps) + car("2", steps, y=3.5, acceleration=-1) + car("3", steps, x=150, speed=0)
    )
    path, report = write_csv(tmp_path / "a.csv", rows), tmp_path / "a.html"
    assert run("evaluate", path, "--report", report) == 0
    lines = capsys.readouterr().out.splitlines()
    cells = {row[0]: row[1:] for row in (re.split(r"\s{2,}", line.strip()) for line in lines)}
    # Constant velocity is 4.5 m ahead of the braking car at 3 s, and 18 m at 6 s.
    for title in ("Leaves all modes within 3 s", "Stops short of the shortest"):
        assert (cells[title][2], cells[title][-1]) == ("33.33", "3")
    assert cells["Outruns the fastest mode"][2] == "0.00"
    assert cells["Stands, but the top mode moves"][-2:] == ["0.00", "1"]
    data = max(re.findall(r"[A-Za-z0-9+/=]+", report.read_text()), key=len)
    assert b"Stops short of the shortest" in gzip.decompress(base64.b64decode(data))


def test_every_window_is_scored_or_counted(tmp_path, capsys):
    steps = range(71)
    rows = car("1", steps) + car("2", steps, y=3.5, speed=0.2) + car("3", steps, kind="pedestrian")
    path = write_csv(tmp_path / "a.csv", rows + car("4", steps, x=99))
    filters = ["--kind", "vehicle", "--min-speed-mps", 1, "--max-tracks", 3]
    summary = run_json(capsys, "evaluate", path, *filters)
    assert summary["overall"]["windows"] == 1
    assert summary["overall"]["skipped"] == {
        scoring.OTHER_KIND: 3,
        scoring.TOO_SLOW: 1,
        scoring.REJECTED: 1,
        RECORDING_ENDS: 6,
    }
    assert "track '4'" in summary["warnings"][str(path)][0]


@pytest.mark.parametrize("protocol", [Protocol(), Protocol(noise=1, flicker=True)])
def test_changing_the_future_does_not_change_a_prediction(tmp_path, protocol):
    past = car("1", range(11))
    futures = [
        car("1", range(11, 71), x=21.5),
        car("1", range(11, 71), x=21.5, y=1.5, acceleration=-1) + car("2", range(11, 71), x=40),
    ]
    scored = []
    for future in futures:
        recording = open_recording(write_csv(tmp_path / "a.csv", past + future))
        scored += scoring.Scorer(recording, Config(), protocol)
    one, other = (
        [(m.label, m.probability, m.xy.tolist()) for m in s.prediction.modes] for s in scored
    )
    assert one == other
    assert abs(scored[0].scores.cv_min_fde_1 - scored[1].scores.cv_min_fde_1) > 10


def test_a_wild_sample_is_reported_and_is_no_part_of_the_truth(tmp_path, capsys):
    rows = car("1", range(71))
    rows[30], rows[40] = rows[30].replace("40.5000", "1e300"), rows[40].replace("50.5000", "nan")
    path = write_csv(tmp_path / "a.csv", rows)
    summary = run_json(capsys, "evaluate", path, "--report", tmp_path / "a.html")
    assert means(summary["overall"], "constant_velocity")["min_ade_1"] == pytest.approx(0)
    assert "track '1' at 3.00 s" in summary["warnings"][str(path)][0]


def test_noise_is_seeded_and_leaves_the_truth_alone(tmp_path):
    recording = open_recording(two_cars(tmp_path / "a.csv"))
    clean, noisy, again, other = (
        next(iter(scoring.Scorer(recording, Config(), Protocol(noise=noise, seed=seed))))
        for noise, seed in [(0, 0), (1, 0), (1, 0), (1, 1)]
    )
    assert noisy.prediction.track == again.prediction.track != other.prediction.track
    np.testing.assert_array_equal(noisy.window.future_xy, clean.window.future_xy)

    noise, frame = TrackerNoise(recording, 2.0, 0), Frame(0, [Track("1", "car", 0.0, 0.0)])
    seen = [noise(replace(frame, stamp_ns=step * 10**8)).tracks[0] for step in range(3000)]
    assert np.std([track.x for track in seen]) == pytest.approx(0.3, rel=0.1)
    assert seen[-1].vx is None


def test_each_recording_may_have_its_own_settings(tmp_path):
    for name in ("near", "far"):
        two_cars(tmp_path / name / "a.csv")

    def config_for(path):
        return Config(horizon_s=2.0 if path.parent.name == "near" else 6.0)

    summary = evaluate([tmp_path], config_for, jobs=1).summary()
    groups = [*summary["by_location"].values(), summary["mean_over_locations"]]
    errors_m = [means(group, "constant_velocity")["min_fde_1"] for group in groups]
    assert errors_m == pytest.approx([9, 1, 5])
    assert [group["windows"] for group in groups] == [2, 4, 6]


def test_one_core_all_cores_and_dask_agree_and_go_on_past_a_bad_recording(tmp_path, capsys):
    for number in range(3):
        two_cars(tmp_path / f"site{number % 2}" / f"{number}.csv", steps=71 + 30 * number)
    (tmp_path / "site0" / "1.csv").write_text("nothing of use")
    summaries = []
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        for how in (["--jobs", 1], ["--jobs", 2], ["--scheduler", cluster.scheduler_address]):
            assert run("evaluate", tmp_path, "--noise", 1, "--json", *how) == 1
            output = capsys.readouterr()
            assert f"{tmp_path}/site0/1.csv: no header row" in output.err
            summaries.append(json.loads(output.out) | {"timing": None})
        assert cluster.scheduler.task_prefixes["run_job"].state_counts["memory"] == 4
    assert summaries[0] == summaries[1] == summaries[2]
    assert [group["windows"] for group in summaries[0]["by_recording"].values()] == [2, 6, 4]


def test_bad_requests_get_one_line(tmp_path, capsys):
    short = two_cars(tmp_path / "short.csv", steps=30)
    assert "no window could be scored (the recording ends" in refusal(capsys, "evaluate", short)
    assert "absent.csv: no such file" in refusal(capsys, "evaluate", tmp_path / "absent.csv")
    assert "not 'tram'" in refusal(capsys, "evaluate", short, "--kind", "tram")
    assert "lost.osm" in refusal(capsys, "evaluate", short, "--map", tmp_path / "lost.osm")
    (tmp_path / "s.parquet").write_text("text")
    assert "not a readable Parquet" in refusal(capsys, "evaluate", tmp_path / "s.parquet")


def test_argoverse_scores_the_focal_agent_unless_told_otherwise(tmp_path, capsys):
    rows = [
        {"timestep": step, "track_id": str(category), "object_category": category}
        | {"object_type": "vehicle", "position_x": 30.0 * category + step, "position_y": 0.0}
        | {"heading": 0.0, "velocity_x": 10.0, "velocity_y": 0.0}
        for category in (1, 2, 3)
        for step in range(110)
    ]
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), tmp_path / "scenario_a.parquet")
    (tmp_path / "road.osm").write_text(road()[0])

    def scored(*options):
        summary = run_json(capsys, "evaluate", tmp_path, "--map", tmp_path / "road.osm", *options)
        return {(case["track_id"], case["stamp"]) for case in summary["worst_cases"]}

    assert scored() == {("3", 4.9)}
    assert scored("--agents", "scored") == {("2", 4.9), ("3", 4.9)}
    assert len(scored("--agents", "all")) == 3


def test_the_papers_tables_from_real_scenarios(capsys):
    with_future = shared("argoverse2/00010486-9a07-48ae-b493-cf4545855937")
    without = shared("argoverse2/0a0af725-fbc3-41de-b969-3be718f694e2")
    assert run("evaluate", with_future, without, "--paper", "--jobs", 1) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "Reachable union 100.00 90.63" in lines
    assert "Constant velocity, here 1.65 3.28 1.00" in lines
    assert f"{RECORDING_ENDS} 1" in lines
