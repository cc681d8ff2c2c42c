import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

import clipgauge
from clipgauge._encoding.codecs import EncoderError, Encoding
from clipgauge._encoding.conversion import Converter, Format, encodable_size, picture_from, planes_of
from clipgauge._encoding.transcode import Source, transcode
from clipgauge._encoding.writing import bare_encoder, write_arrays, write_video
from lumaframes import Frame, Video
from tests.siti.test_motion import texture

LOSSLESS = Encoding(codec="ffv1", bit_depth=10)
QUARTER_TURN = (0, 65536, 0, -65536, 0, 0, 0, 0, 1 << 30)


def pictures(path):
    with Video(path) as video:
        return [frame.picture for frame in video]


def converted(frame, size, depth, **tags):
    [picture] = Converter(Format.like(frame, size, **tags), Encoding(codec="ffv1", bit_depth=depth))(frame)
    return planes_of(picture)


def encode(source, path, encoding, height=None, **options):
    source = Source(path=str(source))
    target = source.first_frame()[1]
    width, height = encodable_size(target.width, target.height, height)
    transcode(source, path, encoding, replace(target, width=width, height=height), **options)


def flat_frame(values, pix_fmt, size=(32, 16)):
    return Frame.from_picture(picture_from([np.full(size[::-1], value) for value in values], *size, pix_fmt))


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("encoding") / "source.mkv"
    scene = texture((144, 280), 10)
    write_arrays(path, (scene[:, n : n + 256] for n in range(6)), LOSSLESS, fps=30000 / 1001)
    return path


def test_arrays_come_back_exactly(tmp_path):
    planes = [texture(shape, 10, seed) for seed, shape in enumerate([(18, 34), (9, 17), (9, 17)])]
    assert write_arrays(tmp_path / "a b:%d.mkv", [planes, planes], LOSSLESS) == 2
    for read, written in zip(planes_of(pictures(tmp_path / "a b:%d.mkv")[1]), planes, strict=True):
        np.testing.assert_array_equal(read, written)


def test_ten_bits_are_rounded_to_eight_without_dither():
    ramp = np.tile(np.arange(1024, dtype=np.uint16), (8, 1))
    luma = converted(Frame.from_array(ramp, 10), (1024, 8), 8)[0]
    np.testing.assert_array_equal(luma, np.minimum((ramp + 2) // 4, 255))


def test_scaling_keeps_the_precision_that_it_gains():
    stripes = np.tile(np.array([100, 101], np.uint8), (64, 32))
    assert set(converted(Frame.from_array(stripes), (32, 32), 10)[0][:, 4:-4].flat) == {402}


@pytest.mark.parametrize("size", [(32, 16), (16, 8)])
@pytest.mark.parametrize(
    ("values", "pix_fmt", "color_range", "depth", "expected"),
    [
        ((235, 16, 240), "yuv420p", None, 10, (940, 64, 960)),
        ((255, 128, 1), "yuv422p", "full", 10, (1023, 512, 3)),
        ((255, 128, 1), "yuvj420p", None, 10, (1023, 512, 3)),
        ((1023, 512, 3), "yuv420p10le", "full", 8, (255, 128, 1)),
        ((3760, 256, 3840), "yuv444p12le", None, 10, (940, 64, 960)),
        ((77,), "gray", None, 10, (308, 512, 512)),
    ],
)
def test_levels_keep_their_meaning(size, values, pix_fmt, color_range, depth, expected):
    planes = converted(flat_frame(values, pix_fmt), size, depth, color_range=color_range)
    assert [set(plane.flat) for plane in planes] == [{value} for value in expected]


@pytest.mark.parametrize("word", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    ("colour", "expected"),
    [((1, 1, 1), (1023, 512, 512)), ((0, 0, 0), (0, 512, 512)), ((1, 0, 0), (217, 395, 1023))],
)
def test_rgb_becomes_full_range_bt709(word, colour, expected):
    rgb = np.full((16, 32, 3), colour, word) * np.iinfo(word).max
    picture = av.VideoFrame.from_ndarray(rgb, "rgb24" if word is np.uint8 else "rgb48le")
    planes = converted(Frame.from_picture(picture), (32, 16), 10)
    assert [int(plane[4, 4]) for plane in planes] == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(
    ("stated", "expected"), [("full", [16, 30, 218, 235]), ("limited", [0, 16, 235, 255])]
)
def test_rgb_becomes_limited_range_unless_it_is_so_already(stated, expected):
    rgb = np.broadcast_to(np.uint8([0, 16, 235, 255]).repeat(8)[:, None], (16, 32, 3))
    frame = replace(Frame.from_picture(av.VideoFrame.from_ndarray(rgb.copy(), "rgb24")), range=stated)
    assert converted(frame, (32, 16), 8, color_range="limited")[0][0, 4::8].tolist() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="reads the threads from /proc")
def test_svt_av1_leaves_no_thread_at_real_time_priority():
    usual = os.sched_getscheduler(0)
    encoder = bare_encoder(Encoding(codec="av1", crf=30), Format(width=64, height=64))
    policies = {os.sched_getscheduler(int(thread.name)) for thread in Path("/proc/self/task").iterdir()}
    encoder.encode(None)
    assert policies == {usual}


def test_an_odd_side_is_cut_and_not_resampled():
    luma = texture((17, 33))
    np.testing.assert_array_equal(converted(Frame.from_array(luma), (32, 16), 8)[0], luma[:16, :32])


def test_sizes_are_even_and_never_larger():
    assert encodable_size(3840, 2160, 1440) == (2560, 1440)
    assert encodable_size(1920, 1080, 2160) == (1920, 1080)
    assert encodable_size(1080, 1920, 1081) == (608, 1080)
    assert encodable_size(641, 361, 361) == (640, 360)


@pytest.mark.parametrize("codec", ["av1", "hevc", "h264"])
def test_a_qp_is_the_same_step_at_both_depths_and_nothing_is_printed(source, tmp_path, capfd, codec):
    errors = []
    original = planes_of(pictures(source)[3])[0] / 4
    for depth in (8, 10):
        encode(source, tmp_path / "encode.mp4", Encoding(codec=codec, bit_depth=depth, qp=30))
        decoded = pictures(tmp_path / "encode.mp4")
        assert (len(decoded), decoded[0].format.components[0].bits) == (6, depth)
        errors.append((planes_of(decoded[3])[0] / 2 ** (depth - 8) - original).std())
    assert errors[0] == pytest.approx(errors[1], rel=0.15)
    assert capfd.readouterr() == ("", "")
    assert av.logging.get_level() is None


@pytest.mark.parametrize("codec", ["av1", "hevc", "h264", "vp9"])
def test_tags_shape_and_rate_are_kept_and_threads_change_nothing(tmp_path, codec):
    hdr = {"range": "full", "matrix": 9, "primaries": 9, "transfer": 16}
    target = Format(
        width=640, height=360, fps=50, sample_aspect=Fraction(4, 3), display_matrix=QUARTER_TURN, **hdr
    )
    frames = [Frame.from_array(texture((360, 660), 10)[:, 3 * n :][:, :640], 10) for n in range(5)]
    write_video(
        tmp_path / "hdr.mp4", frames, Encoding(codec="h264", bit_depth=10, qp=10, preset="ultrafast"), target
    )
    packets = []
    for threads in (1, 8):
        encode(
            tmp_path / "hdr.mp4",
            tmp_path / "out.mp4",
            Encoding(codec=codec, qp=30),
            height=270,
            threads=threads,
        )
        with av.open(tmp_path / "out.mp4") as file:
            packets.append([bytes(packet) for packet in file.demux()])
            assert (file.streams[0].average_rate, file.streams[0].sample_aspect_ratio) == (50, Fraction(4, 3))
    assert packets[0] == packets[1]
    one = pictures(tmp_path / "out.mp4")[0]
    assert (one.width, one.height, one.rotation) == (480, 270, -90)
    assert (one.color_range, one.colorspace, one.color_primaries, one.color_trc) == (2, 9, 9, 16)


@pytest.mark.parametrize(
    "encoding",
    [
        Encoding(codec="av1", bitrate=200, preset="10"),
        Encoding(codec="hevc", crf=10, preset="veryfast", options=(("maxrate", "300k"), ("bufsize", "30k"))),
    ],
)
def test_threads_change_nothing_where_the_bitrate_is_steered(tmp_path, encoding):
    scene, packets = texture((384, 400), 10), []
    write_arrays(tmp_path / "source.mkv", (scene[:, n : n + 384] for n in range(12)), LOSSLESS)
    for threads in (1, 4):
        encode(tmp_path / "source.mkv", tmp_path / "out.mp4", encoding, threads=threads)
        with av.open(tmp_path / "out.mp4") as file:
            packets.append([bytes(packet) for packet in file.demux()])
    assert packets[0] == packets[1]


@pytest.mark.parametrize(
    ("claim", "complaint"),
    [("bit_depth=10, qp=30", "at 8 bits, not 256x144 at 10"), ("qp=31", "did not hold the quantiser 31")],
)
def test_the_check_notices_another_depth_or_quantiser(source, tmp_path, claim, complaint):
    path = tmp_path / "encode.mp4"
    encode(source, path, Encoding(codec="h264", qp=30))
    program = (
        "import sys; from clipgauge._encoding.transcode import *\n"
        f"check_encode(Path(sys.argv[1]), Encoding(codec='h264', {claim}), Format(width=256, height=144), 6)"
    )
    assert (
        complaint
        in subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True).stderr
    )


def test_a_size_that_the_encoder_refuses_leaves_nothing(tmp_path, capfd):
    write_arrays(tmp_path / "thin.mkv", [np.full((2, 300), 400, np.uint16)], LOSSLESS)
    with pytest.raises(EncoderError, match=r"thin.mkv: libx265 cannot encode 300x2 at 8 bits"):
        encode(tmp_path / "thin.mkv", tmp_path / "out.mp4", Encoding(codec="hevc", qp=20))
    assert [path.name for path in tmp_path.iterdir()] == ["thin.mkv"]
    assert capfd.readouterr() == ("", "")


def test_an_interruption_leaves_nothing(source, tmp_path):
    def stop(frames):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        encode(source, tmp_path / "out.mp4", Encoding(codec="h264", qp=20), progress=stop)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "wrong",
    [
        {"codec": "mpeg2", "qp": 5},
        {"codec": "av1", "qp": 0},
        {"codec": "hevc", "qp": 52},
        {"codec": "av1"},
        {"codec": "av1", "crf": 30.5},
        {"codec": "h264", "crf": 30, "qp": 30},
        {"codec": "av1", "qp": 20, "preset": "slow"},
        {"codec": "av1", "qp": 20, "bit_depth": 12},
    ],
)
def test_settings_check_themselves(wrong):
    with pytest.raises(clipgauge.SettingsError):
        Encoding(**wrong)
