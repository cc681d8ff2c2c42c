"""Starting at any frame gives the frames of a straight run, and what is not safe to seek has no index."""

import pickle
import re
from fractions import Fraction

import numpy as np
import pytest

from lumaframes import Video, _packets
from tests.lumaframes.samples import described, encoded, read, remuxed, zeroing

VARIABLE = [*range(10), *range(10, 60, 5), *range(100, 110)]
TRIMMED = range(-11, 19)  # MP4 hides the frames before 0 with an edit list


@pytest.fixture
def packets_read(monkeypatch):
    seen, read_headers = [], _packets.Headers.read
    monkeypatch.setattr(_packets.Headers, "read", lambda *given: seen.append(1) or read_headers(*given))
    return seen


def check_every_start(path, **settings):
    whole = read(path, **settings)
    with Video(path, **settings) as video:
        index = pickle.loads(pickle.dumps(video.index()))
    if index:
        np.testing.assert_array_equal(index.times, np.array([frame[1] for frame in whole.frames], float))
    starts = index.starts[1:4].tolist() if index else [8]
    count = len(whole.frames)
    for number in {1, count - 1, count, *(start + step for start in starts for step in (-1, 0, 1))}:
        with Video(path, threads=1 + number % 2 * 7, **settings) as video:
            assert described(video.frames_from(number, index)) == whole.frames[number:], number
            assert video.fault == whole.fault
    return index


@pytest.mark.parametrize(
    ("codec", "suffix", "ticks"),
    [
        *((codec, suffix, VARIABLE) for codec in ("h264-open", "hevc") for suffix in ("mp4", "mkv", "ts")),
        *((codec, "mp4", TRIMMED) for codec in ("h264", "h264-open", "hevc")),
        *(("h264", suffix, range(30)) for suffix in ("flv", "nut", "avi", "h264", "m2ts", "m3u8")),
        *(("av1", suffix, range(30)) for suffix in ("mp4", "ivf", "obu")),
        *(("mpeg2", suffix, range(30)) for suffix in ("ts", "mxf", "m2v")),
        ("hevc-closed", "hevc", range(30)),
        ("vp9", "webm", VARIABLE),
        ("ffv1", "mkv", range(30)),
        ("prores", "mov", range(9)),
        ("prores", "mov", range(-3, 9)),
        ("prores", "mkv", range(9)),
        ("mjpeg", "mjpeg", range(9)),
        ("raw", "y4m", range(9)),
        ("raw", "yuv", range(9)),
    ],
)
def test_any_start_gives_the_frames_of_a_straight_run(tmp_path, codec, suffix, ticks):
    path = encoded(tmp_path / f"a_96x64.{suffix}", codec, ticks)
    assert len(read(path).frames) == sum(tick >= 0 for tick in ticks)
    assert len(check_every_start(path).starts) > 2


def test_times_in_milliseconds_and_given_rates_are_the_same_after_a_seek(tmp_path):
    index = check_every_start(encoded(tmp_path / "a.mkv", "h264", rate=Fraction(24000, 1001)))
    assert index.times[1] == 0.041708
    assert check_every_start(encoded(tmp_path / "%03d.png", "png", range(6)), fps=50).times[1] == 0.02


@pytest.mark.parametrize("codec", ["h264", "h264-open", "hevc", "mpeg2"])
def test_a_capture_that_starts_inside_a_gop(tmp_path, codec):
    path = remuxed(encoded(tmp_path / "a.ts", codec, range(40)), tmp_path / "b.ts", keep=slice(3, None))
    assert len(check_every_start(path).starts) > 2


@pytest.mark.parametrize(
    ("codec", "suffix"), [("h264-refresh", "mp4"), ("h264-open", "avi"), ("hevc", "hevc"), ("mpeg4", "avi")]
)
def test_key_frames_that_prove_nothing_are_no_starts(tmp_path, codec, suffix):
    index = check_every_start(encoded(tmp_path / f"a.{suffix}", codec))
    assert index is None or index.starts.tolist() == [0]


@pytest.mark.parametrize(("qp", "build", "seeks"), [(0, 142, False), (0, 151, True), (20, 142, True)])
def test_a_stream_from_an_old_x264_is_the_same_from_any_start(tmp_path, qp, build, seeks):
    path = encoded(tmp_path / "old.mp4", "h264", options={"qp": str(qp)})
    path.write_bytes(re.sub(rb"x264 - core \d{3}", b"x264 - core %d" % build, path.read_bytes()))
    assert (check_every_start(path) is not None) == seeks


def test_a_clock_that_jumps_back_and_a_cut_file_have_no_index(tmp_path):
    path = encoded(tmp_path / "a.ts", "h264")
    whole = path.read_bytes()
    for content in whole + whole, whole[:-100]:
        path.write_bytes(content)
        assert check_every_start(path) is None


@pytest.mark.parametrize(("codec", "suffix"), [("prores", "mov"), ("raw", "y4m"), ("raw", "yuv")])
def test_a_master_is_not_read_for_its_index(tmp_path, packets_read, codec, suffix):
    with Video(encoded(tmp_path / f"a_96x64.{suffix}", codec, range(9))) as video:
        assert len(video.index()) == 9 and len(packets_read) == 1


def test_a_seek_reads_only_the_end_and_finds_its_damage(tmp_path, packets_read):
    path = remuxed(encoded(tmp_path / "a.mp4", "h264"), tmp_path / "b.mp4", change=zeroing(27))
    with Video(path) as video:
        index = video.index()
    packets_read.clear()
    with Video(path) as video:
        assert len(list(video.frames_from(25, index))) == 4 and video.fault
    assert len(packets_read) == 6
