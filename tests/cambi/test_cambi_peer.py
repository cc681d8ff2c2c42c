"""Against libvmaf: live, and by its stored values for real clips."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cambi
import clipgauge
from benchmarks.content import luma
from benchmarks.peers import libvmaf_cambi, libvmaf_log, picture_of
from tests.frames import in_layout, kinds, memory_layouts, seeds

options = st.fixed_dictionaries(
    {},
    optional={
        "window_size": st.integers(15, 127),
        "topk": st.sampled_from([0.0001, 0.05, 0.3, 1.0]),
        "tvi_threshold": st.sampled_from([0.005, 0.01, 0.05]),
        "max_log_contrast": st.integers(0, 5),
        "eotf": st.just("pq"),
        "enc_bitdepth": st.sampled_from([8, 10]),
        "cambi_vis_lum_threshold": st.sampled_from([0.06, 2, 70]),
        "cambi_max_val": st.just(3),
    },
)
sizes = st.tuples(st.integers(216, 700), st.integers(216, 400))
peer_depths = st.sampled_from([8, 10, 12, 16])


@given(kinds, sizes, peer_depths, seeds, memory_layouts, options, st.none() | sizes)
def test_equals_libvmaf(kind, size, bit_depth, seed, layout, options, encoded):
    if encoded:
        options |= {"enc_width": encoded[0], "enc_height": encoded[1]}
    samples = luma(kind, *size, bit_depth, seed)
    [expected] = libvmaf_cambi([picture_of(samples, bit_depth)], options)
    ours = cambi.score(in_layout(samples, layout), bit_depth, settings=cambi.Settings(**options))
    assert ours == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "options",
    [{}, {"src_width": 320, "src_height": 240}, {"src_width": 960, "src_height": 540}, {"cambi_max_val": 1}],
)
def test_full_reference_equals_libvmaf(options):
    encode, source = luma("ramp", 640, 360), luma("grain", 640, 360)
    log = libvmaf_log(
        [picture_of(encode, 8)], options | {"full_ref": "true"}, sources=[picture_of(source, 8)]
    )
    expected = json.loads(log)["frames"][0]["metrics"]
    ours = cambi.full_reference(encode, source, settings=cambi.Settings(**options))
    assert ours.cambi_full_reference == pytest.approx(expected.pop("cambi_full_reference"), abs=1e-4)
    assert ours.cambi_source == pytest.approx(expected.pop("cambi_source"), abs=1e-4)
    assert [ours.cambi] == pytest.approx(list(expected.values()), abs=1e-4)
    assert ours.cambi > 0


def test_stored_values(shared):
    for case in json.loads((shared / "expected/cambi.json").read_text()):
        path, count = shared / "clips" / case["clip"], len(case["cambi"])
        result = clipgauge.extract(path, features=["cambi"], frames=count, cambi=case["options"])
        np.testing.assert_allclose(
            result.frames["cambi"], case["cambi"], rtol=0, atol=1e-4, err_msg=str(case)
        )
