"""Forms in which fund sheets, exchanges and trading platforms hand out their data."""

import numpy as np
import pandas as pd
import pytest

from backtest import DataError, read_rates

MONTHS = [f"{date:%b}" for date in pd.date_range("2020-01-01", periods=12, freq="MS")]
DAYS = pd.bdate_range("2021-02-22", periods=30)
CLOSES = (100 + np.cumsum(np.resize([2, 1, -1, -3, 2, 1, 1, -2, -2], 30))).tolist()


def daily(header, row, date="%Y-%m-%d"):
    return header + "\n" + "".join(f"{day:{date}},{row(close)}\n" for day, close in zip(DAYS, CLOSES, strict=True))


@pytest.mark.parametrize("turned", [False, True])
def test_a_track_record_has_a_return_a_month(turned, read):
    cells = [[f"{month - year}%" for month in range(12)] for year in (3, 5)]
    record = pd.DataFrame(cells, index=[2020, 2019], columns=MONTHS).assign(YTD="9%")
    record.loc[2020, "Dec"] = ""
    returns = read((record.T if turned else record).to_csv()).returns.dropna()["prices"]
    assert returns.index.tolist() == pd.date_range("2019-01-31", "2020-11-30", freq="ME").tolist()
    np.testing.assert_allclose(100 * returns, [*range(-5, 7), *range(-3, 8)], atol=1e-9)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,NAV,Shares Outstanding,Total Net Assets", lambda close: f"{close},500,{500 * close}"),
        ("Datum,Ausgabepreis,Rücknahmepreis", lambda close: f"{close + 5},{close}"),
        ("Date,LTP,Volume,Value", lambda close: f"{close},500,{500 * close}"),
        ("Date,A Price,A Volume", lambda close: f"{close},500"),
    ],
)
def test_sizes_beside_a_price_are_no_assets(header, row, read):
    assert read(daily(header, row)).prices.to_numpy().T.tolist() == [CLOSES]


def test_the_value_traded_is_no_price(read):
    with pytest.raises(DataError, match="column="):
        read(daily("Date,Open,High,Low,Final,Volume,Value", lambda close: f"99,110,90,{close},500,{500 * close}"))


def test_prices_that_differ_only_in_brackets_are_not_dropped_in_silence(read):
    both = read(daily("Date,Price (Gold),Price (Tin)", lambda close: f"{close},{close + 1}"))
    assert both.prices.iloc[0].to_dict() == {"Price (Gold)": 102, "Price (Tin)": 103}
    one = read(daily("Date,Close (USD),Close (EUR),Volume", lambda close: f"{close},{close + 1},5"))
    assert "not Close (EUR)" in one.warnings[0]


@pytest.mark.parametrize(("column", "expected"), [(None, [[11, 21], [12, 22]]), ("Open", [[10, 20], [11, 21]])])
def test_a_column_may_name_the_field(column, expected, read):
    rows = [
        f"2021-01-0{4 + day},{asset},{field},{base + day + step}"
        for day in (0, 1)
        for asset, base in (("AA", 10), ("BB", 20))
        for step, field in enumerate(["Open", "Close", "Volume"])
    ]
    market = read("\n".join(["date,ticker,field,value", *rows]), column=column)
    assert market.prices.to_numpy().tolist() == expected


def test_bars_without_a_header_give_their_close(read):
    opens = [100, *CLOSES[:-1]]
    rows = [
        f"{day.value // 1000},{start},{max(start, close) + 1},{min(start, close) - 1},{close},0"
        for day, start, close in zip(DAYS, opens, CLOSES, strict=True)
    ]
    market = read("\n".join(rows))
    assert market.prices["prices"].to_dict() == dict(zip(DAYS, CLOSES, strict=True))
    assert "column 5" in market.warnings[0]


def test_rows_that_announce_dividends_and_splits_are_passed_over(read):
    text = "Date,Open,Close\n2021-01-04,9,10\n2021-01-05,0.24 Dividend\n2021-01-05,10,11\n"
    assert read(text + "2021-01-06,4:1 Stock Split,4:1 Stock Split").prices["prices"].tolist() == [10, 11]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (daily("Cumulative return\nDate,A", lambda close: f"{close - 102}%"), "Cumulative"),
        (daily("Date,A log return", lambda close: f"{close - 102}%"), "log"),
        ("Date,A\n" + "".join(f"{day:%F},{step}%\n" for step, day in enumerate(DAYS)), "drift"),
    ],
    ids=["cumulative", "log", "drifting"],
)
def test_returns_that_are_not_simple_are_refused(text, cause, read):
    with pytest.raises(DataError, match=cause):
        read(text)
    assert cause in read(text, "percent").warnings[0]


def test_a_period_is_dated_at_its_end(read):
    market = read("Start Date,End Date,A\n2021-01-01,2021-01-31,10\n2021-02-01,2021-02-28,11")
    assert market.prices.index.day.tolist() == [31, 28]


def test_october_may_have_lost_its_zero(read):
    assert read("Date,A\n2020.09,5\n2020.1,6\n2020.11,7").prices.index.month.tolist() == [9, 10, 11]


def test_the_order_of_rows_settles_short_years_unless_they_were_sorted_as_text(read):
    text = daily("Date,A", str, "%d/%m/%y")
    assert read(text).prices.index.tolist() == DAYS.tolist()
    with pytest.raises(DataError, match="date_order="):
        read("\n".join(["Date,A", *sorted(text.split()[1:])]))


def test_a_row_of_units_shows_that_low_rates_are_in_percent(save):
    rates = read_rates(save("Unit,Percent per year\nDate,Bill\n2021-01-04,0.09\n2021-01-05,0.08"))
    np.testing.assert_allclose(rates["Bill"], [0.0009, 0.0008])


@pytest.mark.parametrize("names", [("Low", "High"), ("Value", "Dividend"), ("Price", "Total Return")])
def test_portfolios_in_a_long_table_may_be_named_like_fields(names, read):
    rows = [f"2021-01-0{day},{name},{day}" for name in names for day in (4, 5)]
    assert tuple(read("\n".join(["date,portfolio,level", *rows])).prices.columns) == names


def test_quarters_beside_years_are_warned_of(read):
    assert "parts of each year" in read("Year,Q1,Q2,Q3,Q4\n2019,1%,2%,3%,1%\n2020,1%,-2%,3%,2%").warnings[0]


def test_a_long_curve_may_number_its_maturities(save):
    rates = read_rates(save("date,maturity,yield\n2021-01-04,1,2\n2021-01-04,10,3\n2021-01-05,1,2\n2021-01-05,10,4"))
    assert rates.to_dict("list") == {"1": [0.02, 0.02], "10": [0.03, 0.04]}


def test_a_total_return_beside_a_price_is_not_passed_over_in_silence(read):
    text = daily("Date,Price,Total Return", lambda close: f"{close},{2 * close}")
    assert "Price was read, not Total Return" in read(text).warnings[0]
    assert read(text, column="Total Return").prices.iloc[0, 0] == 2 * CLOSES[0]
