import av
import numpy as np
import pytest

import clipgauge
from benchmarks.peers import picture_of
from clipgauge._encoding import writing
from clipgauge._encoding.codecs import Encoding
from tests.siti.test_motion import texture


def measured(frames, features=("crf",), **settings):
    with clipgauge.Meter(features=features, **settings) as meter:
        for frame in frames:
            meter.push(frame)
    return meter.result()


def bpp(frames, **settings):
    return measured(frames, **settings).summary["crf_bpp"]


def noise(frames, height=96, width=128):
    return np.random.default_rng(0).integers(90, 160, (frames, height, width), dtype=np.uint8)


def test_it_is_what_x264_spends_at_its_defaults(tmp_path):
    frames = noise(10, 240, 320)
    with av.open(tmp_path / "plain.h264", "w") as file:
        stream = file.add_stream("libx264", rate=25, width=320, height=240, options={"threads": "1"})
        for picture in [*(picture_of(luma, 8) for luma in frames), None]:
            file.mux(stream.encode(picture))
    assert bpp(frames) == pytest.approx(8 * (tmp_path / "plain.h264").stat().st_size / frames.size, rel=0.01)


def test_noise_costs_more_than_a_pan_and_that_more_than_a_flat_frame():
    scene = texture((96, 160))
    pan, flat = [scene[:, n : n + 128] for n in range(8)], np.full((1, 96, 128), 90, np.uint8)
    assert bpp(noise(8)) > 3 * bpp(pan) > 0
    assert bpp(flat) < 0.05  # x264's signature alone would be 0.4


def test_the_settings_are_recorded():
    used = measured(noise(1)).settings["crf"]
    assert (used["encoder"], used["crf"], used["preset"]) == ("libx264", 23, "medium")
    assert used["x264_version"].startswith("core ")
    assert {"crf=23.0", "threads=1"} <= set(used["x264_options"].split())


def test_threads_depth_and_frame_rate_change_nothing(tmp_path):
    frames = noise(6)
    writing.write_arrays(tmp_path / "fast.mkv", frames, Encoding(codec="ffv1"), fps=120)
    from_file = clipgauge.extract(tmp_path / "fast.mkv", features=["crf"], threads=3)
    assert from_file.summary["crf_bpp"] == bpp(frames, threads=1) == bpp(frames * np.uint16(4), bit_depth=10)
    assert "crf-grey" not in str(from_file.warnings)
    assert "crf-grey" in str(measured(frames).warnings)


def test_colour_counts_and_the_callers_picture_is_untouched():
    colours = np.random.default_rng(0).integers(0, 256, (24, 32, 3), dtype=np.uint8).repeat(4, 0).repeat(4, 1)
    for pix_fmt in ("rgb24", "yuv444p", "yuv420p16le"):
        picture = av.VideoFrame.from_ndarray(colours).reformat(format=pix_fmt)
        before = [bytes(plane) for plane in picture.planes]
        assert bpp([picture]) > 1.2 * bpp([picture.reformat(format="gray")])
        assert [bytes(plane) for plane in picture.planes] == before


def test_each_size_is_encoded_as_it_is():
    small, large = noise(3, 48, 64), noise(3)
    expected = (bpp(small) * small.size + bpp(large) * large.size) / (small.size + large.size)
    assert bpp([*small, *large]) == pytest.approx(expected)


def test_odd_and_tiny_sizes():
    odd = noise(2, 97, 129)
    assert bpp(odd) == bpp(odd[:, :96, :128])
    assert all(bpp(noise(2, *shape)) > 0 for shape in [(1, 1), (3, 3), (1, 50), (50, 2)])


def test_without_x264_the_other_features_stand(monkeypatch):
    monkeypatch.setattr(Encoding, "encoder", "libabsent")
    result = measured(noise(2), features=["siti", "crf"])
    assert result.summary["crf_bpp"] is None
    assert result.summary["si_mean"] > 0
    assert "has no libabsent encoder" in str(result.warnings)
