import gc
import json
from fractions import Fraction

import av
import numpy as np
import pytest

import clipgauge
from clipgauge._encoding.codecs import Encoding
from clipgauge._encoding.conversion import Comparable, Format, filtered, picture_from, planes_of
from clipgauge._encoding.writing import write_arrays, write_video
from clipgauge._measure.features import vmaf
from lumaframes import Frame, Video
from tests.siti.test_motion import texture

FRAMES = 14


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    """A 10-bit source that pans unevenly, and a smaller 8-bit encode."""
    folder = tmp_path_factory.mktemp("vmaf")
    luma, colour = texture((216, 480), 10), texture((108, 240), 10, 1)
    luma[:100] = 200 + np.arange(480) // 6
    shifts = np.cumsum(np.random.default_rng(0).integers(0, 4, FRAMES))
    planes = [[luma[:, 2 * n :][:, :384], colour[:, n:], colour[::-1, n:]] for n in shifts]
    write_arrays(folder / "source.mkv", planes, Encoding(codec="ffv1", bit_depth=10))
    frames = (Frame.from_picture(picture_from(one, 384, 216, "yuv420p10le")) for one in planes)
    write_video(folder / "encode.mp4", frames, Encoding(codec="h264", crf=33), Format(width=320, height=180))
    return folder / "encode.mp4", folder / "source.mkv"


def ffmpegs(encode, source, model):
    """What FFmpeg's own scale and libvmaf filters give in one run."""
    log, graph = encode.with_suffix(".json"), av.filter.Graph()
    options = {"log_path": str(log), "log_fmt": "json", "feature": "name=psnr"}
    scorer = graph.add("libvmaf", **options, **({"model": model} if model else {}))
    for at, (size, pix_fmt) in enumerate([((320, 180), "yuv420p"), ((384, 216), "yuv420p10le")]):
        start = graph.add_buffer(width=size[0], height=size[1], format=pix_fmt, time_base=Fraction(1, 25))
        steps = start, graph.add("scale", "384:216:flags=bicubic"), graph.add("format", "yuv420p10le")
        graph.link_nodes(*steps)
        steps[-1].link_to(scorer, 0, at)
    scorer.link_to(graph.add("buffersink"))
    with Video(encode) as first, Video(source) as second:
        for number, pair in enumerate(zip(first, second, strict=True)):
            for at, frame in enumerate(pair):
                frame.picture.pts, frame.picture.colorspace = number, 2
                filtered(graph, frame.picture, at)
    filtered(graph, None)
    del graph, scorer, start, steps
    gc.collect()
    return [frame["metrics"] for frame in json.loads(log.read_text())["frames"]]


def measured(clips, **settings):
    return clipgauge.extract(
        clips[0], reference=clips[1], reference_offset=0, features="vmaf,psnr", **settings
    )


@pytest.mark.parametrize("name", [None, "vmaf_v1.0.16_3d0h", "vmaf_v1.0.16_hfr_3d0h"])
def test_it_equals_ffmpegs_filter_however_the_frames_are_divided(clips, monkeypatch, capfd, name):
    told = ":cambi.enc_width=320:cambi.enc_height=180:cambi.enc_bitdepth=8"
    expected = ffmpegs(*clips, name and f"version={name}{told}")
    scores = [frame["vmaf"] for frame in expected]
    assert len(set(scores)) > FRAMES / 2
    monkeypatch.setattr(vmaf, "_SEGMENT_FRAMES", 5)
    capfd.readouterr()
    whole = measured(clips, vmaf_model=name, threads=16)
    assert whole.frames["vmaf"] == pytest.approx(scores, abs=1e-4)
    assert whole.frames["psnr"] == pytest.approx([frame["psnr_y"] for frame in expected], abs=1e-4)
    assert whole.settings["vmaf"]["model"] == (name or "vmaf_v0.6.1")
    assert capfd.readouterr() == ("", "")
    part = measured(clips, vmaf_model=name, start=5 / 25, end=12 / 25, every=3, threads=1)
    assert part.frames["vmaf"] == pytest.approx(scores[5:12:3], abs=1e-4)


def test_equal_pictures_have_the_highest_psnr_and_tiny_ones_no_vmaf(tmp_path):
    write_arrays(tmp_path / "tiny.mkv", [texture((16, 32))] * 2, Encoding(codec="ffv1"))
    result = measured([tmp_path / "tiny.mkv"] * 2)
    assert (result.frames["psnr"], result.frames["vmaf"]) == ([60, 60], [None, None])
    assert "no-vmaf" in [warning["code"] for warning in result.warnings]


def test_a_wrong_model_and_a_missing_libvmaf_get_one_line(clips, cli, monkeypatch):
    arguments = ["extract", clips[0], "--reference", clips[1], "--features", "vmaf"]
    run = cli(*arguments, "--vmaf-model", "vmaf_v9")
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert "--vmaf-model is 'vmaf_v9'" in run.stderr
    monkeypatch.setattr(av.filter, "filters_available", set())
    for run in (cli(*arguments), cli("ladder", clips[1])):
        assert (run.returncode, run.stderr.count("\n")) == (1, 1)
        assert "has no libvmaf" in run.stderr


def test_chroma_is_scaled_about_its_centre_as_by_ffmpegs_filter(tmp_path):
    """H.264 says that it lies to the left. Heeding that moves the v1 models' scores by tenths."""
    ridge = np.tile(128 + 8 * np.minimum(np.arange(16), np.arange(16)[::-1]), (16, 1))
    write_arrays(tmp_path / "small.mp4", [[np.zeros((32, 32)), ridge, ridge]], Encoding(codec="h264", qp=1))
    with Video(tmp_path / "small.mp4") as video:
        larger = Frame.from_array(np.zeros((96, 96), np.uint8))
        chroma = planes_of(Comparable("limited", "limited")(next(iter(video)), larger)[0])[1].astype(int)
    assert abs(chroma - chroma[:, ::-1]).max() <= 1
