"""A small simulated study with awkward names, and a result of every command on it."""

import contextlib
import shlex

import numpy as np
import pandas as pd

import scoring
from clipgauge._cli.app import app
from tests.frames import clip, write_video

AWKWARD = ["<script>alert(1)</script>", "$x_1$", '"><img src=x>', "_{{ 7 }}&amp;"]
COMMANDS = {
    "features": "extract 'sky_$x_1$_8bit.mkv' 'sky_<b>_10bit.mkv'",
    "select": "select siti.csv --count 3 --keep '$x_1$'",
    "mos": "mos votes.csv --method all --by codec",
    "align": "align votes.csv other.csv --propose 4 --compare low high --margin 0.5",
    "compare": "compare votes.csv high low --margin 0.5",
    "correlate": "correlate --scores votes.csv --features metrics.csv --by codec",
    "compressibility": "compressibility --scores votes.csv --ladder ladder.csv --features sources.csv",
    "ladder": "ladder 'sky_<b>_10bit.mkv' --codec h264 --crf 20,30 --preset ultrafast "
    "--require vmaf_mean>50 --threads 1",
    "bitdepth": "bitdepth --pair 'sky_$x_1$_8bit.mkv' 'sky_<b>_10bit.mkv' --scores pair.csv",
}


def write_inputs(folder):
    steps = {"lowest": 100, "low": 300, "high": 900, "highest": 2700}
    ladder = pd.DataFrame(
        {"name": f"{source} {step}", "source": source, "condition": step, "bitrate_kbps": rate}
        | {"codec": "av1" if number < 3 else "$h$", "quality": 1.2 + np.log10(rate / 80) * (2.2 - number / 4)}
        for number, source in enumerate(AWKWARD)
        for step, rate in steps.items()
    )
    for seed, name in enumerate(["votes", "other"]):
        votes = scoring.simulate(
            ladder["name"], ["$s$", "<i>", *"abcdefgh"], quality=ladder["quality"], seed=seed
        )
        long = votes.to_frame().merge(
            ladder[["name", "source", "condition", "codec"]], left_on="stimulus", right_on="name"
        )
        long.drop(columns="name").assign(simulated=True).to_csv(folder / f"{name}.csv", index=False)
    ladder.drop(columns="quality").to_csv(folder / "ladder.csv", index=False)
    noise = np.random.default_rng(0).normal(size=len(ladder))
    metrics = {"name": ladder["name"], "$good$": 20 * ladder["quality"] + noise, "<noise>": noise}
    pd.DataFrame(metrics).to_csv(folder / "metrics.csv", index=False)
    pd.DataFrame({"name": AWKWARD, "ti": [3, 5, 9, 20]}).to_csv(folder / "sources.csv", index=False)
    siti = pd.DataFrame({"name": AWKWARD, "si": [12, 30, 85, 40], "ti": [3, 5, 9, 20]})
    siti.to_csv(folder / "siti.csv", index=False)
    for name, depth in ("sky_$x_1$_8bit", 8), ("sky_<b>_10bit", 10):
        write_video(folder / f"{name}.mkv", clip(3, bit_depth=depth, kind="ramp"), bit_depth=depth)
    (folder / "pair.csv").write_text(
        "stimulus,score,simulated\nsky_$x_1$_8bit,2,true\nsky_<b>_10bit,4,true\n"
    )


def make_study(folder):
    """Leaves KIND.json and KIND.svg for each kind of result."""
    write_inputs(folder)
    with contextlib.chdir(folder):
        for kind, line in COMMANDS.items():
            flags = ["-o", f"{kind}.json", "--plot", f"{kind}.svg"]
            assert not app([*shlex.split(line), *flags], standalone_mode=False)
    return folder
