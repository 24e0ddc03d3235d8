"""Axes of percentages, plain numbers, logarithms and dates, whose labels suit any range."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator

_ROUND_STEPS = [1, 2, 5, 10]
_LARGE = ((1e9, "bn"), (1e6, "m"))
_DATE_STEPS = (  # The rule, its length in days, its labels, and the inches that one needs.
    *((f"{days}D", days, "%d %b %Y", 0.8) for days in (1, 2, 7, 14)),
    *((rule, 30.4 * months, "%b %Y", 0.62) for rule, months in (("MS", 1), ("2MS", 2), ("3MS", 3), ("6MS", 6))),
)


class _Numbers(Formatter):
    """Tick labels with as few decimals as state the ticks exactly."""

    def __init__(self, scale: float = 1, unit: str = "") -> None:
        self.scale, self.unit = scale, unit

    def __call__(self, x: float, pos: int | None = None) -> str:
        value = float(f"{x * self.scale:.10g}")
        if self.axis is not None and self.axis.get_scale() == "linear":  # type: ignore[union-attr]
            value = round(value, 12) + 0.0
        size, suffix = next(((size, suffix) for size, suffix in _LARGE if size <= abs(value) < 1e4 * size), (1, ""))
        text = f"{value / size:,.10g}{suffix}"
        if value and not 1e-4 <= abs(value) < 1e13:
            text = np.format_float_scientific(value, 5, trim="-", exp_digits=1).replace("+", "")
        return text.replace("-", "−") + self.unit

    def format_ticks(self, values: list[float]) -> list[str]:
        """On an even scale, all labels get as many decimals as the longest."""
        texts = [self(value).removesuffix(self.unit) for value in values]
        decimals = max((len(text.partition(".")[2]) for text in texts), default=0)
        if decimals and not any(map(str.isalpha, "".join(texts))) and np.allclose(np.diff(values, 2), 0):
            texts = [f"{value * self.scale:z,.{decimals}f}".replace("-", "−") for value in values]
        return [text + self.unit for text in texts]


class _RoundTicks(MaxNLocator):
    """As many round numbers as have room, at `per_label` inches each along an x axis."""

    def __init__(self, *, per_label: float = 0.45, most: int = 8, integer: bool = False) -> None:
        super().__init__(steps=_ROUND_STEPS, integer=integer, min_n_ticks=1 if integer else 2)
        self.per_label, self.most = per_label, most

    def __call__(self) -> Any:
        axis: Any = self.axis
        width, height = axis.axes.bbox.size / axis.axes.figure.dpi
        low, high = sorted(axis.get_view_interval())
        letters = len(axis.get_major_formatter()(float(f"{max(low, high, key=abs):.2g}")))
        room = width / max(self.per_label, 0.075 * letters + 0.1) if axis.axis_name == "x" else height / 0.2
        self.set_params(nbins=int(np.clip(room, 2, self.most)))
        ticks = np.asarray(super().__call__())
        return ticks[(ticks >= low - 1e-9 * (high - low)) & (ticks <= high + 1e-9 * (high - low))]


class _LogTicks(Locator):
    """Round numbers, about evenly spread on a log axis, be its range 1% or many powers of ten."""

    def __call__(self) -> Sequence[float]:
        return self.tick_values(*sorted(self.axis.get_view_interval()))  # type: ignore[union-attr]

    def tick_values(self, vmin: float, vmax: float) -> Any:
        most = int(np.clip(self.axis.get_tick_space(), 3, 8))  # type: ignore[union-attr]
        if vmin <= 0 or vmax / vmin < 3:
            ticks = np.asarray(MaxNLocator(most - 1, steps=_ROUND_STEPS).tick_values(vmin, vmax))
            return ticks[ticks > 0]
        powers = 10.0 ** np.arange(np.floor(np.log10(vmin)), np.ceil(np.log10(vmax)) + 1)
        for leading in ([1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]):
            ticks = np.outer(powers, leading).ravel()
            ticks = ticks[(ticks >= vmin) & (ticks <= vmax)]
            if len(ticks) <= most:
                break
        return ticks[:: max(1, -(-len(ticks) // most))]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if not (np.isfinite([v0, v1]).all() and v1 > 0):
            return 0.5, 2.0
        v0 = v0 if v0 > 0 else min(self.axis.get_minpos(), v1)  # type: ignore[union-attr]
        return (v0, v1) if v1 / v0 > 1 + 1e-9 else (v0 / 1.05, v1 * 1.05)


def percent_axis(axis: Axis) -> None:
    """Show fractions as percentages."""
    axis.set_major_locator(_RoundTicks())
    axis.set_major_formatter(_Numbers(100, "%"))


def number_axis(axis: Axis, *, integer: bool = False) -> None:
    """Show plain numbers with separators, and no offset or power in the corner."""
    axis.set_major_locator(_RoundTicks(integer=integer))
    axis.set_major_formatter(_Numbers())


def year_axis(axis: Axis) -> None:
    """Label an axis whose values are calendar years."""
    axis.set_major_locator(_RoundTicks(per_label=0.4, most=20, integer=True))
    axis.set_major_formatter("{x:.0f}")


def log_axis(axis: Axis) -> None:
    """Label an axis that has a log scale with plain round numbers."""
    axis.set_major_locator(_LogTicks())
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_Numbers())


def date_numbers(dates: pd.Index) -> Any:
    """Dates as matplotlib's numbers, by the local clock."""
    return mdates.date2num(pd.DatetimeIndex(dates).tz_localize(None).to_numpy())


class _DateTicks(Locator):
    """Starts of years, months or days: the finest that fit the axis."""

    pattern = "%Y"

    def __call__(self) -> Any:
        axis: Any = self.axis
        ticks, self.pattern = _date_ticks(
            *sorted(axis.get_view_interval()), axis.axes.bbox.width / axis.axes.figure.dpi
        )
        return ticks.copy()


@lru_cache(maxsize=32)
def _date_ticks(low: float, high: float, inches: float) -> tuple[Any, str]:
    first, last = (pd.Timestamp(mdates.num2date(end, tz="UTC").date()) for end in (low, high))
    for rule, days, pattern, label_inches in _DATE_STEPS:
        if days * inches / (high - low) >= label_inches:
            ticks = date_numbers(pd.date_range(first if days < 30 else f"{first.year}", last, freq=rule))
            return ticks[ticks >= low], pattern
    step = next((years for years in (1, 2, 5, 10, 20, 50) if 365 * years * inches / (high - low) >= 0.42), 100)
    ticks = date_numbers(pd.to_datetime([f"{year}" for year in range(first.year, last.year + 1) if year % step == 0]))
    return ticks[ticks >= low], "%Y"


class _DateLabels(Formatter):
    def __init__(self, ticks: _DateTicks) -> None:
        self.ticks = ticks

    def __call__(self, x: float, pos: int | None = None) -> str:
        return mdates.num2date(x, tz="UTC").strftime(self.ticks.pattern).lstrip("0")


def date_axis(axes: Axes, dates: pd.Index) -> None:
    """Make the x axis span `dates`. Plot against `date_numbers(dates)`."""
    first, last = date_numbers(dates[[0, -1]])
    axes.set_xlim((first, last) if last > first else (first - 1, last + 1))
    ticks = _DateTicks()
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(_DateLabels(ticks))
    axes.grid(False, axis="x")
