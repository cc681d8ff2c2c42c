"""`clipgauge demo`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ..._base.text import printable
from ..._demo.tour import SCRIPT, STEPS, claim_folder, run_step
from .. import terminal
from ..output import deliver

EXAMPLE = "clipgauge demo --output-dir clipgauge-demo"


def demo(
    output_dir: Annotated[Path, typer.Option(metavar="DIR", help="Where its files stay.")] = Path(
        "clipgauge-demo"
    ),
) -> None:
    """Go from synthetic video and simulated votes to a report, showing each command."""
    from ..._demo.material import make_material

    claim_folder(output_dir)
    _say(f"# Making synthetic sources, H.264 ladders at 8 and 10 bits, and simulated votes in {output_dir}")
    with terminal.progress() as show:
        make_material(output_dir, partial(show, "sources encoded"))
    for purpose, line in STEPS:
        _say("", f"# {purpose}", f"$ clipgauge {line}")
        run_step(line, output_dir)
    _say("", f"Open {output_dir / 'report.html'}. The commands are in {output_dir / SCRIPT}, to adapt.")


def _say(*lines: str) -> None:
    deliver("".join(printable(line) + "\n" for line in lines), None)
