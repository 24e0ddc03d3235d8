"""The cutting planes against the whole linear programme, published optima and the normal limit."""

import json

import cvxpy as cp
import numpy as np
import pytest

from backtest import Costs, UnboundedError
from scenario_gen import Paths
from strategies import Constraints, Group, TrimmedRegion

REGIONS = [("zonoid", 0.17), ("zonoid", 1.0), ("ech", 0.2), ("geometric", 0.8)]
CASH = 0.001


def paths_of(returns, probabilities=None):
    return Paths(1 + returns[:, None, :], probabilities)


def sample(rows=20, assets=4, seed=0):
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((rows, 1)) + rng.standard_normal((rows, assets)) * rng.uniform(0.5, 1.5, assets)
    return rng.uniform(0.004, 0.012, assets) + 0.03 * (noise - noise.mean(axis=0))


def rank_weights(region, alpha, rows):
    ranks = np.arange(rows + 1)
    if region == "geometric":
        return alpha ** ranks[1:] / (alpha ** ranks[1:]).sum()
    return np.diff(np.minimum(ranks / rows / alpha, 1) if region == "zonoid" else 1 - (1 - ranks / rows) ** (1 / alpha))


def whole_programme(returns, ranked, criterion, holdings, costs, constraints):
    """The worst assignment of weights to scenarios is a transport problem, whose dual has N x N rows."""
    rows, count = returns.shape
    weights, scale, by_scenario, by_rank = cp.Variable(count), cp.Variable(), cp.Variable(rows), cp.Variable(rows)
    trades = weights - scale * holdings
    charge = costs.buy * cp.pos(trades) + costs.sell * cp.neg(trades)
    charge = cp.sum(charge + ((1 + costs.short) ** (1 / 12) - 1) * cp.neg(weights))
    mean, risk = returns.mean(axis=0) @ weights - charge, cp.sum(by_scenario) + cp.sum(by_rank) + charge
    rank, scenario = np.eye(rows).repeat(rows, axis=0), np.tile(np.eye(rows), (rows, 1))
    rules = [cp.sum(weights) == scale, scale >= 0]
    rules += [rank @ by_rank + scenario @ by_scenario >= -np.kron(ranked[:, None], returns) @ weights]
    rules += [] if constraints.lower is None else [weights >= constraints.lower * scale]
    rules += [] if constraints.upper is None else [weights <= constraints.upper * scale]
    rules += [] if constraints.turnover is None else [cp.norm1(trades) <= constraints.turnover * scale]
    rules += [cp.sum(weights[list(group.assets)]) >= group.lower * scale for group in constraints.groups]
    if criterion == "sharpe":
        return 1 / cp.Problem(cp.Minimize(risk + CASH * scale), [*rules, mean - CASH * scale >= 1]).solve("SCIPY")
    objective = cp.Minimize(risk) if criterion == "risk" else cp.Maximize(mean - 0.6 * risk)
    return cp.Problem(objective, [*rules, scale == 1]).solve("SCIPY")


@pytest.mark.parametrize("criterion", ["risk", "sharpe", "ce"])
@pytest.mark.parametrize(("region", "alpha"), [REGIONS[0], *REGIONS[2:]])
@pytest.mark.parametrize(
    ("costs", "constraints"),
    [
        (Costs(buy=0.002, sell=0.001), Constraints(upper=0.5, groups=[Group([0, 2], lower=0.6)], turnover=0.7)),
        (Costs(buy=0.001, short=0.02), Constraints(lower=None, upper=None)),
    ],
)
def test_the_optimum_is_that_of_the_whole_programme(criterion, region, alpha, costs, constraints):
    returns, holdings = sample(), np.array([0.1, 0.4, 0.2, 0.301])
    model = TrimmedRegion(criterion=criterion, region=region, alpha=alpha, risk_aversion=0.6, constraints=constraints)
    plan = model.solve(paths_of(returns), holdings, costs, 1 + CASH)
    expected = whole_programme(returns, rank_weights(region, alpha, 20), criterion, holdings, costs, constraints)
    assert plan.objective == pytest.approx(expected, abs=1e-7)
    assert plan.objective == pytest.approx(model.evaluate(plan.weights, paths_of(returns), holdings, costs, 1 + CASH))
    assert not plan.notes


@pytest.mark.parametrize("number", range(9))
def test_known_optima(data, number):
    case = json.loads((data / "cases" / "optima.json").read_text())["trimmed_region"]["cases"][number]
    model = TrimmedRegion(criterion=case["criterion"], region=case["region"], alpha=case["alpha"], risk_aversion=0.25)
    plan = model.solve(paths_of(np.load(data / "cases" / "industry_returns.npy")), cash_gain=1.001)
    assert plan.objective == pytest.approx(case["objective"], abs=1e-6)
    assert plan.weights.to_numpy() == pytest.approx(case["weights"], abs=1e-4)


@pytest.mark.parametrize(("region", "alpha"), [("zonoid", 0.2), ("ech", 0.2), ("geometric", 0.9999)])
def test_the_sharpe_portfolio_of_a_large_normal_sample_is_the_tangency_portfolio(region, alpha):
    means, covariance = np.array([0.012, 0.008, 0.002]), np.array([[25, 4, 10], [4, 16, 8], [10, 8, 20]]) * 1e-4
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 25_000)
    model = TrimmedRegion(criterion="sharpe", region=region, alpha=alpha, constraints=Constraints(lower=None))
    plan = model.solve(paths_of(means + np.vstack([noise, -noise])), cash_gain=1 + CASH)
    tangency = np.linalg.solve(covariance, means - CASH)
    assert tangency.min() < 0
    assert plan.weights.to_numpy() == pytest.approx(tangency / tangency.sum(), abs=0.03)


@pytest.mark.parametrize(("region", "alpha"), REGIONS)
def test_weights_on_sorted_outcomes(region, alpha):
    returns = sample(assets=1)
    plan = TrimmedRegion(region=region, alpha=alpha).solve(paths_of(returns))
    assert plan.risk == pytest.approx(-rank_weights(region, alpha, 20) @ np.sort(returns[:, 0]))


def test_the_zonoid_counts_the_fractional_row():
    returns = np.array([[0.02], [-0.01], [0.03], [-0.04], [0.01], [0.02]])
    assert TrimmedRegion(alpha=0.25).solve(paths_of(returns)).objective == pytest.approx(0.03)


def test_the_expected_convex_hull_is_the_expected_worst_of_several_draws():
    returns = sample(assets=1)
    plan = TrimmedRegion(region="ech", alpha=0.5).solve(paths_of(returns))
    assert plan.risk == pytest.approx(-np.minimum(returns, returns.T).mean())


def test_own_weights_match_the_named_region_and_are_stretched_with_a_note():
    paths, ranked = paths_of(sample()), rank_weights("ech", 0.2, 20)
    own = TrimmedRegion(region=ranked).solve(paths)
    assert own.objective == pytest.approx(TrimmedRegion(region="ech", alpha=0.2).solve(paths).objective, abs=1e-9)
    assert not own.notes
    stretched = TrimmedRegion(region=[3, 0, 0, 0]).solve(paths)
    assert stretched.objective == pytest.approx(TrimmedRegion(alpha=0.25).solve(paths).objective, abs=1e-9)
    assert "stretched" in stretched.notes[0]


@pytest.mark.parametrize("criterion", ["risk", "sharpe"])
@pytest.mark.parametrize("mean", ["sample", "median"])
@pytest.mark.parametrize("region", ["zonoid", "ech", (5, 3, 1)])
def test_a_probability_counts_as_repeated_rows(region, mean, criterion):
    returns, copies = sample() + 0.005, np.arange(20) % 4
    model = TrimmedRegion(criterion=criterion, region=region, mean=mean)
    weighted = model.solve(paths_of(returns, copies / copies.sum()))
    assert weighted.objective == pytest.approx(model.solve(paths_of(returns.repeat(copies, axis=0))).objective)


def test_a_ratio_that_is_only_approached_has_a_finite_limit_but_no_portfolio():
    returns, ranked, nothing = sample() - 0.008, rank_weights("zonoid", 0.2, 20), np.zeros(4)

    def ratio(reach):
        return whole_programme(returns, ranked, "sharpe", nothing, Costs(), Constraints(lower=reach, upper=None))

    assert ratio(-10) < ratio(-1000) < ratio(None) < np.inf
    with pytest.raises(UnboundedError, match="keeps rising"):
        TrimmedRegion(criterion="sharpe", alpha=0.2, constraints=Constraints(lower=None, upper=None)).solve(
            paths_of(returns), cash_gain=1 + CASH
        )
