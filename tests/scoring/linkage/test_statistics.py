"""The statistics against SciPy's, or against the plain way to compute them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, spatial, stats

from scoring._analysis import performance as _pairs
from scoring._analysis.coefficients import coefficients, fisher_z_test
from scoring._analysis.curves import Curve, area, hull
from scoring._analysis.differences import difference_of, holm, side_of
from scoring._analysis.links import paired_shift
from scoring._analysis.maps import fit_map, fit_sigmoids, left_out_errors, sigmoid
from scoring._analysis.performance import _outlier_ratio, f_test

seeds = st.integers(0, 10_000)


def noisy(seed, n=40):
    random = np.random.default_rng(seed)
    x = random.uniform(0, 100, n).round()
    shape = np.polynomial.chebyshev.chebval(x / 50 - 1, random.normal(size=5))
    return x, shape + random.normal(0, 0.3, n)


@given(seeds, st.integers(5, 80))
def test_coefficients_are_scipys(seed, n):
    x, y = noisy(seed, n)
    ours, r = coefficients(x, y), stats.pearsonr(x, y)
    assert (ours["pearson_ci_low"], ours["pearson_ci_high"]) == pytest.approx(r.confidence_interval())
    for name, theirs in {
        "pearson": r,
        "spearman": stats.spearmanr(x, y),
        "kendall": stats.kendalltau(x, y),
    }.items():
        assert ours[name] == pytest.approx(theirs.statistic)
        assert ours[f"{name}_p"] == pytest.approx(theirs.pvalue, abs=1e-7)


def test_rank_intervals_cover_the_truth():
    random, r = np.random.default_rng(1), 0.7
    truth = {"spearman": 6 / np.pi * np.arcsin(r / 2), "kendall": 2 / np.pi * np.arcsin(r)}
    runs = [coefficients(*random.multivariate_normal([0, 0], [[1, r], [r, 1]], 40).T) for _ in range(600)]
    for name, value in truth.items():
        assert (
            0.925 < np.mean([run[f"{name}_ci_low"] < value < run[f"{name}_ci_high"] for run in runs]) < 0.975
        )


def test_three_points_give_the_widest_interval():
    result = coefficients(np.array([1.0, 2, 4]), np.array([1.0, 3, 4]))
    assert (result["pearson_ci_low"], result["kendall_ci_high"]) == (-1, 1)


def test_tests_between_features():
    z = (np.arctanh(0.9) - np.arctanh(0.8)) / np.sqrt(1 / 47 + 1 / 57)
    assert fisher_z_test(-0.9, 50, 0.8, 60) == pytest.approx(2 * stats.norm.sf(z))
    assert f_test((0.4, 46), (0.5, 56)) == pytest.approx(2 * stats.f.sf(25 / 16, 56, 46))


def test_outlier_interval_is_wilsons():
    ours = _outlier_ratio(7, 40)
    for end in (ours["outlier_ratio_ci_low"], ours["outlier_ratio_ci_high"]):
        assert abs(7 / 40 - end) == pytest.approx(1.959964 * np.sqrt(end * (1 - end) / 40))


@given(seeds, st.booleans())
def test_t_tests_follow_their_formulas(seed, paired):
    random = np.random.default_rng(seed)
    a, b = random.normal(3, 0.3, 9), random.normal(3.1, 0.6, 9 if paired else 6)
    va, vb = a.var(ddof=1) / len(a), b.var(ddof=1) / len(b)
    error = (a - b).std(ddof=1) / 3 if paired else np.sqrt(va + vb)
    t = stats.t(8 if paired else (va + vb) ** 2 / (va**2 / 8 + vb**2 / 5))
    gap = a.mean() - b.mean()
    ours = difference_of(*(side_of("", dict(enumerate(side)), []) for side in (a, b)), paired, 0.5)
    assert (ours["t"], ours["p"]) == pytest.approx((gap / error, 2 * t.sf(abs(gap) / error)))
    assert (ours["ci_low"], ours["ci_high"]) == pytest.approx(gap + error * np.array(t.interval(0.95)))
    assert ours["equivalence_p"] == pytest.approx(t.cdf((abs(gap) - 0.5) / error))
    assert ours["equivalent"] == (max(map(abs, ours["equivalence_ci"])) < 0.5)
    if paired:
        expected = [ours[key] for key in ("difference", "ci_low", "ci_high", "p")]
        assert list(paired_shift(a, b).values()) == pytest.approx(expected)


def test_holms_correction_steps_down_and_never_falls():
    assert holm([0.04, None, 0.01, 0.03, 0.6]) == pytest.approx([0.09, None, 0.04, 0.09, 0.6])


@given(seeds)
def test_the_cubic_is_monotonic_and_as_good_as_a_constrained_solver(seed):
    x, y = noisy(seed)
    fitted = fit_map("cubic", x, y)
    steps = np.diff(fitted(np.linspace(-50, 150, 2001)))
    assert steps.min() > -1e-9 or steps.max() < 1e-9
    design = np.vander(2 * (x - x.min()) / np.ptp(x) - 1, 4)
    slopes = np.vander(np.linspace(-1, 1, 401), 3) * [3, 2, 1]
    best = min(
        optimize.minimize(
            lambda c: np.mean((design @ c - y) ** 2),
            np.zeros(4),
            constraints={"type": "ineq", "fun": lambda c, sign=sign: sign * slopes @ c[:3]},
            tol=1e-12,
        ).fun
        for sign in (1, -1)
    )
    assert np.mean((fitted(x) - y) ** 2) == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("kind", ["linear", "cubic", "logistic"])
def test_a_map_does_not_depend_on_the_features_unit(kind, unit):
    x = np.linspace(10, 50, 30)
    y = 5 - 4 / (1 + np.exp(-(x - 28) / 4)) + np.sin(x) / 10
    assert fit_map(kind, x * unit, y)(x * unit) == pytest.approx(fit_map(kind, x, y)(x), abs=1e-5)


@pytest.mark.parametrize("n", [30, 5000])
def test_a_planted_logistic_is_recovered(n):
    x = np.linspace(20, 45, n)
    y = 4.7 - 3.5 / (1 + np.exp(-0.4 * (x - 36)))
    assert fit_map("logistic", x, y)(x) == pytest.approx(y, abs=1e-6)


@pytest.mark.parametrize("kind", ["offset", "linear", "cubic"])
def test_left_out_errors_are_those_of_refitting(kind):
    x, y = noisy(3, 15)
    refitted = [y[k] - fit_map(kind, np.delete(x, k), np.delete(y, k))(x[[k]])[0] for k in range(15)]
    assert left_out_errors(kind, x, y) == pytest.approx(refitted)


def test_sigmoids_fit_as_well_as_scipy_from_the_truth():
    random = np.random.default_rng(5)
    truth = random.uniform([1, 4, 1.5, 2.3], [1.5, 5, 4, 3.8], (60, 4))
    x = np.sort(random.uniform(2.2, 4.6, (60, 6)))
    y = np.sort(sigmoid(x, truth) + random.normal(0, 0.12, x.shape))
    fitted = fit_sigmoids(x, y, (1, 5))
    assert fitted[:, :2].min() >= 1 - 1e-12 and fitted[:, :2].max() <= 5 + 1e-12 and fitted[:, 2].min() > 0
    for ours, start, xs, ys in zip(fitted, truth, x, y, strict=True):
        bounds = ([1, 1, 0, -np.inf], [5, 5, np.inf, np.inf])
        theirs = optimize.least_squares(lambda p, xs=xs, ys=ys: sigmoid(xs, p) - ys, start, bounds=bounds)
        assert np.sum((sigmoid(xs, ours) - ys) ** 2) <= 2 * theirs.cost * 1.001 + 1e-8


@given(seeds)
def test_the_hull_is_the_rising_upper_part_of_qhulls(seed):
    bitrate, score = np.random.default_rng(seed).uniform(1, 5, (2, 12))
    floor = [[bitrate.min(), -99], [bitrate.max(), -99]]
    corners = spatial.ConvexHull([*zip(bitrate, score, strict=True), *floor]).vertices
    rising = {k for k in corners if k < 12 and bitrate[k] <= bitrate[score.argmax()]}
    assert set(hull(bitrate, score)) == rising


def test_the_hull_takes_the_better_of_equal_bitrates():
    assert hull(np.array([1.0, 1, 2, 2, 3]), np.array([1.0, 2, 4, 3, 4])).tolist() == [1, 2]


def test_the_area_under_an_interpolated_hull_is_exact():
    curve = Curve(np.array([100.0, 300]), np.array([1.0, 4]), None)
    assert area(curve, 100, 500, "linear") == pytest.approx(3.25, abs=1e-12)
    expected = integrate.quad(lambda t: curve(np.exp(t)), np.log(100), np.log(500), points=[np.log(300)])[0]
    assert area(curve, 100, 500, "log") == pytest.approx(expected / np.log(5))


def pair_data(n):
    random = np.random.default_rng(2)
    score = random.uniform(1, 5, n)
    return score, random.uniform(0.1, 0.5, n), (score + random.normal(0, 0.6, n)).round(1)


def test_pair_analysis_is_that_of_all_pairs():
    score, h, feature = pair_data(60)
    i, j = np.triu_indices(60, 1)
    different = np.abs(score[i] - score[j]) > np.sqrt(h[i] ** 2 + h[j] ** 2)
    gap = feature[i] - feature[j]
    u = stats.mannwhitneyu(np.abs(gap[different]), np.abs(gap[~different])).statistic
    ours = _pairs.Pairs(score, h).analyse(feature)
    assert ours["pair_auc"] == pytest.approx(u / different.sum() / (~different).sum())
    assert ours["pair_order"] == pytest.approx(np.mean((gap * (score[i] - score[j]))[different] > 0))
    assert (ours["pairs"], ours["pairs_sampled"]) == (1770, False)


def test_a_sample_of_pairs_agrees_with_all(monkeypatch):
    score, h, feature = pair_data(1000)
    exact = _pairs.Pairs(score, h).analyse(feature)
    monkeypatch.setattr(_pairs, "MOST_PAIRS", 200_000)
    monkeypatch.setattr(_pairs, "_SAMPLED_PAIRS", 200_000)
    sampled = _pairs.Pairs(score, h).analyse(feature)
    assert (sampled["pairs"], sampled["pairs_sampled"]) == (200_000, True)
    for key in ("pair_auc", "pair_order"):
        assert sampled[key] == pytest.approx(exact[key], abs=0.004)
