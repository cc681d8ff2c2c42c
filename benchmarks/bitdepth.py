"""8-bit against 10-bit on any sources, or on a synthetic sky: the table, the plot and a heat map of each.

python -m benchmarks.bitdepth [SOURCE...] [--output-dir DIR] [--frames N] [--codec C] [--qp L] [--heights L]

A run that is stopped goes on where it was, since the encodes stay in the folder.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from clipgauge import DepthGrid, compare_depths, heatmap
from clipgauge._base.files import make_folder, write_text
from clipgauge._base.text import csv_text
from clipgauge._cli import terminal
from clipgauge._cli.ladder_options import numbers
from clipgauge._cli.linkage_options import given
from clipgauge._encoding.codecs import LOSSLESS, Encoding
from clipgauge._encoding.writing import write_arrays
from clipgauge._present.figures.compose import save_plot
from clipgauge._present.kinds.bitdepth import PRESENTER
from clipgauge._present.tables import text_lines

_SKY_FRAMES = 12


def sky(width: int, height: int, frames: int) -> Iterator[np.ndarray]:
    """10-bit luma: a smooth glow that drifts over rough hills, with the fine grain of a clean master."""
    random = np.random.default_rng(1)
    y, x = np.ogrid[0 : 1 : height * 1j, 0 : width / height : width * 1j]
    rough = random.normal(0, 10, (height // 8 + 1, width // 8 + 1)).repeat(8, 0).repeat(8, 1)[:height, :width]
    is_land = y > 0.78 + 0.05 * np.sin(3 * x) + 0.02 * np.sin(11 * x + 1)
    for number in range(frames):
        glow = np.exp(-((x - 1.1 - 0.002 * number) ** 2 + 2 * (y - 0.7) ** 2) / 0.5)
        luma = np.where(is_land, 120 + rough, 150 + 40 * y + 130 * glow)
        yield np.rint(luma + random.normal(0, 0.5, luma.shape)).astype(np.uint16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "sources", nargs="*", metavar="SOURCE", help="default: a synthetic 10-bit sky at 2160p"
    )
    parser.add_argument("--output-dir", type=Path, default=Path("benchmarks/results/bitdepth"))
    parser.add_argument("--frames", type=int)
    for flag in ("--codec", "--qp", "--heights", "--preset"):
        parser.add_argument(flag)
    asked = parser.parse_args()
    lists = {"qp": numbers(asked.qp, "qp"), "heights": numbers(asked.heights, "heights")}
    grid = DepthGrid(**given(codec=asked.codec, preset=asked.preset, **lists))
    folder = make_folder(asked.output_dir)
    sources = asked.sources or [_synthetic_source(folder, asked.frames or _SKY_FRAMES)]

    with terminal.progress() as show:
        comparison = compare_depths(
            sources, grid, output_dir=folder / "encodes", frames=asked.frames, progress=show
        )
    terminal.warn(comparison.warnings)
    document = comparison.to_dict()
    table = "".join(f"{line}\n" for line in text_lines(PRESENTER.text(document)))
    comparison.save(folder / "bitdepth.json")
    write_text(folder / "bitdepth.csv", csv_text(PRESENTER.rows(document)))
    write_text(folder / "bitdepth.txt", table)
    save_plot([document], folder / "bitdepth.png")
    for source in comparison.sources:
        pairs = [pair for pair in comparison.pairs if pair["source"] == source["source"]]
        if clearest := max(pairs, key=lambda pair: pair["cambi_gain"], default=None):
            twins = [folder / "encodes" / clearest[key] for key in ("name_8bit", "name_10bit")]
            heatmap(twins).save(folder / twins[0].name.replace("_8bit.mp4", "_heatmap.png"))

    better = sum(pair["cambi_gain"] > 0 for pair in comparison.pairs)
    print(
        f"{table}\n10 bits band less in {better} of {len(comparison.pairs)} pairs. The files are in {folder}."
    )
    if not comparison.complete:
        raise SystemExit("\n".join(comparison.errors) or "a source is damaged")


def _synthetic_source(folder: Path, frames: int) -> Path:
    path = folder / f"sky{frames}.mkv"
    if not path.exists():
        write_arrays(path, sky(3840, 2160, frames), Encoding(codec=LOSSLESS, bit_depth=10), fps=24)
    return path


if __name__ == "__main__":
    main()
