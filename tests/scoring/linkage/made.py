"""Constructed inputs whose answers are known."""

import numpy as np
import pandas as pd

BITRATES = np.array([200, 400, 800, 1600, 3200, 6400, 12800.0])


def scores(names, values, half_width=0.2, votes=20, **columns):
    values = np.asarray(values, dtype=float)
    table = pd.DataFrame({"stimulus": list(names), "score": values, "votes": votes, **columns})
    table = table.assign(ci_low=values - half_width, ci_high=values + half_width)
    table.attrs["scale"] = (1, 5)
    return table


def named(prefix, count):
    return [f"{prefix}{number:03}" for number in range(count)]


def sigmoid(bitrate, m, lo=1.2, hi=4.8, k=2.0):
    return lo + (hi - lo) / (1 + np.exp(-k * (np.log10(bitrate) - m)))


def ladders(middles, codec="av1", bitrates=BITRATES):
    """A concave ladder per source, whose scores lie exactly on a sigmoid."""
    return pd.DataFrame(
        {
            "name": f"{source}_{codec}_{bitrate:g}k.mp4",
            "source": source,
            "codec": codec,
            "height": 1080,
            "bitrate": bitrate,
            "score": sigmoid(bitrate, m),
        }
        for source, m in middles.items()
        for bitrate in bitrates
    )


def messages(result, code):
    return [warning["message"] for warning in result.warnings if warning["code"] == code]
