import json
import os
import subprocess
import sys

import numpy as np
import pytest

import clipgauge
import siti
from tests.siti.test_motion import texture


def measured(frames, **settings):
    with clipgauge.Meter(features=["siti", "mcti"], **settings) as meter:
        for frame in frames:
            meter.push(frame)
    return meter.result()


def pan(frames):
    scene = texture((120, 200))
    return [scene[:, 2 * number : 160 + 2 * number] for number in range(frames)]


def test_the_forest_pan_is_under_half_of_ti(shared, cli):
    clip = shared / "clips/forest_1080p_h264_8bit.mp4"
    result = json.loads(
        cli("extract", clip, "--features", "siti,mcti", "--frames", 8, "--format", "json").stdout
    )
    assert 0 < result["summary"]["mcti_mean"] < 0.5 * result["summary"]["ti_mean"]
    assert "DIS" in result["settings"]["mcti"]["estimator"]


def test_noise_stays_above_70_percent_of_ti():
    summary = measured(np.random.default_rng(0).integers(16, 236, (4, 270, 480), dtype=np.uint8)).summary
    assert summary["mcti_mean"] > 0.7 * summary["ti_mean"]


def test_it_is_missing_just_where_ti_is():
    series = measured([*pan(2), *(frame[:100] for frame in pan(2))]).frames
    assert [value is None for value in series["mcti"]] == [True, False, True, False]
    assert measured(pan(1)).summary["mcti_mean"] is None


def test_threads_change_nothing():
    assert measured(pan(12), threads=1).frames == measured(pan(12), threads=4).frames


def test_the_tags_choose_the_display():
    before, now = pan(2)
    settings = siti.Settings(hdr_mode="hlg", color_range="full")
    expected = siti.motion_compensated_information(now, before, settings=settings)
    assert expected != pytest.approx(siti.motion_compensated_information(now, before), rel=0.01)
    assert measured([before, now], transfer="hlg", range="full").frames["mcti"][1] == expected


def test_a_saved_result_gives_its_settings_back(tmp_path):
    measured(pan(2)).save(tmp_path / "result.json")
    assert clipgauge.Settings.load(tmp_path / "result.json") == clipgauge.Settings(features=["siti", "mcti"])


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_opencv_starts_no_threads_and_keeps_its_setting():
    script = """
import os, numpy as np, clipgauge
threads = lambda: len(os.listdir("/proc/self/task"))
before = threads()
with clipgauge.Meter(threads=1, features=["mcti"]) as meter:
    for frame in np.random.default_rng(0).integers(0, 256, (3, 720, 1280), np.uint8):
        meter.push(frame)
import cv2
print(threads() - before, cv2.getNumThreads())
"""
    environment = os.environ | {"OPENCV_FOR_THREADS_NUM": "16"}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment).split() == [b"0", b"16"]
