import numpy as np
import pandas as pd
import pytest

from backtest import DataError, InputError, run

CRSP = """
    PERMNO,date,TICKER,DLRET,PRC,RET
    90001,20200131,AA,,-4.00,C
    90001,20200228,AA,,-5.00,0.25
    90001,20200331,AA,-0.3,,B
    90002,20200131,BB,,10.00,-66
    90002,20200228,BB,,11.00,0.1
    90002,20200228,BB,,11.00,0.1
    90002,20200331,BC,,11.00,0
    90002,20200430,BC,A,11.00,0
"""
STACKED_TABLES = """
    This file was created using the 202004 made-up database.
    Missing data are indicated by -99.99 or -999.

      Average Value Weighted Returns -- Monthly
    ,Farms,Mills
    202001,   1.50, -99.99
    202002,  -2.00,   4.00

      Average Equal Weighted Returns -- Monthly
    ,Farms,Mills
    202001,   3.00, -99.99
    202002,   1.00,   2.00

      Average Value Weighted Returns -- Annual
    ,Farms,Mills
      2018,  10.00,  20.00
      2019,  -5.00,  15.00

    Copyright 2020
"""
BARS = "Date,Open,Close,Adj Close\n2021-01-12,1.5,2.5,3.5\n2021-01-13,1.6,2.6,3.6"


def wide(*names):
    cells = [",".join(str(step + column) for column in range(len(names))) for step in (1.5, 1.6)]
    return f"Date,{','.join(names)}\n2021-01-12,{cells[0]}\n2021-01-13,{cells[1]}"


def test_crsp_gives_returns_and_delisting_returns(read):
    market = read(CRSP)
    np.testing.assert_allclose(market.prices, [[1, 1], [1.25, 1.1], [np.nan, 1.1], [np.nan, 1.1]])
    assert market.delisting_returns == {"90001": -0.3}
    result = run(lambda step: None if step.number else {"90001": 1.0}, market)
    assert result.wealth.iloc[-1] == pytest.approx(1.25 * 0.7)


def test_a_total_loss_is_a_delisting_even_on_the_last_row(read):
    market = read("Date,A\n2020-01-31,10%\n2020-02-29,0%\n2020-03-31,-100%")
    assert (len(market.prices), market.delisting_returns) == (4, {"A": -1})
    with pytest.raises(DataError, match="loses 100% on 2020-01-31, yet has later"):
        read("Date,A\n2020-01-31,-100%\n2020-02-29,1%")


def test_prices_are_preferred_to_returns_unless_returns_are_asked_for(read):
    text = "date,ticker,ret,close\n2021-01-31,A,0.02,10\n2021-02-28,A,0.12,11"
    assert read(text).prices["A"].tolist() == [10, 11]
    assert read(text, "returns").returns["A"].tolist() == pytest.approx([0.02, 0.12])


def test_an_address_below_the_table_is_no_row(read):
    assert len(read(wide("A", "B") + "\n© 2021 Bank, 1 Main Street, 10001").prices) == 2


def test_a_negative_crsp_price_is_a_midpoint(read):
    assert read(CRSP, column="PRC").prices["90001"].dropna().tolist() == [4, 5]


@pytest.mark.parametrize("separator", [",", " "])
def test_the_first_of_stacked_tables_is_read_in_percent(separator, read):
    market = read(STACKED_TABLES.replace(",", separator))
    np.testing.assert_allclose(market.returns, [[0.015, np.nan], [-0.02, 0.04]])
    assert market.returns.index[-1] == pd.Timestamp("2020-02-29")
    assert market.warnings == ()


def test_another_table_is_chosen_by_number_or_title(read):
    assert read(STACKED_TABLES, table="equal").returns["Farms"].tolist() == pytest.approx([0.03, 0.01])
    assert read(STACKED_TABLES, table=3).returns["Mills"].tolist() == pytest.approx([0.2, 0.15])
    with pytest.raises(DataError, match="no table 4.*Annual"):
        read(STACKED_TABLES, table=4)


def test_a_changed_header_ends_the_table_with_a_warning(read):
    market = read(wide("A", "B") + "\nDate,B,A\n2021-01-14,2.7,1.7")
    assert len(market.prices) == 2
    assert "holds 2 tables" in market.warnings[0]


def test_a_table_goes_on_across_pages(read):
    assert read(wide("A") + "\nPage 2\nDate,A\n2021-01-14,1.7").prices["A"].tolist() == [1.5, 1.6, 1.7]


@pytest.mark.parametrize(
    "names",
    [
        ("LOW", "OPEN", "MSFT"),
        ("LOW", "OPEN", "NAV", "MAX", "A"),
        ("Value", "Low", "High", "Size", "Growth"),
        ("NA", "ID"),
        ("7203", "2002"),
    ],
)
def test_assets_may_be_named_like_other_things(names, read):
    assert read(wide(*names)).assets == list(names)


def test_tickers_in_a_long_table_stay_text(read):
    rows = [f"2021-01-{day},{name},{day}" for day in (12, 13) for name in ("A", "NA", "0005")]
    assert read("\n".join(["date,ticker,price", *rows])).assets == ["A", "NA", "0005"]


def test_two_spellings_are_one_asset_unless_they_share_a_date(read):
    rows = "date,ticker,price\n2021-01-12,AB,1.5\n2021-01-13,ab,1.6\n2021-01-14,AB,1.7"
    assert read(rows).prices.to_dict("list") == {"AB": [1.5, 1.6, 1.7]}
    assert "taken as one asset" in read(rows).warnings[0]
    assert read(rows + "\n2021-01-14,ab,1.7").assets == ["AB", "ab"]


def test_options_overrule_what_is_found(read):
    assert read(BARS).prices["prices"].tolist() == [3.5, 3.6]
    assert read(BARS, column="close").prices["prices"].tolist() == [2.5, 2.6]
    assert read(BARS, layout="wide").assets == ["Open", "Close", "Adj Close"]
    assert read(wide("A", "B", "C"), assets=["a", "C"]).assets == read(wide("A", "B", "C"), exclude="B").assets
    two = "Date,Paid,A\n2021-01-12,2021-02-12,1.5\n2021-01-13,2021-02-13,1.6"
    assert read(two, date_column="Paid").prices.index.month.tolist() == [2, 2]
    coded = "date,sid,px\n2021-01-12,7,1.5\n2021-01-12,8,2.5\n2021-01-13,7,1.6\n2021-01-13,8,2.6"
    assert read(coded, asset_column="sid").prices.to_dict("list") == {"7": [1.5, 1.6], "8": [2.5, 2.6]}


def test_pairs_of_different_lengths_are_aligned(read):
    market = read("Date,A,Date,B\n44208,1.5,44207,2.5\n44209,1.6,44208,2.6\n,,44209,2.7")
    np.testing.assert_equal(market.prices.to_numpy(), [[np.nan, 2.5], [1.5, 2.6], [1.6, 2.7]])


def test_the_close_is_found_in_an_unknown_language(read):
    rng = np.random.default_rng(0)
    close = 100 + rng.normal(size=40).cumsum()
    first = np.append(100, close[:-1]) + rng.normal(0, 0.2, 40)
    bars = {"aa": first, "bb": np.maximum(first, close) + 0.3, "cc": np.minimum(first, close) - 0.3, "dd": close}
    market = read(pd.DataFrame(bars | {"ee": 0}, pd.bdate_range("2021-01-04", periods=40))[::-1].to_csv())
    assert market.prices["prices"].tolist() == close.tolist()
    assert "dd was read as its close" in market.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (wide("A", "A"), "columns 2 and 3 are both headed 'A'"),
        (wide("A", "", "B"), "column 3 has numbers but no name"),
        (wide("Open", "High", "Low"), "none of Open, High, Low.*column="),
        (wide("A", "B").partition("\n")[2], "no header"),
        (wide("A", "B") + "\n2021-01-14,1,700.5,2.7", "row 4 has 4 cells, but the header has 3"),
        (wide("A", "B") + "\n2021-01-14,1.", "row 4 has 2 cells, but the header has 3"),
        ("date,ticker,price\n2021-01-12,A,1\n2021-01-13,,2\n2021-01-13,A,2", "row 3: the asset's name is missing"),
        ("date,ticker,price\n2021-01-12,A,1\n2021-01-12,B,2\n2021-01-12,A,3", "row 4: 2021-01-12 appears twice for A"),
        ("Date,A\n2021-01-12,1.5", "one date only"),
        ("Date,A,B", "no row has both a date and a number"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(text, message, read):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Date,A,B\n2021-01-12,1.5,\n2021-01-13,1.6,NA", "having no values: B"),
        ("Date,A,B\n2021-01-12,1.5,2x\n2021-01-13,1.6,3x", "holding text, not numbers: B"),
        (wide("A", "B") + "\n2021-01-14,1.7\n2021-01-15,1.8", "taken as empty"),
        (wide("A", "A volume"), "despite the header: A volume"),
    ],
)
def test_what_is_left_out_or_assumed_is_warned_of(text, warning, read):
    assert warning in read(text).warnings[0]


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "price"},
        {"decimal": ";"},
        {"date_order": "day"},
        {"encoding": "hex"},
        {"separator": ", "},
        {"layout": "long"},
        {"assets": "AA"},
        {"exclude": "A"},
        {"column": "Close"},
        {"cash_unit": "percent"},
        {"date_column": "Day"},
        {"asset_column": "Name"},
        {"cash_rate": "RF"},
        {"sheet": "Prices"},
        {"column": 5.5},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused(options, read):
    with pytest.raises(InputError):
        read(wide("A"), **options)
