"""The words around a figure: drawn above and below it, or written to a file beside it.

A figure's `label` says what it is, and is never drawn. Its `suptitle` says how to read it.
"""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

ENDING = ".caption.txt"
SYNTHETIC = "SYNTHETIC"  # in a line that names such data
TITLE: dict[str, Any] = {"size": 8, "ha": "left"}
DATA: dict[str, Any] = {"size": 6.5, "color": "0.3"}
ALERT: dict[str, Any] = {"size": 6.5, "color": "#A33800", "weight": "bold"}
MARGIN = 0.05  # inches
LINE, LETTER = 1.25 / 72, 0.56 / 72  # inches, for each point of a font's size


def caption(figure: Figure, data: str, cautions: Sequence[str]) -> str:
    """Plain text, with a line each for the figure, its data and its cautions."""
    parts = [f"{figure.get_label()} {_sentence(figure.get_suptitle())}", data, _warning(cautions)]
    return "".join(" ".join(part.split()) + "\n" for part in parts if part.strip())


def draw_words(figure: Figure, data: str, cautions: Sequence[str], apart: bool) -> Bbox:
    """Put the words outside the figure, so that its panels keep their size.

    If they stand `apart`, only synthetic data is marked. Returns the area to save, in inches.
    """
    (width, height), is_synthetic = figure.get_size_inches(), SYNTHETIC in data
    title, feet = figure.get_suptitle(), [(_warning(cautions), ALERT)]
    feet.append((data, ALERT if is_synthetic else DATA))
    if apart:
        title, feet = "", [(f"{SYNTHETIC} DATA" * is_synthetic, ALERT)]
    title, above = _filled(title, width, TITLE)
    figure.suptitle(
        title, x=MARGIN / width, y=1 + MARGIN / height, va="bottom", in_layout=False, **TITLE
    )
    below = MARGIN
    for text, style in feet:
        text, room = _filled(text, width, style)
        figure.text(MARGIN / width, -below / height, text, va="top", in_layout=False, **style)
        below += room
    return Bbox([[0, -below], [width, height + above + MARGIN]])


def _filled(text: str, width: float, style: dict[str, Any]) -> tuple[str, float]:
    """Broken into lines, and the height that they take."""
    letter = LETTER * style["size"] * (1.12 if "weight" in style else 1)
    lines = textwrap.wrap(text, int((width - 2 * MARGIN) / letter))
    return "\n".join(lines), LINE * style["size"] * len(lines) + MARGIN * bool(lines)


def _sentence(text: str) -> str:
    return text.strip().removesuffix(".") + "." if text else ""


def _warning(cautions: Sequence[str]) -> str:
    return f"CAUTION: {'; '.join(cautions)}." if cautions else ""
