"""Cut and damaged files: never a crash, never a cut taken for whole, never a sound file taken for cut."""

import random
from itertools import islice, pairwise

import av
import pytest

from benchmarks.peers import picture_of
from lumaframes import Video
from tests.frames import clip, write_video
from tests.lumaframes.samples import CODECS, encoded, read, remuxed, with_element, zeroing

CLUSTER = b"\x1f\x43\xb6\x75"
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


def outcome(path, threads=1):
    """How many frames came out, and whether the file was taken for whole."""
    reading = read(path, threads=threads)
    return len(reading.frames), reading.fault is None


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
    assert outcome(path) == outcome(path, threads=2) == (FRAMES, True)
    whole, chance = path.read_bytes(), random.Random(name)
    lengths = [*chance.sample(range(len(whole)), 40), *range(380, 460, 8), *range(len(whole) - 9, len(whole))]
    for length in lengths:
        path.write_bytes(whole[:length])
        _, complete = outcome(path, threads=1 + length % 2)
        assert not complete or is_clean_cut(name, whole, length), length
    for _ in range(30):
        damaged, start = bytearray(whole), chance.randrange(len(whole) - 24)
        damaged[start : start + 24] = chance.randbytes(24)
        path.write_bytes(damaged)
        frames, complete = outcome(path, threads=1 + start % 2)
        if name.endswith((".mp4", ".mov", ".mkv", ".y4m")) and name != "fragmented.mp4":
            assert frames == FRAMES or not complete, start


@pytest.mark.parametrize("name", ["faststart.mp4", "h264.mkv", "mpeg4.avi", "vp9.ivf", "h264.flv"])
def test_a_cut_between_frames_is_found(tmp_path, name):
    path = sound_file(tmp_path, name)
    with av.open(path) as container:
        positions = [packet.pos for packet in container.demux(video=0) if packet.size]
    for position in positions[-1], positions[10]:
        path.write_bytes(path.read_bytes()[:position])
        frames, complete = outcome(path)
        assert 0 < frames < FRAMES and not complete


@pytest.mark.parametrize("name", ["faststart.mp4", "ffv1.mkv", "hevc.mov", "h264.ts"])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_hole_inside_is_found(tmp_path, name, threads):
    path = sound_file(tmp_path, name)
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2 : len(damaged) // 2 + 1000] = bytes(1000)
    path.write_bytes(damaged)
    frames, complete = outcome(path, threads)
    assert frames > 0 and not complete


@pytest.mark.parametrize("name", ["v.mp4", "v.mkv", "v.ts", "v.flv", "v.webm", "v.ivf", "v.avi"])
@pytest.mark.parametrize("times", [[0, 1, 2, 50, 51, 200], [250, 251, 252, 253, 254, 255], [0]])
def test_variable_rates_and_late_starts_are_sound(tmp_path, name, times):
    pictures = [picture_of(frame, 8) for frame in clip(len(times), 64, 48)]
    for picture, time in zip(pictures, times, strict=True):
        picture.pts = time
    codec = "libvpx-vp9" if name.endswith(("webm", "ivf")) else "libx264"
    assert outcome(write_video(tmp_path / name, pictures, codec)) == (len(times), True)


def test_an_edit_list_is_sound(tmp_path):
    pictures = [picture_of(frame, 8) for frame in clip(FRAMES, 64, 48)]
    for number, picture in enumerate(pictures):
        picture.pts = number - 11
    path = write_video(tmp_path / "trimmed.mp4", pictures, "libx264", options={"g": "8"})
    assert outcome(path) == (FRAMES - 11, True)


@pytest.mark.parametrize("codec", CODECS)
def test_frames_values_and_verdict_do_not_depend_on_the_threads(tmp_path, codec):
    suffix = "mkv" if codec in ("vp8", "ffv1", "ffv1-3") else "mp4" if codec in ("vp9", "av1") else "mov"
    suffix = "nut" if codec == "raw" else suffix
    sound = encoded(tmp_path / f"sound.{suffix}", codec, range(20))
    chance = random.Random(codec)

    def scribble(place, packet):
        if place == 11:
            data, start = bytearray(bytes(packet)), chance.randrange(packet.size)
            data[start : start + 16] = chance.randbytes(len(data[start : start + 16]))
            packet.update(bytes(data))

    whole = read(sound)
    assert (len(whole.frames), whole.fault) == (20, None)
    changes = {"sound": None, "scribbled": scribble} | {place: zeroing(place) for place in (0, 13, 19)}
    for kind, change in changes.items():
        path = remuxed(sound, tmp_path / f"damaged.{suffix}", change=change)
        first, *others = (read(path, threads=threads) for threads in (1, 2, 8, 16))
        assert others == [first] * 3, kind
        if isinstance(kind, int) and codec not in ("raw", "v210", "ffv1") and (codec, kind) != ("vp9", 19):
            assert first.fault, kind


def test_the_frames_after_damage_are_those_of_the_sound_file(tmp_path):
    sound = encoded(tmp_path / "sound.mp4", "hevc", range(40))
    damaged = read(remuxed(sound, tmp_path / "damaged.mp4", change=zeroing(10)), threads=16)
    assert damaged.fault
    assert [frame[1:] for frame in damaged.frames[-20:]] == [frame[1:] for frame in read(sound).frames[-20:]]


def test_damage_beyond_the_frames_read_does_not_count_with_any_threads(tmp_path):
    path = remuxed(encoded(tmp_path / "a.mp4", "h264"), tmp_path / "b.mp4", change=zeroing(14))
    for threads in (1, 16):
        with Video(path, threads=threads) as video:
            assert len(list(islice(video, 8))) == 8 and video.fault is None


@pytest.mark.parametrize(
    ("codec", "suffix"),
    [
        *((codec, "ts") for codec in ("h264", "h264-open", "h264-refresh", "hevc", "mpeg2", "mpeg4")),
        *((codec, "mkv") for codec in ("h264", "hevc", "vp9", "av1")),
        ("h264-open", "h264"),
        ("hevc", "hevc"),
    ],
)
@pytest.mark.parametrize("dropped", [2, 5])
def test_a_start_inside_a_gop_is_sound(tmp_path, codec, suffix, dropped):
    whole = encoded(tmp_path / f"whole.{'mkv' if suffix == 'mkv' else 'ts'}", codec)
    path = remuxed(whole, tmp_path / f"late.{suffix}", keep=slice(dropped, None))
    late, pictures = read(path), [frame[3] for frame in read(whole).frames]
    assert late == read(path, threads=16) and late.fault is None
    assert len(late.frames) >= 10 and [frame[3] for frame in late.frames] == pictures[-len(late.frames) :]
    assert f"; {30 - dropped - len(late.frames)} of its first frames" in late.notices["skipped-start"]


@pytest.mark.parametrize("codec", ["h264", "hevc", "mpeg2"])
@pytest.mark.parametrize("second_start", [0, 13, 100000])
@pytest.mark.parametrize("suffix", ["ts", "m2ts"])
def test_joined_transport_streams_are_sound(tmp_path, codec, second_start, suffix):
    parts = [
        encoded(tmp_path / f"{n}.{suffix}", codec, range(start + 9, start + 22)).read_bytes()
        for n, start in enumerate((0, second_start))
    ]
    (tmp_path / "both.ts").write_bytes(b"".join(parts))
    both = read(tmp_path / "both.ts", threads=8)
    assert (both.fault, both.notices) == (None, {})
    assert [frame[1] for frame in both.frames] == pytest.approx([n / 25 for n in range(26)])


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_a_lost_transport_packet_is_damage(tmp_path, codec):
    path = encoded(tmp_path / "a.ts", codec, range(24), size=(128, 128))
    whole = path.read_bytes()
    of_video = [start for start in range(0, len(whole), 188) if whole[start + 1] & 31 == 1]
    missed = 0
    for start in of_video[1:-1:3]:
        path.write_bytes(whole[:start] + whole[start + 188 :])
        missed += read(path).fault is None
    assert len(of_video) > 40 and not missed


def test_a_lost_frame_in_a_transport_stream_is_damage(tmp_path):
    path = encoded(tmp_path / "a.ts", "h264")
    with av.open(path) as container:
        starts = [packet.pos for packet in container.demux() if packet.size]
    whole = path.read_bytes()
    for start, end in pairwise(starts[2:15]):
        for first, last in ((start, end), (start + 4, start + 188)):  # all of it, or only its PES header
            path.write_bytes(whole[:first] + bytes(last - first) + whole[last:])
            assert read(path).fault, (first, last)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("trailer", [b"\r\nEND", bytes(100), b"maker's own trailer" * 5], ids=len)
def test_trailing_bytes_are_sound(tmp_path, name, trailer):
    path = sound_file(tmp_path, name)
    path.write_bytes(path.read_bytes() + trailer)
    assert outcome(path) == (FRAMES, True)


@pytest.mark.parametrize("element", [b"\x1a\xbc\xde\xf0\x84data", b"\x7e\x11\x82no"])
@pytest.mark.parametrize("parents", [[], [CLUSTER]])
def test_unknown_matroska_elements_are_sound(tmp_path, element, parents):
    path = encoded(tmp_path / "a.webm", "vp9", container_options={"live": "1"})
    if parents:
        with_element(path, parents, element)
    else:
        before, _, after = path.read_bytes().rpartition(CLUSTER)
        path.write_bytes(before + element + CLUSTER + after)
    assert outcome(path) == (30, True)


def test_a_second_matroska_segment_is_checked(tmp_path):
    path = encoded(tmp_path / "a.mkv", "h264")
    whole = path.read_bytes()
    changed = bytearray(whole)
    changed[len(whole) // 2] ^= 1
    for second, is_sound in ((whole, True), (whole[: len(whole) // 2], False), (changed, False)):
        path.write_bytes(whole + second)
        frames, complete = outcome(path)
        assert complete == is_sound and (frames == 60 or not is_sound)
