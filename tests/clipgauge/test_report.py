import html
import json
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

import clipgauge
from clipgauge._present.wording import with_flags
from clipgauge._results.documents import kind_named, read_documents
from tests.clipgauge.study import AWKWARD, COMMANDS
from tests.clipgauge.titles import title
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


@pytest.fixture(scope="module")
def loaded(browser, report):
    """The open report. It must raise no complaint and ask for nothing but itself."""
    page, events = browser.new_page(), []
    for event in "console", "pageerror", "dialog":
        page.on(event, events.append)
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto(report.as_uri(), timeout=120_000)
    yield page
    page.close()
    assert events == [report.as_uri()]


@pytest.fixture
def page(loaded):
    loaded.set_viewport_size({"width": 1400, "height": 800})
    loaded.evaluate("document.querySelectorAll('details').forEach(details => details.open = false)")
    return loaded


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")


def settle(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


@pytest.mark.parametrize("width", [400, 1400])
def test_nothing_overflows_or_scrolls_and_plots_keep_their_size(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.locator("table:visible").count() < page.locator("table").count() / 2
    unfold(page)
    settle(page)
    faulty = """[...document.querySelectorAll('body *')].filter(
        e => e.getBoundingClientRect().right > innerWidth
        || /auto|scroll/.test(getComputedStyle(e).overflow)).map(e => e.tagName)"""
    assert page.evaluate(faulty) == []
    scales = page.locator(".plot img:visible").evaluate_all("all => all.map(i => i.width / i.naturalWidth)")
    assert len(scales) == page.locator(".plot").count() > len(COMMANDS)
    assert all(1 <= scale < 1.2 for scale in scales)


def test_a_narrow_table_keeps_its_main_columns_and_offers_the_rest(page):
    page.set_viewport_size({"width": 400, "height": 800})
    unfold(page)
    settle(page)
    table = page.get_by_role("region", name="Clips", exact=True)
    shown = table.locator("th:visible").all_inner_texts()
    assert {"Clip", "CAMBI"} <= set(shown) and "Signal" not in shown
    table.get_by_role("button", name="Show all").click()
    assert "10-bit SDR" in table.locator("td:visible").all_inner_texts()
    table.get_by_role("button", name="Show the main").click()


def test_pointing_at_the_timeline_gives_time_and_values(browser, tmp_path):
    result = title([1] * 80 + [13] * 40 + [2] * 80)
    clipgauge.report(result, tmp_path / "title.html")
    page = browser.new_page()
    page.goto((tmp_path / "title.html").as_uri())
    for width in 1400, 400:
        page.set_viewport_size({"width": width, "height": 900})
        picture = page.locator("[data-readout] img:visible").first
        # The shading of the stretch, as drawn, shows where 0:08 to 0:12 is.
        page.mouse.move(0, 0)
        pixels = cv2.imdecode(np.frombuffer(picture.screenshot(), np.uint8), cv2.IMREAD_COLOR).astype(int)
        shaded = np.flatnonzero((pixels[..., 2] - pixels[..., 0] > 20).mean(axis=0) > 0.3)
        for x, expected in (shaded[0] + 4, r"0:08.*CAMBI 13.00"), (shaded[-1] + 4, r"0:12.*CAMBI 2.00"):
            picture.hover(position={"x": int(x), "y": 30})
            assert re.match(expected, page.get_by_role("status").inner_text(), re.DOTALL)
    page.close()


def test_tables_sort_by_number_with_empty_cells_last(page, study):
    def column(title, heading):
        table = page.get_by_role("region", name=title, exact=True)
        table.get_by_role("button", name=heading).first.click()
        place = table.locator("th").all_inner_texts().index(heading)
        return table.locator(f"td:nth-child({place + 1})").all_inner_texts()

    unfold(page)
    biases = sorted(row["bias"] for row in json.loads((study / "mos.json").read_text())["subjects"])
    assert biases[1] < 0
    assert column("Subjects", "Bias") == [f"{bias:.3f}" for bias in biases]
    assert column("Subjects", "Bias") == [f"{bias:.3f}" for bias in reversed(biases)]
    assert column("Subjects", "Subject")[2:] == list("abcdefgh")
    for _ in "up", "down":
        assert [bool(cell) for cell in column("Shifts, and scores out of scale", "Shift")] == [True, False]


def test_names_show_as_typed(page):
    assert page.title() == page.locator("h1").inner_text() == "A <b>title"
    cells = page.locator("td").all_text_contents()
    assert all(f"{name} low" in cells and name in cells for name in AWKWARD)
    assert "sky_$x_1$_8bit.mkv" in page.locator("#findings").inner_text()
    assert (page.locator("script").count(), page.locator("b, i").count()) == (1, 0)


def test_five_findings_come_first_and_lead_to_their_evidence(page, report, study):
    gravities = page.locator("#findings li").evaluate_all("all => all.map(item => item.className)")
    assert len(gravities) == 5 and gravities[0] == "problem"
    assert gravities == sorted(gravities, key=["problem", "answer", "caution", "overview"].index)
    for link in page.locator("#findings a").all():
        link.click()
        evidence = page.locator(link.get_attribute("href"))
        assert evidence.evaluate("target => target.tagName") != "SECTION"
        assert evidence.locator("img:visible, table:visible").count()
    for kind in COMMANDS:
        for document in read_documents(study / f"{kind}.json"):
            assert all(with_flags(warning["message"]) in words(report) for warning in document["warnings"])


def test_a_term_is_explained_once_where_it_first_stands(page):
    text, explained = page.locator("main").inner_text(), page.locator("dfn:visible").all_inner_texts()
    assert len(explained) == len(set(explained))
    for term, explanation in ("CAMBI", "CAMBI measures banding"), ("RMSE", "RMSE is the root"):
        assert text[text.index(term) : text.index(explanation)].count("\n") <= 8


def test_the_shared_title_bands_and_the_encode_is_to_blame(shared, tmp_path):
    videos = [shared / f"titles/title_{name}.mp4" for name in ("encode", "source")]
    result = clipgauge.extract(videos[0], reference=videos[1], reference_offset=0, features="cambi")
    clipgauge.report(result, tmp_path / "page.html")
    first = words(tmp_path / "page.html").split("Evidence")[0]
    assert "bands for 4.0 s of 21: 0:08–0:12, annoying" in first and "The encode is to blame" in first
    assert (tmp_path / "page.html").read_text().count("data:image/jpeg") == 2


@pytest.mark.parametrize(("offset", "where"), [(2.5, "2.500 s into"), (-1, "1.000 s before the start of")])
def test_an_offset_from_the_source_is_shown(cli, tmp_path, offset, where):
    replace(title([1] * 20, [1] * 20), reference={"input": "master.mp4", "offset": offset}).save(
        tmp_path / "a.json"
    )
    clipgauge.report(tmp_path / "a.json", tmp_path / "page.html")
    sentence = f"title.mp4 begins {where} its source, master.mp4."
    assert sentence in words(tmp_path / "page.html").partition("Banding of")[0]
    assert sentence in cli("extract", tmp_path / "a.json").stdout


def test_the_json_of_the_drop_in_commands_is_accepted(study, cli, tmp_path):
    video = study / "sky_$x_1$_8bit.mkv"
    (tmp_path / "siti.json").write_text(cli("siti", video).stdout)
    assert cli("cambi", video, "--every", 2, "-o", tmp_path / "cambi.json").returncode == 0
    assert cli("report", tmp_path, "-o", tmp_path / "page.html").returncode == 0
    shown, measured = words(tmp_path / "page.html"), clipgauge.extract(video)
    assert "The video of cambi.json (one frame in 2) bands for 3 frames: frames 0–2" in shown
    assert all(f"{measured.summary[key]:.3f}" in shown for key in ("si_mean", "ti_mean"))


@pytest.mark.parametrize("kind", COMMANDS)
def test_stored_results_of_every_format_open(cli, tmp_path, kind):
    for version in range(1, kind_named(kind).version + 1):
        stored = STORED / f"{kind}-{version}.json"
        assert cli("report", stored, "-o", tmp_path / "page.html").returncode == 0
        shown = words(tmp_path / "page.html")
        assert "with clipgauge 0.1.0" in shown
        assert ("simulated votes" in shown) == ('"simulated": true' in stored.read_text())


def test_the_statement_tells_unlike_settings_apart(study, tmp_path):
    video = study / "sky_<b>_10bit.mkv"
    results = [
        clipgauge.extract(video),
        clipgauge.extract(video, every=2, cambi={"topk": 0.1}, transfer="hlg"),
    ]
    clipgauge.report(results, tmp_path / "page.html", heatmaps=False)
    statement = words(tmp_path / "page.html").rpartition("Method and settings")[2]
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
    assert (heat_maps(), heat_maps("--no-heatmaps")) == (2, 0)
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
