"""Weights as stacked bands: long positions above zero, short ones and borrowing below."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from reports.drawing.scales import date_axis, date_numbers, number_axis, percent_axis
from reports.drawing.style import INK, shorten
from scenario_gen.arrays import Array

# Paul Tol's muted and light colours, dark and light by turns, and apart from those of the strategies.
ASSET_COLOURS = (
    "#33518e", "#88ccee", "#2f8f83", "#ddcc77", "#cc6677", "#c9b3dd",
    "#117733", "#bbcc33", "#882255", "#ffaabb", "#b5651d", "#99ddcc",
)  # fmt: skip
OTHERS, CASH = "#98a1ab", "#e3e6ea"
_VISIBLE = 5e-4


def asset_colours(weights: pd.DataFrame, *, among: Sequence[pd.DataFrame] = ()) -> dict[Any, str]:
    """Colours for a table's largest assets. Those that are largest `among` several keep one colour in all."""
    shared = dict(zip(_largest(among or [weights]), ASSET_COLOURS, strict=False))
    own = _largest([weights])
    free = iter([each for each in ASSET_COLOURS if each not in {shared.get(asset) for asset in own}])
    return {asset: shared.get(asset) or next(free) for asset in own}


def _largest(tables: Sequence[pd.DataFrame]) -> list[Any]:
    """As many assets as there are colours, in the order of the columns."""
    sizes = pd.concat([table.abs().mean() for table in tables], axis=1).sum(axis=1)
    return sizes.index[sizes.index.isin(sizes.nlargest(len(ASSET_COLOURS)).index)].tolist()


def stack_weights(
    axes: Axes,
    weights: pd.DataFrame,
    *,
    bars: bool = False,
    cash: bool = True,
    colours: Mapping[Any, str] | None = None,
) -> tuple[list[Artist], list[str]]:
    """Draw shares of wealth, one column an asset, and return the handles and labels for `add_legend`.

    The index is the x axis: dates (each row holds until the next), numbers, or any labels with `bars`.
    The twelve largest assets get a band
    each, and the rest share one. With `cash`, what the weights leave of 1 is a band too.
    """
    weights = weights.fillna(0.0)
    bands = _bands(weights, asset_colours(weights) if colours is None else colours, cash)
    dated = isinstance(weights.index, pd.DatetimeIndex)
    bars = bars or len(weights) == 1 or not (dated or pd.api.types.is_numeric_dtype(weights.index))
    x: Any = (
        np.arange(len(weights)) if bars else date_numbers(weights.index) if dated else weights.index.to_numpy(float)
    )
    edges = np.zeros((2, len(weights)))
    handles: list[Artist] = []
    for _, colour, sides in bands:
        for edge, side in zip(edges, sides, strict=True):
            if side.any() and bars:
                handle: Artist = axes.bar(x, side, 0.8, bottom=edge, color=colour, linewidth=0)[0]
            elif side.any():
                # Each area reaches down to zero behind the earlier ones: half the points, and no seams.
                outline = _outline(x, (edge + side) * (abs(side) > _VISIBLE / 5 if dated else 1), steps=dated)
                area = PolyCollection([outline], facecolor=colour, linewidth=0, zorder=1 - len(handles) / 100)
                handle = axes.add_collection(area)
            edge += side
        handles.append(handle)
    if bars:
        shown = slice(None, None, -(-len(x) // 12))
        axes.set_xticks(x[shown], [shorten(label, 14) for label in weights.index.astype(str)[shown]])
    elif dated:
        date_axis(axes, weights.index)
    else:
        axes.set_xlim(x.min(), x.max())
        number_axis(axes.xaxis, integer=pd.api.types.is_integer_dtype(weights.index))
    top, bottom = edges[0].max(), edges[1].min()
    if bottom < -_VISIBLE:
        axes.axhline(0, color=INK, linewidth=0.6)
    axes.set_ylim(bottom, top if top > _VISIBLE else 1)
    axes.set_ylabel("Share of wealth")
    axes.grid(False, axis="x")
    percent_axis(axes.yaxis)
    return handles, [label for label, _, _ in bands]


def _outline(x: Array, top: Array, *, steps: bool) -> Array:
    """The corners of the area between zero and `top`."""
    if steps:
        changes = np.flatnonzero(np.diff(top[:-1].round(4), prepend=np.inf))
        x, top = np.append(x[changes], x[-1]).repeat(2)[1:-1], top[changes].repeat(2)
    return np.column_stack([[x[0], *x, x[-1]], [0, *top, 0]])


def _bands(weights: pd.DataFrame, colours: Mapping[Any, str], cash: bool) -> list[tuple[str, str, Array]]:
    """The label, the colour, and the long and the short side of each band that can be seen."""
    values, named = weights.to_numpy(float), weights.columns.isin(list(colours))
    parts = [(str(weights.columns[at]), colours[weights.columns[at]], values[:, [at]]) for at in np.flatnonzero(named)]
    others = np.flatnonzero(~named & (np.abs(values).max(axis=0) > 0))
    if len(others):
        label = f"{len(others)} others" if len(others) > 1 else str(weights.columns[others[0]])
        parts.append((label, OTHERS, values[:, others]))
    if cash:
        parts.append((_cash_label(weights), CASH, 1 - values.sum(axis=1, keepdims=True)))
    sided = [
        (label, colour, np.array([part.clip(min=0).sum(1), part.clip(max=0).sum(1)])) for label, colour, part in parts
    ]
    return [band for band in sided if np.abs(band[2]).max() > _VISIBLE]


def _cash_label(weights: pd.DataFrame) -> str:
    if weights.sum(axis=1).max() > 1 + _VISIBLE:
        return "Cash or borrowing"
    return "Uninvested" if "cash" in weights.columns.astype(str).str.casefold() else "Cash"
