import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The reference data beside the checkout."""
    if not (SHARED / "expected").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the reference data in ../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def sample_files(tmp_path_factory):
    from tests.sample_files import write_sample_files

    return write_sample_files(tmp_path_factory.mktemp("samples"))


@pytest.fixture
def cli(capfd, monkeypatch):
    """Run the command in this process: `cli("mos", path).stdout`."""
    from clipgauge._cli.app import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["clipgauge", *map(str, arguments)])
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, *capfd.readouterr())

    return run
