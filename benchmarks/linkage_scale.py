"""Time and peak memory of the linkage commands on simulated scores, beside plain pandas and SciPy.

The peer reads the same files, joins them, and computes only the three correlation coefficients.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_LADDER_STEPS = 10
_PEER = """
import pandas as pd
from scipy import stats
features = pd.read_csv("features.csv", index_col="name")
joined = pd.read_csv("scores.csv", index_col="stimulus").join(features)
for name in features:
    for test in (stats.pearsonr, stats.spearmanr, stats.kendalltau):
        test(joined[name], joined["score"])
"""
_CORRELATE = "correlate --scores scores.csv --features features.csv"
_LADDERS = "--scores scores.csv --ladder ladder.csv"
_COMMANDS = {
    "correlate": _CORRELATE,
    "correlate, from 10 votes each": "correlate --scores votes.csv --features features.csv",
    "correlate, names with other folders": "correlate --scores scores.csv --features paths.csv",
    "correlate --map logistic": f"{_CORRELATE} --map logistic",
    "correlate --by codec --joined": f"{_CORRELATE} ladder.csv --by codec --joined joined.csv",
    "compare, two codecs": "compare scores.csv av1 h264",
    "align, two tests, a fifth in common": "align first.csv second.csv",
    "compressibility, ladders of 10": f"compressibility {_LADDERS} --features sources.csv",
}


def write_inputs(folder: Path, stimuli: int, features: int) -> None:
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(0)
    ladder, step = np.divmod(np.arange(stimuli), _LADDER_STEPS)
    source, codec = [f"source{k // 2}" for k in ladder], np.where(ladder % 2, "av1", "h264")
    bitrate = 150 * 1.8**step * random.uniform(0.9, 1.1, stimuli)
    names = [f"{s}_{c}_step{k}.mp4" for s, c, k in zip(source, codec, step, strict=True)]
    middle = random.uniform(2.6, 3.6, ladder[-1] + 1)[ladder]
    quality = 1.1 + 3.7 / (1 + np.exp(-2.8 * (np.log10(bitrate) - middle)))
    score = quality + random.normal(0, 0.12, stimuli)
    half_width = random.uniform(0.15, 0.35, stimuli)
    interval = {"ci_low": score - half_width, "ci_high": score + half_width}
    scores = pd.DataFrame({"stimulus": names, "score": score, **interval, "votes": 24, "simulated": True})
    values = {
        f"feature{k}": (quality + random.normal(0, 0.2 + k / 10, stimuli)) ** 3 for k in range(features)
    }
    votes = {f"user{k}": (quality + random.normal(0, 0.6, stimuli)).round().clip(1, 5) for k in range(10)}
    encodes = {"name": names, "source": source, "codec": codec}
    tables = {
        "scores": scores,
        "votes": pd.DataFrame({"stimulus": names, **votes, "simulated": "yes"}),
        "features": pd.DataFrame({"name": names, **values}),
        "paths": pd.DataFrame({"name": [f"/data/test/{name[:-4]}" for name in names], **values}),
        "ladder": pd.DataFrame({**encodes, "bitrate": bitrate}),
        "sources": pd.DataFrame({"name": source, **values}).drop_duplicates("name"),
        "first": scores[: stimuli * 6 // 10],
        "second": scores[stimuli * 4 // 10 :].assign(score=lambda table: 0.9 * table["score"] + 0.2),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def measure(arguments: list[str], folder: str) -> tuple[float, float]:
    """Seconds and peak megabytes of a fresh Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(arguments)}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stimuli", type=int, default=100_000)
    parser.add_argument("--features", type=int, default=20)
    parser.add_argument("--only", default="", help="run the cases whose names contain this")
    parser.add_argument("--write", type=Path, metavar="DIR", help="only write the simulated inputs here")
    options = parser.parse_args()
    if options.write:
        write_inputs(options.write, options.stimuli, options.features)
        return
    with tempfile.TemporaryDirectory() as folder:
        # A child starts with its parent's peak memory, so the inputs are made elsewhere.
        subprocess.run([sys.executable, __file__, *sys.argv[1:], "--write", folder], check=True)
        print(f"{options.stimuli:,} stimuli with simulated scores, {options.features} features\n")
        print("| case | seconds | × peer | peak MB | JSON MB |\n|---|---|---|---|---|")
        peer, memory = measure(["-c", _PEER], folder)
        print(f"| peer: pandas and SciPy, three coefficients only | {peer:.1f} | 1.0 | {memory:.0f} | |")
        for name, command in _COMMANDS.items():
            if options.only in name:
                seconds, memory = measure(["-m", "clipgauge", *command.split(), "-o", "result.json"], folder)
                size = Path(folder, "result.json").stat().st_size / 1e6
                print(
                    f"| {name} | {seconds:.1f} | {seconds / peer:.1f} | {memory:.0f} | {size:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
