"""Pairing an encode with its source: the offset, other pictures, and drift."""

import subprocess
import sys
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

import clipgauge
from benchmarks.edits import texture
from clipgauge._measure import reference
from clipgauge._measure.extract import check_same_pictures
from clipgauge._measure.reading import open_video
from clipgauge._present.verdicts import part_measured
from tests.frames import codes

RATE = 25
SIZE = (224, 126)


def pan(count, seed=0, speed=2.0):
    """Every frame differs from every other."""
    picture = (16 + texture(seed)[..., 1] * (219 / 255)).astype(np.uint8)
    corners = ((round(speed * n) % 400, 30 + 40 * (round(speed * n) // 400)) for n in range(count))
    return [picture[y : y + SIZE[1], x : x + SIZE[0]] for x, y in corners]


def write(path, lumas, rate=RATE, crf=0, depth=8, rotation=0):
    with av.open(str(path), "w") as output:
        stream = output.add_stream("libx264", rate, {"crf": str(crf), "preset": "superfast"})
        stream.height, stream.width = lumas[0].shape
        stream.pix_fmt, stream.thread_count = "yuv420p10le" if depth == 10 else "yuv420p", 1
        if rotation:
            stream.set_display_rotation(rotation)
        for luma in lumas:
            planes = np.vstack([luma, np.full((len(luma) // 2, luma.shape[1]), 128, np.uint8)])
            output.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
        output.mux(stream.encode(None))
    return str(path)


@pytest.fixture(scope="module")
def frames():
    return pan(60) + pan(40, seed=1)


@pytest.fixture(scope="module")
def source(tmp_path_factory, frames):
    return write(tmp_path_factory.mktemp("reference") / "source.mp4", frames)


@pytest.fixture
def measure(tmp_path, source):
    def run(lumas, rate=RATE, crf=0, depth=8, **settings):
        encode = write(tmp_path / "encode.mp4", lumas, rate, crf, depth)
        return clipgauge.extract(
            encode, **{"reference": source, "features": ["cambi"], "threads": 1} | settings
        )

    return run


def message(result, code):
    [found] = [warning["message"] for warning in result.warnings if warning["code"] == code]
    return found


def compared(result):
    return [at for at, value in enumerate(result.frames["cambi_source"]) if value is not None]


def partners(encode, source, **settings):
    """The number of the source's frame for each of the encode's."""
    settings = clipgauge.Settings(reference=source, **settings)
    found = reference.match(encode, settings, 1)
    with open_video(encode, settings, 1) as video, reference.paired(settings, found, 1) as pairing:
        return found.offset, [frame and frame.number for frame in map(pairing.source_of, video)]


@pytest.mark.parametrize("skipped", [0, 1, 37])
def test_the_offset_is_exact_for_a_scaled_encode_of_another_depth(tmp_path, frames, source, skipped):
    small = [cv2.resize(luma, (160, 90), interpolation=cv2.INTER_AREA) for luma in frames[skipped:]]
    encode = write(tmp_path / "encode.mp4", small, crf=30, depth=10)
    assert partners(encode, source) == (skipped / RATE, list(range(skipped, 100)))


def test_offsets_of_ten_seconds_are_found_either_way_and_longer_ones_can_be_given(tmp_path):
    frames = pan(130, speed=5)
    whole, late = write(tmp_path / "whole.mp4", frames, 10), write(tmp_path / "late.mp4", frames[100:], 10)
    assert partners(late, whole) == (10, list(range(100, 130)))
    assert partners(whole, late) == (-10, [None] * 100 + list(range(30)))
    longer = write(tmp_path / "longer.mp4", pan(150, seed=2) + frames, 10)
    with pytest.raises(clipgauge.InputError, match="at any offset up to 10 s"):
        partners(late, longer)
    assert partners(late, longer, reference_offset=25) == (25, list(range(250, 280)))


@pytest.mark.parametrize(
    ("rate", "rounding"),
    [(Fraction(25, 2), np.floor), (15, np.floor), (20, np.ceil), (60, np.floor), (30, np.rint)],
)
def test_another_rate_gets_the_frames_that_its_converter_chose(tmp_path, frames, source, rate, rounding):
    chosen = rounding(np.arange(int(2 * rate)) * RATE / float(rate)).astype(int).tolist()
    encode = write(tmp_path / "encode.mp4", [frames[number] for number in chosen], rate, crf=20)
    assert partners(encode, source) == (0, chosen)


def test_a_still_has_no_offset_and_a_fade_of_it_has(tmp_path, frames):
    noise = np.random.default_rng(0).integers(0, 4, (70, *frames[0].shape), np.uint8)
    still = write(tmp_path / "still.mp4", list(frames[0] + noise[:40]))
    assert partners(write(tmp_path / "other.mp4", list(frames[0] + noise[40:]), crf=30), still)[0] == 0
    fade = [(16 + (frames[0] - 16) * gain).astype(np.uint8) for gain in np.linspace(1, 0.3, 40)]
    assert partners(write(tmp_path / "late.mp4", fade[7:]), write(tmp_path / "fade.mp4", fade))[0] == 7 / RATE


CHANGES = {
    "very poor": lambda luma: luma,
    "range": lambda luma: ((luma - 16.0) * 255 / 219).astype(np.uint8),
    "logo": lambda luma: cv2.rectangle(luma.copy(), (10, 10), (60, 35), 235, -1),
    "padded": lambda luma: np.pad(luma, ((24, 24), (0, 0)), constant_values=16),
    "squeezed": lambda luma: np.pad(cv2.resize(luma, (224, 90)), ((18, 18), (0, 0)), constant_values=16),
    "cut": lambda luma: luma[16:-16],
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_same_pictures_are_accepted(measure, frames, change):
    result = measure(list(map(CHANGES[change], frames[40:80])), crf=51 if change == "very poor" else 24)
    assert result.complete and len(compared(result)) == 40
    assert result.reference["offset"] == result.to_row()["reference_offset"] == 40 / RATE
    assert ("framing" in codes(result)) == (change in ("padded", "squeezed", "cut"))


@pytest.mark.parametrize("change", ["padded", "cut"])
def test_an_automatic_crop_compares_the_same_picture(tmp_path, measure, frames, change):
    ramps = [luma // 16 + 30 for luma in frames[:20]] + frames[60:70]
    source = write(tmp_path / "ramps.mp4", ramps)
    result = measure(list(map(CHANGES[change], ramps)), reference=source, crop="auto")
    assert result.frames["cambi_source"] == result.frames["cambi"] and max(result.frames["cambi"]) > 1
    assert result.complete and "framing" not in codes(result)


def test_a_source_with_a_rotation_flag_is_turned_as_its_encode_was(tmp_path, measure, frames):
    source = write(tmp_path / "phone.mp4", frames[:20], rotation=-90)
    result = measure([np.rot90(luma, -1) for luma in frames[3:20]], reference=source)
    assert result.reference["offset"] == 3 / RATE
    assert result.frames["cambi_source"] == result.frames["cambi"]


@pytest.mark.parametrize("other", ["scene", "mirrored", "black"])
def test_other_pictures_are_refused(measure, frames, other):
    lumas = {
        "scene": pan(30, 5),
        "mirrored": [f[:, ::-1] for f in frames],
        "black": [frames[0] * 0 + 16] * 30,
    }
    with pytest.raises(
        clipgauge.InputError, match=r"encode\.mp4: it does not show the pictures of .*source\.mp4"
    ):
        measure(lumas[other], crf=24)


def test_another_take_from_a_fixed_camera_is_refused_and_a_jump_to_it_is_located(tmp_path, measure, frames):
    take = [cv2.circle(frames[0].copy(), (20 + 2 * n, 30), 8, 235, -1) for n in range(80)]
    other = [cv2.circle(frames[0].copy(), (200 - 2 * n, 95), 8, 235, -1) for n in range(80)]
    source = write(tmp_path / "take.mp4", take)
    assert measure(take, crf=40, reference=source).complete
    with pytest.raises(clipgauge.InputError, match="does not show the pictures"):
        measure(other, crf=24, reference=source)
    result = measure(take[:40] + other[40:], crf=24, reference=source)
    assert not result.complete and compared(result) == list(range(len(compared(result))))
    assert len(compared(result)) == pytest.approx(40, abs=4)


def test_a_given_offset_is_used_and_checked(measure, frames):
    assert measure(frames[62:], reference_offset=2.48).complete
    with pytest.raises(clipgauge.InputError, match="at an offset of 0 s"):
        measure(frames[62:], reference_offset=0)
    with pytest.raises(clipgauge.InputError, match="has no frames at its times"):
        measure(frames[:5], reference_offset=60)


@pytest.mark.parametrize(
    ("shown", "words", "later_offset"),
    [
        ([*range(55), *range(56, 100)], "dropped", 1),
        ([*range(55), *range(80, 100)], "dropped", 25),
        ([*range(55), 54, 54, 54, *range(55, 100)], "inserted", -3),
    ],
)
def test_a_drift_is_located_and_the_advice_measures_the_rest(measure, frames, shown, words, later_offset):
    lumas = [frames[number] for number in shown]
    result = measure(lumas, crf=22)
    assert not result.complete and result.reference["offset"] == 0
    assert compared(result) == list(range(55)) and None not in result.frames["cambi"]
    said = message(result, "drift")
    assert "2.200 s (frame 55)" in said and "`start=2.200`" in said
    assert words in said or later_offset > 5  # a long gap may land in another shot
    rest = measure(lumas, crf=22, start=2.2)
    assert rest.complete and rest.reference["offset"] == later_offset / RATE


@pytest.mark.parametrize(("rate", "cause"), [(26, "a speed-up"), (24, "a slow-down")])
def test_a_change_of_speed_is_a_drift(measure, frames, rate, cause):
    result = measure(frames, rate, crf=22)
    assert not result.complete and cause in message(result, "drift")
    assert part_measured(result) == "incomplete, compared with its source only in part"


def test_only_the_frames_of_an_insert_are_left_out(measure, frames):
    result = measure([*frames[:55], *pan(15, seed=5), *frames[70:]], crf=22)
    assert compared(result) == [*range(55), *range(70, 100)]
    assert "from 2.200 s (frame 55) to 2.800 s (frame 70) it shows other pictures" in message(result, "drift")


def test_a_repeated_or_black_frame_is_a_fault_of_the_encode_and_no_drift(measure, frames):
    result = measure([*frames[:30], frames[29], *frames[31:70], frames[0] * 0 + 16, *frames[71:]], crf=22)
    assert (
        result.complete and len(compared(result)) == 100 and not {"drift", "ends-early"} & set(codes(result))
    )


def test_a_video_that_ends_early_is_named(tmp_path, measure, frames):
    assert "it ends at 1.600 s of" in message(measure(frames[:40]), "ends-early")
    result = measure(frames[:50], reference=write(tmp_path / "short.mp4", frames[:40]))
    assert compared(result) == list(range(40))
    assert "the last 10 frames could not be compared" in message(result, "unpaired")


def test_a_part_has_the_values_of_the_whole(measure, frames):
    whole, part = (
        measure(frames[9::2], Fraction(25, 2), 24, **settings) for settings in ({}, {"start": 3.2})
    )
    assert part.reference == whole.reference
    assert part.frames["cambi_source"] == whole.frames["cambi_source"][40:]


def test_a_headerless_source_takes_the_rate_of_its_encode(tmp_path, measure, frames):
    raw = tmp_path / "source_224x126_yuv420p.yuv"
    raw.write_bytes(b"".join(luma.tobytes() + bytes([128]) * (luma.size // 2) for luma in frames[:30]))
    result = measure(frames[5:30], 30, reference=str(raw))
    assert result.reference["offset"] == pytest.approx(5 / 30, abs=1e-6)
    assert "assumed 30" in message(result, "assumed-rate")


def test_a_pipe_is_checked_as_it_is_read(tmp_path, source):
    encode = write(tmp_path / "other.mkv", pan(10, seed=5))
    command = [sys.executable, "-m", "clipgauge", "extract", "-", "--reference", source]
    with open(encode, "rb") as pipe:  # noqa: PTH123
        done = subprocess.run(command, stdin=pipe, capture_output=True, text=True)
    assert done.returncode == 1 and "does not show the pictures of" in done.stderr


def test_two_encodes_are_checked_without_measuring(tmp_path, frames, source):
    def check(lumas):
        found = check_same_pictures(write(tmp_path / "a.mp4", lumas, crf=28), source, clipgauge.Settings(), 1)
        return [warning["code"] for warning in found]

    assert check(frames) == []
    assert check(frames[4:]) == ["offset"]
    assert check(frames[:70] + frames[73:]) == ["drift"]
    with pytest.raises(clipgauge.InputError, match=r"a\.mp4: it does not show"):
        check(pan(20, seed=5))


def test_the_shared_encode_at_half_the_rate_adds_nothing(shared):
    cases = shared / "cases" / "video"
    result = clipgauge.extract(cases / "rate_enc_12.5fps.mp4", reference=cases / "rate_ref_25fps.mp4")
    assert result.complete and result.reference["offset"] == 0 and result.summary["cambi_added_max"] == 0
