"""The fonts of figures and documents: a plain sans serif, then whatever covers other scripts."""

from functools import cache

from matplotlib import font_manager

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
