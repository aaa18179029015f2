"""The one exception for bad input, and the wording that its messages share."""

import difflib
import re
from collections.abc import Iterable

MOST_SHOWN = 200
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class InputError(ValueError):
    """Input that cannot be used. `problems` is a tuple of one message a fault, and `str` gives a line to each."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        hidden = len(self.problems) - MOST_SHOWN
        return "\n".join(
            [
                *map(printable, self.problems[:MOST_SHOWN]),
                *([f"... and {hidden:,} more"] if hidden > 0 else []),
            ]
        )


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that none can act on a terminal or a page."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def quote(value: object) -> str:
    """A user's value for a message: short, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def nearest(word: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The known word that `word` may be a misspelling of."""
    return next(iter(difflib.get_close_matches(word, list(known), 1, cutoff)), None)


def choices(word: str, known: Iterable[str]) -> str:
    """The remedy for a word that is not among the known ones."""
    known = list(known)
    guess = nearest(word, known)
    return (f"Did you mean {quote(guess)}? " if guess else "") + f"Choose from {listing(known, 20)}."


def listing(names: Iterable[object], most: int = 5) -> str:
    names = list(names)
    shown = ", ".join(quote(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
