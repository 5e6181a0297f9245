"""Choosing a kind of picture, and refusing the options that it does not take."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from pyising.common.names import suggest


def draw_kind(
    kinds: Mapping[str, Callable[..., Axes]],
    kind: str,
    subject: Any,
    ax: Any,
    options: Mapping[str, Any],
) -> Axes:
    """Draw one kind of picture of `subject`. A kind's options are the keywords of its function."""
    takes = {name: inspect.getfullargspec(draw).kwonlyargs for name, draw in kinds.items()}
    check_kind(takes, kind, options)
    return kinds[kind](subject, ax, **options)


def check_kind(takes: Mapping[str, Sequence[str]], kind: Any, options: Collection[str]) -> None:
    """Raise unless `kind` is among `takes`, which gives each kind's options, and has `options`."""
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
