"""Choosing sources that cover the plane of SI and TI."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import clipgauge
from tests.frames import clip, codes, write_video

CORNERS = {"calm": (10, 1), "busy": (90, 1), "shaky": (10, 21), "wild": (90, 21)}


def table(points):
    return pd.DataFrame([(name, *point) for name, point in points.items()], columns=["name", "si", "ti"])


@pytest.fixture
def plane():
    return table({f"usual{n}": (48 + n, 10 + n % 3) for n in range(6)} | CORNERS)


def test_the_corners_come_first_then_the_middle(plane):
    assert set(clipgauge.select(plane, 4).selected) == set(CORNERS)
    five = clipgauge.select(plane, 5)
    assert set(five.selected) - set(CORNERS) == {"usual1"}
    assert five.separation == pytest.approx(np.hypot(39 / 80, 0.5))
    assert five.largest_gap == pytest.approx(np.hypot(4 / 80, 1 / 20))
    assert clipgauge.select(plane, 1).selected == ["usual1"]


@pytest.mark.parametrize("seed", range(20))
def test_the_search_comes_close_to_trying_every_choice(seed):
    random = np.random.default_rng(seed)
    points, count = random.lognormal(size=(14, 2)) * [30, 5], 2 + seed % 5
    scaled = points / np.ptp(points, axis=0)
    distances = np.linalg.norm(scaled[:, None] - scaled, axis=2)
    best = max(min(distances[pair] for pair in combinations(c, 2)) for c in combinations(range(14), count))
    sources = table({f"s{at}": point for at, point in enumerate(points)})
    found = clipgauge.select(sources, count)
    assert 0.95 * best <= found.separation <= best + 1e-9
    assert clipgauge.select(sources[::-1], count).selected == found.selected


def test_kept_sources_stay_and_equal_ones_are_chosen_once_each(plane):
    assert "usual0" in clipgauge.select(plane, 2, keep=["usual0"]).selected
    assert clipgauge.select(table(dict.fromkeys("abc", (5, 5))), 3).selected == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("count", "settings", "words"),
    [
        (11, {}, "only 10 sources"),
        (0, {}, "`count`"),
        (2, {"keep": ["nobody"]}, "nobody is not among"),
        (1, {"keep": ["calm", "wild"]}, "more than `count`"),
        (2, {"statistic": "mode"}, "`statistic`"),
    ],
)
def test_bad_settings(plane, count, settings, words):
    with pytest.raises(clipgauge.SettingsError, match=words):
        clipgauge.select(plane, count, **settings)


def test_bad_tables(plane):
    with pytest.raises(clipgauge.InputError, match="has no SI and TI"):
        clipgauge.select(plane.drop(columns="ti"), 2)
    with pytest.raises(clipgauge.InputError, match="calm stands twice"):
        clipgauge.select([plane, table({"calm": (11, 1)})], 2)
    found = clipgauge.select([plane, plane, table({"still": (5, None)})], 2)
    assert len(found.sources) == 10 and codes(found) == ["no-si-ti"]


def test_the_command_reads_our_results_and_those_of_siti_tools(tmp_path, cli):
    folder = tmp_path / "results"
    folder.mkdir()
    video = write_video(folder / "noise.mkv", clip(3, kind="noise"))
    measured = clipgauge.extract(video, features=["siti"])
    measured.save(folder / "noise.json")
    (folder / "a.json").write_text(json.dumps({"input_file": "a.y4m", "si": [1, 2, 9], "ti": [1, 3]}))
    (folder / "b.csv").write_text("input_file,si,ti,n\nb.y4m,5,,1\nb.y4m,7,4,2\n")
    saved, plot = tmp_path / "chosen.json", tmp_path / "chosen.svg"
    assert cli("select", folder, "-n", 2, "-o", saved, "--plot", plot).returncode == 0
    [selection] = clipgauge.load(saved)
    assert selection.selected == ["a.y4m", str(video)]
    assert [(one["si"], one["ti"]) for one in selection.sources[:2]] == [(4, 2), (6, 4)]
    assert json.loads(saved.read_text()) == clipgauge.select(folder, 2).to_dict()
    assert clipgauge.select([measured, folder / "a.json"], 2, statistic="max").sources[0]["si"] == 9
    chosen = clipgauge.plot(selection).axes[0].lines[1]
    assert list(chosen.get_xdata()) == [4, measured.summary["si_mean"]]
    assert "measure it with extract" in cli("select", video, "-n", 1).stderr
