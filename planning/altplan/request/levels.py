"""A level as it is written: a number, or a word of a category."""

import math
from collections.abc import Sequence
from difflib import get_close_matches

from altplan.errors import InputError


def as_word(level: float | str, field: str = "") -> str:
    """Lots and the like are often numbered: 7 is the word "7"."""
    if isinstance(level, bool):
        raise InputError(field, "is true or false; put a word such as yes or no in quotes")
    return level if isinstance(level, str) else str(level).removesuffix(".0")


def as_number(level: float | str, field: str = "") -> float:
    try:
        number = float(level)
    except ValueError:
        number = math.nan
    if not abs(number) <= 1e100:
        raise InputError(field, f"should be a valid number, not {str(level)[:200]!r}; only a category has words")
    return number


def place_of(word: str, words: Sequence[str], name: str, field: str = "") -> int:
    """Among the words of the category `name`, whatever its case."""
    folded = [each.casefold() for each in words]
    if word.casefold() not in folded:
        close = get_close_matches(word.casefold(), folded, n=1)
        guess = f"; did you mean {words[folded.index(close[0])]!r}?" if close else ""
        raise InputError(field, f"{word!r} is not among the levels of {name} ({', '.join(words)}){guess}")
    return folded.index(word.casefold())
