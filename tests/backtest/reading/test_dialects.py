"""Random markets, written in random dialects, come back as they were."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

from backtest import DataError, Market

NAMES = ["SPY", "BRK.B", "NA", "A", "LOW", "0005", "Smith, Jones & Co", "Nestlé", 'The "Fund"', "10 Yr"]
DATE_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%b %d, %Y", "%d-%b-%y", "%Y年%m月%d日"]
DATE_FORMS += ["%Y-%m-%dT00:00:00+09:00", "serial"]


def random_prices(rng, rows):
    names = rng.sample(NAMES, rng.randint(2, 6))
    dates = pd.date_range(f"{rng.randint(1975, 2005)}-01-05", periods=rows, freq=rng.choice(["B", "W-FRI", "BME"]))
    steps = np.random.default_rng(rng.getrandbits(32))
    prices = 10 ** steps.uniform(0.5, 5, len(names)) * np.exp(steps.normal(0, 0.02, (rows, len(names))).cumsum(axis=0))
    prices[:, 1:][steps.random((rows, len(names) - 1)) < 0.1] = np.nan
    prices[: rng.randrange(rows // 2), -1] = np.nan
    return pd.DataFrame(prices.round(2), dates, names)


def random_cells(rng, prices):
    decimal, thousands = rng.choice([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")])
    money, missing = rng.choice(["{}", "{}", "${}", "{} €"]), rng.choice(["", "NA", "null", ".", "#N/A", "-"])
    marks, form = str.maketrans({",": thousands, ".": decimal}), rng.choice(DATE_FORMS)
    cells = prices.map(lambda price: money.format(f"{price:,.2f}".translate(marks)) if price > 0 else missing)
    serials = (prices.index - pd.Timestamp("1899-12-30")).days.astype(str)
    return cells.set_axis(serials if form == "serial" else prices.index.strftime(form))


def random_layout(rng, cells):
    names, rows = list(cells.columns), [list(row) for row in cells.itertuples()]
    return rng.choice(
        [
            ([[rng.choice(["Date", "", "DATUM"]), *names]], rows),
            ([["Date", "Ticker", "Close"]], [[row[0], *pair] for row in rows for pair in zip(names, row[1:])]),  # noqa: B905
            (
                [["Price", *["Volume"] * len(names), *["Close"] * len(names)], ["Ticker", *names, *names]],
                [[row[0], *["700"] * len(names), *row[1:]] for row in rows],
            ),
            (
                [[cell for name in names for cell in ("Date", name)]],
                [[cell for value in row[1:] for cell in (row[0], value)] for row in rows],
            ),
        ]
    )


def random_file(rng, prices):
    headings, body = random_layout(rng, random_cells(rng, prices))
    body = rng.choice([body, body[::-1], rng.sample(body, len(body)), body + body[:2]])
    if rng.random() < 0.3:
        body.insert(rng.randrange(1, len(body)), rng.choice([[], headings[0]]))
    above = rng.choice([[], [["Prices for 2 clients"], []], [["Source", "Made up"], ["Exported", "2021-03-04"], []]])
    below = rng.choice([[], [[], ["No advice, and no warranty; see page 2."]]])
    stream, tail = io.StringIO(), rng.choice([[], [""]])
    writer = csv.writer(
        stream,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    )
    writer.writerows(above + [row + tail for row in headings + body] + below)
    return stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def assert_same(market, prices):
    assert market.prices.index.tolist() == prices.index.tolist()
    assert sorted(market.assets) == sorted(prices.columns)
    np.testing.assert_equal(market.prices[prices.columns].to_numpy(), prices.to_numpy())


@pytest.mark.parametrize("seed", range(10))
def test_a_market_survives_any_dialect(seed, save):
    rng = random.Random(seed)
    for _ in range(12):
        prices = random_prices(rng, rng.randint(15, 40))
        assert_same(Market.read(save(random_file(rng, prices))), prices)


@pytest.mark.parametrize("seed", range(10))
def test_the_fast_way_gives_the_same_market(seed, save, monkeypatch):
    monkeypatch.setattr("backtest.reading.bulk.LEAST_BYTES", 0)
    rng = random.Random(100 + seed)
    for _ in range(4):
        prices = random_prices(rng, 120)
        assert_same(Market.read(save(random_file(rng, prices))), prices)


@pytest.fixture(scope="module")
def large():
    dates = pd.bdate_range("2010-01-04", periods=600, name="date")
    return pd.DataFrame(np.random.default_rng(0).uniform(100, 101, (600, 60)).round(2), dates).add_prefix("S")


def test_a_large_long_file_keeps_its_tickers_as_text(large, save, monkeypatch):
    monkeypatch.setattr("backtest.reading.bulk._PIECE_ROWS", 600)
    prices = large.iloc[:, :20].rename(columns={"S17": "NA", "S18": "0005", "S19": "7"})
    long = prices.reset_index().melt("date", var_name="ticker").to_csv(index=False)
    assert_same(Market.read(save(long)), prices)
    prices.iloc[-1, -1] = np.nan
    assert_same(Market.read(save(long.rpartition(",")[0] + ",#VALUE!")), prices)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",100.", ",x100.", "row 501, column S0: 'x100"),
        (",100.", ",-100.", "row 501, column S0: -100"),
        (",100.", ",1,100.", "row 501 has 62 cells"),
        (",100.", "", "row 501"),
        ("2011", "x", "row 501: 'x-12-02' is not a date"),
    ],
)
def test_a_fault_deep_in_a_large_file_is_refused_with_its_row(old, new, message, large, save):
    lines = large.to_csv().splitlines()
    lines[500] = lines[500].replace(old, new, 1)
    with pytest.raises(DataError, match=message):
        Market.read(save("\n".join(lines)))
