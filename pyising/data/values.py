"""What a cell means: its spelling, and whether it says yes, no or nothing."""

import numbers
import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.names import names_from_json, names_to_json, plain_value, quote, unknown_column
from pyising.errors import DataError

#: The keys of the codes that are declared missing, by column.
Codes = Mapping[Hashable, frozenset[Hashable]]

#: How files spell an empty cell, in lower case. "None" and "-" are not here: they can be answers.
MISSING_SPELLINGS = frozenset(
    {"", ".", "..", "?", "--", "–", "—", "na", "n/a", "n.a.", "<na>", "nan", "null"}
    | {"#n/a", "#na", "#null!", "(null)", "\\n"}
)
_NON_ANSWERS = frozenset(
    {"missing", "unknown", "refused", "declined", "skipped", "no answer", "no response", "dk"}
    | {"don't know", "don’t know", "dont know", "do not know", "not applicable", "not asked"}
    | {"prefer not to say", "prefer not to answer", "-"}
)
_MISSING_CODE = re.compile(r"-\d+|[789]|66+|77+|88+|9+[6789]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_SYNONYMS: dict[str, Hashable] = {"y": "yes", "n": "no", "true": 1, "false": 0}

_OPPOSITES = (
    "no/yes f/t absent/present negative/positive neg/pos -/+ off/on low/high incorrect/correct "
    "wrong/right wrong/correct fail/pass failed/passed failure/success disagree/agree nay/yea "
    "nay/aye no/aye against/for never/ever none/any none/some control/case healthy/diseased "
    "alive/dead normal/abnormal wildtype/mutant wild-type/mutant wt/mut wt/mutant "
    "unchecked/checked nein/ja nee/ja nej/ja nei/ja non/oui no/si no/sí no/sì não/sim nao/sim "
    "falsch/wahr faux/vrai falso/verdadero falso/vero onwaar/waar"
)
_PAIRS: list[Any] = [(0, 1), *(pair.split("/") for pair in _OPPOSITES.split())]
_YES_FOR = dict(reversed(_PAIRS))
_NO_FOR = {yes: no for no, yes in reversed(_PAIRS)}
_NEGATION = re.compile(r"(?:not|non|no|un|in|dis)[ _-]?(.+)")
_OPENING_NEGATION = re.compile(
    r"(?:not?|non|none|never|neither|nothing|nobody|nil|without|cannot|[a-z]+n['’]t"
    r"|(?:do|does|did|is|was|has|have)[ _](?:not|never))(?![^\W_])"
)


def key(value: Any) -> Any:
    """What is compared when two cells are matched: case, stray spaces and type do not count."""
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    if not isinstance(value, str):
        return plain_value(value)
    text = " ".join(unicodedata.normalize("NFKC", value).replace("−", "-").split()).casefold()
    return plain_value(float(text)) if _NUMBER.fullmatch(text) else _SYNONYMS.get(text, text)


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_)


def looks_missing(value: Any) -> bool:
    """Whether a value is one that surveys use for no answer, such as 99, −9 or "refused"."""
    meaning = key(value)
    if isinstance(meaning, int):
        return bool(_MISSING_CODE.fullmatch(str(meaning)))
    return meaning in _NON_ANSWERS


def is_negated(value: Any) -> bool:
    """Whether a label begins with a word of negation, as "Not at all" does and "Normal" not."""
    meaning = key(value)
    return isinstance(meaning, str) and bool(_OPENING_NEGATION.match(meaning))


def says_yes(value: Any, other: Any) -> bool:
    """Whether `value` affirms what `other` denies, as in yes/no or smoker/non-smoker."""
    yes, no = key(value), key(other)
    if isinstance(no, str) and (negated := _NEGATION.fullmatch(no)) and negated.group(1) == yes:
        return True
    if is_negated(no) and not is_negated(yes):
        return True
    return (no in _YES_FOR and yes in _NO_FOR) or no in ("no", "none") or yes == "yes"


def with_opposite(value: Any) -> tuple[Any, Any] | None:
    """The pair (no, yes) that a known word belongs to. A negated label's yes is None."""
    meaning = key(value)
    if meaning in _YES_FOR:
        return value, _YES_FOR[meaning]
    if is_negated(value):
        return value, None
    return (_NO_FOR[meaning], value) if meaning in _NO_FOR else None


def by_column(
    option: Any, used: Sequence[Hashable], columns: Sequence[Hashable], label: str
) -> dict[Hashable, Any]:
    """An option given once for all the columns in use, or as a mapping, by column."""
    if option is None:
        return {}
    if not isinstance(option, Mapping | pd.Series):
        return dict.fromkeys(used, option)
    allowed = set(used)
    for name, _ in option.items():
        if name not in allowed and name not in columns:
            raise unknown_column(name, columns, label)
        if name not in allowed:
            raise DataError(f"{label} names {quote(name)}, to which it does not apply. Remove it.")
    return dict(option.items())


def missing_codes(
    missing: Any, used: Sequence[Hashable], columns: Sequence[Hashable]
) -> dict[Hashable, frozenset[Hashable]]:
    """The `missing=` option as each column's set of keys."""
    codes = {}
    for name, given in by_column(missing, used, columns, "missing=").items():
        values = list(given) if pd.api.types.is_list_like(given) else [given]
        if not all(map(pd.api.types.is_scalar, values)):
            raise DataError(
                f"missing= takes codes such as [99, -9], or a mapping from column to codes, "
                f"but it holds {quote(given)}."
            )
        codes[name] = frozenset(key(value) for value in values if not pd.isna(value))
    return codes


def codes_to_json(codes: Codes) -> list[list[Any]]:
    return [names_to_json([name, *sorted(keys, key=str)]) for name, keys in codes.items()]


def codes_from_json(stored: Sequence[Sequence[Any]]) -> Codes:
    return {name: frozenset(keys) for name, *keys in map(names_from_json, stored)}


def distinct(column: pd.Series, missing: frozenset[Hashable]) -> tuple[np.ndarray, list[Any]]:
    """Each cell's position (−1 if missing) among the column's values, and those values.

    The values are the ones that occur, without outer spaces, in a categorical's own order.
    """
    try:
        positions, found = pd.factorize(column, sort=isinstance(column.dtype, pd.CategoricalDtype))
    except (TypeError, NotImplementedError):
        raise DataError(
            f"Column {quote(column.name)} holds lists or other objects. "
            "Give each cell a single value, or leave the column out."
        ) from None
    values: dict[Any, int] = {}
    renumbered = np.full(len(found) + 1, -1)
    for position, value in enumerate(found.tolist()):
        meaning = key(value)
        if meaning == meaning and meaning not in missing and meaning not in MISSING_SPELLINGS:
            value = value.strip() if isinstance(value, str) else plain_value(value)
            renumbered[position] = values.setdefault(value, len(values))
    return renumbered[positions], list(values)
