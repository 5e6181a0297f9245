"""Short forms of node names, to be written inside the nodes."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations, count

_LETTERS = 3
#: A name this long already fits in a node.
_LONGEST_KEPT = 4


def abbreviate(names: Sequence[Hashable]) -> list[str]:
    """A different short form for each name. One that is short already is kept."""
    texts = [str(name) for name in names]
    words = [_words(text) for text in texts]
    # Words that start every name, as in a questionnaire's prefix, tell none apart.
    shared = 0
    while all(len(parts) > shared + 1 and parts[shared] == words[0][shared] for parts in words):
        shared += 1
    taken = {text.casefold() for text in texts if len(text) <= _LONGEST_KEPT}
    shorts = []
    for text, parts in zip(texts, words, strict=True):
        short = text
        if len(text) > _LONGEST_KEPT:
            short = next(form for form in _forms(parts[shared:]) if form.casefold() not in taken)
            taken.add(short.casefold())
        shorts.append(short)
    return shorts


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall(r"\d+|[^\W\d_]+", spaced) or [text]


def _forms(words: list[str]) -> Iterator[str]:
    """Short forms without end, the most telling first."""
    first, whole = words[0], "".join(words)
    if words[-1].isdigit():
        initials = "".join(word if word.isdigit() else word[0] for word in words[:-1])
        yield (initials[: max(_LONGEST_KEPT - len(words[-1]), 0)] + words[-1])[-_LONGEST_KEPT:]
    yield whole[:_LETTERS]
    if len(words) > 1:
        yield first[: _LETTERS - 1] + words[1][0].upper()
        yield first[: _LETTERS - 1] + words[-1][0].upper()
        yield "".join(word[0] for word in words[:_LETTERS]).upper()
    consonants = re.sub("[aeiou]", "", whole[1:])
    for letters in consonants, whole[1:]:
        yield from (whole[0] + "".join(rest) for rest in combinations(letters[:12], _LETTERS - 1))
    yield from (f"{whole[:2]}{number}" for number in count(2))
