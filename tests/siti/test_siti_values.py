import json
import math

import numpy as np
import pytest

import clipgauge
import siti
from benchmarks.peers import siti_tools
from lumaframes import InputError, SettingsError
from tests.frames import clip

LINEAR = siti.Settings(legacy=True, color_range="full")


def test_an_edge_and_a_change_worked_out_by_hand():
    edge = np.zeros((10, 10), np.uint8)
    edge[:, 5:] = 100  # two of the eight inner columns have a magnitude of 400
    assert siti.spatial_information(edge, settings=LINEAR) == pytest.approx(400 * math.sqrt(3 / 16))
    assert siti.temporal_information(edge, 0 * edge, settings=LINEAR) == pytest.approx(50)


@pytest.mark.parametrize("bit_depth", [8, 10])
def test_equals_siti_tools(bit_depth):
    first, second = clip(2, bit_depth=bit_depth, kind="screen")
    expected = siti_tools([first, second], bit_depth)[1]
    assert siti.information(second, first, bit_depth) == pytest.approx(expected, abs=1e-4)


def test_stored_values(shared):
    for case in json.loads((shared / "expected/siti.json").read_text()):
        path, count = shared / "clips" / case["clip"], len(case["si"])
        result = clipgauge.extract(path, features=["siti"], frames=count, siti=case["settings"])
        assert result.frames["si"] == pytest.approx(case["si"], abs=1e-3), case
        assert result.frames["ti"] == pytest.approx(case["ti"], abs=1e-3), case


def test_criticality():
    assert siti.criticality([7, 10, 30], [None, 5, 5]) == pytest.approx(2)
    assert siti.criticality([7, 7], [None, 0]) is None
    assert siti.criticality([7], [None]) is None


def test_refusals():
    frame = np.zeros((8, 8), np.uint8)
    with pytest.raises(InputError, match="equal sizes"):
        siti.temporal_information(frame, frame[:4])
    with pytest.raises(InputError, match="3x3"):
        siti.spatial_information(frame[:2])
    with pytest.raises(SettingsError, match="not below"):
        siti.spatial_information(frame, settings=siti.Settings(l_min=400))
