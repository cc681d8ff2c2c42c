"""The tuned version against the plain one. Other processors and the bounds check run this file again."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import siti
from benchmarks.content import luma
from siti import _plain
from siti._perceptual import perceptual_table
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
