"""The tuned version against the plain one. Other processors and the bounds check run this file again."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cambi
from benchmarks.content import luma
from cambi import _plain, _tuned
from cambi._plan import make_plan
from cambi._pooling import sum_of_largest
from lumaframes._internal import checked_luma
from tests.frames import depths, in_layout, kinds, memory_layouts, seeds

shapes = st.tuples(st.integers(216, 330), st.integers(1, 150) | st.integers(1, 5)).flatmap(st.permutations)
settings = st.builds(
    cambi.Settings,
    window_size=st.integers(15, 127),
    topk=st.sampled_from([0.0001, 0.05, 0.6, 1.0]),
    tvi_threshold=st.sampled_from([0.0001, 0.01, 0.019, 1.0]),
    max_log_contrast=st.sampled_from([2, 0, 4]),
    eotf=st.sampled_from(["bt1886", "pq"]),
    enc_bitdepth=st.sampled_from([None, 8, 10]),
    cambi_vis_lum_threshold=st.sampled_from([0, 0.5, 300]),
)


def assert_twins_agree(samples, bit_depth, settings):
    plane, _ = checked_luma(samples, bit_depth)
    plan = make_plan(plane.shape, bit_depth, settings)
    expected = list(_plain.contrast_maps(plane, plan))
    for tuned, plain in zip(_tuned.contrast_maps(plane, plan), expected, strict=True):
        np.testing.assert_allclose(tuned, plain, rtol=1e-6)
    pooled = _tuned.pooled_scales(plane, plan)
    assert pooled == pytest.approx([_plain.pool(values, plan.topk) for values in expected], rel=1e-5)
    return pooled


@given(kinds, shapes, depths, seeds, memory_layouts, settings)
def test_tuned_equals_plain(kind, shape, bit_depth, seed, layout, settings):
    assert_twins_agree(in_layout(luma(kind, *shape, bit_depth, seed), layout), bit_depth, settings)


@pytest.mark.parametrize("bit_depth", [8, 10, 12])
def test_samples_above_the_depth_count_as_white(bit_depth):
    samples = luma("ramp", 250, 90, bit_depth).astype(np.uint16)
    samples[20:60, 100:] = 2**bit_depth - 3
    samples[30:40, 150:] = 65535
    settings = cambi.Settings(eotf="pq", window_size=127)
    assert_twins_agree(samples, bit_depth, settings)
    clipped = np.minimum(samples, 2**bit_depth - 1)
    assert cambi.score(samples, bit_depth, settings=settings) == cambi.score(
        clipped, bit_depth, settings=settings
    )


@pytest.mark.parametrize(("width", "height", "window"), [(7680, 40, 163), (12300, 300, 267)])
def test_windows_wider_than_libvmaf_takes(width, height, window):
    # In the second case, counts pass what 16 bits hold.
    samples = np.full((height, width), 100, np.uint16)
    samples[:, width // 2 : width // 2 + 12] = 101
    settings = cambi.Settings(window_size=127)
    assert make_plan(samples.shape, 10, settings).window == window
    assert assert_twins_agree(samples, 10, settings)[0] > 0


def test_resizing_and_the_speedup():
    settings = cambi.Settings(enc_width=1921, enc_height=1081, cambi_high_res_speedup=1080)
    samples = (64 + np.arange(2000) // 400 + np.arange(1100)[:, None] // 500).astype(np.uint16)
    assert assert_twins_agree(samples, 10, settings)[0] > 0


@given(seeds, st.integers(1, 640), st.lists(st.integers(0, 12), min_size=2, max_size=2).map(sorted))
def test_pooling_is_exact_whatever_the_bracket(seed, k, bracket):
    values = np.random.default_rng(seed).integers(0, 12, 640).astype(np.float32)
    assert sum_of_largest(values, k, *map(float, bracket)) == np.sort(values)[-k:].sum()


@given(seeds, st.integers(1, 6400))
def test_pooling_is_exact_over_many_magnitudes(seed, k):
    values = np.exp(np.random.default_rng(seed).normal(0, 8, 6400).clip(None, 0)).astype(np.float32)
    expected = np.sort(values)[-k:].sum(dtype=np.float64)
    for bracket in (0.0, 2.0), (2.0, 2.0):  # all values inside it, and none
        assert sum_of_largest(values, k, *bracket) == pytest.approx(expected, rel=1e-12)
