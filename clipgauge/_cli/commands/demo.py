"""`clipgauge demo`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ..._base.text import printable
from ..._demo.tour import SCRIPT, STEPS, claim_folder, run_step
from ..._present.wrapping import continued, wrapped
from .. import terminal
from ..output import deliver

EXAMPLE = "clipgauge demo --output-dir clipgauge-demo"


def demo(
    output_dir: Annotated[Path, typer.Option(metavar="DIR", help="Where its files stay.")] = Path(
        "clipgauge-demo"
    ),
) -> None:
    """Find and cure the banding of a synthetic title, then analyse simulated votes."""
    from ..._demo.material import make_material

    claim_folder(output_dir)
    _say(f"# Making a synthetic title, test clips and simulated votes in {output_dir}")
    with terminal.progress() as show:
        make_material(output_dir, partial(show, "sources encoded"))
    for purpose, lines in STEPS.items():
        _say("", f"# {purpose}")
        for line in lines:
            deliver(continued(f"$ clipgauge {line}", terminal.columns(sys.stdout)) + "\n", None)
            run_step(line, output_dir)
    _say("", f"Open {output_dir / 'report.html'}. The commands are in {output_dir / SCRIPT}, to adapt.")


def _say(*paragraphs: str) -> None:
    width = terminal.columns(sys.stdout)
    deliver("".join("\n".join(wrapped(printable(text), width)) + "\n" for text in paragraphs), None)
