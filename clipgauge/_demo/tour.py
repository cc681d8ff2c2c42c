"""The demo's commands, and the folder in which they run."""

import subprocess
from pathlib import Path

from .._base.errors import Error, SettingsError
from .._base.files import make_folder, write_text
from .._base.processes import python_command

# What each step is for, and its arguments.
STEPS = (
    ("One dark sky, encoded at two depths", "extract clips/dusk_qp20_8bit.mp4 clips/dusk_qp20_10bit.mp4"),
    ("The complexity of the sources", "extract sources --features siti,cambi,mcti -o sources.json"),
    ("The features of every encode", "extract clips -o clips.json"),
    ("Scores from the simulated votes", "mos votes.csv -o scores.json"),
    ("Two simulated tests on one scale", "align test_a.csv test_b.csv -o aligned.json"),
    (
        "Which feature follows the simulated scores",
        "correlate --scores scores.json --features clips.json ladder.csv "
        "--only qp,si_mean,ti_mean,cambi_mean -o correlation.json",
    ),
    (
        "Which source is hard to compress, by the simulated scores",
        "compressibility --scores scores.json --ladder ladder.csv --axis log --features sources.json "
        "--only si_mean,ti_mean,mcti_mean,criticality -o compressibility.json",
    ),
    ("8 against 10 bits in AV1", "bitdepth sources/dusk.mkv --output-dir av1 -o bitdepth.json"),
    (
        "All of it on one page",
        "report sources.json clips.json bitdepth.json scores.json aligned.json correlation.json "
        "compressibility.json -o report.html",
    ),
)
SCRIPT = "commands.sh"
_HEADING = "# Written by clipgauge demo. The sources are synthetic and the votes are simulated.\n"


def claim_folder(folder: Path) -> None:
    """Take a folder that is new, empty or an earlier demo's: anyone's votes may be called votes.csv."""
    script = make_folder(folder) / SCRIPT
    is_ours = script.is_file() and script.read_bytes().startswith(_HEADING.encode())
    if not is_ours and any(folder.iterdir()):
        raise SettingsError(
            f"{folder}: holds files that the demo might overwrite; give an empty --output-dir"
        )
    write_text(script, _HEADING + "".join(f"\n# {purpose}\nclipgauge {line}\n" for purpose, line in STEPS))


def run_step(line: str, folder: Path) -> None:
    if subprocess.run(python_command("-m", "clipgauge", *line.split()), cwd=folder).returncode:
        raise Error(f"{folder}: the demo stopped at `clipgauge {line}`; its own message is above")
