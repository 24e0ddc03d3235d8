"""The parts of a document. Every string in them is literal text, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from typing import Any, Literal, TypeAlias

from matplotlib.figure import Figure

from reports.document.svg import Drawing, printable


@dataclass(frozen=True)
class Text:
    text: str
    tone: Literal["plain", "answer", "note"] = "plain"


@dataclass(frozen=True)
class Heading:
    title: str


@dataclass(frozen=True)
class Alert:
    """Something that no reader may miss."""

    title: str
    lines: Sequence[str]
    tone: Literal["failure", "warning"]


@dataclass(frozen=True)
class Facts:
    """Labelled values: a grid of short phrases, large headline numbers, or a list of one a line."""

    pairs: Sequence[tuple[str, str]]
    look: Literal["grid", "headline", "list"] = "grid"
    title: str = ""


@dataclass(frozen=True)
class Cell:
    """`order` is the number to sort by, `fill` the background, and `swatch` the colour of a dot before the text."""

    text: str
    order: float | None = None
    fill: str | None = None
    swatch: str | None = None
    alarming: bool = False


@dataclass(frozen=True)
class Column:
    heading: str
    numeric: bool = True
    hint: str = ""


@dataclass(frozen=True)
class Table:
    """The first column names the rows."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    heat_map: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    figure: Figure
    note: str = ""


@dataclass(frozen=True)
class Pair:
    """Two blocks side by side, where there is room."""

    left: "Block"
    right: "Block"


Block: TypeAlias = Text | Heading | Alert | Facts | Table | Chart | Pair


@dataclass(frozen=True)
class Section:
    """`swatch` marks the section of a strategy with its colour."""

    title: str
    blocks: Sequence[Block]
    swatch: str | None = None
    new_page: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    footer: str
    sections: Sequence[Section]


def as_data(part: Any) -> Any:
    """A document as dicts and lists for a template. Each part states its "kind", and figures become drawings."""
    if isinstance(part, str):
        return printable(part)
    if isinstance(part, list | tuple):
        return [as_data(each) for each in part]
    if isinstance(part, Figure):
        return Drawing(part)
    if is_dataclass(part):
        return {"kind": type(part).__name__.lower()} | {name: as_data(value) for name, value in vars(part).items()}
    return part
