"""What all commands share: help and shell completion."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from clipgauge._cli.app import app

COMMANDS = " ".join(typer.main.get_command(app).commands)


@pytest.mark.parametrize("command", ["", *COMMANDS.split()])
def test_every_help_has_an_example(cli, command):
    run = cli(*command.split(), "--help")
    assert run.returncode == 0
    assert f"clipgauge {command}" in run.stdout.partition("Example:")[2]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("clipgauge ", COMMANDS),
        ("clipgauge cor", "correlate"),
        ("clipgauge extract --fail", "--fail-if"),
        ("clipgauge mos votes.csv --format j", "json"),
    ],
)
def test_completion_in_bash(typed, offered):
    script = f"""
        eval "$(_CLIPGAUGE_COMPLETE=source_bash clipgauge)"
        COMP_WORDS=({typed}""); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
        _clipgauge_completion clipgauge; echo "${{COMPREPLY[@]}}"
    """
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert run.stdout.split() == offered.split()
