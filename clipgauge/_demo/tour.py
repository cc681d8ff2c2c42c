"""The demo's commands, and the folder in which they run."""

import shlex
import subprocess
from pathlib import Path

from .._base.errors import Error, SettingsError
from .._base.files import make_folder, write_text
from .._base.processes import python_command

_LADDER = (
    "ladder master.mp4 --codec h264 --preset veryfast --crf 18,23,28 --bit-depth 8,10 "
    '--require "vmaf_mean>=93" --require "cambi_worst_second<5" --output-dir encodes'
)
# What each step is for, and the arguments of its commands.
STEPS = {
    "Where does the title band, and whose fault is it?": (
        "extract title.mp4 --reference master.mp4 -o title.json",
        "extract title.json --per-shot",
        "heatmap title.mp4 --plain -o banding.png",
    ),
    "Which is the cheapest encode that looks good and does not band?": (_LADDER, f"{_LADDER} -o cure.json"),
    "Do the simulated viewers score 10 bits higher than 8?": (
        "mos votes.csv -o scores.json",
        "compare scores.json 10bit 8bit",
        "compare scores.json 10bit 8bit -o comparison.json",
    ),
    "Two simulated tests on one scale": ("align test_a.csv test_b.csv -o aligned.json",),
    "Which feature follows the simulated scores?": (
        "extract clips -o clips.json",
        "correlate --scores scores.json --features clips.json ladder.csv "
        "--only qp,si_mean,ti_mean,cambi_mean -o correlation.json",
    ),
    "Which source is hard to compress, by the simulated scores?": (
        "extract sources --features siti,vca,mcti -o sources.json",
        "compressibility --scores scores.json --ladder ladder.csv --axis log --features sources.json "
        "--only si_mean,ti_mean,mcti_mean,vca_e_mean,criticality -o compressibility.json",
    ),
    "All of it on one page": (
        "report title.json cure.json scores.json comparison.json aligned.json correlation.json "
        "compressibility.json -o report.html",
    ),
}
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
    steps = (
        f"\n# {purpose}\n" + "".join(f"clipgauge {line}\n" for line in STEPS[purpose]) for purpose in STEPS
    )
    write_text(script, _HEADING + "".join(steps))


def run_step(line: str, folder: Path) -> None:
    if subprocess.run(python_command("-m", "clipgauge", *shlex.split(line)), cwd=folder).returncode:
        raise Error(f"{folder}: the demo stopped at clipgauge {line.split()[0]}; its own message is above")
