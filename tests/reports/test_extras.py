import re

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

import strategies as s
from backtest import Costs, run, simulate, sweep
from reports import write_report
from scenario_gen import BlackDermanToy, Bootstrap, LogTrendTree, Paths
from tests.support import random_market

MARKET = random_market(rows=70, assets=2)
PATHS = MARKET.scenarios(Bootstrap(paths=20), 2)
TREE = MARKET.scenarios(LogTrendTree(branching=(4, 3)), 2)


def printed(tmp_path, extra):
    path = write_report(None, tmp_path / "extra.pdf", extras={"Extra": extra})
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: {"1/n": simulate(s.EqualWeight(), MARKET, Bootstrap(paths=20), start="2005-06")}, "Final gains"),
        (lambda: sweep(s.EqualWeight(), MARKET, {"costs": [0, 0.01], "seed": [0, 1]}), "Sharpe ratio over the seeds"),
        (lambda: run(s.EqualWeight(), MARKET, costs=Costs(buy=0.01)), "Cost drag"),
        (lambda: s.LPM(horizon=2).solve(PATHS), "Planned weights"),
        (lambda: s.LPM(horizon=2).frontier(PATHS, goals=[1, 1.1]), "Shortfall against the goal"),
        (lambda: s.MeanVarianceTree().solve(TREE), "Quality of the tree"),
        (lambda: s.MeanVarianceTree().frontier(TREE, points=2), "Final wealth by risk level"),
        (lambda: s.TrimmedRegion().solve(MARKET.scenarios(Bootstrap(paths=40))), "Trimmed region"),
        (lambda: s.AssetLiability().solve(TREE), "Expected holdings by stage"),
        (lambda: BlackDermanToy([0.10, 0.11], 0.19), "14.32"),
        (lambda: s.ProgressiveHedging().solve(TREE), "Expected wealth by iteration"),
        (lambda: s.optimality_gap(s.LPM(horizon=2), PATHS, paths=20, replications=2), "with 95% confidence"),
        (lambda: s.stability(s.LPM(horizon=2), PATHS, paths=(10, 20), replications=2, test_paths=50), "Weight spread"),
        (
            lambda: s.contamination(s.LPM(horizon=2), PATHS, Paths(0.9 * PATHS.gains, assets=PATHS.assets)),
            "The optimal value under stress",
        ),
        (lambda: s.Interval(0.25, 0.125, 0.5), "Lower 0.125"),
        (
            lambda: s.LiabilityBounds(
                mean_plan=s.AssetLiability().solve(TREE), cautious_plan=s.AssetLiability().solve(TREE)
            ),
            "Jensen",
        ),
    ],
)
def test_each_kind_of_result_has_its_section(tmp_path, make, expected):
    assert expected in printed(tmp_path, make())


def test_any_plan_shows_its_weights(tmp_path):
    plan = s.MinimumVariance().solve(PATHS)
    assert f"A0 {plan.weights['A0']:.1%}" in printed(tmp_path, {"Today": plan})


def test_a_users_figure_and_table_are_shown_as_they_are(tmp_path):
    figure = Figure(figsize=(4, 3), dpi=90)
    figure.subplots().set_title("Mine")
    canvas, table = figure.canvas, pd.DataFrame({"var": [0.25], "costs": ["<low>"]}, index=["A"])
    path = write_report(None, tmp_path / "mine.html", extras={"Mine": ["One.\n\nTwo.", figure, table]})
    texts = re.findall(r">([^<>\n]+)<", path.read_text(encoding="utf-8"))
    assert {"One.", "Two.", "Mine", "var", "0.25", "&lt;low&gt;"} <= set(texts)
    assert (figure.canvas, figure.dpi, tuple(figure.get_size_inches())) == (canvas, 90, (4, 3))
