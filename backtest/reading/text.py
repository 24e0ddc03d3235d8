"""From bytes to text."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from backtest.reading.vocabulary import MONTH_NUMBERS, fold, role
from scenario_gen.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "gb18030", "cp950", "cp932", "cp949", "cp1250", "cp1251", "cp1254", "cp1253")
_RARER_CODE_PAGES = ("mac_roman", "cp850", "iso8859_2", "koi8_r", "cp866", "euc_jp", "cp1256")
_SCRIPTS: dict[str, Callable[[str], object]] = {  # whether a word is made of a script's everyday letters
    "cp1251": re.compile("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+").fullmatch,
    "cp949": lambda word: re.fullmatch("[가-힣]+", word) and len(word.encode("euc_kr")) == 2 * len(word),
    "gb18030": lambda word: b"?" not in word.encode("gb2312", "replace"),
}
_STRAY = re.compile(r"[\udc80-\udcff]")
_SAMPLE = 1 << 16


class Decoded(NamedTuple):
    text: str
    encoding: str
    guessed: bool = False  # nothing in the file proves the encoding


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """The text of a file, with every line end as a line feed.

    A byte-order mark decides, then `encoding`, then valid UTF-8. Failing those, the code page is the one in
    which known headers or month names appear, or else a guess.
    """
    marked = next((found for mark, found in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise DataError(
                f"{name} is not valid {encoding} at byte {getattr(error, 'start', 0)}. "
                'Save it as UTF-8, or give its true encoding, such as encoding="cp1252".'
            ) from None
        text, encoding, guessed = _decode_legacy(data)
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise DataError(f"{name} is not text, a spreadsheet or Parquet. Save it as CSV.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, encoding or "utf-8", guessed)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _decode_legacy(data: bytes) -> Decoded:
    """UTF-8 with a few stray bytes is still UTF-8, as other encodings seldom look like it."""
    sample = data[: 16 * _SAMPLE].decode(errors="surrogateescape")
    stray, valid = len(_STRAY.findall(sample)), len(re.findall(r"[\x80-\ud7ff]", sample))
    if valid > 4 * stray:
        text = data.decode(errors="surrogateescape")
        mended = _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return Decoded(mended, "utf-8", guessed=True)
    encoding, guessed = _code_page(data)
    return Decoded(data.decode(encoding, errors="replace"), encoding, guessed)


def _code_page(data: bytes) -> tuple[str, bool]:
    """A legacy code page, and whether it is only a guess."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    pieces = re.split(rb"[\r\n\t,;\"]", data[start : start + _SAMPLE])
    whole = pieces if start + _SAMPLE >= len(data) else pieces[:-1]
    sample = b"\n".join(dict.fromkeys(piece for piece in whole if not piece.isascii()))
    readings = {}
    for page in _CODE_PAGES + _RARER_CODE_PAGES:
        try:
            readings[page] = sample.decode(page)
        except UnicodeError:
            continue
    best = max(readings, key=lambda page: _known_words(readings[page]))
    if _known_words(readings[best]):
        return best, False
    if "cp1252" in readings and _looks_western(readings["cp1252"]):
        return "cp1252", True
    for page, script in _SCRIPTS.items():  # a few names are too little for statistics
        words = re.findall(r"[^\x00-\x7f]+", readings.get(page, ""))
        is_enough = len("".join(words)) >= (8 if page == "cp949" else 1)  # a little Chinese can pass for Korean
        if is_enough and all(script(word) for word in words):
            return page, True
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return (match.encoding if match else best), True


def _known_words(text: str) -> int:
    """How many letters beyond ASCII stand in known headers, month names and CJK dates."""
    headers = [line for line in text.split("\n")[:300] if role(line) and _is_lettered(line)]
    months = [word for word in re.findall(r"[^\W\d]+", text[:3000]) if fold(word) in MONTH_NUMBERS]
    found = "".join(headers + months + re.findall(r"\d[年月日년월일]", text[:3000]))
    return sum(not letter.isascii() for letter in found)


def _is_lettered(text: str) -> bool:
    """Whether all that is beyond ASCII is letters, since a lookup passes over stray symbols."""
    return all(letter.isascii() or letter.isalpha() or letter in "（）" for letter in text)


def _looks_western(text: str) -> bool:
    """Western text has accents here and there; other scripts, misread, give runs of accents and symbols."""
    odd = [each for each in text if not each.isascii() and not each.isalpha() and each not in "©®™°§·\xa0"]
    stray = any(unicodedata.category(each) not in ("Sc", "Pd", "Pi", "Pf") for each in odd)
    return not stray and not re.search(r"[^\x00-\x7f\xa0]{3}", text)
