"""Known optima, and the two solvers against each other."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backtest import Costs, InfeasibleError
from scenario_gen import Bootstrap, Paths
from strategies import LPM, Constraints, Group

FEES = Costs(buy=0.002, sell=0.002)


@pytest.mark.parametrize(
    ("number", "solver"), [*((number, "auto") for number in range(15)), (4, "general"), (6, "general")]
)
def test_reference_optima(data, number, solver):
    case = json.loads((data / "cases" / "optima.json").read_text())["lpm"]["cases"][number]
    paths = Paths(np.load(data / "cases" / "lpm_paths.npy")[: case["paths"], : case["periods"]])
    model = LPM(goal=case["goal"], order=case["order"], policy=case["policy"], hold_cash=False, solver=solver)
    plan = model.solve(paths, np.full(10, 0.1), Costs(buy=case["cost"], sell=case["cost"]))
    assert plan.objective == pytest.approx(case["objective"], abs=1e-7)
    assert plan.certificate.solver == ("interior" if solver == "auto" else "general")


@pytest.mark.parametrize("solver", ["auto", "general"])
@pytest.mark.parametrize(("order", "weight", "moment"), [(1, 0.25, 0.0375), (2, 0.1, 0.00225)])
def test_a_case_worked_on_paper(solver, order, weight, moment):
    # A weight w falls short of 1.05 by 0.05 - 0.2 w, or by 0.05 + 0.1 w.
    plan = LPM(goal=1.05, order=order, solver=solver).solve(Paths([[[1.2]], [[0.9]]]))
    assert plan.weights[0] == pytest.approx(weight, abs=1e-5)
    assert plan.objective == pytest.approx(moment, abs=1e-7)


@pytest.mark.parametrize(("gain", "fee", "weight", "shortfall"), [(1.0003, 0, 1, 1e-4), (1.00001, 1e-4, 0, 4e-4)])
def test_order_two_is_exact_on_daily_gains(gain, fee, weight, shortfall):
    plan = LPM(goal=1.0004, order=2).solve(Paths([[[gain]]]), costs=Costs(buy=fee))
    assert plan.weights[0] == pytest.approx(weight, abs=1e-4)
    assert plan.objective == pytest.approx(shortfall**2, rel=1e-4)
    assert plan.certificate.solver == "interior"


def test_an_infeasible_problem_that_the_solver_calls_solved_is_refused():
    # The second asset must fall by 0.1 and may by 0.025. On these numbers Clarabel diverges, and reports an optimum.
    rng = np.random.default_rng(21)
    paths = Paths(rng.normal(1, 0.002, (5, 1, 3)), rng.dirichlet([0.3] * 5))
    model = LPM(goal=1.0, order=2, hold_cash=False, constraints=Constraints(upper=0.6, turnover=0.05))
    with pytest.raises(InfeasibleError):
        model.solve(paths, [0.1, 0.7, 0.2], Costs(buy=0.01 * rng.random(3)))


def test_costs_come_off_final_wealth():
    # Selling 1 at 2% and buying 1 at 1% leaves 1.1 - 0.03.
    model = LPM(goal=1.2, hold_cash=False)
    plan = model.solve(Paths([[[1.0, 1.1]]]), [1, 0], Costs(buy=0.01, sell=0.02))
    assert plan.wealth[0] == pytest.approx([1, 1.07], abs=1e-6)


def awkward_problem(seed):
    """Riskless and duplicated assets, lone paths, paths of probability 0, free assets, debt, goals easy and hard."""
    rng = np.random.default_rng(seed)
    count, periods, assets = rng.choice([1, 2, 7, 30]), rng.choice([1, 2, 4]), rng.choice([1, 2, 4])
    gains = np.exp(rng.normal(0.01, rng.choice([0.005, 0.05, 0.2]), (count, periods, assets)))
    gains = gains[..., rng.choice(assets, assets, replace=rng.random() < 0.4)]
    if rng.random() < 0.3:
        gains[..., -1] = 1.002
    chances = rng.random(count) * np.append(True, rng.random(count - 1) > 0.2)
    fees = rng.choice([0, 1e-6, 0.002, 0.02]) * (rng.random(assets) > 0.2)
    model = LPM(
        goal=rng.choice([0.99, 1.002, 1.006, 1.03]) ** periods,
        order=int(rng.choice([1, 2])),
        policy=str(rng.choice(["open", "affine"])),
        hold_cash=rng.random() < 0.5,
        reaction_penalty=rng.choice([0, 0, 1e-4]),
    )
    holdings = rng.dirichlet(np.ones(assets)) * rng.choice([0, 0.5, 1, 1.003])
    costs = Costs(buy=fees, sell=fees * rng.choice([0, 1, 2]))
    return model, (Paths(gains, chances / chances.sum()), holdings, costs, rng.choice([1, 1.002]))


@settings(max_examples=50)
@given(st.integers(0, 10**6))
def test_the_solvers_agree(seed):
    model, arguments = awkward_problem(seed)
    fast, general = model.solve(*arguments), replace(model, solver="general").solve(*arguments)
    assert fast.certificate.solver != "general"
    assert fast.objective == pytest.approx(general.objective, rel=1e-6, abs=1e-8)
    assert not fast.evaluate(arguments[0]).breached.any()
    if fast.objective < 1e-10:
        assert fast.weights.to_numpy() == pytest.approx(general.weights.to_numpy(), abs=1e-3)


@given(st.integers(0, 10**6))
def test_the_solvers_agree_under_bounds_and_groups(seed):
    model, arguments = awkward_problem(seed)
    rng = np.random.default_rng(seed + 1)
    group = Group([0], lower=rng.choice([None, 0.1]), upper=rng.choice([None, 0.3]))
    constraints = Constraints(lower=rng.choice([0, 0.02]), upper=rng.choice([0.35, 0.6]), groups=[group])
    model = replace(model, constraints=constraints)
    try:
        general = replace(model, solver="general").solve(*arguments)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            model.solve(*arguments)
        return
    fast = model.solve(*arguments)
    assert fast.certificate.solver != "general"
    assert fast.objective == pytest.approx(general.objective, rel=1e-6, abs=1e-8)
    assert not fast.evaluate(arguments[0]).breached.any()


@pytest.mark.parametrize("policy", ["open", "affine"])
def test_every_answer_carries_its_certificate(demo, policy):
    paths = demo.select(demo.assets[:4]).scenarios(Bootstrap(paths=60), 3)
    for solver in ("auto", "general"):
        proof = LPM(policy=policy, solver=solver).solve(paths, costs=FEES).certificate
        assert 0 < proof.gap < 1e-7
        assert max(proof.primal_residual, proof.dual_residual) < 1e-7
        assert proof.iterations > 3
        assert proof.fallback is None


def test_single_precision_and_paths_left_out_change_no_answer(demo, monkeypatch):
    paths = demo.scenarios(Bootstrap(paths=200), 7)
    fast = LPM(goal=1.1, policy="affine").solve(paths, costs=FEES)
    monkeypatch.setattr("strategies.lpm.interior.prefers_single", lambda rows: False)
    monkeypatch.setattr("strategies.lpm.factor.LEFT_OUT_LEVERAGE", -1.0)
    plain = LPM(goal=1.1, policy="affine").solve(paths, costs=FEES)
    assert fast.certificate.solver == plain.certificate.solver == "interior"
    assert fast.objective == pytest.approx(plain.objective, rel=2e-6)


def test_an_unconverged_answer_goes_to_the_general_solver_and_says_so(demo, monkeypatch):
    paths = demo.scenarios(Bootstrap(paths=30), 2)
    expected = LPM().solve(paths).objective
    monkeypatch.setattr("strategies.lpm.interior.MOST_ITERATIONS", 3)
    plan = LPM().solve(paths)
    assert plan.objective == pytest.approx(expected, abs=1e-7)
    assert plan.certificate.solver == "general"
    assert plan.certificate.fallback in plan.notes[0]
