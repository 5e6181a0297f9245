"""Choosing a kind of picture, and refusing the options that it does not take."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from pyising.common.names import suggest

Draw = Callable[..., Axes]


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
            hint = f"It is for kind={homes}." if homes else suggest(option, takes[kind])
            raise ValueError(
                f"{option}= does not apply to kind={kind!r}, whose options are "
                f"{', '.join(takes[kind])}. {hint}".strip()
            )
    return kinds[kind](subject, ax, **options)
