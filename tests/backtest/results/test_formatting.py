import math

import pandas as pd
import pytest

from backtest import compare
from backtest.results.formatting import METRICS, column, formatted
from strategies import EqualWeight
from tests.support import market_of


@pytest.mark.parametrize(
    ("name", "values", "texts"),
    [
        ("cagr", [0.05811, -1e-9, math.nan], ["5.81%", "0.00%", "–"]),
        ("total_return", [-0.125, 1234.5, 1e30], ["-12.5%", "123,450%", "1.0e+32%"]),
        ("p_holm", [0.0004, 0.05, math.nan], ["<0.001", "0.050", "–"]),
        ("costs", [45910.2, 120.0], ["45,910", "120"]),
        ("costs", [0.012341, 0.0], ["0.01234", "0.00000"]),
        ("other", [1000.0, 0.021], ["1,000.000", "0.021"]),
        ("other", [0.25, 0.5, 1e-17], ["0.25", "0.50", "0.00"]),
        ("other", [2e-9, 0.0, math.inf], ["2.00e-09", "0", "∞"]),
        ("other", [2020, 2021], ["2020", "2021"]),
        ("other", [pd.Timestamp("2020-01-31"), pd.NaT, True, None], ["2020-01-31", "–", "yes", "–"]),
    ],
)
def test_columns(name, values, texts):
    assert column(name, values) == texts


def test_every_metric_has_a_label_and_a_notebook_shows_names_as_text():
    results = compare({"<b>$x$": EqualWeight()}, market_of(A=[100, 110, 121]), flows={"2020-02-29": 1})
    assert set(results.summary()) | set(results.significance()) - {"lower", "upper"} <= set(METRICS)
    assert formatted(results.summary()).at["<b>$x$", "Total return"] == "21.0%"
    assert "&lt;b&gt;$x$" in results._repr_html_()
    assert "<td>21.0%</td>" in results["<b>$x$"]._repr_html_()
