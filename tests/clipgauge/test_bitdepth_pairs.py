import json

import numpy as np
import pytest

import clipgauge
from clipgauge import Encode, compare_pairs
from clipgauge._ladder.bitdepth import cheapest, equal_bitrate
from tests.clipgauge.test_bitdepth import codes, gradient, write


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
    source, swapped = write(tmp_path / "s.mkv", [smooth, banded]), write(tmp_path / "e.mkv", [banded, smooth])
    low, high = clipgauge.extract(source).frames["cambi"]
    pair = compare_pairs([(swapped, source)], source).pairs[0]
    assert high > low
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
