"""Banded stretches and the worst second, on series whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clipgauge._results.summary import Timeline, banding


def timeline(count, fps=24, every=1):
    numbers = range(0, count, every)
    return Timeline(numbers, [number / fps for number in numbers], count / fps)


def spans(values, **clock):
    found = timeline(len(values), **clock).stretches({"cambi": values}, 5.0)
    return [(stretch["start_frame"], stretch["end_frame"]) for stretch in found]


def series(*runs):
    """Alternately clean and banded frames, by their counts."""
    return [value for number, count in enumerate(runs) for value in [9.0 * (number % 2)] * count]


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ((24, 6, 24), [(24, 30)]),
        ((24, 5, 24), []),
        ((10, 12, 5, 12, 10), [(10, 39)]),
        ((10, 12, 6, 12, 10), [(10, 22), (28, 40)]),
        ((10, 1, 5, 1, 10), []),  # two blips make no stretch
        ((10, *[1] * 23, 10), [(10, 33)]),  # flicker does
        ((0, 30), [(0, 30)]),
        ((0, 1), [(0, 1)]),
        ((1, 2, 1), [(1, 3)]),  # the clip itself is under a quarter of a second
    ],
)
def test_gaps_and_blips_under_a_quarter_of_a_second_do_not_count(runs, expected):
    assert spans(series(*runs)) == expected


def test_a_quarter_of_a_second_is_time_and_not_frames():
    assert spans(series(60, 14, 60), fps=60) == []
    assert spans(series(60, 15, 60), fps=60) == [(60, 75)]


def test_the_limit_itself_counts():
    assert spans([5.0] * 24) == [(0, 24)] and spans([4.999] * 24) == []


def test_a_stretch_names_its_times_and_its_worst_frame():
    values = series(24, 24, 48)
    values[30] = 21.0
    lists, summary = banding(timeline(96), {"cambi": values}, 5.0)
    assert lists["banded"] == [
        {"start_frame": 24, "end_frame": 48, "start": 1.0, "end": 2.0}
        | {"cambi_mean": pytest.approx(9.5), "cambi_max": 21.0, "worst_frame": 30}
    ]
    assert summary == pytest.approx({"cambi_worst_second": 9.5, "banded_seconds": 1.0, "banded_share": 0.25})


def test_a_measured_frame_stands_for_those_passed_over():
    lists, summary = banding(timeline(50, every=12), {"cambi": [0.0, 9.0, 0.0, 0.0, 9.0]}, 5.0)
    assert [(one["start_frame"], one["end_frame"]) for one in lists["banded"]] == [(12, 24)]
    assert summary["cambi_worst_second"] == pytest.approx(4.5)


@given(st.lists(st.floats(0, 30), min_size=1, max_size=80))
def test_the_worst_second_is_the_highest_moving_mean(values):
    window = min(24, len(values))
    expected = np.convolve(values, np.ones(window) / window, "valid").max()
    assert timeline(len(values)).worst_second(values) == pytest.approx(expected, abs=1e-9)


def test_a_frame_counts_for_as_long_as_it_is_shown():
    held = Timeline(range(4), [0.0, 0.1, 2.1, 2.2], 2.3)
    lists, summary = banding(held, {"cambi": [0.0, 12.0, 0.0, 0.0]}, 5.0)
    assert (lists["banded"][0]["start"], lists["banded"][0]["end"]) == (0.1, 2.1)
    assert summary["cambi_worst_second"] == pytest.approx(12.0)


def test_without_a_rate_there_are_frames_but_no_seconds():
    lists, summary = banding(Timeline(range(50), [None] * 50, None), {"cambi": series(25, 25)}, 5.0)
    assert (lists["banded"][0]["start_frame"], lists["banded"][0]["start"]) == (25, None)
    assert summary == pytest.approx({"cambi_worst_second": 9.0, "banded_seconds": None, "banded_share": 0.5})


def test_no_values_are_not_the_same_as_no_banding():
    assert set(banding(timeline(3), {"cambi": [None] * 3}, 5.0)[1].values()) == {None}


@pytest.mark.parametrize(
    ("encode", "source", "in_source", "blame"),
    [
        (13, 1, False, "encode"),
        (13, 12, True, "source"),
        (9, 14, True, "source"),
        (14, 6, True, "both"),
        (5.1, 4.9, False, "both"),
    ],
)
def test_whose_fault(encode, source, in_source, blame):
    frames = {
        "cambi": [encode] * 24,
        "cambi_source": [source] * 24,
        "cambi_added": [max(encode - source, 0)] * 24,
    }
    lists, _ = banding(timeline(24), frames, 5.0)
    assert (lists["banded"][0]["in_source"], lists["banded"][0]["blame"]) == (in_source, blame)
    assert bool(lists["banded_added"]) == (encode - source >= 5)
