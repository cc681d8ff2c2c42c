import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, map_coordinates

import siti
from lumaframes import InputError
from siti import _motion

mcti, ti = siti.motion_compensated_information, siti.temporal_information


def texture(shape, depth=8, seed=0):
    rough = gaussian_filter(np.random.default_rng(seed).normal(size=shape), 2)
    return (np.clip(126 + 30 * rough / rough.std(), 16, 235) * 2 ** (depth - 8)).astype(
        np.uint8 if depth == 8 else np.uint16
    )


def plain_residual(p, previous, vectors):
    height, width = p.shape
    per_sample = vectors.repeat(4, 0).repeat(4, 1)[:height, :width].astype(float)
    y, x = np.mgrid[:height, :width] + per_sample.transpose(2, 0, 1)[::-1]
    inside = (y >= 0) & (y <= height - 1) & (x >= 0) & (x <= width - 1)
    moved = map_coordinates(previous.astype(float), [y, x], order=1, mode="nearest")
    return (p - moved)[inside].std() if inside.any() else np.nan


@given(st.integers(1, 40), st.integers(1, 40), st.sampled_from([0.0, 0.7, 3.0, 50.0]), st.booleans())
def test_the_kernel_follows_the_definition(height, width, reach, whole):
    random = np.random.default_rng([height, width])
    p, previous = random.uniform(0, 255, (2, height, width)).astype(np.float32)
    vectors = random.normal(0, reach, (-(-height // 4), -(-width // 4), 2)).astype(np.float32)
    vectors = np.rint(vectors) if whole else vectors
    expected = plain_residual(p, previous, vectors)
    assert _motion.residual(p, previous, vectors) == pytest.approx(expected, abs=1e-3, nan_ok=True)


def test_vectors_that_are_no_numbers_are_left_out():
    p = texture((16, 16)).astype(np.float32)
    vectors = np.zeros((4, 4, 2), np.float32)
    vectors[1, 1], vectors[2, 2] = np.nan, np.inf
    assert _motion.residual(p, p, vectors) == 0


@pytest.mark.parametrize("depth", [8, 10, 16])
@pytest.mark.parametrize(("down", "right"), [(0, 3), (-5, 2), (9, -17)])
def test_a_pan_is_found_and_taken_out(depth, down, right):
    scene = texture((330, 470), depth)
    before, now = scene[20:291, 20:423], scene[20 + down : 291 + down, 20 + right : 423 + right]
    vectors = _motion.motion(now.astype(np.float32), before.astype(np.float32))
    assert np.median(vectors, axis=(0, 1)) == pytest.approx([right, down], abs=0.3)
    assert mcti(now, before, depth) < 0.3 * ti(now, before, depth)


def test_independent_noise_stays():
    now, before = np.random.default_rng(0).integers(16, 236, (2, 180, 320), dtype=np.uint8)
    assert 0.7 < mcti(now, before) / ti(now, before) < 1


def test_still_and_flat_frames_have_none():
    still, flat = texture((90, 130)), np.full((90, 130), 60, np.uint8)
    assert mcti(still, still) == 0
    assert mcti(flat + 100, flat) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    "shape", [(1, 1), (2, 3), (5, 7), (3, 900), (900, 2), (31, 33), (40, 4100), (130, 129)]
)
def test_any_size_is_measured(shape):
    now, before = np.random.default_rng(0).integers(16, 236, (2, *shape), dtype=np.uint8)
    assert 0 <= mcti(now, before) <= 1.5 * ti(now, before)


def test_the_display_model_is_that_of_ti():
    scene = texture((120, 170))
    now, before = scene[:, 3:], scene[:, :-3]
    legacy = siti.Settings(legacy=True)
    scale = ti(now, before, settings=legacy) / ti(now, before)
    assert scale > 1.3
    assert mcti(now, before, settings=legacy) / mcti(now, before) == pytest.approx(scale, rel=0.15)


def test_opencv_threads_neither_matter_nor_change():
    now, before = texture((360, 640), seed=1), texture((360, 640), seed=2)
    usual, found = cv2.getNumThreads(), set()
    try:
        for threads in (1, 2, 7):
            cv2.setNumThreads(threads)
            found.add(mcti(now, before))
            assert cv2.getNumThreads() == threads
    finally:
        cv2.setNumThreads(usual)
    assert len(found) == 1


def test_frames_that_make_no_pair_are_refused():
    with pytest.raises(InputError, match="equal sizes"):
        mcti(texture((20, 20)), texture((20, 24)))
    with pytest.raises(InputError, match="first frame"):
        mcti(texture((20, 20)), None)
