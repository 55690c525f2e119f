"""`reasonable-motion map`."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from map_builder import MapBuilder
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from reasonable_motion_ros.cli import main
from reasonable_motion_ros.maps.plot import CONTROLS, SURFACES
from reasonable_motion_ros.maps.road_map import ControlKind, LaneKind


@pytest.fixture
def flawed(tmp_path):
    builder = MapBuilder()
    ids = [builder.straight((x, 0), (x + 20, 0), speed_limit="50") for x in (0, 20)]
    builder.rule("traffic_light", ids[:1], ref_line=[builder.way([(15, -2), (15, 2)])])
    builder.unshare()
    ids += [builder.straight((40.1, 0), (60, 0)), builder.lanelet([(0, 9), (9, 9)], None)]
    return str(builder.write(tmp_path / "flawed.osm")), ids


def test_json_lists_gaps_islands_and_what_was_skipped(flawed, capsys):
    path, (_, second, loose, broken) = flawed
    assert main(["map", path, "--json", "--no-bridge-gaps"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["lanes"], found["controls"]) == ({"road": 3}, {"signal": 1})
    assert len(found["signal_ids"]) == 1
    assert found["gaps"] == [{"from": second, "to": loose, "gap_m": 0.1, "at": [40, 0]}]
    assert found["islands"] == [[loose]]
    assert found["dead_ends"] == [second, loose]
    assert found["skipped"] == {"its right bound is missing": [broken]}


def test_a_bridged_gap_is_listed_as_such(flawed, capsys):
    path, (_, second, loose, _) = flawed
    assert main(["map", path, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["bridged"] == [{"from": second, "to": loose, "gap_m": 0.1, "at": [40, 0]}]
    assert (found["gaps"], found["islands"], found["dead_ends"]) == ([], [], [loose])


def test_text_and_plot(flawed, capsys, tmp_path):
    path, (_, second, loose, broken) = flawed
    assert main(["map", path, "--plot", str(tmp_path / "map.png")]) == 0
    text = capsys.readouterr().out
    for part in ("3 road", "50 km/h", f"missing: {broken}", f"{second} to {loose}, 0.10 m apart"):
        assert part in text
    pixels = imread(tmp_path / "map.png")[:, :1400, :3]  # left of the legend
    for colour in (SURFACES[LaneKind.ROAD], CONTROLS[ControlKind.SIGNAL]):
        assert (np.abs(pixels - to_rgb(colour)).max(axis=-1) < 0.01).sum() > 200


def test_a_plot_never_overwrites_the_map(flawed, capsys):
    assert main(["map", flawed[0], "--plot", flawed[0]]) == 1
    assert ".png" in capsys.readouterr().err


def test_a_comma_decimal_locale_gives_the_same_map(flawed, capsys, tmp_path):
    (tmp_path / "comma").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    )
    (tmp_path / "ascii").write_text(
        "<escape_char> /\nCHARMAP\n<U0000>..<U007F> /x00\nEND CHARMAP\n"
    )
    command = ["localedef", "-c", "-f", "./ascii", "-i", "./comma", "./de_DE"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)  # warns of the rest
    program = (
        "import locale, sys; from reasonable_motion_ros.cli import main;"
        "locale.setlocale(locale.LC_NUMERIC, 'de_DE'); assert locale.str(0.5) == '0,5';"
        "main(sys.argv[1:])"
    )
    words = ["map", flawed[0], "--json"]
    environment = os.environ | {"LOCPATH": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", program, *words], env=environment)
    main(words)
    assert printed.decode() == capsys.readouterr().out
