from dataclasses import replace

import numpy as np
import pytest

from backtest import InputError, run
from scenario_gen import History, LogTrendTree, Paths
from tests.support import random_market, random_prices


def history_of(rows=60, assets=4, seed=0):
    prices = random_prices(rows + 1, assets, seed)
    return History(gains=(prices / prices.shift()).to_numpy()[1:], assets=tuple(prices))


def draw(history, horizon=3, seed=0, **options):
    return LogTrendTree(**options).draw(history, horizon, np.random.default_rng(seed))


def test_the_fit_is_a_regression_of_log_prices_on_time():
    history = history_of()
    levels = np.log(random_prices(61).to_numpy())
    fit = LogTrendTree().fit(history)
    assert fit.growth == pytest.approx(np.polyfit(np.arange(61), levels, 1)[0])
    assert fit.log_covariance == pytest.approx(np.cov(np.diff(levels, axis=0).T))
    quarterly = LogTrendTree().fit(replace(history, rows_per_period=3))
    assert quarterly.growth == pytest.approx(3 * fit.growth)
    assert quarterly.log_covariance == pytest.approx(3 * fit.log_covariance)


def test_residual_levels_overstate_variance_by_a_fifteenth_of_the_window():
    history = History(gains=np.exp(0.05 * np.random.default_rng(0).standard_normal((60, 600))), assets=(*range(600),))
    fit = LogTrendTree(residuals="levels", shrinkage=0).fit(history)
    assert fit.log_covariance.diagonal().mean() / 0.05**2 == pytest.approx(4, rel=0.1)


def test_the_covariance_is_shrunk_only_when_rows_are_few():
    assert LogTrendTree().fit(history_of(60, 20)).shrinkage == 0
    shrunk, sample = (LogTrendTree(shrinkage=each).fit(history_of(20, 30)) for each in ("auto", 0))
    assert np.linalg.matrix_rank(sample.log_covariance) == 19
    assert np.linalg.cond(shrunk.log_covariance) < 1e3
    assert shrunk.log_covariance.diagonal() == pytest.approx(sample.log_covariance.diagonal())


def test_every_node_matches_the_fitted_mean_and_total_covariance():
    history = history_of()
    tree, fit = draw(history, branching=(5, 3, 2)), LogTrendTree().fit(history)
    assert np.bincount(tree.stages).tolist() == [1, 5, 15, 30]
    for node in np.unique(tree.parents[1:]):
        children = tree.parents == node
        shares, gains = tree.probabilities[children], tree.gains[children]
        total = np.cov(gains.T, aweights=shares, ddof=0) + np.tensordot(shares, tree.covariances[children], 1)
        assert shares @ gains == pytest.approx(fit.mean, abs=1e-12)
        assert np.linalg.norm(total - fit.covariance) < 0.03 * np.linalg.norm(fit.covariance)


def test_uncorrected_draws_converge_on_the_fitted_model():
    quality = draw(history_of(), 1, branching=[4], draws=4096, match_moments=False).quality().loc[1]
    assert quality["mean_error"] < 1e-4
    assert quality["covariance_error"] < 0.01


def test_sobol_is_steadier_across_seeds_than_pseudo_random_draws():
    history = history_of()

    def scatter(sampling):
        trees = [draw(history, 1, seed, sampling=sampling, match_moments=False) for seed in range(20)]
        return [np.std(moment, axis=0).mean() for moment in zip(*(tree.moments() for tree in trees), strict=True)]

    (sobol_mean, sobol_covariance), (mean, covariance) = scatter("sobol"), scatter("random")
    assert sobol_mean < mean / 5
    assert sobol_covariance < covariance / 1.5


def test_centres_lose_variance_and_rescaling_restores_it():
    history = history_of()
    centres, rescaled = (draw(history, 2, branching=(8, 3), form=form) for form in ("centres", "rescaled"))
    assert rescaled.covariances is None
    assert centres.quality()["variance_kept"][2] < 0.6
    fit, (means, covariances) = LogTrendTree().fit(history), rescaled.moments()
    assert means == pytest.approx(np.array([fit.mean] * 2))
    assert covariances[0] == pytest.approx(fit.covariance)
    assert covariances[1].diagonal() == pytest.approx(fit.covariance.diagonal())
    assert rescaled.quality()["arbitrage"].tolist() == [0, 8]


@pytest.mark.parametrize("form", ["covariances", "rescaled", "paths"])
def test_wild_constant_and_identical_assets_are_drawn(form):
    wild = np.exp(np.random.default_rng(0).standard_normal(30))
    history = History(gains=np.column_stack([wild, wild, np.full(30, 1.01)]), assets=tuple("ABC"))
    gains = draw(history, form=form).to_paths().gains
    assert gains[:, :, 2] == pytest.approx(1.01)
    assert gains[:, :, 0] == pytest.approx(gains[:, :, 1])
    assert gains[:, :, 0].std() > 0.5


def test_paths_have_any_length_and_independent_periods():
    history = history_of()
    paths = draw(history, 24, form="paths", draws=300)
    assert isinstance(paths, Paths)
    assert paths.gains.shape == (300, 24, 4)
    assert paths.gains.mean(axis=0)[17] == pytest.approx(LogTrendTree().fit(history).mean)
    assert np.abs(np.corrcoef(paths.gains[:, :, 0].T) - np.eye(24)).max() < 4 / np.sqrt(300)


@pytest.mark.parametrize("form", ["covariances", "rescaled", "paths"])
def test_the_order_of_the_assets_changes_nothing(form):
    history = history_of()
    turned = History(gains=history.gains[:, [2, 0, 3, 1]], assets=("A2", "A0", "A3", "A1"))
    assert np.array_equal(draw(history, form=form).gains, draw(turned, form=form).select(history.assets).gains)


def test_a_plugin_may_ask_for_any_horizon():
    seen = []

    def plugin(step):
        for horizon in (1, 2, 4):
            seen.append(np.bincount(step.scenarios(LogTrendTree(branching=(3, 2)), horizon).stages).tolist())

    market = random_market(62)
    run(plugin, market, start=market.prices.index[60])
    assert seen == [[1, 3], [1, 3, 6], [1, 3, 6, 6, 6]]


def test_a_tree_too_large_for_memory_is_refused_with_its_node_count():
    with pytest.raises(InputError, match="1,111,111,111,111 nodes"):
        draw(history_of(), 12, branching=(10,) * 12)


@pytest.mark.parametrize(
    "options",
    [
        {"branching": 4},
        {"branching": ()},
        {"branching": (4, 0)},
        {"branching": (2.5,)},
        {"draws": 3, "branching": (4,)},
        {"form": "rescale"},
        {"sampling": "halton"},
        {"match_moments": "no"},
        {"residuals": "level"},
        {"shrinkage": 2},
        {"lookback": "5"},
    ],
)
def test_wrong_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        LogTrendTree(**options)


def test_one_return_is_too_few():
    with pytest.raises(InputError, match="at least 2 returns"):
        draw(history_of(rows=1))
