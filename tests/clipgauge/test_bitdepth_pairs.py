import json

import numpy as np
import pytest
import scipy.stats

import clipgauge
from clipgauge import Encode, compare_pairs
from clipgauge._ladder.bitdepth import cheapest, equal_bitrate
from clipgauge._present.kinds.bitdepth import PRESENTER
from tests.clipgauge.test_bitdepth import codes, gradient, write
from tests.siti.test_motion import texture


def twins(folder, name="sky", slope=0.2):
    frames = gradient(slope=slope)
    eight = write(folder / f"{name}_8bit.mkv", [frame // 4 for frame in frames], 8)
    return eight, write(folder / f"{name}_10bit.mkv", frames)


def ladder(depth, points, height=1080):
    return [
        {"name": "", "codec": "av1", "height": height, "qp": None, "crf": None, "bit_depth": depth}
        | {
            "bitrate_kbps": rate,
            "cambi_mean": score,
            "cambi_worst_second": score,
            "banded": [],
            "duration": 9,
        }
        for rate, score in points
    ]


@pytest.mark.parametrize(
    ("clip", "expected"), [("fog_1080p", [17.305, 4.411]), ("dusk_2160p", [4.305, 0.875])]
)
def test_the_reference_pairs(shared, cli, clip, expected):
    files = [shared / f"clips/{clip}_av1_{depth}bit.mp4" for depth in (8, 10)]
    run = cli("bitdepth", "--pair", *files, "--format", "json")
    assert [row["cambi_mean"] for row in json.loads(run.stdout)["encodes"]] == pytest.approx(
        expected, abs=6e-4
    )


def test_the_order_does_not_matter_and_the_table_has_both(tmp_path, cli):
    eight, ten = twins(tmp_path)
    comparison = compare_pairs([(ten, eight)])
    assert comparison.to_dict() == compare_pairs([(eight, ten)]).to_dict()
    pair = comparison.pairs[0]
    assert (pair["source"], pair["name_8bit"], pair["added_8bit"]) == ("sky", str(eight), None)
    shown = cli("bitdepth", "--pair", eight, ten).stdout
    assert all(f"{pair[key]:.3f}" in shown for key in ("cambi_8bit", "cambi_10bit", "cambi_gain"))


def test_added_banding_is_never_negative_in_a_frame(tmp_path):
    smooth, banded = gradient(frames=1, slope=0.2)[0], gradient(frames=1, slope=0.2)[0] & 0xFFFC

    def clip(name, skies):  # the land tells the frames apart
        return write(
            tmp_path / name, [np.vstack([sky, texture((64, 384), 10, n)]) for n, sky in enumerate(skies)]
        )

    source, swapped = clip("s.mkv", [smooth, banded]), clip("e.mkv", [banded, smooth])
    (low, more), (high, less) = (clipgauge.extract(one).frames["cambi"] for one in (source, swapped))
    pair = compare_pairs([(swapped, source)], source).pairs[0]
    assert (high > low, less < more) == (True, True)
    assert (pair["added_8bit"], pair["added_10bit"]) == (pytest.approx((high - low) / 2), 0)


def test_a_converted_encode_is_noticed_and_can_be_declared(tmp_path, cli):
    eight, ten = twins(tmp_path)
    larger = [(frame & 0xFFFC).repeat(2, 0).repeat(2, 1) for frame in gradient(slope=0.2)]
    converted = write(tmp_path / "converted.mkv", larger)
    unaware = compare_pairs([(ten, converted)])
    assert {"padded-depth", "depths"} <= codes(unaware)
    assert unaware.pairs[0]["name_8bit"] == str(converted)

    flags = ["--enc-bitdepth", 8, "--enc-width", 384, "--enc-height", 216, "--format", "json"]
    document = json.loads(cli("bitdepth", "--pair", converted, ten, *flags).stdout)
    assert [warning["code"] for warning in document["warnings"]] == ["converted"]
    assert [(row["bit_depth"], row["height"]) for row in document["encodes"]] == [(8, 216), (10, 216)]
    truth = [row["cambi_mean"] for row in compare_pairs([(eight, ten)]).encodes]
    assert [row["cambi_mean"] for row in document["encodes"]] == pytest.approx(truth)
    assert compare_pairs([(ten, Encode(converted, 8, 384, 216))]).encodes == document["encodes"]


def test_unlike_twins_are_pointed_out(tmp_path):
    other = write(tmp_path / "other.mkv", gradient(320, 240, frames=3))
    assert codes(compare_pairs([(twins(tmp_path)[0], other)])) == {"sizes-differ", "lengths-differ"}


def test_other_pictures_are_refused_and_a_drift_is_placed(tmp_path, cli):
    first, second = ([texture((144, 300), 10, seed)[:, n : n + 256] for n in range(30)] for seed in (1, 2))
    ten = write(tmp_path / "ten.mkv", first)
    for frames, words in (second, "does not show the pictures"), (first[:15] + second[15:], "(frame 15)"):
        run = cli("bitdepth", "--pair", write(tmp_path / "eight.mkv", [one // 4 for one in frames], 8), ten)
        assert (run.returncode, run.stdout, run.stderr.count("\n")) == (1, "", 1)
        assert words in run.stderr
        assert run.stderr.endswith("; give two encodes of the same pictures\n")


def test_a_short_banded_scene_decides_though_the_mean_is_low(tmp_path):
    rough = [texture((216, 384), 10)] * 100
    frames = [*rough[:50], *gradient(frames=12, slope=0.2), *rough[50:]]
    eight = write(tmp_path / "eight.mkv", [frame // 4 for frame in frames], 8)
    comparison = compare_pairs([(eight, write(tmp_path / "ten.mkv", frames))])
    assert comparison.encodes[0]["cambi_mean"] < 5
    assert comparison.sources[0]["cheapest_8bit"] is None
    text = " ".join(finding.text for finding in PRESENTER.section(comparison.to_dict()).findings)
    assert "eight.mkv bands for 0.5 s of 4.5: 0:02.0–0:02.5" in text


def test_scores_from_votes_are_joined_by_name(tmp_path, cli):
    files = [path for number in range(5) for path in twins(tmp_path, f"sky{number}", 0.02 + 0.04 * number)]
    banding = np.array([clipgauge.extract(path).summary["cambi_mean"] for path in files])
    truth = np.rint(95 - 3 * banding).astype(int)
    rows = [
        f"{path.stem.upper()},{mean - 1},{mean},{mean + 1}" for path, mean in zip(files, truth, strict=True)
    ]
    (tmp_path / "votes.csv").write_text("\n".join(["stimulus,ann,bo,cy", *reversed(rows[1:])]))
    arguments = ["bitdepth", "--pair", *files, "--scores", tmp_path / "votes.csv", "--method", "mos"]
    run = cli(*arguments, "--format", "json")
    assert run.returncode == 0, run.stderr
    document = json.loads(run.stdout)
    assert [row["score"] for row in document["encodes"]] == [None, *map(pytest.approx, truth[1:])]
    assert document["pairs"][1]["score_gain"] == pytest.approx(truth[3] - truth[2])
    assert document["scores"]["unmatched"] == [str(files[0])]
    by_depth = [(row["bit_depth"], row["n"], row["pearson"]) for row in document["scores"]["by_depth"]]
    assert by_depth == [
        (depth, len(truth[part]), pytest.approx(np.corrcoef(banding[part], truth[part])[0, 1]))
        for depth, part in ((8, slice(2, None, 2)), (10, slice(1, None, 2)))
    ]
    compared, gains = document["scores"]["comparison"], (truth[1::2] - truth[::2])[1:]
    assert (compared["paired"], compared["n"]) == (True, 4)
    assert compared["p"] == pytest.approx(scipy.stats.ttest_1samp(gains, 0).pvalue)
    assert "Scores against CAMBI" in cli(*arguments).stdout


def test_a_table_of_simulated_scores_stays_labelled(tmp_path, cli):
    (tmp_path / "scores.csv").write_text("stimulus,score,simulated\nsky_8bit,2.5,true\nsky_10bit,4,true\n")
    arguments = ["bitdepth", "--pair", *twins(tmp_path), "--scores", tmp_path / "scores.csv"]
    assert compare_pairs([twins(tmp_path)], scores=tmp_path / "scores.csv").pairs[0]["score_gain"] == 1.5
    assert "simulated votes" in cli(*arguments).stdout
    assert cli(*arguments, "--format", "csv").stdout.splitlines()[1].endswith(",true")


def test_equal_bitrate_interpolates_over_log_bitrate_and_never_beyond():
    eight, ten = ladder(8, [(1600, 10), (100, 18)]), ladder(10, [(50, 6), (400, 3)])
    [point] = equal_bitrate([*eight, *ten, *ladder(8, [(10, 9), (20, 8)], 720), *ladder(10, [(30, 2)], 720)])
    found = [point[key] for key in ("height", "bitrate_kbps", "cambi_8bit", "cambi_10bit", "cambi_gain")]
    assert found == pytest.approx([1080, 200, 16, 4, 12])


def test_the_cheapest_is_strictly_under_the_limit():
    encodes = ladder(10, [(900, 1), (300, 4.9), (200, 5), (100, 7)])
    assert cheapest(encodes, 5)["bitrate_kbps"] == 300
    assert cheapest(encodes, 0.5) is None
    encodes[1]["banded"] = [{"start": 1.0, "end": 1.4}]
    encodes[2]["cambi_mean"] = 1
    assert cheapest(encodes, 5)["bitrate_kbps"] == 900
