import json
import math

import numpy as np
import pytest

import clipgauge
import siti
from benchmarks.content import luma

SERIES = ("vca_e", "vca_h", "vca_epsilon", "vca_l")


def measured(frames, **settings):
    with clipgauge.Meter(features=["vca"], **settings) as meter:
        for frame in frames:
            meter.push(frame)
    return list(zip(*(meter.result().frames[name] for name in SERIES), strict=True))


def test_it_agrees_with_the_program(shared):
    for case in json.loads((shared / "expected/vca.json").read_text()):
        [path] = shared.glob(f"*/{case['clip']}")
        frames = clipgauge.extract(path, features=["vca"], frames=len(case["E"])).frames
        assert list(map(math.floor, frames["vca_e"])) == case["E"]
        assert frames["vca_h"][0] is frames["vca_epsilon"][0] is frames["vca_epsilon"][1] is None
        assert frames["vca_h"][1:] == pytest.approx(case["h"][1:], rel=1e-5)
        # The program writes 0 after a frame whose h is 0.
        for number in (number for number in range(2, len(case["h"])) if case["h"][number - 1]):
            assert frames["vca_epsilon"][number] == pytest.approx(case["epsilon"][number], rel=1e-5)
        if "L" in case:
            assert list(map(math.floor, frames["vca_l"])) == case["L"]


@pytest.mark.parametrize(("threads", "every"), [(1, 1), (16, 1), (2, 3)])
def test_the_meter_gives_what_the_function_does(threads, every):
    frames = [luma("patches", 70, 40, seed=seed) for seed in range(70)]
    assert measured(frames, threads=threads, every=every) == siti.texture_energy(frames)[::every]


def test_changes_begin_anew_with_the_frame_size():
    frames = [luma("noise", width, 32, seed=seed) for seed, width in enumerate([64] * 3 + [60] * 3)]
    assert [values.count(None) for values in measured(frames)] == [2, 1, 0] * 2


def test_the_scale_is_the_same_at_every_depth():
    frames = [luma("patches", 96, 64, seed=seed) for seed in range(3)]
    deep = siti.texture_energy([frame.astype(np.uint16) << 4 for frame in frames], 12)
    assert deep[2] == pytest.approx(siti.texture_energy(frames)[2], rel=0.05)
