"""A document as typeset pages. Typst receives it as JSON, so no text can become markup."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib as mpl

from reports.document.svg import Drawing
from reports.fonts import families


def render_pdf(document: dict[str, Any]) -> bytes:
    """`document` comes from `as_data`."""
    import typst

    content = json.dumps(document | {"fonts": families()}, default=_picture, ensure_ascii=False)
    return typst.compile(
        files("reports.document").joinpath("templates/pages.typ").read_bytes(),
        font_paths=[str(Path(mpl.get_data_path(), "fonts", "ttf"))],
        sys_inputs={"document": content},
    )


def _picture(drawing: Drawing) -> dict[str, Any]:
    return {"svg": drawing.svg, "inches": drawing.inches, "tallness": drawing.figure.get_figheight() / drawing.inches}
