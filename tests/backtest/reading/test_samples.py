"""Every sample holds the same prices, and still does when it is saved again in another way or damaged."""

import csv
import gzip
import io
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest

from backtest import DataError, Market

SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())
PRICES = {"ALFA": [1012.5, 1020.25, 998.75, 1003], "BETA": [20.5, 20.75, 21.25, 21]}
CODE_PAGES = {"chinese": "gbk", "japanese": "cp932", "korean": "cp949", "russian": "cp1251", "polish": "cp1250"}
each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)


def assert_right(market, sample):
    assets = ["ALFA"] if sample.stem.startswith("one_") else ["ALFA", "BETA"]
    assert market.prices.rename(columns=str.upper).to_dict("list") == {asset: PRICES[asset] for asset in assets}
    assert list(market.prices.index.strftime("%F")) == ["2021-01-12", "2021-01-13", "2021-01-14", "2021-01-15"]
    assert market.warnings == ()


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/ALFA.csv", data)
        archive.writestr("__MACOSX/export/._ALFA.csv", b"\0\5")
    return packed.getvalue()


def cells_of(text):
    lines = text.removeprefix("sep=;\n").splitlines(keepends=True)
    separator = next((each for each in "\t;" if each in lines[0]), ",")
    return [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]


def resavings(sample):
    text = sample.read_text(encoding="utf-8")
    yield "as it is", text.encode()
    for encoding in ("utf-8-sig", "utf-16", "utf-32", CODE_PAGES.get(sample.stem[4:], "cp1252")):
        yield encoding, text.encode(encoding)
    yield "no byte-order mark", text.encode("utf-16-be")
    yield "Windows line ends", text.replace("\n", "\r\n").encode()
    yield "Mac line ends", text.replace("\n", "\r").encode()
    yield "no last line end", text.rstrip("\n").encode()
    yield "capitals", text.upper().encode()
    yield "small letters", text.lower().replace("eur", "EUR").encode()
    yield "title and legal text", f"My prices\n\n{text.removeprefix('sep=;')}\n\nNot advice. (c) 2021\n".encode()
    yield "gzip", gzip.compress(text.encode())
    yield "zip", zipped(text.encode())
    for separator in ",;\t|" if sample.suffix != ".txt" else "":
        for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL):
            rows = cells_of(text)
            width = max(map(len, rows)) + (quoting == csv.QUOTE_ALL)
            stream = io.StringIO()
            padded = [row + [""] * (width - len(row)) for row in rows]  # as a spreadsheet does
            csv.writer(stream, delimiter=separator, quoting=quoting).writerows(padded)
            yield f"separator {separator!r}, quoting {quoting}", stream.getvalue().encode()


@each_sample
def test_a_sample_gives_the_same_market_however_it_is_saved(sample, save):
    for how, data in resavings(sample):
        print(how)  # the last line names the failure
        assert_right(Market.read(save(data, "ALFA.CSV")), sample)


@pytest.mark.parametrize("name", ["wide_report", "wide_serials", "stacked_merged", "pairs_titled", "long_fields"])
def test_a_sample_gives_the_same_market_in_a_workbook(name, tmp_path):
    sample = next(path for path in SAMPLES if path.stem == name)
    book = openpyxl.Workbook()
    for row in cells_of(sample.read_text(encoding="utf-8")):
        book.active.append([None, *(float(cell) if cell.replace(".", "").isdigit() else cell or None for cell in row)])
    book.save(tmp_path / "book.xlsx")
    assert_right(Market.read(tmp_path / "book.xlsx"), sample)


PIECES = [b"", b"\n", b'"', b",", b";", b"\t", b" ", b"-", b".", b"0", b"9" * 30, b"e999", b"%", b"(", b"\0", b"\xff"]
PIECES += [b"Date", b"Close", b"Ticker", b"2021-01-12", b"00/00/0000", b"202113", "²".encode(), b"\n,,,\n", b"NA"]


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        lines, at = data.splitlines(keepends=True) or [b""], rng.randrange(len(data) + 1)
        line = rng.randrange(len(lines))
        data = rng.choice(
            [
                data[:at] + rng.choice(PIECES) + data[at + rng.choice([0, 1, 5]) :],
                data[:at] + rng.choice(PIECES) + data[at + rng.choice([0, 1, 10]) :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at],
                data.replace(data[at : at + 2], rng.choice(PIECES)) if at < len(data) else data,
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            ]
        )
    return data


@each_sample
def test_a_damaged_sample_is_read_or_refused(sample, save):
    rng = random.Random(sample.name)
    plain = sample.read_bytes()
    refusals = 0
    for data in [plain] * 40 + [gzip.compress(plain, mtime=0), zipped(plain), plain.decode().encode("utf-16")] * 2:
        refusals += 1
        with suppress(DataError):
            assert (Market.read(save(damaged(data, rng))).prices.fillna(1) > 0).all(axis=None)
            refusals -= 1
    assert refusals
