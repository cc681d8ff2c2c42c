import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import scoring
from tests.scoring.linkage.made import BITRATES, ladders, messages, sigmoid

MIDDLES = {"easy": 2.0, "fair": 2.2, "hard": 2.5, "worst": 2.7}
TABLE = ladders(MIDDLES)


def areas(result):
    return result.curves["area"].tolist()


EXPECTED = [integrate.quad(sigmoid, 200, 12800, (m,))[0] / 12600 for m in MIDDLES.values()]


def test_a_planted_sigmoid_and_its_area_are_recovered():
    result = scoring.compressibility(TABLE, scale=(1, 5))
    planted = [[1.2, 4.8, 2, m] for m in MIDDLES.values()]
    assert result.curves[["lo", "hi", "k", "m"]].to_numpy() == pytest.approx(np.array(planted), abs=1e-4)
    assert areas(result) == pytest.approx(EXPECTED, abs=1e-7)
    assert result.curves["compressibility"].tolist() == pytest.approx(
        (EXPECTED - np.min(EXPECTED)) / np.ptp(EXPECTED)
    )
    assert result.sources["source"].tolist() == list(MIDDLES) and not result.warnings
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_area_on_a_logarithmic_axis():
    low, high = np.log10([200, 12800])
    expected = [integrate.quad(lambda t, m=m: sigmoid(10**t, m), low, high)[0] for m in MIDDLES.values()]
    assert areas(scoring.compressibility(TABLE, axis="log")) == pytest.approx(expected / (high - low))


def test_encodes_below_the_hull_do_not_count():
    worse = TABLE.assign(name="small_" + TABLE["name"], score=TABLE["score"] - 0.4, height=360)
    result = scoring.compressibility(pd.concat([worse, TABLE]))
    assert areas(result) == pytest.approx(EXPECTED)
    ladder = result.to_dict()["curves"][0]["ladder"]
    assert ladder["on_hull"] == [height == 1080 for height in ladder["height"]]


def test_codecs_are_scaled_together_and_correlated_apart():
    older = ladders({source: m + 0.2 for source, m in MIDDLES.items()}, "h264")
    features = pd.DataFrame({"file": [f"{s}.y4m" for s in MIDDLES], "m": list(MIDDLES.values()), "flat": 1})
    result = scoring.compressibility(pd.concat([TABLE, older]), features=features)
    scaled = result.curves.set_index(["source", "codec"])["compressibility"]
    assert (scaled["easy", "av1"], scaled["worst", "h264"]) == (1, 0) and scaled["worst", "av1"] > 0
    assert result.correlations[["codec", "n", "spearman"]].to_numpy().tolist() == [
        ["av1", 4, -1],
        ["h264", 4, -1],
    ]
    assert "constant" in messages(result, "unusable-feature")[0] and messages(result, "few-sources")


def test_only_the_bitrates_of_all_ladders_count():
    table = pd.concat([TABLE, ladders({"short": 2.4}, bitrates=BITRATES[1:-1])])
    assert scoring.compressibility(table).bitrate_range == (400, 6400)
    assert scoring.compressibility(table, exclude=["Short"]).bitrate_range == (200, 12800)


def test_a_short_hull_is_interpolated_and_said_to_be():
    result = scoring.compressibility(ladders(MIDDLES, bitrates=[200, 12800]))
    assert areas(result) == pytest.approx(
        [sigmoid(np.array([200, 12800]), m).mean() for m in MIDDLES.values()]
    )
    assert result.curves["fit"].eq("interpolated").all() and messages(result, "interpolated")


def test_any_metric_may_be_the_score():
    table = TABLE.assign(psnr=20 + 5 * TABLE["score"], banding=10 - 2 * TABLE["score"])
    assert areas(scoring.compressibility(table, score_column="psnr")) == pytest.approx(
        20 + 5 * np.array(EXPECTED)
    )
    with pytest.raises(scoring.Error, match="`lower_is_better`"):
        scoring.compressibility(table, score_column="banding")
    result = scoring.compressibility(table, score_column="banding", lower_is_better=True)
    assert areas(result) == pytest.approx(10 - 2 * np.array(EXPECTED))
    assert result.sources.iloc[0].tolist()[:2] == ["easy", 1]


@pytest.mark.parametrize(
    "ladder",
    [
        TABLE.rename(columns={"source": "SRC", "bitrate": "Bitrate (kbps)", "codec": "Encoder"}),
        TABLE.assign(target_bitrate=TABLE["bitrate"] * 1.3),
        TABLE.rename(columns={"bitrate": "target_bitrate"}),
        TABLE.assign(target_bitrate=TABLE["bitrate"], bitrate=TABLE["bitrate"].where(TABLE.index != 0)),
        TABLE.assign(bitrate=[f"{b:g}k" if b < 1000 else f"{b / 1000:g} Mbps" for b in TABLE["bitrate"]]),
        TABLE.assign(codec=["AV1", "av1"] * 14, height="1920x1080"),
        [TABLE[["name", "source"]], TABLE[["name", "bitrate"]]],
        [TABLE[:20], TABLE[10:].rename(columns={"source": "content"})],
    ],
)
def test_ladders_as_people_write_them(ladder):
    assert areas(scoring.compressibility(TABLE[["name", "score"]], ladder)) == pytest.approx(EXPECTED)


def test_a_single_table_needs_no_names():
    assert areas(scoring.compressibility(TABLE.drop(columns="name"))) == pytest.approx(EXPECTED)


def test_other_columns_can_be_named():
    table = TABLE.rename(columns={"source": "film", "bitrate": "size"})
    with pytest.raises(scoring.Error, match="`source_column`"):
        scoring.compressibility(table)
    assert areas(
        scoring.compressibility(table, source_column="film", bitrate_column="size")
    ) == pytest.approx(EXPECTED)


def test_references_without_a_bitrate_are_left_out_by_name():
    reference = pd.DataFrame([{"name": "easy.y4m", "source": "easy", "score": 5}])
    result = scoring.compressibility(pd.concat([TABLE, reference]))
    assert areas(result) == pytest.approx(EXPECTED) and "easy.y4m" in messages(result, "no-bitrate")[0]


def test_sources_of_different_resolutions_are_warned_of():
    table = TABLE.assign(height=np.where(TABLE["source"] == "easy", 720, 1080))
    assert "720 lines: easy" in messages(scoring.compressibility(table), "mixed-resolutions")[0]


def test_one_ladder_has_an_area_but_no_rank():
    result = scoring.compressibility(ladders({"easy": 2.0}))
    assert areas(result) == pytest.approx(EXPECTED[:1])
    assert result.to_dict()["curves"][0]["compressibility"] is None and messages(result, "no-spread")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            [pd.concat([TABLE, ladders({"big": 4}, bitrates=BITRATES * 100)])],
            r"no bitrate range in common.*big \(av1\)",
        ),
        ([TABLE.assign(source=None)], "no column gives the source"),
        ([ladders(MIDDLES, bitrates=[500])], "no ladder"),
        ([TABLE, TABLE.assign(name="x" + TABLE["name"])], "only 0 of 28 stimuli joined"),
        ([TABLE, [TABLE, TABLE.assign(bitrate=TABLE["bitrate"] * 2)]], "ambiguous"),
        ([TABLE, None, TABLE[["name", "height"]]], "only 0 of 4 sources joined"),
    ],
)
def test_what_cannot_be_measured_is_refused(arguments, cause):
    with pytest.raises(scoring.Error, match=cause):
        scoring.compressibility(*arguments)
