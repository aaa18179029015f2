"""Text on its way to the page."""

import re
from collections.abc import Mapping

from netalloc.errors import printable
from netalloc.files.tables.formats.arrays import AS_GAINS

# Users' own words and whole commands are in quotes, and stay as they are.
_FLAG = re.compile(r"(?<=[ (])(?:'[^']*'|`[^`]*`)|(?<![^ (])--(?:read \w+\.(\w+)=NAME|([a-z][a-z-]*))")


def inert(text: str) -> str:
    """For an element that renders Markdown. Word joiners also keep it from finding links and emoji."""
    return re.sub(r"(?<!\d)[.,](?=\S)|[!-$&*:-@\[-`{-~]", lambda mark: f"\u2060\\{mark[0]}\u2060", printable(text))


def with_controls(message: str, labels: Mapping[str, str]) -> str:
    """Messages name the command line's flags. Those that the page has a control for get its label."""

    def named(found: re.Match[str]) -> str:
        if not (flag := found[1] or found[2]):
            return found[0]
        return f"“{labels[flag]}”" if flag in labels else f"{found[0]} (in a terminal)"

    message = message.replace(AS_GAINS, "For the gains between links, set “It is a” to Matrix of gains, on Links.")
    return _FLAG.sub(named, re.sub(r"' --(?:rename|where|missing) '", "; ", message))  # one field takes them all
