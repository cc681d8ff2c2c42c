"""What all commands share: help and shell completion. And the public names."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

COMMANDS = "extract mos align correlate compressibility bitdepth heatmap report siti cambi demo"
PUBLIC = {
    "clipgauge": "DepthComparison DepthGrid Encode Error HeatMap InputError Meter OutputError Result "
    "Settings SettingsError __version__ compare_depths compare_pairs extract heatmap plot report",
    "scoring": "Alignment Compressibility Correlation Error Scores SettingsError Votes agreement align "
    "compare_methods compressibility correlate differential read_table read_votes recover "
    "simulate split_votes",
    "siti": "Settings criticality information motion_compensated_information spatial_information "
    "temporal_information",
    "cambi": "FullReference Maps Settings full_reference maps score",
    "lumaframes": "Error Frame InputError SettingsError Video",
}


@pytest.mark.parametrize("command", ["", *COMMANDS.split()])
def test_every_help_has_an_example(cli, command):
    run = cli(*command.split(), "--help")
    assert run.returncode == 0
    assert f"clipgauge {command}" in run.stdout.partition("Example:")[2]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("clipgauge ", COMMANDS),
        ("clipgauge co", "correlate compressibility"),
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


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_names_stay(package):
    module = importlib.import_module(package)
    assert sorted(module.__all__) == PUBLIC[package].split()
    assert all(getattr(module, name) for name in module.__all__)
