from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

import clipgauge
from clipgauge import heatmap
from clipgauge._encoding.codecs import Encoding
from clipgauge._encoding.conversion import Format
from clipgauge._encoding.writing import write_arrays, write_video
from clipgauge._present.heatmap.drawing import View, draw, view_sizes
from clipgauge._present.heatmap.moving import heatmap_video
from lumaframes import Frame

LOSSLESS = Encoding(codec="ffv1")


def frame(banded_rows, banded_columns=640, shape=(360, 640)):
    """Noise, but for steps of one code value in the top left."""
    luma = np.random.default_rng(0).integers(60, 200, shape, dtype=np.uint8)
    luma[:banded_rows, :banded_columns] = 40 + np.arange(banded_columns) // 8 % 20
    return luma


def heat(picture):
    """How far each pixel is from grey."""
    return np.ptp(picture.astype(int), axis=2)


def without_legend(picture):
    """The rows above the colour bar, which is the lowest run of coloured rows."""
    coloured = (heat(picture) > 30).any(axis=1)
    return picture[: np.flatnonzero(~coloured[:-1] & coloured[1:])[-1]]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("heatmap") / "clip.mkv"
    write_arrays(path, [frame(rows) for rows in (40, 100, 300, 0)], LOSSLESS)
    return path


def test_the_worst_frame_is_the_default_and_scores_as_in_extract(clip):
    drawn = heatmap(clip)
    assert (drawn.frame, drawn.cambi) == (2, (clipgauge.extract(clip).summary["cambi_max"],))
    np.testing.assert_array_equal(drawn.picture, heatmap(clip, 2).picture)
    assert heatmap(clip, frames=2).frame == 1
    assert heatmap(clip, every=2).frame == 2


def test_the_default_frame_is_from_the_worst_stretch_and_not_a_blip(tmp_path):
    rows = [0, 360, 0, 0, 0, 0, 200, 240, 200, 200, 0, 0, 0, 0, 150, 150, 150, 150]
    write_arrays(tmp_path / "title.mkv", [frame(count) for count in rows], LOSSLESS, fps=10)
    result = clipgauge.extract(tmp_path / "title.mkv", features="cambi")
    assert (np.argmax(result.frames["cambi"]), len(result.banded)) == (1, 2)
    assert heatmap(tmp_path / "title.mkv").frame == 7
    assert heatmap(tmp_path / "title.mkv", start=1.2).frame == 14


def test_the_plain_frame_stands_beside_its_map(clip):
    alone, both = heatmap(clip, 2), heatmap(clip, 2, plain=True)
    left, right = np.hsplit(without_legend(both.picture), 2)
    assert both.cambi == alone.cambi
    assert heat(left).max() <= 2 < 100 < heat(right).max()
    # The bands are steps of one code value, and the picture must show every one of them.
    assert len(np.unique(left[150, :600, 1])) == 20
    assert heatmap([clip, clip], 2, plain=True).picture.shape[0] > 1.7 * both.picture.shape[0]


def test_a_crop_is_scored_as_in_extract(clip):
    measured = clipgauge.extract(clip, crop="400x240+20+100").frames["cambi"][2]
    assert heatmap(clip, 2, crop="400x240+20+100").cambi == (measured,) != heatmap(clip, 2).cambi


def test_a_frame_without_banding_is_dim_and_grey(clip):
    picture = without_legend(heatmap(clip, 3).picture)
    assert heat(picture).max() == 0
    assert 0.3 < picture[100:300].mean() / (255 * (130 - 16) / 219) < 0.7


def test_the_scale_is_fixed():
    def centre(value, elsewhere):
        banding = np.full((360, 640), elsewhere, np.float32)
        banding[100:260, 200:440] = value
        views = [View(np.zeros((360, 640)), banding, 16 / 9, value, "a", "b")]
        return draw(views, view_sizes(views))[230, 320].tolist()

    assert centre(12, 0) == centre(12, 1000)
    assert centre(30, 0) == centre(1000, 0)
    assert sum(centre(0, 0)) < sum(centre(2, 0)) < sum(centre(12, 0)) < sum(centre(24, 0))


@pytest.mark.parametrize(
    ("degrees", "mirrored", "corner"),
    [
        (0, False, (0, 0)),
        (-90, False, (0, 1)),
        (90, False, (1, 0)),
        (180, False, (1, 1)),
        (0, True, (0, 1)),
        (90, True, (1, 1)),
    ],
)
def test_it_is_the_right_way_up(tmp_path, degrees, mirrored, corner):
    with av.open(tmp_path / "turned.mov", "w") as file:
        stream = file.add_stream("png", rate=25, width=640, height=360, pix_fmt="gray")
        stream.set_display_rotation(degrees, hflip=mirrored)
        file.mux([*stream.encode(av.VideoFrame.from_ndarray(frame(120, 200), "gray")), *stream.encode()])
    picture = without_legend(heatmap(tmp_path / "turned.mov").picture)
    assert (picture.shape[0] > picture.shape[1]) == (degrees % 180 != 0)
    centre = np.argwhere(heat(picture) > 60).mean(axis=0) / picture.shape[:2]
    assert tuple(centre > 0.5) == corner


def test_anamorphic_video_is_stretched(tmp_path):
    target = Format(width=640, height=360, sample_aspect=Fraction(3, 2))
    write_video(tmp_path / "wide.mp4", [Frame.from_array(frame(100))], Encoding(codec="h264", qp=5), target)
    assert heatmap(tmp_path / "wide.mp4").picture.shape[1] == 960


def test_fog_is_plain_at_8_bits_and_faint_at_10(shared):
    drawn = heatmap([shared / f"clips/fog_1080p_av1_{depth}bit.mp4" for depth in (8, 10)], 0)
    left, right = ((half[..., 0] > 180) & (heat(half) > 60) for half in np.hsplit(drawn.picture[200:1200], 2))
    assert left.mean() > 0.4
    assert right.mean() < 0.01


def test_two_videos_show_the_worst_frame_that_both_have(clip, tmp_path):
    write_arrays(tmp_path / "short.mkv", [frame(0, 0, (240, 200))] * 2, LOSSLESS, fps=50)
    drawn = heatmap([tmp_path / "short.mkv", clip])
    assert drawn.frame == 1
    assert drawn.cambi[0] == 0 < drawn.cambi[1]
    assert [warning["code"] for warning in drawn.warnings] == ["frame-rates-differ"]
    written = heatmap_video([tmp_path / "short.mkv", clip], tmp_path / "both.mkv")
    assert (written.frames, written.warnings[-1]["code"]) == (2, "lengths-differ")


def test_the_video_shows_what_the_pictures_show(clip, tmp_path, cli):
    for threads in (1, 3):
        run = cli("heatmap", clip, "-o", tmp_path / f"{threads}.mp4", "--threads", threads)
        assert (run.returncode, run.stdout, run.stderr.count("\n")) == (0, "", 1)
    assert (tmp_path / "1.mp4").read_bytes() == (tmp_path / "3.mp4").read_bytes()
    with av.open(tmp_path / "1.mp4") as file:
        shown = [picture.to_ndarray(format="rgb24") for picture in file.decode()]
    assert len(shown) == 4
    for number in (0, 2):
        means = [
            cv2.blur(one, (15, 15)).astype(int) for one in (shown[number], heatmap(clip, number).picture)
        ]
        assert np.abs(means[0] - means[1]).mean() < 2.5


def test_sizes_may_change(shared, tmp_path):
    assert (
        heatmap_video(shared / "clips/resolution_change_vp9.ivf", tmp_path / "map.mp4", every=10).frames > 3
    )


def test_the_command_writes_a_png_by_default(clip, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "frame 2 (the worst)" in cli("heatmap", clip).stderr
    np.testing.assert_array_equal(cv2.imread("clip_heatmap.png")[..., ::-1], heatmap(clip).picture)


def test_any_name_is_drawn(clip, tmp_path):
    odd = tmp_path / ("雾 é\n%s \udcff" + "long" * 50 + ".mkv")
    odd.write_bytes(clip.read_bytes())
    np.testing.assert_array_equal(heatmap(odd, 0).picture[24:], heatmap(clip, 0).picture[24:])


def test_a_damaged_video_is_drawn_and_reported(clip, tmp_path, cli):
    (tmp_path / "cut.mkv").write_bytes(clip.read_bytes()[: clip.stat().st_size * 3 // 4])
    for name in ("map.png", "map.mp4"):
        run = cli("heatmap", tmp_path / "cut.mkv", "-o", tmp_path / name)
        assert (run.returncode, (tmp_path / name).exists()) == (1, True)
        assert "warning: " in run.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["CLIP", "--frame", 4], 1, "give --frame from 0 to 3"),
        (["CLIP", "--frame", -1], 2, "--frame is -1"),
        (["CLIP", "-o", "map.gif"], 2, "not a format"),
        (["CLIP", "-o", "map.mp4", "--frame", 0], 2, "leave out --frame"),
        (["CLIP", "-o", "CLIP"], 2, "also an input"),
        (["CLIP"] * 3, 2, "give one, or two"),
        (["absent.mp4"], 1, "no such file"),
        (["-"], 1, "read only once"),
        (["tiny.mkv"], 1, "too small"),
        (["tiny.mkv", "--frame", 0], 1, "too small"),
        (["tiny.mkv", "-o", "map.mp4"], 1, "too small"),
    ],
)
def test_refusals_are_one_line_and_leave_nothing(clip, tmp_path, cli, monkeypatch, arguments, status, words):
    monkeypatch.chdir(tmp_path)
    write_arrays("tiny.mkv", [frame(0, 0, (64, 64))], LOSSLESS)
    run = cli("heatmap", *(clip if word == "CLIP" else word for word in arguments))
    assert (run.returncode, run.stderr.count("\n")) == (status, 1)
    assert words in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["tiny.mkv"]
