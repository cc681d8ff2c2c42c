from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cambi
from benchmarks.content import KINDS, luma
from lumaframes import InputError, SettingsError


def test_maps_add_up_to_the_score_when_every_sample_is_pooled():
    frame, settings = luma("ramp", 512, 256), cambi.Settings(topk=1)
    maps = cambi.maps(frame, settings=settings)
    assert [scale.shape for scale in maps.scales] == [(256 >> n, 512 >> n) for n in range(5)]
    assert maps.combined().mean() == pytest.approx(cambi.score(frame, settings=settings), rel=1e-4)
    assert 0 < maps.scales[0].max() <= maps.peak


def test_8k():
    frame = np.tile((16 + np.arange(7680) // 200).astype(np.uint8), (4320, 1))
    assert 5 < cambi.score(frame) < 30


def test_threads_do_not_disturb_each_other():
    frames = [luma(kind, 300 + 40 * n, 200) for n, kind in enumerate(KINDS)] * 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cambi.score, frames)) == list(map(cambi.score, frames))


@pytest.mark.parametrize(
    ("frame", "bit_depth", "words"),
    [
        (np.zeros((100, 215), np.uint8), 8, "216"),
        (np.zeros((300, 300, 3), np.uint8), 8, "Y plane"),
        (np.zeros((300, 300)), 8, "integer"),
        (np.zeros((300, 300), np.uint16), None, "give bit_depth"),
        (np.zeros((300, 300), np.uint8), 10, "cannot hold"),
        (np.full((300, 300), -1), 8, "code values"),
        (np.zeros((1, 16385), np.uint8), 8, "16384"),
    ],
)
def test_unfit_frames_are_refused(frame, bit_depth, words):
    with pytest.raises(InputError, match=words):
        cambi.score(frame, bit_depth)


@pytest.mark.parametrize(
    "options",
    [
        {"enc_width": 960},
        {"cambi_high_res_speedup": 720},
        {"topk": float("nan")},
        {"window_size": 33.5},
        {"eotf": "hlg"},
    ],
)
def test_wrong_settings_are_refused(options):
    with pytest.raises(SettingsError, match=next(iter(options))):
        cambi.Settings(**options)
