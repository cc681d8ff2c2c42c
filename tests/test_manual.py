"""The manual's examples run, and its links lead somewhere.

Blocks marked `sh` and `python` are run. Those marked `console` need other tools or data, so only their
flags are checked; the README's are run by the test of the demo.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import typer

from clipgauge._cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda p: p.name
)
def test_examples_run(page, sample_files, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(sample_files, tmp_path / "work"))
    for language, text in blocks(page, "sh", "python"):
        if language == "python":
            exec(compile(text, page.name, "exec"), {})
            continue
        for line in text.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            done = cli(*arguments) if program == "clipgauge" else subprocess.run(line, shell=True)
            assert done.returncode == 0, f"{line}\n{done.stderr}"


@each_page
def test_commands_that_are_only_shown_have_real_flags(page):
    commands = typer.main.get_command(app).commands
    for _, text in blocks(page, "console"):
        for name, rest in re.findall(r"(?:\$|\|) clipgauge (\w+)(.*)", text.replace("\\\n", "")):
            known = {flag for parameter in commands[name].params for flag in parameter.opts}
            assert set(re.findall(r" (--?[a-z][\w-]*)", rest)) <= known


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-").lower() for text in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
