import pytest
from pytest import approx

from backtest import Costs, InputError, Market, run
from strategies import BuyAndHold, EqualWeight
from tests.support import frame_of, market_of


def test_returns_stay_time_weighted():
    market = Market.from_prices(frame_of("YE", A=[100, 200, 100]))
    result = run(EqualWeight(), market, capital=100, flows={"2021-12-31": 100})
    assert result.wealth.tolist() == approx([100, 300, 150])
    assert result.returns.tolist() == approx([1, -0.5])
    metrics = result.metrics()
    assert metrics["total_return"] == approx(0)
    gain = 1 + metrics["money_weighted_return"]
    assert 100 * gain**2 + 100 * gain == approx(150)


def test_a_withdrawal_is_no_drawdown_and_sells_in_proportion():
    market = market_of(A=[1, 3, 3], B=[1, 1, 1])
    result = run(BuyAndHold(), market, capital=100, costs=Costs(sell=0.01), flows={"2020-02-15": -99})
    assert result.holdings.iloc[1].tolist() == approx([75, 25])
    assert result.cash.iloc[1] == 0
    assert result.metrics()["max_drawdown"] == approx(1 / 101)
    assert result.events["kind"].tolist() == ["flow"]


def test_a_withdrawal_beyond_the_wealth_is_ruin():
    result = run(EqualWeight(), market_of(A=[1] * 4), flows={"2020-02-29": -2})
    assert result.ruined
    assert len(result.wealth) == 2


def test_a_step_shows_only_the_flows_to_come():
    seen = []
    flows = {"2020-02-29": 5, "2030-01-01": -1}
    run(lambda step: seen.append((step.wealth, step.flows.tolist())), market_of(A=[1] * 3), flows=flows)
    assert seen == [(1, [5, -1]), (6, [-1])]


def test_a_flow_before_the_run_is_reported():
    result = run(EqualWeight(), market_of(A=[1] * 3), flows={"2019-01-01": 5})
    assert result.wealth.tolist() == [1, 1, 1]
    assert "2019-01-01" in result.events["message"][0]


@pytest.mark.parametrize("flows", [[1, 2], {"soon": 1}, {"2020-02-29": float("nan")}, {"2020-01-31": -1}])
def test_bad_flows_are_refused(flows):
    with pytest.raises(InputError):
        run(EqualWeight(), market_of(A=[1] * 3), flows=flows)
