"""The tuned version against the plain one. Other processors and the bounds check run this file again."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cambi
from benchmarks.content import KINDS, luma
from cambi import _plain, _tuned
from cambi._internal import scores_of_run
from cambi._plan import make_plan
from cambi._pooling import _GOLDEN, pooling_for, sum_of_largest
from lumaframes._internal import Run, checked_luma
from lumaframes._kernels import kernel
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
    [pooled] = _tuned.pooled_scales(Run([plane], None, bit_depth), plan)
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


def test_a_run_gives_the_scores_of_its_frames():
    lumas = [in_layout(luma(kind, 333, 70), "padded" if at % 2 else "plain") for at, kind in enumerate(KINDS)]
    lumas = [checked_luma(one, 8)[0] for one in (*lumas, lumas[1].astype(np.uint16))]
    scores = scores_of_run(Run(lumas, None, 8), cambi.Settings())
    assert scores == [cambi.score(one, 8) for one in lumas]
    assert scores[-1] == scores[1] > 0


@kernel
def _sum_of_largest(values, count, k, pooling):
    return sum_of_largest(values, count, k, pooling)


def assert_pooling_is_exact(values, k):
    padded = np.append(values, np.ones(8)).astype(np.float32)
    expected = np.sort(padded[:-8])[-k:].sum(dtype=np.float64)
    assert _sum_of_largest(padded, len(values), k, pooling_for(len(padded))) == pytest.approx(
        expected, rel=1e-6
    )


@given(seeds, st.integers(1, 9000), st.floats(0, 1.1), st.integers(1, 12))
def test_pooling_is_exact_among_ties_and_zeros(seed, count, share, different):
    assert_pooling_is_exact(np.random.default_rng(seed).integers(0, different, count), int(share * count) + 1)


@given(seeds, st.integers(1, 6400))
def test_pooling_is_exact_over_many_magnitudes(seed, k):
    assert_pooling_is_exact(np.exp(np.random.default_rng(seed).normal(0, 8, 6400).clip(None, 0)), k)


@pytest.mark.parametrize("sampled", [0.5, 1000.0])
def test_pooling_is_exact_when_the_sample_misleads(sampled):
    values = np.random.default_rng(0).uniform(1, 100, 6400)
    values[(np.arange(240) * _GOLDEN % 2**32) * len(values) >> 32] = sampled
    assert_pooling_is_exact(values, 3000)
