"""The fonts of figures and documents: a plain sans serif, then whatever covers other scripts."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib import font_manager, get_data_path
from matplotlib.ft2font import FT2Font

# These share their letter widths, so a figure laid out with one fits when a browser shows another.
_LATIN = ("Arial", "Liberation Sans", "Arimo")
_SHIPPED_WITH_MATPLOTLIB = "DejaVu Sans"
_OTHER_SCRIPTS = (
    "Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans JP", "Noto Sans SC", "Noto Sans KR", "Source Han Sans",
    "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI", "Hiragino Sans",
    "Arial Unicode MS", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei", "Droid Sans Fallback", "Noto Sans Devanagari",
    "Noto Sans Thai", "Noto Sans Arabic", "Noto Sans Hebrew",
)  # fmt: skip


@cache
def families() -> tuple[str, ...]:
    """The installed families to try for each character, in order."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    latin = [name for name in _LATIN if name in installed][:1]
    return (*latin, _SHIPPED_WITH_MATPLOTLIB, *(name for name in _OTHER_SCRIPTS if name in installed))


@contextmanager
def shipped_fonts() -> Iterator[str]:
    """A folder of matplotlib's fonts, less the one that has a box for every character and hides better ones."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for file in Path(get_data_path(), "fonts", "ttf").glob("*.ttf"):
            if file.name.startswith(("DejaVu", "STIX")):
                shutil.copyfile(file, Path(folder, file.name))
        yield folder


def without_font(text: str) -> list[str]:
    """The visible characters of a text that no installed font can draw."""
    missing = {each for each in set(text) if not each.isascii() and each.isprintable()}
    for file in _font_files():
        with suppress(OSError, RuntimeError):
            font = FT2Font(file)
            missing = {each for each in missing if not font.get_char_index(ord(each))}
        if not missing:
            break
    return sorted(missing)


def _font_files() -> Iterator[str]:
    yield font_manager.findfont(_SHIPPED_WITH_MATPLOTLIB)
    yield from (file for file in font_manager.findSystemFonts() if "LastResort" not in file)
