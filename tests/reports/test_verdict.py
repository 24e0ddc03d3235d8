import numpy as np
import pytest

from backtest import Market, compare
from reports.sections.verdict import significance, verdict
from strategies import FixedMix
from tests.support import frame_of


def sentence(rows=120, **drifts):
    """Each strategy holds one asset: the market, with a drift of its own and a little noise."""
    rng = np.random.default_rng(0)
    common, noise = rng.normal(0.005, 0.04, rows), rng.normal(0, 0.005, (len(drifts), rows))
    noise -= noise.mean(axis=1, keepdims=True)
    returns = {name: common + drift + own for (name, drift), own in zip(drifts.items(), noise, strict=True)}
    results = compare({name: FixedMix({name: 1}) for name in drifts}, Market.from_returns(frame_of(**returns)))
    return verdict(results, significance(results))


@pytest.mark.parametrize(
    ("drifts", "expected"),
    [
        (
            {"Base": 0, "Good": 0.01},
            "Good beats Base on the Sharpe ratio by more than chance (adjusted p-value <0.001).",
        ),
        ({"Base": 0, "Bad": -0.01}, "No strategy beats Base on the Sharpe ratio by more than chance; Bad trails Base"),
        ({"Base": 0, "Lucky": 0.0005}, "No strategy beats Base on the Sharpe ratio by more than chance: Lucky leads"),
        ({"Base": 0, "A": 0.01, "B": 0.02, "C": 0}, "A and B beat Base on the Sharpe ratio by more than chance"),
        ({"Base": 0, "Good": 0.01, "rows": 10}, "Whether any strategy beats Base by more than chance cannot be tested"),
        ({"Base": 0}, "Base returned "),
    ],
)
def test_the_sentence_follows_the_tests(drifts, expected):
    assert sentence(**drifts).startswith(expected)


def test_a_ruined_strategy_is_never_said_to_be_tested(troubled):
    assert verdict(troubled, significance(troubled)).endswith("Levered could not be tested.")
