"""Taking a message at its word."""

import re
import shlex

import pytest

from netalloc import InputError

_REPEATED = ("where", "rename", "missing", "link_columns")


def refusal(read, *arguments, **options):
    with pytest.raises(InputError) as raised:
        read(*arguments, **options)
    return str(raised.value)


def pasted(message, offered, *answers):
    """The flags that the message offers. The user's `answers` replace their placeholders, and the rest follow them."""
    assert offered in " ".join(message.split())
    left = list(answers)
    filled = re.sub("HEADING|UNIT|NAME|VALUE", lambda _: left.pop(0), offered)
    return [*shlex.split(filled), *left]


def as_options(flags):
    """Flags, as the arguments of a function."""
    options = {}
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        name = flag[2:].replace("-", "_").replace("link_column", "link_columns")
        options[name] = [*options.get(name, []), value] if name in _REPEATED else value
    return options


def as_flags(options):
    flags = []
    for name, given in options.items():
        flag = "--" + name.replace("_", "-").replace("columns", "column")
        for value in given if isinstance(given, list) else [given]:
            flags += [flag, value]
    return flags
