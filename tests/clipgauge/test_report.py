import html
import json
import os
import re
import shutil
from pathlib import Path

import pytest

import clipgauge
from clipgauge._results.documents import kind_named
from tests.clipgauge.study import AWKWARD, COMMANDS
from tests.frames import clip, write_video

STORED = Path(__file__).with_name("stored")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def words(path):
    return html.unescape(re.sub(r"<[^>]*>", "", path.read_text().partition("<body>")[2]))


@pytest.fixture(scope="module")
def report(study):
    clipgauge.report(study, study / "report.html", title="A <b>title")
    return study / "report.html"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def page(browser, report):
    """The open report. It must raise no complaint and ask for nothing but itself."""
    page, events = browser.new_page(), []
    for event in "console", "pageerror", "dialog":
        page.on(event, events.append)
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto(report.as_uri())
    yield page
    page.close()
    assert events == [report.as_uri()]


@pytest.mark.parametrize("width", [400, 1400])
def test_nothing_overflows_and_every_picture_shows(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    sticking_out = """[...document.querySelectorAll('body *')].filter(
        e => !e.closest('table') && e.getBoundingClientRect().right > innerWidth).map(e => e.tagName)"""
    assert page.evaluate(sticking_out) == []
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)").count(True) == 23
    picture = page.locator("img").first
    before = picture.bounding_box()["width"]
    picture.click()
    assert picture.bounding_box()["width"] > 1.4 * before
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_tables_sort_by_number_with_empty_cells_last(page, study):
    def column(title, heading):
        table = page.get_by_role("region", name=title, exact=True)
        table.get_by_role("button", name=heading).first.click()
        place = table.locator("th").all_inner_texts().index(heading)
        return table.locator(f"td:nth-child({place + 1})").all_inner_texts()

    biases = sorted(row["bias"] for row in json.loads((study / "mos.json").read_text())["subjects"])
    assert biases[1] < 0
    assert column("Subjects", "Bias") == [f"{bias:.3f}" for bias in biases]
    assert column("Subjects", "Bias") == [f"{bias:.3f}" for bias in reversed(biases)]
    assert column("Subjects", "Subject")[2:] == list("abcdefgh")
    for _ in "up", "down":
        assert [bool(cell) for cell in column("Tests", "Slope")] == [True, False]


def test_names_show_as_typed(page):
    assert page.title() == page.locator("h1").inner_text() == "A <b>title"
    cells = page.locator("td").all_inner_texts()
    assert all(f"{name} low" in cells and name in cells for name in AWKWARD)
    assert AWKWARD[0] in page.locator("#findings").inner_text()
    assert (page.locator("script").count(), page.locator("b, i").count()) == (1, 0)


def test_findings_come_first_and_give_the_results(report, study):
    findings = words(report).partition("Below, click")[0]
    saved = {kind: json.loads((study / f"{kind}.json").read_text().splitlines()[0]) for kind in COMMANDS}
    best = max(saved["mos"]["stimuli"], key=lambda row: row["score"])
    pair = saved["bitdepth"]["pairs"][0]
    for expected in (
        f"(CAMBI {saved['features']['summary']['cambi_mean']:.1f})",
        "160 simulated votes by 10 subjects",
        f"to {best['score']:.2f} on a scale",
        f"The reference is {saved['align']['reference']}",
        "$good$ predicts the scores best",
        "significantly better than every other",
        f"{AWKWARD[0]} is the easiest to compress",
        f"CAMBI is {pair['cambi_8bit']:.1f} at 8 bits and {pair['cambi_10bit']:.1f} at 10",
    ):
        assert expected in findings
    for document in saved.values():
        assert all(warning["message"] in words(report) for warning in document["warnings"])


@pytest.mark.parametrize("kind", COMMANDS)
def test_stored_results_of_every_format_open(cli, tmp_path, kind):
    for version in range(1, kind_named(kind).version + 1):
        assert cli("report", STORED / f"{kind}-{version}.json", "-o", tmp_path / "page.html").returncode == 0
        shown = words(tmp_path / "page.html")
        assert "with clipgauge 0.1.0" in shown
        assert ("simulated votes" in shown) == (kind != "features")


def test_the_statement_tells_unlike_settings_apart(study, tmp_path):
    video = study / "sky_<b>_10bit.mkv"
    results = [
        clipgauge.extract(video),
        clipgauge.extract(video, every=2, cambi={"topk": 0.1}, transfer="hlg"),
    ]
    clipgauge.report(results, tmp_path / "page.html", heatmaps=False)
    statement = words(tmp_path / "page.html").rpartition("Settings and versions")[2]
    for expected in "one frame in 2", "topk=0.1", "default options", "HLG on a display of 0.01 to 1000":
        assert re.search(f"For 1 clip: [^:]*{expected}", statement)


def test_a_heat_map_needs_the_video_that_was_measured(cli, tmp_path, monkeypatch):
    def heat_maps(*flags):
        assert cli("report", tmp_path / "results", "-o", tmp_path / "page.html", *flags).returncode == 0
        return (tmp_path / "page.html").read_text().count("data:image/jpeg")

    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / "sky.mkv", clip(3, kind="ramp"))
    cli("extract", "sky.mkv", "--output-dir", "results", "--topk", "0.2")
    monkeypatch.chdir(tmp_path.parent)
    assert (heat_maps(), heat_maps("--no-heatmaps")) == (1, 0)
    write_video(tmp_path / "sky.mkv", clip(3, kind="dither"))
    assert heat_maps() == 0
    assert "no heat map of sky.mkv" in words(tmp_path / "page.html")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"schema": "clipgauge.mos/2"}', "clipgauge.mos/2 is newer"),
        ('{"schema": "clipgauge.taste/1"}', "clipgauge.taste/1 is newer"),
        ('{"frames": []}', "not a clipgauge result"),
        ("stimulus,score", "not valid JSON"),
        *((f'{{"schema": "clipgauge.{kind}/1", "settings": {{}}}}', "damaged") for kind in COMMANDS),
    ],
)
def test_a_file_that_cannot_be_shown_is_named(cli, tmp_path, text, cause):
    (tmp_path / "bad.json").write_text(text)
    run = cli("report", tmp_path / "bad.json", "-o", tmp_path / "page.html")
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "bad.json" in run.stderr and cause in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bad.json"]


def test_a_result_is_never_overwritten(study, cli):
    before = (study / "mos.json").read_bytes()
    assert cli("report", study / "align.json", "-o", study / "mos.json").returncode == 2
    with pytest.raises(clipgauge.SettingsError, match="also an input"):
        clipgauge.report(study, study / "mos.json")
    assert (study / "mos.json").read_bytes() == before
