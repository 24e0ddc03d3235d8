import numpy as np
import pytest

from backtest import DataError


def column(*cells, separator=";"):
    rows = [f'2021-01-{day}{separator}"{cell}"{separator}{day}' for day, cell in enumerate(cells, 11)]
    return "\n".join([f"Date{separator}A{separator}B", *rows])


@pytest.mark.parametrize(
    "cells",
    [
        ("1,234.50", "1,240"),
        ("1.234,50", "1.240"),
        ("1 234,5", "1\xa0240"),
        ("1\u202f234,5 €", "1 240 €"),
        ("CHF 1'234.50", "CHF 1’240"),
        ("$1,234.5", "US$ 1240"),
        ("R$ 1.234,50", "R$ 1.240,00"),
        ("1234,5 zł", "kr. 1.240"),
        ("1.2345e3", "+1.24E+03"),
        ("１２３４．５", "1240元"),
    ],
)
def test_spellings_of_a_price(cells, read):
    assert read(column(*cells)).prices["A"].tolist() == [1234.5, 1240]


def test_indian_grouping(read):
    assert read(column("₹1,23,456.5", "1,24,000")).prices["A"].tolist() == [123456.5, 124000]


@pytest.mark.parametrize("cell", ["-1.5%", "−1.5 %", "(1.5%)", "(1.5)%", "1.5%-", "-%1.5", "-1,5%"])
def test_spellings_of_a_loss_in_percent(cell, read):
    assert read(column(cell, "0"), exclude="B").returns["A"].tolist() == pytest.approx([-0.015, 0])


@pytest.mark.parametrize(
    "mark",
    [
        "",
        "NA",
        "n/a",
        "NaN",
        "null",
        "None",
        ".",
        "-",
        "—",
        "#N/A",
        "#N/A N/A",
        "#DIV/0!",
        "#NV",
        "#WERT!",
        "#NAME?",
        "-99.99",
        "-999",
        "B",
        "C",
        ".A",
        "ND",
        "$ -",
    ],
)
def test_marks_of_a_missing_value(mark, read):
    np.testing.assert_equal(read(column("10.5", mark, "11")).prices["A"].to_numpy(), [10.5, np.nan, 11])


@pytest.mark.parametrize("mark", ["halted", "0"])
def test_the_user_can_add_a_mark(mark, read):
    with pytest.raises(DataError, match=f'row 3, column A.*missing="{mark}"'):
        read(column("10.5", mark, "11"))
    assert read(column("10.5", mark, "11"), missing=mark).prices["A"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "cell", ["about 11", "11x", "1.1M", "11²", "1$1", "1,2.5", "1.2.3", "1_1", "inf", "1e999", "####", "-11", "10,5"]
)
def test_what_is_no_price_is_refused_with_its_place(cell, read):
    with pytest.raises(DataError, match="prices.csv, row 3, column A"):
        read(column("10.5", cell, "11.5"))


def test_one_cell_decides_the_mark_for_the_whole_file(read):
    assert read(column("1,234", "1,250", "1,26")).prices["A"].tolist() == [1.234, 1.25, 1.26]
    assert read(column("1,234", "1,250", "1,260.5")).prices["A"].tolist() == [1234, 1250, 1260.5]


def test_a_column_that_is_not_read_can_decide_the_mark(read):
    text = "Date;Close;Volume\n2021-01-11;1.234;2.500.000\n2021-01-12;1.250;3.100.000"
    assert read(text).prices["prices"].tolist() == [1234, 1250]


def test_a_neighbouring_whole_number_can_decide_the_mark(read):
    assert read(column("998", "1,002")).prices["A"].tolist() == [998, 1002]
    assert read(column("12", "12,125")).prices["A"].tolist() == [12, 12.125]


def test_a_mark_that_nothing_decides_is_refused(read):
    with pytest.raises(DataError, match='1,234.*decimal=","'):
        read(column("1,234", "1,250"))
    assert read(column("1,234", "1,250"), decimal=",").prices["A"].tolist() == [1.234, 1.25]
    assert read(column("1,234", "1,250"), decimal=".").prices["A"].tolist() == [1234, 1250]
    assert read(column("1.234", "1.250", separator=",")).prices["A"].tolist() == [1.234, 1.25]
