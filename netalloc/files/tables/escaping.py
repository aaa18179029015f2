"""Text that a spreadsheet or the reader would take for something else, and the apostrophe that guards it."""

import re

TOTALS = r"(?i:(?:grand |sub)?totals?|sum(?:me|ma)?|gesamt|average|mean|avg)\W*"
# A spreadsheet would run the first of these as formulas, and the table reader would skip the others.
_NEEDS_GUARD = re.compile(rf"'*(?:[=+\-@#%\t\r]|//|{TOTALS}$)")


def guard(text: str) -> str:
    """Text as it is written in a table: behind an apostrophe, if it could be taken for something else."""
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text) else text
