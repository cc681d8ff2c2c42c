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


@pytest.mark.parametrize(
    ("model", "size", "bit_depth"),
    [
        ("3d0h", (1920, 1080), 8),
        ("3d0h", (1920, 1080), 10),
        ("5d0h", (1280, 720), 8),
        ("hfr_3d0h", (640, 360), 10),
    ],
)
def test_the_preset_gives_what_the_vmaf_v1_models_log(model, size, bit_depth):
    x, unit = np.tile(np.arange(size[0]), (size[1], 1)), 2 ** (bit_depth - 8)
    near_black, strong = (16 + x * 12 // size[0]) * unit, (20 + x // (size[0] // 100)) * unit
    pictures = [picture_of(samples, bit_depth) for samples in (near_black, strong)]
    log = json.loads(libvmaf_log(pictures, model=f"vmaf_v1.0.16_{model}"))
    logged = [value for frame in log["frames"] for key, value in frame["metrics"].items() if "cambi" in key]

    def measured(**settings):
        with clipgauge.Meter(features=["cambi"], **settings) as meter:
            for picture in pictures:
                meter.push(picture)
        return meter.result().frames["cambi"]

    assert measured(cambi_preset="vmaf-v1") == pytest.approx(logged, abs=1e-4)
    assert logged[1] == 17 < measured()[1]
    assert 0 < logged[0] < 0.95 * measured()[0]


def test_options_override_the_preset(cli, sample_files):
    expected = cambi.Settings.preset("vmaf-v1", cambi_high_res_speedup=0, topk=0.5)
    own = {"cambi_high_res_speedup": 0, "topk": 0.5}
    assert clipgauge.Settings(cambi_preset="vmaf-v1", cambi=own).cambi == expected
    assert clipgauge.Settings(cambi_preset="vmaf-v1", cambi=cambi.Settings(cambi_max_val=9)).cambi == (
        cambi.Settings.preset("vmaf-v1", cambi_max_val=9)
    )
    command = "extract", sample_files / "encode.mp4", "--frames", 1, "--format", "json", "--cambi-preset"
    run = cli(*command, "vmaf-v1", "--cambi-high-res-speedup", 0, "--topk", 0.5)
    assert cambi.Settings(**json.loads(run.stdout)["settings"]["cambi"] | {"eotf": None}) == expected
    refusal = cli(*command, "vmaf-v2")
    assert refusal.returncode and "--cambi-preset" in refusal.stderr and "vmaf-v1" in refusal.stderr
