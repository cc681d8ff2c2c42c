"""The tuned version against the plain one. Other processors and the bounds check run this file again."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import siti
from benchmarks.content import KINDS, luma
from lumaframes._internal import Run, checked_luma
from siti import _plain
from siti._internal import blocks_of_run, information_of_run
from siti._perceptual import perceptual_table
from siti._texture import TRANSFORM
from tests.frames import depths, in_layout, kinds, memory_layouts, seeds

settings = st.builds(
    siti.Settings,
    hdr_mode=st.sampled_from(["sdr", "hdr10", "hlg"]),
    color_range=st.sampled_from(["limited", "full"]),
    domain=st.sampled_from(["pq", "pu21"]),
    legacy=st.booleans(),
)
sizes = st.tuples(st.integers(1, 40) | st.integers(120, 400), st.integers(1, 40))


def assert_twins_agree(now, before, bit_depth, settings):
    expected = _plain.information(now, before, perceptual_table(bit_depth, settings), min(now.shape) >= 3)
    tuned = siti.information(now, before, bit_depth, settings=settings)
    np.testing.assert_allclose(np.array(tuned, float), np.array(expected, float), rtol=1e-6, atol=5e-5)


@given(kinds, sizes, depths, seeds, memory_layouts, settings)
def test_tuned_equals_plain(kind, size, bit_depth, seed, layout, settings):
    now, before = (luma(kind, *size, bit_depth, seed + n) for n in range(2))
    assert_twins_agree(in_layout(now, layout), before, bit_depth, settings)


@pytest.mark.parametrize("bit_depth", [8, 10, 12])
@pytest.mark.parametrize("width", [37, 301])
def test_samples_above_the_depth_count_as_white(bit_depth, width):
    now, before = np.random.default_rng(1).integers(0, 2**bit_depth * 2, (2, 20, width), np.uint16)
    now[3, -1] = now[4, 0] = 65535
    assert_twins_agree(now, before, bit_depth, siti.Settings(color_range="full"))


def test_large_and_nearly_equal_values_do_not_cancel():
    linear = siti.Settings(legacy=True, color_range="full")
    steep = np.tile(np.arange(0, 255, 8, dtype=np.uint8), (3, 1))
    assert siti.spatial_information(steep, settings=linear) == pytest.approx(0, abs=1e-5)
    bright, dark = np.full((2, 50, 4000), [[[250]], [[3]]], np.uint8)
    assert siti.temporal_information(bright, dark) == 0
    bright[7, 7] -= 1
    assert_twins_agree(bright, dark, 8, linear)


@pytest.mark.parametrize("bit_depth", [8, 10, 16])
def test_every_span_of_values_is_looked_up_exactly(bit_depth):
    rng, peak = np.random.default_rng(2), 2**bit_depth - 1
    spans = np.arange(1, 81)[:, None]
    for least in 0, rng.integers(0, peak - 80, (80, 1)), peak + 1 - spans:
        now = (least + rng.integers(0, spans, (80, 200))).astype(np.uint8 if bit_depth == 8 else np.uint16)
        assert_twins_agree(now, now[::-1], bit_depth, siti.Settings(color_range="full"))


@pytest.mark.parametrize("first", [0, 1, 4])
def test_a_run_gives_the_values_of_its_frames(first):
    lumas = [luma(kind, 150, 11).astype(np.uint16 if at == 5 else np.uint8) for at, kind in enumerate(KINDS)]
    lumas = [checked_luma(one, 8)[0] for one in lumas]
    previous = [None, *lumas]
    found = information_of_run(Run(lumas[first:], previous[first], 8), siti.Settings())
    expected = [siti.information(lumas[at], previous[at], 8) for at in range(first, len(lumas))]
    assert list(zip(*found, strict=True)) == expected


def assert_block_energies_agree(samples, bit_depth):
    [blocks] = blocks_of_run(Run([checked_luma(samples, bit_depth)[0]], None, bit_depth))
    energies, brightness = _plain.block_energies(samples, bit_depth)
    assert (blocks.energies.tolist(), blocks.brightness) == (energies.tolist(), pytest.approx(brightness))


@given(kinds, st.integers(1, 100), st.integers(1, 70), depths, seeds, memory_layouts)
def test_tuned_texture_equals_plain(kind, width, height, bit_depth, seed, layout):
    assert_block_energies_agree(in_layout(luma(kind, width, height, bit_depth, seed), layout), bit_depth)


@pytest.mark.parametrize("bit_depth", [8, 9, 12, 16])
def test_texture_at_the_extremes_does_not_overflow(bit_depth):
    signs = np.sign(TRANSFORM).repeat(2, axis=1)
    patterns = np.einsum("uy,vx->uyvx", signs, signs).reshape(512, 512)  # the most of each coefficient
    for sign in 1, -1:
        assert_block_energies_agree(np.where(patterns == sign, 65535, 0).astype(np.uint16), bit_depth)
