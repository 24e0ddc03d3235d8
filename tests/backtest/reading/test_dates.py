import pandas as pd
import pytest

from backtest import DataError


@pytest.fixture
def dates_of(read):
    def dates(texts, header="Date", **options):
        rows = [f"{text};{100.5 + row}" for row, text in enumerate(texts)]
        return list(read("\n".join([f"{header};A", *rows]), **options).prices.index.strftime("%F"))

    return dates


@pytest.mark.parametrize(
    "form",
    [
        "2021-03-{}",
        "2021/3/{}",
        "2021. 03. {}.",
        "202103{}",
        "{}/03/2021",
        "3/{}/2021",
        "{}.03.21",
        "{}-Mar-21",
        "{}MAR2021",
        "March {}th, 2021",
        "mar. {} mars 2021",
        "{} de marzo de 2021",
        "{}. Mrz. 2021",
        "2021年3月{}日",
        "２０２１年０３月{}日",
        "2021년 3월 {}일",
        "2021-03-{}T00:00:00.000Z",
        "2021-03-{} 00:00:00+09:00",
        "2021-03-{} 23:00:00-05:00",
        "2021-03-{} 16:00 America/New_York",
        "3/{}/2021 4:00:00 PM",
        "Tue Mar {} 00:00:00 EST 2021",
    ],
)
def test_forms_of_a_day(form, dates_of):
    assert dates_of([form.format(16), form.format(17)]) == ["2021-03-16", "2021-03-17"]


@pytest.mark.parametrize(
    "texts",
    [("44271", "44272"), ("44271.0", "44272.66"), ("1615852800", "1615939200"), ("1615852800000", "1615939200000")],
)
def test_serials_and_unix_times(texts, dates_of):
    assert dates_of(texts) == ["2021-03-16", "2021-03-17"]


@pytest.mark.parametrize("form", ["20240{}", "2024-0{}", "0{}/2024", "2024M0{}", "2024年{}月", "2024.0{}"])
def test_a_month_is_its_last_day(form, dates_of):
    assert dates_of([form.format(1), form.format(2)]) == ["2024-01-31", "2024-02-29"]


def test_quarters_years_and_named_months(dates_of):
    assert dates_of(["2020Q4", "2021Q1"]) == dates_of(["Dec-20", "Mar-21"]) == ["2020-12-31", "2021-03-31"]
    assert dates_of(["2020", "2021"], "Year") == ["2020-12-31", "2021-12-31"]


@pytest.mark.parametrize(
    "names",
    [
        "Jan Feb Mar Apr May Jun Jul Aug Sept Oct Nov Dec",
        "Jän Feb März Apr Mai Juni Juli Aug Sep Okt Nov Dez",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "jan feb mrt apr mei jun jul aug sep okt nov dec",
        "januari februari mars april maj juni juli augusti september oktober november december",
        "sty lut mar kwi maj cze lip sie wrz paź lis gru",
        "ledna února března dubna května června července srpna září října listopadu prosince",
        "Oca Şub Mar Nis May Haz Tem Ağu Eyl Eki Kas Ara",
        "янв февр мар апр мая июн июл авг сент окт нояб дек",
    ],
)
def test_month_names(names, dates_of):
    assert dates_of([f"5 {name} 2021" for name in names.split()]) == [f"2021-{month:02}-05" for month in range(1, 13)]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y"])
@pytest.mark.parametrize(
    "dates", [pd.date_range("2020-01-01", periods=15, freq="MS"), pd.bdate_range("2021-02-01", "2021-02-12")]
)
def test_spacing_decides_where_no_day_is_above_twelve(form, dates, dates_of):
    assert dates_of(dates.strftime(form)[::-1]) == list(dates.strftime("%F"))


def test_two_digit_years_run_on_across_a_century(dates_of):
    dates = pd.date_range("1955-12-31", "2020-12-31", freq="YE")
    assert dates_of(dates.strftime("%m/%d/%y")) == list(dates.strftime("%F"))


def test_an_order_that_nothing_decides_is_refused(dates_of):
    texts = ["01/02/2021", "01/03/2021", "01/04/2021"]
    with pytest.raises(DataError, match='row 2.*2021-02-01 or 2021-01-02.*date_order="dmy"'):
        dates_of(texts)
    assert dates_of(texts, date_order="dmy")[0] == "2021-02-01"
    assert dates_of(texts, date_order="mdy")[0] == "2021-01-02"
    assert dates_of([text.replace("/", ".") for text in texts])[0] == "2021-02-01"


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["2021-02-27", "2021-02-30", "2021-03-01"], "row 3: '2021-02-30' is not a date"),
        (["soon", "2021-02-25", "2021-02-26"], "row 2: 'soon' is not a date"),
        (["2021-02-25", "", "2021-02-26"], "row 3: the date is missing"),
        (["2021-02-25", "2021-02-26", "2021-02-2x"], "row 4: '2021-02-2x' is not a date"),
        (["13/01/2021", "14/01/2021", "01/15/2021"], "row 4: .* day first"),
        (["2021-02-25", "2021-02-26", "2021"], "row 4: '2021' is not written like"),
        (["2021-11-01", "2021-12-01", "13/01/2021"], "swapped day and month"),
        (["Jan 11", "Jan 12"], "no row has both a date and a number"),
        (["2021-01-05", "2021-01-06", "2021-01-05"], "row 4: 2021-01-05 appears twice for A.*row 2"),
        (["2021-01-05 09:30", "2021-01-05 09:31"], "one row a day"),
    ],
)
def test_wrong_dates_are_refused_with_their_row(texts, message, dates_of):
    with pytest.raises(DataError, match=message):
        dates_of(texts)


def test_local_midnights_written_in_utc_move_to_their_own_day(read):
    market = read("Date,A\n2021-01-06T15:00:00Z,1.5\n2021-01-07T15:00:00Z,1.6\n2021-01-10T15:00:00Z,1.7")
    assert market.prices.index.day.tolist() == [7, 8, 11]
    assert "UTC" in market.warnings[0]


def test_prices_are_not_taken_for_serials(read):
    with pytest.raises(DataError, match="no clear column of dates"):
        read("A,B\n45000,46000\n45100,46100\n45050,46200")
