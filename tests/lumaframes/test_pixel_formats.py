import re

import av
import numpy as np
import pytest

from benchmarks.content import luma
from benchmarks.peers import picture_of
from lumaframes import Frame, InputError
from lumaframes._raw import RawFormat, raw_format
from tests.frames import write_video

YUV_FORMATS = """
yuv420p yuv422p yuv444p yuv410p yuv411p yuva420p nv12 nv21 nv16 nv24
yuyv422 yvyu422 uyvy422 vuya vuyx ayuv uyva vyu444
yuv420p9le yuv420p10le yuv420p10be yuv422p10le yuv444p12le yuv444p14be yuv420p16le yuv420p16be yuva444p10le
p010le p010be p012le p016le p210le p410be nv20le
y210le y212le y216le xv30le xv36le xv48le v30xle ayuv64le ayuv64be yuv444p10msble
"""


@pytest.mark.parametrize("pix_fmt", YUV_FORMATS.split())
def test_luma_comes_out_at_its_true_depth(pix_fmt):
    depth = av.VideoFormat(pix_fmt).components[0].bits
    original = luma("noise", 38, 22, depth)
    frame = Frame.from_picture(picture_of(original, depth).reformat(format=pix_fmt))
    assert frame.bit_depth == depth
    np.testing.assert_array_equal(frame.luma, original)


@pytest.mark.parametrize(
    ("pix_fmt", "word"), [("gray", "u1"), ("gray10le", "<u2"), ("gray12be", ">u2"), ("ya8", "u1")]
)
def test_grey_is_not_rescaled(pix_fmt, word):
    picture = av.VideoFrame(37, 9, pix_fmt)
    original = luma("noise", 37, 9, picture.format.components[0].bits)
    step = len(picture.format.components)
    np.frombuffer(picture.planes[0], word).reshape(9, -1)[:, : 37 * step : step] = original
    np.testing.assert_array_equal(Frame.from_picture(picture).luma, original)


def test_planar_luma_is_not_copied():
    picture = picture_of(luma("noise", 37, 21, 10), 10)
    assert Frame.from_picture(picture).luma.ctypes.data == picture.planes[0].buffer_ptr


@pytest.mark.parametrize(
    "pix_fmt", ["rgb24", "bgr24", "rgba", "argb", "0bgr", "gbrp", "gbrap", "rgb48be", "bgra64le", "gbrp16le"]
)
def test_rgb_gives_full_range_bt709_luma(pix_fmt):
    depth = av.VideoFormat(pix_fmt).components[0].bits
    rgb = np.random.default_rng(0).integers(0, 2**depth, (10, 22, 3)).astype(f"u{depth // 8}")
    picture = av.VideoFrame.from_ndarray(rgb, "rgb24" if depth == 8 else "rgb48le").reformat(format=pix_fmt)
    frame = Frame.from_picture(picture)
    assert (frame.bit_depth, frame.range, frame.from_rgb) == (depth, "full", True)
    np.testing.assert_allclose(frame.luma, rgb @ [0.2126, 0.7152, 0.0722], rtol=0, atol=0.5001)


@pytest.mark.parametrize(("pix_fmt", "expected"), [("x2rgb10le", 217), ("x2bgr10le", 74)])
def test_packed_10_bit_rgb(pix_fmt, expected):
    picture = av.VideoFrame(8, 8, pix_fmt)
    np.frombuffer(picture.planes[0], "<u4")[:] = 1023 << 20
    assert (Frame.from_picture(picture).luma == expected).all()


def test_palette():
    palette = np.zeros((256, 4), np.uint8)
    palette[1] = 255, 0, 255, 0  # alpha, red, green, blue
    picture = av.VideoFrame.from_ndarray((np.eye(8, dtype=np.uint8), palette), "pal8")
    np.testing.assert_array_equal(Frame.from_picture(picture).luma, 182 * np.eye(8))


@pytest.mark.parametrize("pix_fmt", ["gbrpf32le", "grayf32le", "bayer_rggb8", "xyz12le"])
def test_formats_without_integer_luma_are_refused(pix_fmt):
    with pytest.raises(InputError, match=pix_fmt):
        Frame.from_picture(av.VideoFrame(16, 16, pix_fmt))


@pytest.mark.parametrize(
    "pix_fmt", ["yuv420p", "yuv422p10le", "nv12", "p010le", "uyvy422", "gray", "rgb24", "y210le"]
)
@pytest.mark.parametrize("size", [(64, 36), (37, 21)])
def test_raw_frame_length_is_ffmpegs(tmp_path, pix_fmt, size):
    path = write_video(tmp_path / "one", [av.VideoFrame(*size, pix_fmt)], "rawvideo", format="rawvideo")
    assert RawFormat(*size, pix_fmt, None, False).frame_bytes == path.stat().st_size


@pytest.mark.parametrize(
    ("name", "pix_fmt", "fps"),
    [
        ("x_1920x1080_10bit.yuv", "yuv420p10le", None),
        ("x_1920x1080_yuv422p10le_59.94fps.yuv", "yuv422p10le", 59.94),
        ("Park_1920x1080_50Hz_10b_444.yuv", "yuv444p10le", 50),
        ("x_1920x1080_yuv420p_10bit.yuv", "yuv420p10le", None),
        ("x_1920x1080p_420p10.yuv", "yuv420p10le", None),
        ("x_1920x1080_uyvy422.yuv", "uyvy422", None),
        ("x_1920x1080_p010.yuv", "p010le", None),
        ("grey_sky_1920x1080_yuv420p.yuv", "yuv420p", None),
        ("gray_wolf_1920x1080_10bit.yuv", "yuv420p10le", None),
        ("x_1920x1080_8bit.yuv", "yuv420p", None),
    ],
)
def test_raw_format_from_the_name(name, pix_fmt, fps):
    found = raw_format(name, None, None, None)
    assert (found.width, found.height, found.fps, found.assumed) == (1920, 1080, fps, False)
    assert av.VideoFormat(found.pix_fmt).name == pix_fmt


@pytest.mark.parametrize("name", ["x.yuv", "x_3840x2160_to_1920x1080.yuv"])
def test_a_name_without_one_size_asks_for_the_flag(name):
    with pytest.raises(InputError, match=re.escape("`size`")):
        raw_format(name, None, None, None)
