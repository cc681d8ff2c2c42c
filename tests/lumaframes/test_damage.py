"""Cut and damaged files: never a crash, never a cut taken for whole, never a sound file taken for cut."""

import random

import av
import pytest

from benchmarks.peers import picture_of
from lumaframes import InputError, Video
from tests.frames import clip, write_video

FRAMES = 20
FILES = {
    "plain.mp4": ("libx264", {}),
    "faststart.mp4": ("libx264", {"container_options": {"movflags": "faststart"}}),
    "fragmented.mp4": ("libx264", {"container_options": {"movflags": "frag_keyframe+empty_moov"}}),
    "hevc.mov": ("libx265", {}),
    "sound.mp4": ("libx264", {"audio": 3}),
    "h264.mkv": ("libx264", {}),
    "ffv1.mkv": ("ffv1", {}),
    "sound.mkv": ("libx264", {"audio": 3}),
    "vp9.webm": ("libvpx-vp9", {}),
    "live.webm": ("libvpx-vp9", {"container_options": {"live": "1"}}),
    "h264.ts": ("libx264", {}),
    "h264.m2ts": ("libx264", {}),
    "mpeg4.avi": ("mpeg4", {}),
    "h264.avi": ("libx264", {}),
    "h264.flv": ("libx264", {}),
    "vp9.ivf": ("libvpx-vp9", {}),
    "raw.y4m": ("rawvideo", {}),
}
UNREVEALING = {
    "bare.h264": ("libx264", {}),
    "bare.hevc": ("libx265", {}),
    "h264.nut": ("libx264", {}),
    "mpeg2.mpg": ("mpeg2video", {}),
}


def read(path, threads=1):
    """How many frames came out, and whether the file was taken for whole."""
    try:
        with Video(path, threads=threads) as video:
            return sum(1 for _ in video), video.fault is None
    except InputError as error:
        assert str(path) in str(error) and "\n" not in str(error)
        return 0, False


def sound_file(folder, name):
    codec, arguments = (FILES | UNREVEALING)[name]
    return write_video(
        folder / name, clip(FRAMES, 64, 48, kind="screen"), codec, options={"g": "8"}, **arguments
    )


def is_clean_cut(name, whole, length):
    """Whether what is left is a sound file by its container's rules."""
    rest = whole[length:]
    return {
        "h264.ts": length % 188 == 0,
        "h264.m2ts": length % 192 == 0,
        "raw.y4m": rest.startswith(b"FRAME\n"),
        "fragmented.mp4": rest[4:8] in (b"moof", b"mfra"),
        "live.webm": rest.startswith(b"\x1f\x43\xb6\x75"),
    }.get(name, name in UNREVEALING)


@pytest.mark.parametrize("name", [*FILES, *UNREVEALING])
def test_cuts_and_damage(tmp_path, name):
    path = sound_file(tmp_path, name)
    assert read(path) == read(path, threads=2) == (FRAMES, True)
    whole, chance = path.read_bytes(), random.Random(name)
    lengths = [*chance.sample(range(len(whole)), 40), *range(380, 460, 8), *range(len(whole) - 9, len(whole))]
    for length in lengths:
        path.write_bytes(whole[:length])
        _, complete = read(path, threads=1 + length % 2)
        assert not complete or is_clean_cut(name, whole, length), length
    for _ in range(30):
        damaged, start = bytearray(whole), chance.randrange(len(whole) - 24)
        damaged[start : start + 24] = chance.randbytes(24)
        path.write_bytes(damaged)
        frames, complete = read(path, threads=1 + start % 2)
        if name.endswith((".mp4", ".mov", ".mkv", ".y4m")) and name != "fragmented.mp4":
            assert frames == FRAMES or not complete, start


@pytest.mark.parametrize("name", ["faststart.mp4", "h264.mkv", "mpeg4.avi", "vp9.ivf", "h264.flv"])
def test_a_cut_between_frames_is_found(tmp_path, name):
    path = sound_file(tmp_path, name)
    with av.open(path) as container:
        positions = [packet.pos for packet in container.demux(video=0) if packet.size]
    for position in positions[-1], positions[10]:
        path.write_bytes(path.read_bytes()[:position])
        frames, complete = read(path)
        assert 0 < frames < FRAMES and not complete


@pytest.mark.parametrize("name", ["faststart.mp4", "ffv1.mkv", "hevc.mov", "h264.ts"])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_hole_inside_is_found(tmp_path, name, threads):
    path = sound_file(tmp_path, name)
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2 : len(damaged) // 2 + 1000] = bytes(1000)
    path.write_bytes(damaged)
    frames, complete = read(path, threads)
    assert frames > 0 and not complete


@pytest.mark.parametrize("name", ["v.mp4", "v.mkv", "v.ts", "v.flv", "v.webm", "v.ivf", "v.avi"])
@pytest.mark.parametrize("times", [[0, 1, 2, 50, 51, 200], [250, 251, 252, 253, 254, 255], [0]])
def test_variable_rates_and_late_starts_are_sound(tmp_path, name, times):
    pictures = [picture_of(frame, 8) for frame in clip(len(times), 64, 48)]
    for picture, time in zip(pictures, times, strict=True):
        picture.pts = time
    codec = "libvpx-vp9" if name.endswith(("webm", "ivf")) else "libx264"
    assert read(write_video(tmp_path / name, pictures, codec)) == (len(times), True)


def test_an_edit_list_is_sound(tmp_path):
    pictures = [picture_of(frame, 8) for frame in clip(FRAMES, 64, 48)]
    for number, picture in enumerate(pictures):
        picture.pts = number - 11
    path = write_video(tmp_path / "trimmed.mp4", pictures, "libx264", options={"g": "8"})
    assert read(path) == (FRAMES - 11, True)


@pytest.mark.parametrize("name", ["plain.mp4", "h264.mkv", "mpeg4.avi"])
def test_data_appended_by_a_camera_is_sound(tmp_path, name):
    path = sound_file(tmp_path, name)
    path.write_bytes(path.read_bytes() + b"maker's own trailer" * 5)
    assert read(path) == (FRAMES, True)
