"""The files that the examples in the manual and in docstrings name."""

import shutil

import numpy as np
import pandas as pd

import scoring
from tests.frames import clip, write_video


def write_votes(path, ladder, seed):
    votes = scoring.simulate(ladder["name"], 12, quality=ladder["quality"], seed=seed).to_frame()
    votes = votes.assign(simulated=True)
    (votes.to_excel if path.suffix == ".xlsx" else votes.to_csv)(path, index=False)


def write_sample_files(folder):
    sources = ["dusk", "park", "crowd", "water"]
    ladder = pd.DataFrame(
        {"name": f"{source}_{codec}_{rate}k.mp4", "source": source, "codec": codec, "bitrate_kbps": rate}
        | {"quality": 1.2 + np.log10(rate / 80) * (2.2 - number / 4)}
        for number, source in enumerate(sources)
        for codec in ("av1", "h264")
        for rate in (100, 300, 900, 2700)
    )
    tests = {"votes.csv": ladder, "votes.xlsx": ladder, "test_a.csv": ladder[:24], "test_b.csv": ladder[8:]}
    for seed, (name, part) in enumerate(tests.items()):
        write_votes(folder / name, part, seed)
    ladder.drop(columns="quality").to_csv(folder / "ladder.csv", index=False)
    ladder[["name"]].assign(metric=20 * ladder["quality"]).to_csv(folder / "metrics.csv", index=False)
    pd.DataFrame({"name": sources, "ti": [3, 5, 9, 20]}).to_csv(folder / "sources.csv", index=False)
    siti = pd.DataFrame({"name": sources, "si": [12, 30, 85, 40], "ti": [3, 5, 9, 20]})
    siti.to_csv(folder / "siti.csv", index=False)

    pairs = [
        (f"s{n}", source, "10bit", "8bit", int(n > at))
        for at, source in enumerate(sources)
        for n in range(12)
    ]
    columns = ["subject", "scene", "condition_a", "condition_b", "a_selected"]
    pd.DataFrame(pairs, columns=columns).assign(simulated=True).to_csv(folder / "pairs.csv", index=False)

    (folder / "clips").mkdir()
    for name, depth in {"source": 10, "encode": 8, "encode_8bit": 8, "encode_10bit": 10}.items():
        path = folder / f"{name}.mp4"
        write_video(path, clip(6, bit_depth=depth, kind="ramp"), bit_depth=depth, codec="libx264")
        shutil.copy(path, folder / "clips")
    return folder
