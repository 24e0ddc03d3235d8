"""The affine LPM beyond one solve: ten times the paths, and a backtest of ten years."""

from collections import Counter

import pandas as pd

from backtest import Costs, Step, demo_market, needs_history, run
from benchmarks.harness import peak_megabytes, table, timed
from benchmarks.lpm import paper_size
from strategies import LPM, LPMPlan


def main() -> None:
    table(["paths", "solver", "iterations", "seconds", "peak MB"], (_size(paths) for paths in (300, 3000)))
    table(["policy", "dates", "fallbacks", "failures", "seconds"], (_backtest(each) for each in ("open", "affine")))


def _solve(paths: int) -> LPMPlan:
    model, arguments = paper_size("affine", 0.002, paths)
    return model.solve(*arguments)


def _size(paths: int) -> list[object]:
    seconds, plan = timed(lambda: _solve(paths), repeats=1)
    return [paths, plan.certificate.solver, plan.certificate.iterations, seconds, peak_megabytes(_solve, paths)]


def _backtest(policy: str) -> list[object]:
    """Monthly from 2007 to 2016, on the 12 industries and cash, with costs of 0.2%."""
    model, market, counts = LPM(policy=policy), demo_market(), Counter[str]()

    @needs_history(model.lookback)
    def counting(step: Step) -> pd.Series:
        counts["dates"] += 1
        plan = model.plan(step)
        counts[plan.certificate.solver] += 1
        counts["solved"] += 1
        return plan.weights

    costs = Costs(buy=0.002, sell=0.002)
    seconds, _ = timed(lambda: run(counting, market, costs=costs, start="2006-12-31", end="2016-12-31"), repeats=1)
    return [policy, counts["dates"], counts["general"], counts["dates"] - counts["solved"], seconds]
