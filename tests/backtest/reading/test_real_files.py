"""Files as their publishers saved them."""

import pandas as pd
import pytest

from backtest import DataError, Market, read_rates


@pytest.mark.parametrize(
    ("name", "first", "last", "count"),
    [
        ("yahoo_SXRM", ("2009-12-01", 104.635002), ("2021-12-30", 162.679993), 3049),
        ("yfinance_five_tickers", ("2025-11-06", 269.50872802734375), ("2025-11-12", 273.4700012207031), 5),
        ("stooq_wig20", ("2018-03-16", 2285.08), ("2022-03-18", 2099.26), 1000),
        ("investing_en", ("2009-01-02", 1297.4), ("2022-01-07", 18364.7), 3278),
        ("investing_fr", ("2018-01-02", 12871.39), ("2024-11-28", 19377.25), 1758),
        ("investing_es", ("2010-02-15", 10293.6), ("2025-03-13", 12855.99), 3864),
        ("nasdaq_AAPL", ("2015-03-19", 31.8738), ("2025-03-18", 212.69), 2515),
        ("fred_DEXUSEU", ("1999-01-04", 1.1812), ("2020-02-07", 1.095), 5297),
        ("long_djia", ("2017-01-03", 178.05), ("2017-12-29", 235.37), 251),
        ("tiingo_AAPL", ("2015-05-27", 121.6825575315), ("2020-05-22", 318.89), 1258),
        ("nordic_ACTI", ("2014-01-02", 50.059), ("2017-12-29", 1.308), 1004),
        ("netease_gbk", ("2002-01-04", 1316.46), ("2020-02-28", 3940.0488), 4403),
    ],
)
def test_vendor_files(name, first, last, count, data):
    prices = Market.read(data / "data/vendor" / f"{name}.csv").prices.iloc[:, 0].dropna()
    assert [(f"{prices.index[row]:%F}", prices.iloc[row]) for row in (0, -1)] == [first, last]
    assert len(prices) == count


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("ETFs_TotalReturnIndices.csv", (6116, 37)),
        ("ftse100_dataset.csv.gz", (5960, 64)),
        ("late_listings.csv", (7126, 20)),
    ],
)
def test_panels_of_prices(name, shape, data):
    prices = Market.read(data / "data" / name).prices
    assert prices.shape == shape
    expected = pd.read_csv(data / "data" / name, index_col=0, parse_dates=True)
    pd.testing.assert_frame_equal(prices, expected, check_names=False, check_index_type=False, check_freq=False)


@pytest.mark.parametrize(
    ("name", "shape", "first"),
    [
        ("10_Industry_Portfolios.CSV", (1138, 10), 0.0145),
        ("49_Industry_Portfolios.CSV", (1138, 49), 0.0237),
        ("F-F_Research_Data_Factors_CSV.zip", (1129, 4), 0.0296),
    ],
)
def test_the_french_library(name, shape, first, data):
    returns = Market.read(data / "data/french" / name).returns
    assert (returns.shape, returns.index[0]) == (shape, pd.Timestamp("1926-07-31"))
    assert returns.iloc[0, 0] == pytest.approx(first)
    assert returns.min().min() > -0.7


@pytest.mark.parametrize(
    ("name", "riskless", "start", "months", "sharpe"),
    [
        ("SPSectors", "T-bill", None, 264, 0.1876),
        ("Industry", "RF", "1963-07", 497, 0.1353),
        ("international", "T-bill(cont.comp)", None, 379, 0.1277),
    ],
)
def test_the_data_of_demiguel_garlappi_and_uppal(name, riskless, start, months, sharpe, data):
    path = data / "data/demiguel" / f"{name}.txt"
    with pytest.raises(DataError, match='kind="returns"'):
        Market.read(path)
    returns = Market.read(path, "returns", exclude=riskless).returns.loc[start:]
    equal = returns.iloc[120:].mean(axis=1)
    assert (len(returns), round(equal.mean() / equal.std(), 4)) == (months, sharpe)


def test_the_yield_curve(data):
    rates = read_rates(data / "data/yield-curve-rates-1990-2021.csv")
    assert rates.shape == (8007, 12)
    assert rates["10 Yr"].iloc[[0, -1]].tolist() == pytest.approx([0.0794, 0.0152])
    assert rates["1 Mo"].min() == 0
