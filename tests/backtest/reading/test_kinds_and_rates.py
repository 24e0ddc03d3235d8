import numpy as np
import pandas as pd
import pytest

from backtest import DataError, Market, read_rates

RETURNS = "Date,A,RF\n2021-01-31,0.02,0.001\n2021-02-28,-0.01,0.002\n2021-03-31,0.03,0.003"
PRICES = "Date,A\n2021-01-12,10.5\n2021-01-13,10.6\n2021-01-14,10.7"
CURVE = "Date,3 Mo,4 Mo,10 Yr\n01/14/2021,-0.5,,1.5\n,,,\n01/13/2021,0,,1.25\n01/11/2021,0.25,,1"


def test_returns_are_not_guessed_from_their_values(read):
    with pytest.raises(DataError, match='row 3, column A: -0.01 is not a price.*kind="returns".*kind="percent"'):
        read(RETURNS)
    assert read(RETURNS, "returns").returns["A"].tolist() == pytest.approx([0.02, -0.01, 0.03])
    assert read(RETURNS, "percent").returns["A"].tolist() == pytest.approx([0.0002, -0.0001, 0.0003])


def test_positive_and_gross_returns_are_not_taken_for_prices(read):
    with pytest.raises(DataError, match='kind="returns"'):
        read(RETURNS.replace("-0.01", "0.01"))
    gross = pd.DataFrame({"A": np.random.default_rng(0).normal(1, 0.02, 60)}, pd.bdate_range("2021", periods=60))
    with pytest.raises(DataError, match="gross returns"):
        read(gross.to_csv())
    assert read(gross.to_csv(), "prices").prices["A"].tolist() == gross["A"].tolist()


@pytest.mark.parametrize("kind", [None, "returns", "percent"])
def test_a_percent_sign_divides_once(kind, read):
    assert read("Date,A\n2021-01-31,2%\n2021-02-28,1%", kind).returns["A"].tolist() == pytest.approx([0.02, 0.01])


@pytest.mark.parametrize(
    "text",
    [
        "Date,Return\n2021-01-31,0.02\n2021-02-28,-0.01",
        "Date,Return (%)\n2021-01-31,2\n2021-02-28,-1",
        "Monthly returns in percent\nDate,A\n2021-01-31,2\n2021-02-28,-1",
        "Date,Total Return\n2020-12-31,100\n2021-01-31,102\n2021-02-28,100.98",
    ],
)
def test_headers_and_titles_are_evidence(text, read):
    assert read(text).returns.iloc[:, 0].tolist() == pytest.approx([0.02, -0.01])


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("Date,Return\n2021-01-31,2\n2021-02-28,-0.5", None, "no clear unit"),
        ("Date,A\n2021-01-31,2\n2021-02-28,-1.5", "returns", 'row 3, column A.*kind="percent"'),
        ("Date,A\n2021-01-31,2%\n2021-02-28,0.01\n2021-03-31,1%", None, "row 3, column A: only some"),
        ("Date,A,B\n2021-01-31,20,2%\n2021-02-28,21,1%", None, 'exclude="B"'),
    ],
)
def test_a_doubtful_unit_is_refused(text, kind, message, read):
    with pytest.raises(DataError, match=message):
        read(text, kind)


def test_prices_read_as_returns_are_doubted(read):
    assert "Check that kind is right" in read(PRICES.replace("10.", "1."), "returns").warnings[0]
    with pytest.raises(DataError, match='kind="prices"'):
        read(PRICES, "returns")


def test_a_column_of_returns_supplies_the_cash_of_its_own_period(read):
    assert 'cash_rate="RF"' in read(RETURNS, "returns").warnings[0]
    market = read(RETURNS, "returns", cash_rate="RF")
    assert market.assets == ["A"]
    assert ((1 + market.cash_rate[:3]) ** (1 / 12) - 1).tolist() == pytest.approx([0.001, 0.002, 0.003])


def test_a_column_among_prices_is_a_yearly_rate(read):
    text = "Date,A,Bill\n2021-01-12,10.5,0.5\n2021-01-13,10.6,\n2021-01-14,10.7,-0.25"
    with pytest.raises(DataError, match='cash_unit="percent"'):
        read(text, cash_rate="Bill")
    assert read(text, cash_rate="Bill", cash_unit="percent").cash_rate.tolist() == [0.005, 0.005, -0.0025]


def test_a_second_file_supplies_the_cash_rate(save):
    prices, curve = save(PRICES), save(CURVE, "curve.csv")
    with pytest.raises(DataError, match="several rates.*cash_column="):
        Market.read(prices, cash_rate=curve)
    market = Market.read(prices.parent, cash_rate=str(curve), cash_column="3 mo", cash_unit="percent")
    assert market.prices.shape == (3, 1)
    assert market.cash_rate.tolist() == [0.0025, 0, -0.005]


def test_a_cash_rate_that_ends_early_is_warned_of(read):
    rates = pd.Series(0.01, pd.bdate_range("2020-01-01", periods=5))
    assert "cash rate ends on 2020-01-07" in read(PRICES, cash_rate=rates).warnings[0]


def test_rates_may_be_zero_or_negative(save):
    rates = read_rates(save(CURVE))
    assert rates.to_dict("list") == {"3 Mo": [0.0025, 0, -0.005], "10 Yr": [0.01, 0.0125, 0.015]}
    assert rates.index.day.tolist() == [11, 13, 14]


def test_the_whole_file_shows_the_unit_of_one_series(save):
    assert read_rates(save(CURVE), columns="3 Mo")["3 Mo"].tolist() == [0.0025, 0, -0.005]


def test_small_rates_need_their_unit(save):
    path = save("Date,Rate\n2021-01-12,0.05\n2021-01-13,0.04")
    with pytest.raises(DataError, match='unit="fraction"'):
        read_rates(path)
    assert read_rates(path, "fraction")["Rate"].tolist() == [0.05, 0.04]
