"""Our symbols, for a console whose encoding lacks them."""

import codecs

ERRORS = "netalloc-plain"  # an error handler, for `str.encode` and streams
_MARKS = ("✓ ", "✗ ")  # each stands before a word that says the same
_SPELT = {"µ": "u", "±": "+/-", "×": "x", "≤": "<=", "≥": ">=", "–": "-", "−": "-", "·": "-", "²": "^2", "°": " deg"}


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, at = error.object, error.start
    if text.startswith(_MARKS, at):
        return "", at + 2
    return _SPELT.get(text[at], ascii(text[at])[1:-1]), at + 1


codecs.register_error(ERRORS, _spell)


def plain(text: str, encoding: str) -> str:
    """The text as that encoding can show it. Other characters that it lacks, as in a user's names, are escaped."""
    return text.encode(encoding, ERRORS).decode(encoding)
