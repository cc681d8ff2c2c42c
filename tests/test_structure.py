"""What docs/architecture.md promises a maintainer."""

import ast
import csv
import io
import json
import re
import sys

import pytest

import clipgauge
from clipgauge._measure import features
from tests.frames import clip, write_video
from tests.test_manual import ROOT, blocks

PACKAGES = ("lumaframes", "siti", "cambi", "scoring", "clipgauge")
COMMAND_LINE = ("_cli", "_compat", "_demo")  # the drop-ins and the demo are command lines too
OWN_FLAG = re.compile(r"(?<![\w-])--[a-z]{2}[a-z-]*")


@pytest.fixture
def brightness(tmp_path, monkeypatch):
    """The recipe's file, put among the features."""
    [(_, recipe)] = blocks(ROOT / "docs/architecture.md", "py")
    (tmp_path / "features").mkdir()
    (tmp_path / "features/brightness.py").write_text(recipe)
    features.__path__.append(str(tmp_path / "features"))
    yield
    features.__path__.pop()
    sys.modules.pop(f"{features.__name__}.brightness", None)


def test_a_feature_added_by_the_recipe_appears_everywhere(brightness, tmp_path, cli):
    frames = clip(4, kind="ramp")
    video, mean = write_video(tmp_path / "clip.mkv", frames), sum(frame.mean() for frame in frames) / 4
    extract = ("extract", video, "--features", "brightness")

    table = cli(*extract).stdout
    assert "Brightness" in table and f"{mean:.1f}"[:-1] in table
    [row] = csv.DictReader(io.StringIO(cli(*extract, "--format", "csv").stdout))
    assert float(row["brightness_mean"]) == pytest.approx(mean)
    assert cli(*extract, "--fail-if", f"brightness_mean>{mean - 1}").returncode == 3
    assert cli(*extract, "--fail-if", f"brightness_mean>{mean + 1}").returncode == 0

    assert cli(*extract, "-o", tmp_path / "result.json").returncode == 0
    [result] = clipgauge.load(tmp_path / "result.json")
    assert "Brightness (code value)" in [
        ax.get_ylabel().replace("\n", " ") for ax in clipgauge.plot(result).axes
    ]
    assert cli("report", tmp_path / "result.json", "-o", tmp_path / "report.html").returncode == 0
    page = (tmp_path / "report.html").read_text()
    assert "Brightness" in page and "No feature has a value" not in page


def library_modules():
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*.py")):
            if path.relative_to(ROOT).parts[1] not in (*COMMAND_LINE, "_present"):
                yield path.relative_to(ROOT), ast.parse(path.read_text())


def messages(tree):
    """The strings of a module, but for its docstrings."""
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    strings = (
        node for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in docstrings
    )
    return [node.value for node in strings if isinstance(node.value, str)]


def test_the_library_names_settings_and_never_flags():
    assert OWN_FLAG.search(messages(ast.parse('raise Error(f"{name}: give --by")'))[0])
    found = [
        f"{path}: {text}"
        for path, tree in library_modules()
        for text in messages(tree)
        if OWN_FLAG.search(text)
    ]
    assert found == []


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/clipgauge/stored").glob("*.json")), ids=lambda path: path.name
)
def test_a_stored_result_loads_whole_and_saves_again(path, tmp_path):
    def holds(new, old):
        if isinstance(old, dict):
            return all(key in new and holds(new[key], value) for key, value in old.items())
        if isinstance(old, list):
            return len(new) == len(old) and all(map(holds, new, old))
        return new == old

    stored = [json.loads(line) for line in path.read_text().splitlines()]
    for result, document in zip(clipgauge.load(path), stored, strict=True):
        result.save(tmp_path / "again.json")
        again = json.loads((tmp_path / "again.json").read_text())
        assert again == result.to_dict()
        assert [key for key in document if not holds(again.get(key), document[key])] == []
