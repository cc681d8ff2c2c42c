"""Finding hard cuts."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clipgauge
from benchmarks import edits
from benchmarks.content import luma
from clipgauge._measure.shots import LEAD_IN, find_cuts
from lumaframes import Frame
from lumaframes._internal import Run
from siti import _thumbnails as kernels
from tests.frames import depths, in_layout, kinds, memory_layouts, seeds

BLACK, WHITE = (np.full((90, 160), level, np.uint8) for level in (16, 235))


def pan(count, seed, speed=1.0, start=0):
    picture = np.tile(edits.texture(seed)[:90, :, 1], 4)
    return [picture[:, start + round(speed * n) :][:, :160] for n in range(count)]


def scaled(lumas, gains, ground=16):
    return [
        (ground + (one - float(ground)) * gain).astype(np.uint8)
        for one, gain in zip(lumas, gains, strict=True)
    ]


def cells_of(lumas, bit_depth=8):
    return kernels.thumbnails(Run([Frame.from_array(one, bit_depth).luma for one in lumas], None, bit_depth))


def metrics_of(lumas):
    return kernels.Changes().add(cells_of(lumas))


def cuts(lumas, rate=25):
    return find_cuts(metrics_of(lumas), [number / rate if rate else None for number in range(len(lumas))])


@given(kinds, st.integers(1, 700), st.integers(1, 500), depths, seeds, memory_layouts)
def test_thumbnails_agree_with_their_plain_twins(kind, width, height, bit_depth, seed, layout):
    plane = Frame.from_array(in_layout(luma(kind, width, height, bit_depth, seed), layout), bit_depth).luma
    assert cells_of([plane], bit_depth)[0] == pytest.approx(kernels.plain_thumbnail(plane, bit_depth))
    for area in ((0, 0, 1, 1), (0.1, 0.137, 1, 0.9)):
        plain = kernels.plain_area_means(plane, area, (9, 16))
        assert kernels.area_means(plane, area, (9, 16)) == pytest.approx(plain, rel=1e-5, abs=1e-3)


def test_changes_agree_with_their_plain_twin_however_the_frames_arrive():
    cells = cells_of([*pan(12, 0), BLACK, BLACK, *pan(14, 1, speed=17), *pan(8, 2, speed=0)])
    whole, changes = kernels.Changes().add(cells), kernels.Changes()
    assert whole == pytest.approx(kernels.plain_changes(cells), abs=2e-3)
    assert np.array_equal(np.vstack([changes.add(part) for part in np.array_split(cells, 7)]), whole)
    assert np.array_equal(kernels.Changes().add(cells[20 - LEAD_IN :])[LEAD_IN:], whole[20:])


def lit(lumas, at, *levels):
    brighter = [cv2.add(one, level) for one, level in zip(lumas[at:], levels, strict=False)]
    return [*lumas[:at], *brighter, *lumas[at + len(levels) :]]


def fading(length):
    ramp = np.linspace(1, 0, length + 1)
    return np.concatenate([np.ones(10), ramp, np.zeros(5), ramp[::-1], np.ones(10)])


WITHOUT_CUTS = {
    "white flash": lambda: lit(pan(40, 0), 20, 255, 255),
    "dying flash": lambda: lit(pan(50, 0), 20, 255, *range(200, 0, -12)),
    "flash in a fast pan": lambda: lit(pan(40, 0, speed=24), 20, 255, 255, 255),
    "light switched on": lambda: lit(pan(40, 0), 20, *[45] * 20),
    "black frame": lambda: [*pan(40, 0)[:20], BLACK, *pan(40, 0)[21:]],
    "fast fade": lambda: scaled(pan(33, 0), fading(3)),
    "slow fade": lambda: scaled(pan(147, 0), fading(60)),
    "fade to white": lambda: scaled(pan(51, 0), fading(12), 235),
    "dissolve": lambda: [
        cv2.addWeighted(a, 1 - share, b, share, 0)
        for a, b, share in zip(pan(40, 0), pan(40, 1), np.linspace(-1, 2, 40).clip(0, 1), strict=True)
    ],
    "sudden whip": lambda: pan(15, 0, 0) + pan(6, 0, 30) + pan(15, 0, 0, start=180),
    "on twos": lambda: [one for one in pan(20, 0, speed=25) for _ in range(2)],
    "on eights": lambda: [one for one in pan(8, 0, speed=12) for _ in range(8)],
    "freeze, then skip": lambda: pan(20, 0, 2) + pan(12, 0, 0, start=38) + pan(20, 0, 2, start=64),
    "caption": lambda: (
        pan(20, 0) + [cv2.rectangle(f.copy(), (30, 70), (130, 84), 235, -1) for f in pan(40, 0)[20:]]
    ),
    "noise": lambda: [luma("noise", 160, 90, 8, seed) for seed in range(30)],
    "one frame": lambda: [BLACK],
}
WITH_CUTS = {
    "dark": (lambda: scaled(pan(20, 0) + pan(20, 1), [0.08] * 40), [20]),
    "mirrored": (lambda: pan(20, 0) + [one[:, ::-1] for one in pan(40, 0)[20:]], [20]),
    "another view": (lambda: pan(20, 0) + pan(20, 0, start=50), [20]),
    "between fast pans": (lambda: pan(20, 0, 20) + pan(20, 1, 25), [20]),
    "short shots": (
        lambda: pan(9, 0) + pan(1, 1) + pan(9, 2) + pan(4, 3) + pan(5, 4) + pan(1, 5),
        [9, 10, 19, 23, 28],
    ),
    "slides": (lambda: [one for seed in range(4) for one in pan(8, seed, 0)], [8, 16, 24]),
    "plain cards": (lambda: [BLACK] * 15 + [WHITE] * 15 + pan(15, 0) + [BLACK] * 15, [15, 30, 45]),
    "after a fade": (lambda: scaled(pan(13, 0), np.linspace(1, 0, 13)) + pan(20, 1), [13]),
    "beside a flash": (lambda: lit(pan(20, 0), 16, 255) + pan(20, 1), [20]),
    "on twos": (lambda: [one for one in pan(10, 0, 4) + pan(10, 1, 4) for _ in range(2)], [20]),
}


@pytest.mark.parametrize("case", WITHOUT_CUTS)
def test_no_false_cut(case):
    assert cuts(WITHOUT_CUTS[case]()) == []


@pytest.mark.parametrize("case", WITH_CUTS)
@pytest.mark.parametrize("rate", [25, None])
def test_cuts_are_exact(case, rate):
    make, expected = WITH_CUTS[case]
    assert cuts(make(), rate) == expected


def test_a_cut_under_a_flash_or_in_a_blended_frame_counts_once():
    first, second = pan(20, 0), pan(20, 1)
    assert cuts([*first, WHITE, WHITE, *second]) in ([20], [22])
    assert cuts([*first, cv2.addWeighted(first[-1], 0.5, second[0], 0.5, 0), *second]) in ([20], [21])


def test_another_size_or_depth_is_no_cut_and_every_frame_is_seen():
    lumas = pan(30, 0) + pan(15, 1)
    with clipgauge.Meter(features=["siti"], every=7, fps=25) as meter:
        for number, one in enumerate(lumas):
            one = cv2.resize(one, (320, 180)) if number >= 10 else one
            meter.push(Frame.from_array(one.astype(np.uint16) << 2, 10) if number >= 20 else one)
    assert [shot["start_frame"] for shot in meter.result().shots] == [0, 30]


def test_the_shared_title(shared):
    result = clipgauge.extract(shared / "titles" / "title_encode.mp4", features=["siti"], every=50)
    assert [shot["start_frame"] for shot in result.shots] == [0, 96, 192, 288, 360, 408, 456]
