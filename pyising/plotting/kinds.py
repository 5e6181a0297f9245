"""Choosing a kind of picture, and refusing the options that it does not take."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from pyising.common.names import suggest

Draw = Callable[..., Axes]

#: The options that do the work of qgraph's, whose names are here without dots or capitals.
_FOR_QGRAPH = {
    "vsize": ["node_size"],
    "nodewidth": ["node_size"],
    "color": ["node_color", "palette"],
    "theme": ["palette"],
    "gray": ["palette"],
    "labels": ["node_labels"],
    "nodenames": ["node_names"],
    "labelcex": ["font_size"],
    "edgelabels": ["edge_labels"],
    "edgecolor": ["edge_color"],
    "poscol": ["edge_color"],
    "negcol": ["edge_color"],
    "edgewidth": ["edge_width"],
    "esize": ["edge_width"],
    "threshold": ["minimum"],
    "fade": ["cut"],
    "pie": ["rings"],
    "include": ["indices"],
    "orderby": ["sort"],
    "standardized": ["scale"],
}
_FILE_OPTIONS = ("filetype", "filename", "width", "height")


def passing_on(options: Sequence[str]) -> Callable[[Draw], Draw]:
    """Name the options that a kind's ``**options`` takes."""

    def mark(draw: Any) -> Draw:
        draw.passes_on = options
        return draw

    return mark


def draw_kind(
    kinds: Mapping[str, Draw], kind: str, subject: Any, ax: Any, options: Mapping[str, Any]
) -> Axes:
    """Draw one kind of picture of `subject`. A kind's options are the keywords of its function."""
    takes = {
        name: [*inspect.getfullargspec(draw).kwonlyargs, *getattr(draw, "passes_on", ())]
        for name, draw in kinds.items()
    }
    if not isinstance(kind, str) or kind not in takes:
        hint = "Give the Axes as ax=." if isinstance(kind, Axes) else suggest(kind, takes)
        choices = ", ".join(map(repr, takes))
        raise ValueError(f"kind must be one of {choices}, not {kind!r}. {hint}".strip())
    for option in options:
        if option not in takes[kind]:
            homes = " or ".join(repr(name) for name in takes if option in takes[name])
            hint = _qgraph_hint(option, takes[kind]) or (
                f"It is for kind={homes}." if homes else suggest(option, takes[kind])
            )
            raise ValueError(
                f"{option}= does not apply to kind={kind!r}, whose options are "
                f"{', '.join(takes[kind])}. {hint}".strip()
            )
    return kinds[kind](subject, ax, **options)


def _qgraph_hint(option: str, known: Sequence[str]) -> str:
    plain = option.lower().replace(".", "").replace("_", "")
    if plain in _FILE_OPTIONS:
        return (
            "Size and save the picture through the Axes returned, as in ax.figure.savefig('a.pdf')."
        )
    ours = " or ".join(f"{name}=" for name in _FOR_QGRAPH.get(plain, []) if name in known)
    return f"For qgraph's {option}, use {ours}." if ours else ""
