"""The files that people have."""

import http.server
import json
import subprocess
import sys
import threading
import wave

import av
import numpy as np
import pytest
from av.stream import Disposition

import clipgauge
from benchmarks.content import luma
from benchmarks.peers import picture_of
from tests.frames import add_track, clip, codes, encode, write_video


def series(result):
    return {name: result.frames[name] for name in ("si", "ti", "cambi")}


def from_arrays(frames, bit_depth=8, **settings):
    with clipgauge.Meter(bit_depth, **settings) as meter:
        for frame in frames:
            meter.push(frame)
    return series(meter.result())


@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt"),
    [
        ("a.mkv", "ffv1", "yuv444p"),
        ("a.mp4", "libx264", "yuv420p"),
        ("a.y4m", "rawvideo", "yuv422p"),
        ("a.nut", "rawvideo", "nv12"),
        ("a.avi", "rawvideo", "yuyv422"),
        ("a.mov", "rawvideo", "uyvy422"),
        ("a.mov", "v210", "yuv422p10le"),
        ("a.nut", "rawvideo", "yuv420p10be"),
        ("a.mkv", "ffv1", "yuv444p12le"),
        ("a.mkv", "ffv1", "yuv420p16le"),
        ("a_258x146_p010le.yuv", "rawvideo", "p010le"),
    ],
)
def test_the_same_picture_gives_the_same_numbers(tmp_path, name, codec, pix_fmt):
    depth = av.VideoFormat(pix_fmt).components[0].bits
    frames = clip(3, 258, 146, depth)
    pictures = [picture_of(frame, depth).reformat(format=pix_fmt) for frame in frames]
    path = write_video(tmp_path / name, pictures, codec, options={"qp": "0"} if "x26" in codec else None)
    result = clipgauge.extract(path)
    assert (result.video["bit_depth"], result.complete) == (depth, True)
    assert series(result) == from_arrays(frames, depth)


def test_a_title_that_is_not_utf8(tmp_path):
    path = write_video(tmp_path / "a.mov", codec="libx264")
    content = path.read_bytes()
    assert b"VideoHandler" in content
    path.write_bytes(content.replace(b"VideoHandler", "VidéoHandler".encode("cp1252")))
    assert clipgauge.extract(path).complete


@pytest.mark.parametrize("size", [(251, 133), (97, 301)])
def test_odd_and_portrait_sizes(tmp_path, size):
    frames = clip(3, *size)
    assert series(clipgauge.extract(write_video(tmp_path / "a.mkv", frames))) == from_arrays(frames)


@pytest.mark.parametrize(("suffix", "depth"), [("png", 8), ("png", 16), ("tiff", 16)])
def test_picture_sequences(tmp_path, suffix, depth):
    frames, folder = clip(4, bit_depth=depth), tmp_path / "100%d"
    folder.mkdir()
    for number, frame in enumerate(frames, 86400):
        picture = av.VideoFrame.from_ndarray(np.dstack([frame] * 3), "rgb24" if depth == 8 else "rgb48le")
        if (suffix, depth) == ("png", 16):
            picture = picture.reformat(format="rgb48be")
        write_video(folder / f"f{number}.{suffix}", [picture], suffix, format="image2pipe")
    result = clipgauge.extract(folder / f"f%05d.{suffix}")
    assert series(result) == from_arrays(frames, depth, range="full")
    assert (result.video["range"], result.video["fps"], result.complete) == ("full", None, True)
    assert "rgb" in codes(result)
    assert clipgauge.extract(folder / f"f86400.{suffix}").frames["si"] == result.frames["si"][:1]
    (folder / f"f86402.{suffix}").unlink()
    assert not clipgauge.extract(folder / f"f%05d.{suffix}").complete


@pytest.mark.parametrize(
    ("tags", "color_range", "transfer", "eotf", "warnings"),
    [
        ({}, "limited", "sdr", "bt1886", ["assumed"]),
        ({"color_range": 2, "color_trc": 1}, "full", "sdr", "bt1886", []),
        ({"color_range": 1, "color_trc": 16}, "limited", "hdr10", "pq", []),
        ({"color_range": 1, "color_trc": 18}, "limited", "hlg", "bt1886", ["cambi-hlg"]),
        ({"color_range": 1, "color_trc": 8}, "limited", "sdr", "bt1886", ["unknown-transfer"]),
    ],
)
def test_tags_are_followed_and_flags_override_them(tmp_path, tags, color_range, transfer, eotf, warnings):
    frames = clip(bit_depth=10)
    path = write_video(tmp_path / "a.mkv", frames, bit_depth=10, tags=tags)
    result = clipgauge.extract(path)
    assert (result.video["range"], result.video["transfer"], codes(result)) == (
        color_range,
        transfer,
        warnings,
    )
    assert result.video["assumed"] == ([] if tags else ["range", "transfer"])
    assert result.settings["cambi"]["eotf"] == eotf
    assert series(result) == from_arrays(frames, 10, range=color_range, transfer=transfer)
    assert series(clipgauge.extract(path, range="limited", transfer="sdr")) == from_arrays(frames, 10)


@pytest.mark.parametrize(("rows", "warns"), [(1, False), (4, True)])
def test_samples_outside_the_limited_range(tmp_path, rows, warns):
    frame = np.full((200, 250), 100, np.uint8)
    frame[:rows] = 250
    result = clipgauge.extract(write_video(tmp_path / "a.mkv", [frame]))
    assert result.video["out_of_range"] == rows / 200
    assert any('`range="full"`' in warning["message"] for warning in result.warnings) == warns
    assert result.frames["si"] == from_arrays([np.minimum(frame, 235)])["si"]


def test_a_rotation_flag_is_reported_not_applied(tmp_path):
    pictures = [picture_of(frame, 8) for frame in clip()]
    with av.open(tmp_path / "a.mp4", "w") as output:
        stream = add_track(output, pictures[0], "libx264", {"qp": "0"})
        stream.set_display_rotation(90)
        encode(output, stream, pictures)
    result = clipgauge.extract(tmp_path / "a.mp4")
    assert (result.video["rotation"], result.video["width"]) == (90, 256)
    assert series(result) == from_arrays(clip())


def test_interlaced(tmp_path):
    path = write_video(tmp_path / "a.h264", codec="libx264", options={"x264-params": "interlaced=1"})
    result = clipgauge.extract(path)
    assert "interlaced" in codes(result)
    assert (result.video["frames"], result.frames["time"][-1]) == (4, 0.12)


def test_a_size_change(tmp_path):
    parts = [write_video(tmp_path / f"{w}.h264", clip(2, w), "libx264").read_bytes() for w in (256, 320)]
    (tmp_path / "both.h264").write_bytes(b"".join(parts))
    result = clipgauge.extract(tmp_path / "both.h264")
    assert [value is None for value in result.frames["ti"]] == [True, False, True, False]
    assert "size-change" in codes(result) and result.complete


def test_the_main_track_and_the_others(tmp_path):
    tracks = [
        ("png", [av.VideoFrame.from_ndarray(np.zeros((400, 400, 3), np.uint8), "rgb24")]),
        ("libx264", [picture_of(frame, 8) for frame in clip(4, 320)]),
        ("libx264", [picture_of(frame, 8) for frame in clip(4, 64)]),
    ]
    with av.open(tmp_path / "a.mp4", "w") as output:
        streams = [add_track(output, pictures[0], codec) for codec, pictures in tracks]
        streams[0].disposition = Disposition.attached_pic
        for stream, (_, pictures) in zip(streams, tracks, strict=True):
            encode(output, stream, pictures)
    assert clipgauge.extract(tmp_path / "a.mp4").video["width"] == 320
    assert {clipgauge.extract(tmp_path / "a.mp4", stream=n).video["width"] for n in range(3)} == {
        400,
        320,
        64,
    }
    with pytest.raises(clipgauge.InputError, match="from 0 to 2"):
        clipgauge.extract(tmp_path / "a.mp4", stream=3)


def test_one_frame_and_a_small_one(tmp_path):
    one = clipgauge.extract(write_video(tmp_path / "one.mkv", clip(1))).summary
    assert one["si_mean"] > 0 and one["cambi_mean"] >= 0
    assert one["ti_mean"] is one["criticality"] is None
    small = clipgauge.extract(write_video(tmp_path / "small.mkv", clip(2, 215, 100)))
    assert small.summary["ti_mean"] > 0 and small.summary["cambi_mean"] is None
    assert "too-small" in codes(small)


def test_headerless_video(tmp_path, cli):
    frames = clip(3, bit_depth=10)
    named = write_video(tmp_path / "x_256x144_10bit.yuv", frames, "rawvideo", bit_depth=10)
    assert series(clipgauge.extract(named)) == from_arrays(frames, 10)
    bare = named.rename(tmp_path / "bare.yuv")
    assert "--size" in cli("extract", bare).stderr
    run = cli(
        "extract", bare, "--size", "256x144", "--pix-fmt", "yuv420p10le", "--fps", 50, "--format", "json"
    )
    assert json.loads(run.stdout)["frames"] == {"time": [0, 0.02, 0.04], **from_arrays(frames, 10)}
    assert "assumed-pix-fmt" in codes(clipgauge.extract(bare, size=(256, 144)))
    run = cli("extract", bare, "--size", "250x144")
    assert run.returncode == 1 and "331776 bytes" in run.stderr and "54000 bytes" in run.stderr


def test_depth_that_does_not_match_the_samples(tmp_path):
    def warned(frame):
        return codes(clipgauge.extract(write_video(tmp_path / "a.nut", [frame], "rawvideo", bit_depth=10)))

    frame = luma("ramp", 256, 144).astype(np.uint16)
    assert "padded-depth" in warned(frame * 4)
    assert "above-depth" in warned(frame * 255)
    assert not {"padded-depth", "above-depth"} & {*warned(frame * 4 + 1), *warned(frame * 0 + 64)}


def test_a_cut_file_gives_what_it_has(tmp_path, cli):
    path = write_video(tmp_path / "a.y4m", codec="rawvideo")
    path.write_bytes(path.read_bytes()[:-1000])
    run = cli("extract", path, "--format", "json")
    document = json.loads(run.stdout)
    assert (run.returncode, document["complete"], document["video"]["frames"]) == (1, False, 3)
    assert "cut short" in run.stderr


def test_each_bad_input_gets_one_line_and_the_rest_is_measured(tmp_path, cli):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "notes.txt").write_text("Not a video.\n" * 500)
    (tmp_path / "junk.mp4").write_bytes(b"junk" * 500)
    (tmp_path / "folder").mkdir()
    with wave.open(str(tmp_path / "sound.wav"), "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    causes = {
        "folder": "no video",
        "empty.mp4": "empty",
        "notes.txt": "not video",
        "junk.mp4": "not a video",
        "sound.wav": "no video track",
        "gone.mp4": "no such file",
        "gone/%04d.png": "no such file",
    }
    good = write_video(tmp_path / "good.mkv")
    run = cli("extract", *(tmp_path / name for name in causes), good)
    errors = [line for line in run.stderr.splitlines() if line.startswith("error")]
    assert run.returncode == 1 and "good.mkv" in run.stdout and len(errors) == len(causes)
    for name, cause in causes.items():
        assert any(f"{name}: " in line and cause in line for line in errors), name


@pytest.mark.parametrize(
    "name", ["a b.mkv", "http:a.mkv", "50%d.mkv", "-a.mkv", "vidéo 動画.mkv", "a\x1b[2J.mkv"]
)
def test_any_name_is_just_a_file(tmp_path, cli, monkeypatch, name):
    write_video(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert json.loads(cli("extract", "--format", "json", "--", name).stdout)["input"] == name
    run = cli("extract", "--", name)
    assert run.returncode == 0 and "\x1b" not in run.stdout + run.stderr


@pytest.mark.parametrize(
    ("name", "codec", "flags"),
    [("a.y4m", "rawvideo", []), ("a.yuv", "rawvideo", ["--size", "256x144"]), ("a.mkv", "ffv1", [])],
)
def test_standard_input(tmp_path, name, codec, flags):
    data = write_video(tmp_path / name, codec=codec).read_bytes()
    command = [sys.executable, "-m", "clipgauge", "extract", "-", "--format", "json", *flags]
    whole, cut = (subprocess.run(command, input=sent, capture_output=True) for sent in (data, data[:-900]))
    assert whole.returncode == 0, whole.stderr
    assert json.loads(whole.stdout)["frames"]["si"] == from_arrays(clip())["si"]
    assert cut.returncode == 1 and b"Traceback" not in cut.stderr


def test_frames_over_the_limit_are_refused(tmp_path):
    (tmp_path / "huge.y4m").write_bytes(b"YUV4MPEG2 W100000 H100000 F25:1 C420\nFRAME\n" + bytes(999))
    (tmp_path / "huge_20000x20000.yuv").write_bytes(bytes(999))
    (tmp_path / "huge.png").write_bytes(
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + (40000).to_bytes(4) * 2 + bytes(99)
    )
    write_video(tmp_path / "wide.mkv", clip(1, 16400, 16))
    for path in tmp_path.iterdir():
        with pytest.raises(clipgauge.InputError, match="16384"):
            clipgauge.extract(path)


def test_no_input_opens_a_network_address(tmp_path, cli):
    requests = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/a.ts"
        playlist, script = tmp_path / "list.m3u8", tmp_path / "list.ffconcat"
        playlist.write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n")
        script.write_text(f"ffconcat version 1.0\nfile '{url}'\n")
        assert [cli("extract", source).returncode for source in (url, playlist, script)] == [1, 1, 1]
        assert requests == []
        with pytest.raises(av.FFmpegError):
            av.open(url)
        assert requests  # the server does see a client that is allowed to call
        server.shutdown()


def test_every_reference_clip_runs_without_flags(shared, cli):
    run = cli("extract", shared / "clips", "--format", "json")
    means = {
        one["input"].rpartition("/")[2]: one["summary"]["cambi_mean"]
        for one in map(json.loads, run.stdout.splitlines())
    }
    assert run.returncode == 0 and len(means) == len(list((shared / "clips").iterdir()))
    assert means["fog_1080p_av1_8bit.mp4"] == pytest.approx(17.305, abs=1e-3)
