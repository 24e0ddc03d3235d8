"""What a plan shows, how it fares on other paths, and how ties are broken."""

import pickle

import numpy as np
import pytest

from backtest import Costs, InfeasibleError, InputError
from scenario_gen import Paths, Tree
from strategies import LPM, Constraints, Group

FEES = Costs(buy=0.002, sell=0.003)


def paths_of(count=60, periods=3, seed=0):
    gains = np.random.default_rng(seed).normal([1.012, 1.008, 1.005], [0.05, 0.03, 0.02], (count, periods, 3))
    return Paths(gains, assets="ABC")


def by_the_paper(plan, gains, holdings, cash_gain=1.0):
    """Equations 11 to 13, one path at a time: the weights after each trade, and final wealth less costs."""
    held, cash, paid, weights = np.array(holdings, float), 1 - sum(holdings), 0.0, []
    for period, gain in enumerate(gains):
        trade = plan.trades.loc[period].to_numpy()
        if period:
            trade = trade + plan.reactions[period] @ (gains[period - 1] - plan.expected_gains.loc[period - 1])
        held, cash = held + trade, cash - trade.sum()
        weights.append(held / (held.sum() + cash))
        paid += 0.002 * trade[trade > 0].sum() - 0.003 * trade[trade < 0].sum()
        held, cash = held * gain, cash * cash_gain
    return np.array(weights), held.sum() + cash - paid


@pytest.mark.parametrize("hold_cash", [True, False])
def test_the_plan_is_the_policy_that_it_shows(hold_cash):
    chances = np.random.default_rng(1).dirichlet(np.ones(60))
    paths, holdings = Paths(paths_of().gains, chances, "ABC"), [0.2, 0.1, 0.4]
    plan = LPM(goal=1.02, order=2, policy="affine", hold_cash=hold_cash).solve(paths, holdings, FEES, 1.004)
    weights, final = map(np.array, zip(*(by_the_paper(plan, g, holdings, 1.004) for g in paths.gains), strict=True))
    assert plan.wealth[:, -1] == pytest.approx(final, abs=1e-7)
    assert plan.objective == plan.lpm == pytest.approx(chances @ np.maximum(1.02 - final, 0) ** 2, abs=1e-9)
    assert weights.min() > -1e-7
    assert (weights.sum(axis=2).min() < 0.99) == hold_cash
    assert plan.weights.to_numpy() == pytest.approx(weights[0, 0], abs=1e-6)
    assert plan.expected_gains.to_numpy() == pytest.approx(np.tensordot(chances, paths.gains, 1))
    nominal, _ = by_the_paper(plan, plan.expected_gains.to_numpy(), holdings, 1.004)
    assert plan.composition.to_numpy() == pytest.approx(nominal, abs=1e-6)
    assert pickle.loads(pickle.dumps(plan)).evaluate(paths).lpm == pytest.approx(plan.lpm)


def test_a_probability_of_two_is_the_path_twice():
    gains = paths_of(20).gains
    twice = LPM(policy="affine", goal=1.06).solve(Paths(np.concatenate([gains, gains[:5]])), costs=FEES)
    weighted = LPM(policy="affine", goal=1.06).solve(Paths(gains, np.r_[[2] * 5, [1] * 15] / 25), costs=FEES)
    assert weighted.objective == pytest.approx(twice.objective, abs=1e-7)


def test_a_path_of_probability_zero_keeps_its_constraints():
    usual, crash = paths_of().gains, np.full((1, 3, 3), 0.5)
    model = LPM(policy="affine")
    assert model.solve(Paths(usual)).evaluate(Paths(crash)).breached.all()
    guarded = model.solve(Paths(np.concatenate([usual, crash]), [1 / 60] * 60 + [0]))
    assert not guarded.evaluate(Paths(crash)).breached.any()


def test_on_a_fresh_path_a_sale_stops_at_zero():
    # The plan holds A, then sells all 1.1 of it for B. Where A has halved there is only 0.5 to sell.
    plan = LPM(goal=2, hold_cash=False).solve(Paths([[[1.1, 1.0], [1.0, 1.1]]], assets="AB"))
    fresh = plan.evaluate(Paths([[[1, 0.5], [1.2, 1]], [[1, 1.3], [1.2, 1]]], [0.25, 0.75], "BA"))
    assert fresh.wealth[:, -1] == pytest.approx([0.6, 0.2 + 1.1 * 1.2], abs=1e-5)
    assert fresh.breached.tolist() == [True, False]
    assert fresh.breach_probability == 0.25
    assert fresh.lpm == pytest.approx(2 - fresh.mean_gain)


def test_evaluate_refuses_paths_that_do_not_fit():
    plan = LPM().solve(paths_of())
    for scenarios, message in [
        (paths_of(periods=2), "covers 3 periods"),
        (paths_of().select("AB"), "no asset 'C'"),
        (paths_of().gains, "takes Paths"),
    ]:
        with pytest.raises(InputError, match=message):
            plan.evaluate(scenarios)


@pytest.mark.parametrize("policy", ["open", "affine"])
def test_constraints_hold_on_every_path(policy):
    limits = Constraints(lower=0.05, upper=0.5, groups=[Group(["A", "B"], upper=0.6)], turnover=0.2)
    paths, holdings = paths_of(25), [0.2, 0.2, 0.6]
    plan = LPM(goal=1.1, policy=policy, constraints=limits).solve(paths, holdings, FEES)
    weights = np.array([by_the_paper(plan, gains, holdings)[0] for gains in paths.gains])
    assert weights.min() > 0.05 - 1e-6
    assert weights.max() < 0.5 + 1e-6
    assert weights[..., :2].sum(axis=2).max() == pytest.approx(0.6, abs=1e-6)
    assert (plan.weights - holdings).abs().sum() == pytest.approx(0.2, abs=1e-6)
    assert (plan.certificate.solver, plan.certificate.fallback) == ("general", None)
    assert plan.evaluate(Paths([[[2, 1, 1]] * 3], assets="ABC")).breached.all()


def test_short_sales_pay_their_fee():
    model = LPM(goal=2, hold_cash=False, constraints=Constraints(lower=-0.5, upper=None))
    plan = model.solve(Paths([[[1.1, 0.9]]]), costs=Costs(short=0.04), periods_per_year=1)
    assert plan.weights.tolist() == pytest.approx([1.5, -0.5])
    assert plan.wealth[0, -1] == pytest.approx(1.65 - 0.45 - 0.02)


def test_infeasible_bounds_name_their_cause():
    with pytest.raises(InfeasibleError, match="0.9 < 1"):
        LPM(hold_cash=False, constraints=Constraints(upper=0.3)).solve(paths_of())


@pytest.mark.parametrize("solver", ["auto", "general"])
@pytest.mark.parametrize("order", [1, 2])
def test_with_no_shortfall_the_least_trades_are_chosen(solver, order):
    # Any mix with 0.1 a + 0.2 b >= 0.05 will do. The least a^2 + b^2 + (a + b)^2 has a = 0.
    plan = LPM(goal=1.05, order=order, solver=solver).solve(Paths([[[1.1, 1.2]]]))
    assert plan.weights.tolist() == pytest.approx([0, 0.25], abs=5e-4)
    easy = LPM(goal=0.6, order=order, solver=solver).solve(paths_of(), [0.5, 0.2, 0.1], FEES)
    assert easy.weights.tolist() == pytest.approx([0.5, 0.2, 0.1], abs=1e-4)


@pytest.mark.parametrize("goal", [1.0, 1.1])
def test_the_order_of_assets_is_irrelevant(goal):
    paths, model = paths_of(8), LPM(goal=goal, policy="affine", hold_cash=False)
    assert model.solve(paths.select("CAB")).weights.sort_index().equals(model.solve(paths).weights)


def test_duplicates_share_equally_and_a_riskless_asset_is_cash():
    gains, model = paths_of().gains, LPM(goal=1.015, policy="affine")
    alone = model.solve(Paths(gains), cash_gain=1.003)
    riskless = np.full((60, 3, 1), 1.003)
    crowd = model.solve(Paths(np.concatenate([gains, gains[..., :1], riskless], axis=2)))
    assert crowd.objective == pytest.approx(alone.objective, abs=1e-8)
    assert crowd.weights[0] == pytest.approx(crowd.weights[3], abs=1e-5)
    assert crowd.weights[0] == pytest.approx(alone.weights[0] / 2, abs=1e-4)


def test_few_paths_overfit_which_a_note_says_and_the_penalty_cures():
    few, fresh = paths_of(12, 6), paths_of(3000, 6, seed=1)
    free = LPM(goal=1.05, policy="affine").solve(few)
    assert free.lpm < 1e-9 < 0.02 < free.evaluate(fresh).lpm
    assert "in-sample LPM of 0" in repr(free)
    assert "coefficients for 12 paths" in LPM(goal=1.5, policy="affine").solve(few).notes[0]

    damped = LPM(goal=1.05, policy="affine", reaction_penalty=1e-3).solve(few)
    squares = (damped.reactions**2).sum() + (damped.reactions.sum(axis=1) ** 2).sum()  # cash takes the other side
    assert damped.objective == pytest.approx(damped.lpm + 1e-3 * squares)
    assert not damped.notes
    assert damped.evaluate(fresh).breach_probability < free.evaluate(fresh).breach_probability
    stiff = LPM(goal=1.05, policy="affine", reaction_penalty=1e4).solve(few)
    assert stiff.objective == pytest.approx(LPM(goal=1.05).solve(few).objective, abs=1e-6)


def test_a_small_mean_square_is_not_called_zero():
    daily = Paths(np.random.default_rng(0).normal(1.0002, 0.0005, (20, 2, 2)))
    plan = LPM(goal=1.0001, order=2, policy="affine").solve(daily)
    assert 1e-9 < plan.lpm < 1e-8
    assert not plan.notes


def test_the_frontier_is_rising_and_convex_and_affine_lies_below_open():
    paths, goals = paths_of(), [0.98, 1.0, 1.02, 1.04, 1.06]
    fixed, reacting = (LPM(policy=policy).frontier(paths, goals=goals) for policy in ("open", "affine"))
    assert fixed.loc[1.04, "lpm"] == LPM(goal=1.04).solve(paths).lpm
    assert np.diff(fixed["lpm"]).min() > -1e-8
    assert np.diff(fixed["lpm"], 2).min() > -1e-8
    assert (reacting["lpm"] <= fixed["lpm"] + 1e-8).all()
    totals = paths.gains.prod(axis=1)
    assert "1.10 is +10%" in LPM().frontier(paths, goals=[1.1, 110]).loc[110, "notes"]
    assert LPM().frontier(paths).index[[0, -1]].tolist() == [totals.min(), totals.max()]
    with pytest.raises(InputError, match="list of gross gains"):
        LPM().frontier(paths, goals=1.05)


def test_a_tree_is_solved_as_its_paths():
    tree = Tree([-1, 0, 0], [1, 0.5, 0.5], [[1.0], [1.2], [0.9]])
    assert LPM(goal=1.05).solve(tree).weights[0] == pytest.approx(0.25, abs=1e-5)


def test_a_goal_given_as_a_net_return_gets_a_note():
    assert "A goal is gross" in LPM(goal=0.08).solve(paths_of()).notes[0]


@pytest.mark.parametrize(
    "option",
    [
        {"goal": -1},
        {"horizon": 0},
        {"order": 3},
        {"policy": "closed"},
        {"hold_cash": "no"},
        {"rolling": "fixed"},
        {"reaction_penalty": -1},
        {"solver": "scs"},
    ],
)
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        LPM(**option)
