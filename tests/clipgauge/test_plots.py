import itertools
import json
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import clipgauge
import scoring
from clipgauge._present.figures.compose import charts_of
from clipgauge._present.figures.names import labels
from clipgauge._results.documents import read_documents
from tests.clipgauge.study import COMMANDS
from tests.clipgauge.titles import title
from tests.frames import clip, write_video


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def lines(figure):
    return [line.get_xydata() for axes in figure.findobj(matplotlib.axes.Axes) for line in axes.lines]


@pytest.mark.parametrize("kind", COMMANDS)
def test_names_show_as_typed_and_simulated_votes_are_labelled(study, kind):
    shown = " ".join(ElementTree.parse(study / f"{kind}.svg").getroot().itertext())
    typed = {"align": "other", "correlate": "$good$", "bitdepth": "10-bit", "ladder": "10-bit"}.get(
        kind, "$x_1$"
    )
    assert typed in shown
    assert ("simulated votes" in shown) == (kind not in ("features", "ladder", "select"))


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_each_format_and_always_the_same_bytes(study, cli, tmp_path, suffix, start):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        assert cli("extract", study / "sky_<b>_10bit.mkv", "--plot", path).returncode == 0
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_a_clip_is_drawn_with_its_values_and_the_line_at_5(study):
    before = dict(matplotlib.rcParams)
    result = clipgauge.extract(study / "sky_<b>_10bit.mkv")
    drawn = lines(clipgauge.plot(result))
    for name in "si", "ti", "cambi":
        expected = np.array([result.frames["time"], result.frames[name]], float).T
        assert any(np.array_equal(points, expected, equal_nan=True) for points in drawn)
    assert any((points[:, 1] == 5).all() for points in drawn)
    assert dict(matplotlib.rcParams) == before


def test_a_few_clips_get_a_timeline_and_many_the_plane(study):
    few = clipgauge.Result.load_all(study / "features.json")
    expected = [[result.summary["si_mean"], result.summary["ti_mean"]] for result in few]
    assert [axes.get_ylabel() for axes in clipgauge.plot(few).axes] == ["CAMBI", "SI", "TI"]
    assert expected in [points.tolist() for points in lines(clipgauge.plot(few, "plane"))]
    assert expected * 3 in [points.tolist() for points in lines(clipgauge.plot(few * 3))]


def test_one_panel_is_drawn_in_its_size(study, cli, tmp_path):
    figure = clipgauge.plot(study / "features.json", "si", size=(3.5, 2))
    [axes] = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel(), *figure.get_size_inches()) == ("Time (s)", "SI", 3.5, 2)
    flags = ["--plot", tmp_path / "si.svg", "--panel", "ranking:si", "--plot-size", "12.7x5.08cm"]
    assert cli("extract", study / "features.json", *flags).returncode == 0
    root = ElementTree.parse(tmp_path / "si.svg").getroot()
    assert (root.get("width"), root.get("height")) == ("360pt", "144pt")


@pytest.mark.parametrize(("size", "warns"), [("1x1", True), ("3.5x1.2", True), ("3.5x4", False)])
def test_a_size_too_small_for_the_panels_is_warned_of(study, cli, tmp_path, size, warns):
    run = cli("extract", study / "features.json", "--plot", tmp_path / "a.png", "--plot-size", size)
    assert run.returncode == 0
    assert ("too small to read; choose one --panel, or give a larger --plot-size" in run.stderr) == warns


@pytest.mark.parametrize("kind", COMMANDS)
def test_every_panel_has_labels_on_the_users_own_axes(study, kind):
    with pytest.raises(clipgauge.SettingsError, match="no panel") as refusal:
        clipgauge.plot(study / f"{kind}.json", "absent")
    for chart in charts_of(read_documents(study / f"{kind}.json")):
        assert chart.name in str(refusal.value)
        for panel in chart.panels:
            figure = Figure()
            left, right = figure.subplots(1, 2)
            name = f"{chart.name}:{panel.name}" if panel.name else chart.name
            assert clipgauge.plot(study / f"{kind}.json", name, ax=right) is figure
            assert right.has_data() and not left.has_data()
            assert right.get_xlabel() and (right.get_ylabel() or right.get_yticklabels())


@pytest.mark.parametrize("size", [None, (3.5, 7)])
def test_long_names_stay_inside_the_figure_and_apart(size):
    names = [f"a_rather_long_source_name_{k % 10}_{k}kbps_1080p_59.94fps_h264.mp4" for k in range(40)]
    figure = clipgauge.plot([title([k, 2], name=name) for k, name in enumerate(names)], "ranking", size=size)
    FigureCanvasAgg(figure).draw()
    named = [text for text in figure.findobj(Text) if "kbps" in text.get_text() and text.get_visible()]
    assert len({text.get_text() for text in named}) == 30
    assert min(text.get_fontsize() for text in named) >= 6.5
    boxes = [text.get_window_extent().padded(-0.5) for text in named]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)


def test_rejected_subjects_are_marked():
    votes = scoring.simulate(80, 20, inconsistency=[0.5] * 19 + [3], bias=0, seed=1)
    assert {"subject_20", "rejected"} <= set(texts(clipgauge.plot(scoring.recover(votes, "bt500"))))


def test_a_number_is_never_cut_in_two():
    names = [f"the_same_long_beginning_of_{rate}kbps_1080p" for rate in (15000, 25000, 5000)]
    for room in range(12, 40):
        for name, label in zip(names, labels(names, room), strict=True):
            start, _, end = label.partition(" (")[0].partition("…")
            assert not (end[:1].isdigit() and name[-len(end) - 1].isdigit())
            assert not (start[-1:].isdigit() and name[len(start) :][:1].isdigit())


@pytest.mark.parametrize(
    "votes",
    [
        pd.DataFrame({"stimulus": ["a"], "subject": ["s"], "vote": [3]}),
        pd.DataFrame({"stimulus": list("aabb"), "subject": list("stst"), "vote": [3, 3, 3, 3]}),
        scoring.simulate(3000, 400, votes_per_stimulus=5, seed=0),
    ],
    ids=["one vote", "all alike", "crowd"],
)
def test_extreme_tests_are_drawn_and_reported(votes, tmp_path):
    scores = scoring.recover(scoring.read_votes(votes))
    assert any("Scores with 95% intervals" in text for text in texts(clipgauge.plot(scores)))
    clipgauge.report(scores, tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 2e6


@pytest.mark.parametrize(
    ("features", "size"), [("siti,cambi", 256), ("cambi", 64), ("crf", 64), ("mcti", 64)]
)
def test_clips_with_missing_values_are_drawn_and_reported(tmp_path, features, size):
    result = clipgauge.extract(write_video(tmp_path / "still.mkv", clip(1, size, 64)), features=features)
    for results, name in ([result], "still.mkv"), ([result, result], "still.mkv (2)"):
        assert any(name in text for text in texts(clipgauge.plot(results)))
        clipgauge.report(results, tmp_path / "report.html")
        assert name in (tmp_path / "report.html").read_text()


def test_refusals(study, cli):
    with pytest.raises(clipgauge.SettingsError, match="plot each"):
        clipgauge.plot([study / "mos.json", study / "align.json"])
    with pytest.raises(clipgauge.SettingsError, match="no result"):
        clipgauge.plot(pd.DataFrame({"a": [1]}))
    with pytest.raises(clipgauge.InputError, match="damaged"):
        clipgauge.plot(json.loads((study / "mos.json").read_text()) | {"votes": {}})
    with pytest.raises(clipgauge.SettingsError, match="takes one panel"):
        clipgauge.plot(study / "features.json", ax=Figure().subplots())
    for flags in (
        ["--plot", study / "a.gif"],
        ["--panel", "si"],
        ["--plot", study / "a.png", "--plot-size", "big"],
        ["--plot", study / "a.png", "--plot-size", "800x600"],
    ):
        run = cli("extract", study / "features.json", *flags)
        assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
