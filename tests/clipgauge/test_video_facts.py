"""What a result says of its video: tags, time, the picture, grain; and the true cause of a refusal."""

import json
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clipgauge
from benchmarks.peers import picture_of
from lumaframes import Video
from lumaframes._internal import timing
from tests.frames import clip, codes, write_video
from tests.lumaframes.samples import encoded, in_sample_entry, read, remuxed

RANGES, TRANSFERS = {"limited": 1, "full": 2}, {"sdr": 1, "hdr10": 16, "hlg": 18}
NO_TAGS = {"color_range": 0, "color_trc": 2, "color_primaries": 2, "colorspace": 2}
CONTAINERS = {
    "h264": ["mp4", "mov", "mkv", "ts", "flv", "nut", "m3u8"],
    "hevc": ["mp4", "mkv", "ts", "flv"],
    "av1": ["mp4", "mkv", "ivf"],
    "mpeg2": ["mov", "mkv", "ts"],
    "prores": ["mov", "mkv"],
}


def tags(color_range=None, transfer=None):
    colour = {"color_trc": TRANSFERS[transfer], "color_primaries": 9, "colorspace": 9} if transfer else {}
    return NO_TAGS | colour | {"color_range": RANGES.get(color_range, 0)}


def measured(path, **settings):
    return clipgauge.extract(path, features=["siti"], threads=1, **settings)


def signal(result):
    return result.video["range"], result.video["transfer"]


@given(
    codec=st.sampled_from(list(CONTAINERS)),
    transfer=st.sampled_from(list(TRANSFERS)),
    is_full=st.booleans(),
    rate=st.sampled_from([Fraction(24000, 1001), 25, Fraction(30000, 1001), 50]),
    steps=st.just([1] * 11) | st.lists(st.sampled_from([1, 1, 2, 7]), min_size=11, max_size=11),
)
def test_one_stream_gives_one_result(tmp_path_factory, codec, transfer, is_full, rate, steps):
    """In every container, with its tags in the bitstream, in the container, or in both."""
    folder, ticks = tmp_path_factory.mktemp("muxed"), np.cumsum([0, *steps]).tolist()
    # Only H.264 here can state a range or leave it to the container.
    color_range = "full" if is_full and codec == "h264" else "limited"
    stated, first = tags(color_range, transfer), CONTAINERS[codec][0]
    inside = encoded(folder / f"inside.{first}", codec, ticks, rate, stated)
    silent = encoded(folder / f"silent.{first}", codec, ticks, rate, NO_TAGS)
    expected = measured(inside)
    assert signal(expected) == (color_range, transfer)
    paths = [remuxed(inside, folder / f"a.{suffix}", NO_TAGS) for suffix in CONTAINERS[codec]]
    paths += [remuxed(silent, folder / f"b.{suffix}", stated) for suffix in (first, "mkv")]
    for path in paths:
        result = measured(path)
        assert (signal(result), codes(result)) == (signal(expected), codes(expected)), path.name
        assert (result.video["assumed"], result.complete) == ([], True), path.name
        assert (result.frames["si"], result.frames["ti"]) == (expected.frames["si"], expected.frames["ti"])
        assert result.frames["time"] == pytest.approx([float(tick / rate) for tick in ticks], abs=1.1e-3)
        slack = 5e-3 if max(steps) > 1 else 1e-9  # containers that count milliseconds blur a variable rate
        same_bytes = expected if path.stem == "a" else measured(silent)
        for key in ("fps", "duration", "bitrate_kbps"):
            assert result.video[key] == pytest.approx(same_bytes.video[key], rel=slack), (path.name, key)


@pytest.mark.parametrize("codec", ["vp9", "vp8", "ffv1", "dnxhd", "mpeg4", "mjpeg", "png", "v210"])
def test_the_container_tells_the_transfer_of_any_codec(tmp_path, codec):
    name = "a.mov" if codec in ("dnxhd", "png", "v210") else "a.mkv"
    path = remuxed(encoded(tmp_path / name, codec, range(2)), tmp_path / f"b{name}", tags(None, "hdr10"))
    assert measured(path).video["transfer"] == "hdr10"
    with Video(path) as video:
        assert next(iter(video)).picture.color_trc == 16


@pytest.mark.parametrize("codec", ["h264", "prores", "mpeg2", "vp8", "ffv1"])
def test_the_container_tells_the_range_where_the_bitstream_is_silent(tmp_path, codec):
    result = measured(remuxed(encoded(tmp_path / "a.mkv", codec, range(2)), tmp_path / "b.mkv", tags("full")))
    assert (result.video["range"], codes(result), result.video["assumed"]) == (
        "full",
        ["assumed"],
        ["transfer"],
    )


def test_hevc_that_is_silent_on_its_range_is_told_from_one_that_says_limited(tmp_path):
    says = encoded(
        tmp_path / "says.hevc", "hevc", range(1), options={"x265-params": "log-level=none:bframes=0"}
    )
    # x265 always writes the signal type: present, format 5, limited, no colours. Only the first bit stays.
    start, _, rest = says.read_bytes().partition(b"\0\0\1\x42\x01")
    sps, _, rest = rest.partition(b"\0\0\0\1")
    bits = "".join(f"{byte:08b}" for byte in sps.replace(b"\0\0\3", b"\0\0"))
    before, found, after = bits.rpartition("0" + "110100" + "00000" + "1" + "0" * 31 + "1")
    bits = (before + "00" + found[7:] + after).rstrip("0")
    sps = int(bits, 2) << -len(bits) % 8
    sps = sps.to_bytes(-(-len(bits) // 8))
    escaped = bytearray()
    for byte in sps:
        escaped += bytes([3, byte] if escaped[-2:] == b"\0\0" and byte < 4 else [byte])
    (tmp_path / "silent.hevc").write_bytes(start + b"\0\0\1\x42\x01" + escaped + b"\0\0\0\1" + rest)

    def stamp(place, packet):
        packet.pts = packet.dts = 0

    for name, color_range, warned in (("says", "limited", True), ("silent", "full", False)):
        result = measured(remuxed(tmp_path / f"{name}.hevc", tmp_path / "a.mkv", tags("full"), change=stamp))
        assert (result.video["range"], "range-conflict" in codes(result)) == (color_range, warned)


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1"])
def test_the_order_of_trust_and_its_conflicts(tmp_path, cli, codec):
    inside = encoded(tmp_path / "a.mp4", codec, range(4), tags=tags("limited", "hdr10"), size=(216, 64))
    path = remuxed(inside, tmp_path / "b.mkv", tags("full", "hlg"))
    result = measured(path)
    assert (signal(result), codes(result)) == (("limited", "hdr10"), ["range-conflict", "transfer-conflict"])
    result = measured(inside, transfer="sdr", range="limited")
    assert (signal(result), codes(result)) == (("limited", "sdr"), ["transfer-overridden"])
    assert json.loads(cli("siti", path).stdout)["settings"]["hdr_mode"] == "hdr10"
    for command in ("siti", "cambi"):
        assert "the bitstream says PQ, but the container says HLG" in " ".join(
            cli(command, path).stderr.split()
        )


@pytest.mark.parametrize(
    ("profile", "compatibility", "stated", "transfer", "warnings"),
    [
        (5, 0, None, "hdr10", ["dolby-vision"]),
        (8, 1, None, "hdr10", []),
        (8, 2, None, "sdr", []),
        (8, 4, None, "hlg", []),
        (8, 4, "hdr10", "hdr10", ["transfer-conflict"]),
    ],
)
def test_dolby_vision_signalling(tmp_path, profile, compatibility, stated, transfer, warnings):
    path = encoded(tmp_path / "a.mp4", "hevc", range(4), tags=tags("full" if profile == 5 else None, stated))
    record = bytes([1, 0, profile << 1, 0b1101, compatibility << 4]).ljust(24, b"\0")
    in_sample_entry(path, b"hev1", (b"dvcC" if profile == 5 else b"dvvC") + record)
    for one in (path, remuxed(path, tmp_path / "a.mkv")):
        result = measured(one)
        assert (result.video["transfer"], result.video["assumed"], codes(result)) == (transfer, [], warnings)


@pytest.mark.parametrize(("codec", "name"), [("ffv1", "a.mkv"), ("libx264rgb", "a.mp4")])
@pytest.mark.parametrize("stated", [None, "limited"])
def test_rgb_is_full_range_unless_a_tag_says_otherwise(tmp_path, codec, name, stated):
    picture = av.VideoFrame.from_ndarray(np.dstack([clip(1)[0]] * 3), "rgb24")
    picture = picture.reformat(format="bgr0") if codec == "ffv1" else picture
    path = write_video(tmp_path / name, [picture], codec, tags=tags(stated, "sdr"))
    assert measured(path).video["range"] == (stated or "full")


def test_a_tiff_states_its_black_and_white(tmp_path):
    path = write_video(tmp_path / "1.tif", clip(1), "tiff", format="image2pipe")
    assert measured(path).video["range"] == "limited"
    limited, full = (struct.pack("<4I", black, 1, white, 1) for black, white in ((15, 235), (0, 255)))
    path.write_bytes(path.read_bytes().replace(limited, full))
    assert measured(path).video["range"] == "full"


@pytest.mark.parametrize(
    ("codec", "suffix"), [("av1", "obu"), ("mjpeg", "mjpeg"), ("dnxhd", "dnxhd"), ("raw", "y4m")]
)
def test_an_invented_rate_is_none(tmp_path, codec, suffix):
    path = encoded(tmp_path / f"a.{suffix}", codec, range(3), rate=30)
    if suffix == "y4m":
        assert measured(path, fps=50).video["fps"] == 30
        path.write_bytes(path.read_bytes().replace(b"F30:1", b"F0:0"))
    result = measured(path)
    assert (
        [result.video[key] for key in ("fps", "duration", "bitrate_kbps")]
        == result.frames["time"]
        == [None] * 3
    )
    result = measured(path, fps=50)
    assert (result.frames["time"], result.video["fps"], result.video["duration"]) == (
        [0, 0.02, 0.04],
        50,
        0.06,
    )


def packet_bits(path):
    with av.open(path) as container:
        return 8 * sum(packet.size for packet in container.demux() if not packet.is_discard)


@pytest.mark.parametrize(
    ("name", "ticks", "duration"),
    [
        ("a.mkv", [*range(10), *range(10, 46, 5)], 1.84),
        ("a.mp4", range(-11, 9), 0.36),
        ("a.avi", range(9), 0.36),
    ],
)
def test_the_bitrate_is_the_bytes_of_the_frames_shown_over_their_time(tmp_path, name, ticks, duration):
    path = encoded(tmp_path / name, "mpeg4" if "avi" in name else "h264", ticks)
    video = measured(path).video
    assert video["duration"] == pytest.approx(duration) == video["frames"] / video["fps"]
    assert video["bitrate_kbps"] == pytest.approx(packet_bits(path) / duration / 1000)


def test_a_wrong_rate_in_the_header_changes_nothing(tmp_path):
    path = encoded(tmp_path / "a.flv", "h264")
    expected, right, wrong = measured(path), struct.pack(">d", 25), struct.pack(">d", 1000)
    assert right in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(right, wrong))
    assert measured(path).video == expected.video and expected.video["fps"] == 25


def test_times_in_decoding_order_are_put_in_order(tmp_path):
    def as_decoded(place, packet):
        packet.pts = packet.dts

    sound = encoded(tmp_path / "a.mp4", "h264")
    assert read(remuxed(sound, tmp_path / "a.mkv", change=as_decoded)) == read(sound)


@pytest.mark.parametrize("rate", [24, 24000 / 1001, 60000 / 1001, 12.5, 120])
@pytest.mark.parametrize("nominal", [None, 1000, 25])
def test_a_constant_rate_is_found_from_rounded_times(rate, nominal):
    assert timing([round(n / rate + 1.4, 3) for n in range(300)], (), nominal).fps == pytest.approx(
        rate, 1e-9
    )


def lumas(path, **settings):
    with Video(path, **settings) as video:
        frames = list(video)
    assert all(frame.luma.shape == (frame.picture.height, frame.picture.width) for frame in frames)
    return np.array([frame.luma for frame in frames])


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_a_crop_in_the_bitstream(tmp_path, codec):
    whole = encoded(tmp_path / "a.mp4", codec, range(3))
    path = remuxed(
        whole, tmp_path / "b.mp4", rewrite=f"{codec}_metadata=crop_left=10:crop_top=6:crop_right=2"
    )
    np.testing.assert_array_equal(lumas(path), lumas(whole)[:, 6:, 10:-2])


@pytest.mark.parametrize(("codec", "entry"), [("h264", b"avc1"), ("prores", b"apcn"), ("v210", b"v210")])
def test_a_crop_in_the_container(tmp_path, codec, entry):
    path = encoded(
        tmp_path / "a.mov", codec, range(3), options={"profile": "2"} if codec == "prores" else None
    )
    expected = lumas(path)[:, 8:56, 13:93]
    in_sample_entry(path, entry, b"clap" + struct.pack(">8i", 80, 1, 48, 1, 5, 1, 0, 1))
    for one in (path, remuxed(path, tmp_path / ("b.mov" if codec == "v210" else "b.mkv"))):
        np.testing.assert_array_equal(lumas(one), expected)
        result = measured(one)
        assert (result.video["width"], result.video["height"]) == (80, 48) and "container-crop" in codes(
            result
        )


def test_a_crop_in_an_avif_picture(tmp_path):
    path = encoded(tmp_path / "a.avif", "av1", range(1))
    expected, data = lumas(path)[:, 8:56, 13:93], bytearray(path.read_bytes())
    clap = struct.pack(">I4s8i", 40, b"clap", 80, 1, 48, 1, 5, 1, 0, 1)

    def add(place, amount, width=4):
        data[place : place + width] = (int.from_bytes(data[place : place + width]) + amount).to_bytes(width)

    links = data.index(b"ipma") - 4  # it follows the properties, and ends with the list of the item's own
    for box, grown in ((b"meta", 41), (b"iprp", 41), (b"ipco", 40), (b"ipma", 1)):
        add(data.index(box) - 4, grown)
    add(data.index(b"iloc") + 18, 41)  # where the coded picture starts
    count = data[links + 18]
    data[links + 18] += 1
    data.insert(links + 19 + count, 0x80 | count + 1)
    data[links:links] = clap
    path.write_bytes(data)
    np.testing.assert_array_equal(lumas(path), expected)


def test_a_crop_that_the_container_only_repeats_is_applied_once(tmp_path):
    path = encoded(tmp_path / "a.mov", "h264", range(2), size=(96, 56))
    expected, data = lumas(path), path.read_bytes()
    assert data.count(struct.pack(">2H", 96, 56)) == 1
    path.write_bytes(data.replace(struct.pack(">2H", 96, 56), struct.pack(">2H", 96, 64)))  # as it is coded
    in_sample_entry(path, b"avc1", b"clap" + struct.pack(">8i", 96, 1, 56, 1, 0, 1, -4, 1))
    np.testing.assert_array_equal(lumas(path), expected)


@pytest.mark.parametrize(
    ("name", "pix_fmt"),
    [
        ("420_10", "yuv420p10le"),
        ("a", "yuv420p12le"),
        ("a", "yuv420p10be"),
        ("422", "yuv422p10le"),
        ("a", "p010le"),
    ],
)
def test_the_samples_of_a_raw_file_tell_an_unstated_depth(tmp_path, name, pix_fmt):
    depth = av.VideoFormat(pix_fmt).components[0].bits
    frames = clip(2, bit_depth=depth)
    pictures = [picture_of(frame, depth).reformat(format=pix_fmt) for frame in frames]
    path = write_video(tmp_path / f"sky_256x144_{name}.yuv", pictures, "rawvideo")
    np.testing.assert_array_equal(lumas(path), frames)
    assert "pix_fmt" in measured(path).video["assumed"]
    assert measured(path, pix_fmt="gray").video["bit_depth"] == 8


@pytest.mark.parametrize("row", [[0], [16], [2, 200], [200, 2], [64, 128]])
def test_8_bits_are_not_taken_for_more(tmp_path, row):
    frames = [np.tile(np.uint8(row), (144, 256 // len(row)))] * 2
    np.testing.assert_array_equal(lumas(write_video(tmp_path / "a_256x144.yuv", frames, "rawvideo")), frames)


def test_single_fields_are_called_so(tmp_path):
    options = {"x265-params": "log-level=none:interlace=tff:pools=none"}
    result = measured(encoded(tmp_path / "a.ts", "hevc", range(4), options=options))
    (message,) = (one["message"] for one in result.warnings if one["code"] == "interlaced")
    assert "single fields" in message


def test_film_grain(tmp_path):
    plain = encoded(tmp_path / "plain.mkv", "av1", range(3))
    assert not measured(plain).video["film_grain"] and "film-grain" not in codes(measured(plain))
    noisy = [np.random.default_rng(n).normal(120, 6, (144, 256)).astype(np.uint8) for n in range(3)]
    options = {"preset": "10", "svtav1-params": "film-grain=30:film-grain-denoise=1:lp=1"}
    path = write_video(tmp_path / "grain.mkv", noisy, "libsvtav1", options=options)
    on, off = measured(path), measured(path, film_grain=False)
    assert on.video["film_grain"] and off.video["film_grain"]
    assert "film-grain" in codes(on) and "film-grain" not in codes(off)
    with av.open(path) as container:
        as_played = [picture.to_ndarray()[:144] for picture in container.decode()]
    np.testing.assert_array_equal(lumas(path), as_played)
    assert off.summary["si_mean"] < on.summary["si_mean"]


@pytest.mark.parametrize("flags", ["faststart", "frag_keyframe+empty_moov"])
def test_encrypted_video_gives_no_numbers(tmp_path, flags):
    options = {"encryption_scheme": "cenc-aes-ctr", "encryption_key": "1" * 32, "encryption_kid": "2" * 32}
    path = encoded(tmp_path / "a.mp4", "h264", container_options=options | {"movflags": flags})
    with pytest.raises(clipgauge.InputError, match="encrypted"):
        measured(path)


def test_scrambled_broadcasts_are_called_encrypted(tmp_path):
    path = encoded(tmp_path / "a.ts", "h264")
    packets = np.fromfile(path, np.uint8).reshape(-1, 188)
    of_video = packets[:, 1] & 31 == 1
    packets[of_video, 3] |= 0x80
    packets[of_video, 12:] ^= 0x5A
    packets.tofile(path)
    assert "encrypted" in read(path).fault


def test_the_parts_of_a_dash_stream_get_a_remedy_that_works(tmp_path):
    source = encoded(tmp_path / "a.mp4", "h264")
    remuxed(source, tmp_path / "i.mpd", container_options={"seg_duration": "0.3"})
    parts = [tmp_path / "init-stream0.m4s", *sorted(tmp_path.glob("chunk-*"))]
    causes = {tmp_path / "i.mpd": "no demuxer", parts[0]: "holds no frames", parts[1]: "without its header"}
    for path, cause in causes.items():
        assert cause in read(path).fault and "cat init.m4s chunk-*.m4s" in read(path).fault
    (tmp_path / "whole.mp4").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert read(tmp_path / "whole.mp4") == read(source)


def test_other_refusals_name_their_cause(tmp_path):
    assert "animated WebP" in read(write_video(tmp_path / "a.webp", clip(3), "libwebp_anim")).fault
    data = encoded(tmp_path / "a.mov", "prores", range(2), options={"profile": "2"}).read_bytes()
    (tmp_path / "a.mov").write_bytes(data.replace(b"apcn", b"brxq"))
    assert "no decoder here for its codec, brxq" in read(tmp_path / "a.mov").fault
    (tmp_path / "a.mov").write_bytes(data[: data.rindex(b"moov") - 4])
    assert "index of this MP4 is missing" in read(tmp_path / "a.mov").fault


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("prores_pq.mov", "si_mean", 47.579),
        ("hevc_pq_container.mp4", "si_mean", 46.577),
        ("dovi_p5.mp4", "si_mean", 46.235),
        ("tiff/%04d.tif", "si_mean", 24.216),
        ("sky_384x216_420_10.yuv", "cambi_mean", 23.446),
        ("crop_left_sps.mp4", "cambi_mean", 23.347),
        ("crop_container.mkv", "si_mean", 24.216),
        ("good_nogrid.avif", "cambi_mean", 20.388),
    ],
)
def test_the_reference_cases(shared, name, key, value):
    assert clipgauge.extract(shared / "cases/video" / name).summary[key] == pytest.approx(value, abs=1e-3)


def test_a_tile_is_not_passed_off_as_the_picture(shared):
    assert "grid of 4 tiles" in read(shared / "cases/video/grid.avif").fault
    assert "tile" in read(shared / "cases/video/grid.avif", stream=1).notices
