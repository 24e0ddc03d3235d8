"""Rejection rates on simulated returns whose true Sharpe ratios are known.

Bounds on a rate lie about three binomial standard errors from its nominal value.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from backtest import Comparison, run
from backtest.inference.sharpe import _bootstrap, sharpe_difference
from strategies import BuyAndHold
from tests.support import random_market

ROWS = 240


def simulate(rng, sharpes, persistence=0.0, freedom=6):
    """(strategies, ROWS): Student's t returns with correlation 0.5, unequal risk, and these monthly Sharpe ratios."""
    shocks = rng.standard_normal((len(sharpes), ROWS + 30)) + rng.standard_normal(ROWS + 30)
    shocks *= np.sqrt((freedom - 2) / 2 / rng.chisquare(freedom, ROWS + 30) * (1 - persistence**2))
    weights = persistence ** np.arange(31)
    scores = np.array([np.convolve(series, weights, "valid") for series in shocks])
    return (scores + np.array(sharpes)[:, None]) * np.linspace(0.02, 0.05, len(sharpes))[:, None]


@pytest.fixture(scope="module")
def comparison_of():
    template = run(BuyAndHold(), random_market(rows=ROWS + 1, assets=1))

    def build(returns):
        paths = (pd.Series(np.append(1, np.cumprod(1 + series)), template.wealth.index) for series in returns)
        return Comparison({str(number): replace(template, wealth=path) for number, path in enumerate(paths)})

    return build


def sharpe_tests(trials, sharpes, persistence):
    rng = np.random.default_rng(0)
    samples = [simulate(rng, sharpes, persistence) for _ in range(trials)]
    tests = [sharpe_difference(*pair, confidence=0.95, draws=99, block=None, seed=n) for n, pair in enumerate(samples)]
    return pd.DataFrame(tests), np.array(samples)


@pytest.mark.parametrize("persistence", [0.0, 0.4])
def test_equal_ratios_are_rejected_one_time_in_twenty(persistence):
    tests, samples = sharpe_tests(500, [0.2, 0.2], persistence)
    assert 0.02 < (tests.p_value <= 0.05).mean() < 0.08
    if persistence:  # The textbook test, which assumes independent rows and a standard error of 1 / sqrt(rows).
        assert (tests.estimate.abs() * np.sqrt(samples.shape[-1]) > 1.96).mean() > 0.15


def test_a_real_difference_is_found_and_its_interval_covers_it():
    tests, _ = sharpe_tests(300, [0.4, 0.2], 0.0)
    assert (tests.p_value <= 0.05).mean() > 0.7  # Normal theory gives about 0.84.
    assert 0.91 < ((tests.lower < 0.2) & (tests.upper > 0.2)).mean() < 0.99


def test_the_fast_bootstrap_equals_the_plain_statement():
    pair, block = simulate(np.random.default_rng(1), [0.3, 0.1]), 7
    blocks = ROWS // block

    def difference(moments):
        first, second = moments[:2] / np.sqrt(moments[2:] - moments[:2] ** 2)
        return first - second

    powers, plain = np.vstack([pair, pair**2]), []
    for starts in np.random.default_rng(2).integers(ROWS, size=(5, blocks)):
        drawn = powers[:, (starts[:, None] + np.arange(block)) % ROWS]
        moments = drawn.mean(axis=(1, 2))
        gradient = np.array([difference(moments + 1e-20j * unit).imag / 1e-20 for unit in np.eye(4)])
        error = np.sqrt(gradient @ np.cov(drawn.mean(axis=2), ddof=0) @ gradient / blocks)
        plain.append(abs(difference(moments) - difference(powers.mean(axis=1))) / error)
    np.testing.assert_allclose(_bootstrap(*pair, block, 5, np.random.default_rng(2)), plain, rtol=1e-9)


def test_joint_tests_keep_their_size_among_equals(comparison_of):
    rng = np.random.default_rng(3)
    studies = [comparison_of(simulate(rng, [0.2] * 5)) for _ in range(60)]
    assert 0.03 < np.mean([each.spa(draws=39, seed=n) <= 0.2 for n, each in enumerate(studies)]) < 0.37
    kept = [each.confidence_set(confidence=0.8, draws=39, seed=n).included.all() for n, each in enumerate(studies)]
    assert 0.63 < np.mean(kept) < 0.97


def test_joint_tests_find_the_best_sharpe_ratio_and_not_the_best_mean(comparison_of):
    rng = np.random.default_rng(4)
    for _ in range(5):
        results = comparison_of(simulate(rng, [0.7, 0.35, 0.35]))
        assert results.confidence_set(draws=99).included.tolist() == [True, False, False]
        assert results.spa("2", draws=99) < 0.05 < results.spa("0", draws=99)


def test_the_deflated_sharpe_ratio_follows_its_formula(comparison_of):
    returns = simulate(np.random.default_rng(5), [0.0, 0.1, 0.25, 0.05])
    ratios = returns.mean(axis=1) / returns.std(axis=1, ddof=1)
    best, ratio, normal = returns[ratios.argmax()], ratios.max(), NormalDist()
    luck = ratios.std(ddof=1) * (0.4228 * normal.inv_cdf(1 - 1 / 50) + 0.5772 * normal.inv_cdf(1 - 1 / (50 * np.e)))
    variance = 1 - stats.skew(best) * ratio + (stats.kurtosis(best, fisher=False) - 1) / 4 * ratio**2
    expected = normal.cdf((ratio - luck) * np.sqrt((ROWS - 1) / variance))
    assert comparison_of(returns).deflated_sharpe(trials=50) == pytest.approx(expected, abs=1e-4)


def test_deflation_removes_the_luck_of_a_search_but_not_skill(comparison_of):
    rng = np.random.default_rng(6)
    noise = [comparison_of(rng.normal(0, 0.04, (20, ROWS))) for _ in range(12)]
    assert np.mean([each.deflated_sharpe(trials=1) > 0.95 for each in noise]) > 0.3
    assert max(each.deflated_sharpe() for each in noise) < 0.95
    assert comparison_of(simulate(rng, [0.0] * 19 + [0.6])).deflated_sharpe() > 0.95
