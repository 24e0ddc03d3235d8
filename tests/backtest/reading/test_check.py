import pytest
import typer
from typer.testing import CliRunner

from backtest import DataError
from rollfolio.check import check

TEXT = "Datum;Eröffnung;Schluss;Ticker\n11.01.2021;1,4;1,5;A\n12.01.2021;2,4;2,5;B\n13.01.2021;1,5;150;A"


def invoke(*arguments):
    app = typer.Typer()
    app.command()(check)
    return " ".join(CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output.split())


def test_check_shows_how_a_file_was_understood(save):
    shown = invoke(save(TEXT, encoding="cp1252"))
    for fact in ("encoding cp1252", "separator semicolons", "layout long, by Ticker", "column Schluss"):
        assert fact in shown
    assert "frequency daily" in shown
    assert "values gaps A 2021-01-11 1.5 2021-01-13 150 2 1 B" in shown
    assert "Warning: A jumps by a factor of 100" in shown


def test_check_takes_the_reading_flags(save):
    shown = invoke(save(TEXT), "--column", "Eröffnung", "--exclude", "B", "--cash-rate", "3%")
    assert "cash rate 3.00% a year" in shown
    assert shown.endswith("A 2021-01-11 1.4 2021-01-13 1.5 2 0 No warnings.")


def test_advice_names_flags(save):
    with pytest.raises(DataError, match='--date-order "dmy"'):
        invoke(save("Date,A\n01/02/2021,1\n01/03/2021,2"))
