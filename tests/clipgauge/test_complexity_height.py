"""Complexity measured at one height."""

import av
import numpy as np
import pytest

import clipgauge
from benchmarks.edits import texture
from clipgauge._results.kinds.features import mixed_sizes
from tests.frames import codes, write_video

FEATURES = ["siti", "cambi", "mcti", "vca", "crf"]


def video(path, height, bit_depth=8):
    views = (texture(1)[:288, 6 * n : 6 * n + 512, 1] for n in range(5))
    pictures = (av.VideoFrame.from_ndarray(view.copy(), "gray") for view in views)
    lumas = [one.reformat(height * 16 // 9, height, interpolation="LANCZOS").to_ndarray() for one in pictures]
    lumas = [luma.astype(np.uint16) << 2 for luma in lumas] if bit_depth == 10 else lumas
    return write_video(path / f"{height}.mkv", lumas, bit_depth=bit_depth)


@pytest.mark.parametrize("bit_depth", [8, 10])
def test_sizes_compare_and_cambi_is_untouched(tmp_path, bit_depth):
    large, small = (video(tmp_path, height, bit_depth) for height in (288, 144))
    plain, wanted = (clipgauge.extract(path, features=FEATURES) for path in (large, small))
    scaled = clipgauge.extract(large, features=FEATURES, complexity_height=144)
    for key in ("si_mean", "ti_mean", "vca_e_mean", "vca_h_mean", "crf_bpp"):
        assert scaled.summary[key] == pytest.approx(wanted.summary[key], rel=0.04), key
    assert all(scaled.summary[key] != plain.summary[key] for key in ("mcti_mean", "vca_e_mean", "crf_bpp"))
    assert plain.summary["si_mean"] != pytest.approx(wanted.summary["si_mean"], rel=0.15)
    assert scaled.frames["cambi"] == plain.frames["cambi"] and scaled.video["height"] == 288
    assert clipgauge.extract(small, features=FEATURES, complexity_height=144).frames == wanted.frames
    skipping = clipgauge.extract(large, complexity_height=144, every=2)
    assert skipping.frames["ti"] == scaled.frames["ti"][::2]


def test_the_warning_of_mixed_sizes_goes_only_with_one_height(tmp_path, cli):
    paths = [video(tmp_path, height) for height in (288, 144)]
    for name in ("features.json", "features.csv"):
        for flags, warned in (([], ["mixed-sizes"]), (["--complexity-height", 144], [])):
            assert cli("extract", *paths, "--features", "siti", *flags, "-o", tmp_path / name).returncode == 0
            assert codes(clipgauge.select(tmp_path / name, 1)) == warned
    down, up = (clipgauge.extract(paths[0], complexity_height=height) for height in (144, 360))
    assert mixed_sizes([down.video, up.video])
    assert "scaled-up" in codes(up) and "scaled-up" not in codes(down)
    assert "--complexity-height" in cli("extract", paths[0], "--complexity-height", 2).stderr
