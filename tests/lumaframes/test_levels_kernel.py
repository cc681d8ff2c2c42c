from hypothesis import given
from hypothesis import strategies as st

from benchmarks.content import luma
from lumaframes._internal import checked_luma
from lumaframes._levels import levels, plain_levels
from tests.frames import depths, in_layout, kinds, memory_layouts, seeds


@given(kinds, st.integers(1, 100), depths, seeds, memory_layouts)
def test_tuned_equals_plain(kind, width, bit_depth, seed, layout):
    plane, _ = checked_luma(in_layout(luma(kind, width, 9, bit_depth, seed), layout), bit_depth)
    assert levels(plane, bit_depth) == plain_levels(plane, bit_depth)
