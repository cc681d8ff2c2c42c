"""Which stimuli are paired, and each sentence on a case where it would be false. The scores are made up."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scoring
from clipgauge._present.kinds.compare import PRESENTER
from tests.scoring.linkage.made import messages, scores

SOURCES = ["park", "sea", "crowd", "dusk", "fog"]
LEVEL = dict(zip(SOURCES, [1.8, 2.4, 3.0, 3.5, 3.9], strict=True))
GAIN = dict(zip(SOURCES, [0.2, 0.3, 0.25, 0.35, 0.4], strict=True))
EXPECTED = stats.ttest_1samp(list(GAIN.values()), 0)


def design(gain=GAIN):
    return pd.DataFrame(
        {"source": source, "rate": rate, "bits": bits}
        | {"score": LEVEL[source] + rate / 2000 + (gain[source] if bits == 10 else 0)}
        for source, rate, bits in itertools.product(gain, (300, 900), (8, 10))
    )


def named(form="{source}_{rate}k_{bits}bit.mp4", table=None, **columns):
    table = design() if table is None else table
    words = {8: "plain", 10: "smooth", 300: "low", 900: "high"}
    names = [
        form.format(**row, number=at, kind=words[row["bits"]], step=words[row["rate"]])
        for at, row in table.iterrows()
    ]
    return scores(names, table["score"], **{name: table[key].tolist() for name, key in columns.items()})


def said(result):
    return " ".join(finding.text for finding in PRESENTER.section(result.to_dict()).findings)


@pytest.mark.parametrize(
    ("table", "first", "second"),
    [
        (named(), "10bit", "8bit"),
        (named(), "10-bit", "8 BIT"),
        (named(), "*_10bit*", "*_8bit*"),
        (named("/data/{bits}bit/{source}_{rate}k.mkv"), "10bit", "8bit"),
        (named("{bits}-bit {source} {rate}kbps"), "10", "8"),
        (named("{source}_8bit_{rate}k_{bits}bit"), "10bit", "8bit"),
        (named("{source}_{step}_{kind}"), "smooth", "plain"),
        (named("{kind}_{source}_{step}"), "smooth", "plain"),
        (named("{source}_{kind}_{rate}"), "smooth", "plain"),
        (named("pvs{number}", src="source", bit_depth="bits", bitrate="rate"), "10bit", "8bit"),
        (named("{number}_{source}_{step}_{kind}", src="source"), "smooth", "plain"),
        (named("{source}_{rate}k_{kind}", bit_depth="bits"), "10", "8"),
        (named(condition="bits"), "10", "8"),
        (
            named("{source}_{own}_{kind}", design().assign(own=np.arange(20) // 2 * 37 + 100)),
            "smooth",
            "plain",
        ),
        (
            named("pvs{number}", src="source").assign(hrc=named("{step}_{bits}bit")["stimulus"]),
            "10bit",
            "8bit",
        ),
        (named("pvs{number}", src="source", depth="bits", step="rate").assign(kbps=range(20)), "10", "8"),
    ],
)
def test_pairs_are_found_however_the_test_is_written_down(table, first, second):
    result = scoring.compare(table.sample(frac=1, random_state=0), first, second)
    document = result.to_dict()
    assert (document["paired"], document["n"], result.comparisons["pairs"][0]) == (True, 5, 10)
    assert (document["difference"], document["p"]) == pytest.approx((0.3, EXPECTED.pvalue))
    assert (document["ci_low"], document["ci_high"]) == pytest.approx(EXPECTED.confidence_interval())
    assert not result.warnings


def test_a_design_table_gives_sources_and_settings():
    table = named("pvs{number}", src="source", depth="bits", bitrate="rate")
    result = scoring.compare(
        table[["stimulus", "score"]], by="depth", design=table.drop(columns="score")[::-1]
    )
    assert result.to_dict()["p"] == pytest.approx(EXPECTED.pvalue)


def test_the_plain_encode_stands_beside_its_variant():
    table = named("{source}_{rate}k_av1_{kind}")
    table["stimulus"] = table["stimulus"].str.removesuffix("_plain")
    assert scoring.compare(table, "av1_smooth", "av1").to_dict()["p"] == pytest.approx(EXPECTED.pvalue)


@pytest.mark.parametrize("order", [("10bit", "8bit"), ("8bit", "10bit")])
def test_the_sentence_names_the_higher_one_in_either_order(order):
    text = said(scoring.compare(named(), *order))
    assert "10bit scores higher than 8bit, by 0.30 (95% interval 0.20 to 0.40); paired t-test on 5" in text
    assert "10bit is higher on 5 of" in text or "8bit is higher on 0 of the 5 sources, and 10bit on 5" in text


def test_welchs_test_is_an_option_and_misses_the_effect():
    result = scoring.compare(named(), "10bit", "8bit", welch=True)
    assert not result.to_dict()["paired"] and result.to_dict()["p"] > 0.5
    assert "No difference found" in said(result) and "does not show that they are equal" in said(result)


def test_many_stimuli_of_one_source_do_not_make_a_finding():
    gain = dict.fromkeys(SOURCES, 0.0) | {"fog": 1.0, "sea": -0.05}
    table = pd.concat([design(gain).assign(rate=lambda t, k=k: t["rate"] + k) for k in range(20)])
    table = scores([f"{s}_{r}k_{b}bit" for s, r, b, _ in table.itertuples(index=False)], table["score"])
    assert "scores higher" not in said(scoring.compare(table, "10bit", "8bit"))


def test_stimuli_without_a_partner_do_not_tilt_the_result():
    table = pd.concat([named(), scores([f"{source}_9000k_8bit.mp4" for source in SOURCES], [5] * 5)])
    result = scoring.compare(table, "10bit", "8bit")
    assert result.to_dict()["difference"] == pytest.approx(0.3)
    assert "5 stimuli without a partner" in messages(result, "unpaired")[0]


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"form": "{source}_{step}_{bits}bit"},
        {"form": "pvs{number}", "src": "source", "depth": "bits", "target_bitrate": "rate"},
    ],
)
def test_a_condition_that_comes_with_another_bitrate_is_refused_until_that_is_accepted(arguments):
    table = named(table=design().query("(bits == 10) == (rate == 900)"), **arguments)
    with pytest.raises(scoring.Error, match="differ in nothing else"):
        scoring.compare(table, "10bit", "8bit")
    result = scoring.compare(table, "10bit", "8bit", match="source")
    assert result.to_dict()["difference"] == pytest.approx(0.6) and "in other ways too" in said(result)


def test_an_unknown_column_that_changes_with_the_condition_is_named():
    table = named("pvs{number}", src="source", depth="bits", bitrate="rate", lab="bits")
    assert "also differ in lab" in messages(scoring.compare(table, "10", "8", by="depth"), "confounded")[0]


def test_other_sources_get_welchs_test():
    result = scoring.compare(named("{source}{bits}_{rate}k_{bits}bit"), "10bit", "8bit")
    assert "Welch's test on 5 and 5 sources" in said(result) and "content may be the cause" in said(result)


def test_one_source_gives_a_difference_but_no_verdict():
    result = scoring.compare(named(table=design({"fog": 1.0})), "10bit", "8bit", margin=2)
    assert [result.to_dict()[key] for key in ("p", "different", "equivalent")] == [None, False, False]
    assert "is 1.00. This was not tested" in said(result) and messages(result, "one-source")


@pytest.mark.parametrize(("gain", "p"), [(0.5, 0.5), (0.0, 1.0)])
def test_equal_differences_on_two_sources_prove_nothing(gain, p):
    result = scoring.compare(named(table=design({"fog": gain, "sea": gain})), "10bit", "8bit", margin=1)
    assert result.to_dict()["p"] == p and "No difference found" in said(result)
    assert "Equivalent" not in said(result)


@pytest.mark.parametrize(("margin", "words"), [(0.38, "Equivalent within"), (0.37, "Not shown to be")])
def test_equivalence_goes_by_the_90_percent_interval(margin, words):
    assert EXPECTED.confidence_interval(0.9).high == pytest.approx(0.375, abs=0.001)
    assert words in said(scoring.compare(named(), "10bit", "8bit", margin=margin))


def test_all_pairs_are_corrected_for_their_number():
    random = np.random.default_rng(3)
    names = [f"{source}_hrc{k}" for source in SOURCES for k in range(8)]
    result = scoring.compare(scores(names, 3 + random.normal(0, 0.3, 40)))
    table = result.comparisons
    assert len(table) == 28 and table["p"].min() < 0.05 and result.to_dict()["p"] is None
    assert table["p_holm"].min() == pytest.approx(min(1, 28 * table["p"].min()))
    assert "No difference found among 28 pairs" in said(result)
    planted = 3 + random.normal(0, 0.05, 40) + np.tile(np.arange(8) == 6, 5)
    assert "7 differ after Holm's correction: hrc6 scores higher" in said(
        scoring.compare(scores(names, planted))
    )


def test_conditions_in_names_leave_out_what_belongs_to_the_source():
    table = named()
    table["stimulus"] = table["stimulus"].str.replace("sea_", "sea_25fps_").str.replace("fog_", "fog_50fps_")
    assert set(scoring.compare(table).conditions["condition"]) == {
        f"{rate}k_{bits}bit" for rate in (300, 900) for bits in (8, 10)
    }


def test_paired_comparisons_of_one_unnamed_scene_are_one_source():
    table = scores(["plain", "smooth"], [-1, 1], source="", condition=["plain", "smooth"], part="")
    table.attrs = {"method": "bt"}
    [warning] = scoring.compare(table).warnings
    assert warning["code"] == "one-source" and "mos tests the differences" in warning["message"]


def test_paired_comparisons_count_only_within_a_connected_part():
    table = named("{source}_{rate}_{bits}", source="source", condition="bits", part="source")
    table = table[table["stimulus"].str.contains("300")].reset_index(drop=True)
    table.attrs = {"method": "bt"}
    table.loc[0, "part"] = "park, part 2"
    assert scoring.compare(table, "10", "8").to_dict()["n"] == 4
    with pytest.raises(scoring.Error, match="on one scale"):
        scoring.compare(table.assign(part=table["condition"]), "10", "8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"first": "10bit"}, "name two"),
        ({"first": "12bit", "second": "8bit"}, "no stimulus has '12bit'.*8bit, 10bit"),
        ({"first": "300k", "second": "8bit"}, "both select"),
        ({"first": "8bit", "second": "8bit"}, "both select"),
        ({"by": "lab"}, "no column 'lab'"),
        ({"margin": -1}, "positive"),
    ],
)
def test_wrong_settings_are_refused(arguments, cause):
    with pytest.raises(scoring.SettingsError, match=cause):
        scoring.compare(named(), **arguments)


def scores_named(names):
    return pd.DataFrame({"name": names, "mos": np.random.default_rng(0).uniform(1, 5, len(names))})


@pytest.mark.parametrize(
    ("form", "asked", "written"),
    [
        ("1280_720_3000K_{1}_{0}.mkv", ("av1", "hevc"), ("av1", "hevc")),
        ("{0}_500kbps_{1}.mkv", ("24fps", "30fps"), ("24.0fps", "30.0fps")),
        ("{0}_{1}_q_27", ("60", "120"), ("60hz", "120hz")),
        ("{0}_{1}.mp4", ("720p60", "480p"), ("720p60", "480p")),
    ],
)
def test_names_as_other_labs_write_them(form, asked, written):
    sources = ["Center_Panorama", "Fireworks", "PES2019v2_P2"]
    names = [form.format(source, condition) for source in sources for condition in written]
    [found] = scoring.compare(scores_named(names), *asked).to_dict()["comparisons"]
    assert (found["first"]["sources"], found["first"]["stimuli"]) == (sources, names[::2])


def test_stimuli_of_an_unknown_codec_are_not_left_out_in_silence():
    names = [f"{source}_{codec}_720p" for source in ("park", "sea") for codec in ("av1", "vvc", "neural")]
    [warning] = scoring.compare(scores_named(names), by="codec").warnings
    assert "2 stimuli whose codec is unknown (park_neural_720p, sea_neural_720p)" in warning["message"]
