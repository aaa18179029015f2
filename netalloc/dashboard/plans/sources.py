"""Uploads as the readers take them: which belong together, and how each is to be read."""

import posixpath
import re
from typing import Any

from netalloc.dashboard.inputs import File, Files, Reader
from netalloc.dashboard.launch import MOST_UPLOAD_MB
from netalloc.errors import InputError, quote
from netalloc.files.reading import Source, from_uploads
from netalloc.files.scenarios.load import is_toml
from netalloc.files.tables.options import FILES
from netalloc.files.tables.reader import Reader as FileReader

OPTIONS = ("encoding", "decimal", "sheet", "dates", "where", "rename", "missing")  # that every upload has
_MOST_SEARCHED = 2**24  # bytes of a file, for the names of others
_LONGEST_PATH = 260
_TITLES = re.compile(rb"(?m)^(?:name|description) *=.*$")


def listed(text: str | None) -> list[str]:
    """What a form's field holds, with ; between several. Advice may be pasted with its quotes."""
    parts = (re.sub(r"^'([^']*)'?$|^([^']*=[^']*)'$", r"\1\2", part.strip()) for part in (text or "").split(";"))
    return list(filter(None, parts))


def reading(read: Reader, slot: str) -> dict[str, Any]:
    """An upload's options, by the names of their flags. Their keys are as "price.sheet"."""
    given = {name: read[f"{slot}.{name}"] for name in OPTIONS}
    return given | {name: listed(given[name]) for name in ("where", "rename", "missing")}


def own_flags(read: Reader, slot: str, name: str = "") -> list[str]:
    """The same for a command of several files, which knows this one by `name`."""
    options = reading(read, slot) if isinstance(read[slot], tuple) else {}
    pairs = ((key, one) for key, value in options.items() for one in (value if isinstance(value, list) else [value]))
    return [word for key, value in pairs if value for word in ("--read", f"{name or slot}.{key}={value}")]


def opened(file: File, beside: Files = ()) -> Source:
    return from_uploads(file.name, dict([*beside, file]), 4 * MOST_UPLOAD_MB * 2**20)


def single(read: Reader, slot: str) -> Source | None:
    """The file of an uploader that takes one."""
    return opened(read[slot][0])._replace(own=reading(read, slot)) if read[slot] else None


def mapping(read: Reader) -> Source | None:
    """The page's, which is for all its uploads."""
    return opened(read["mapping"][0]) if read["mapping"] else None


def file_reader(read: Reader, **shared: Any) -> FileReader:
    return FileReader(FILES, mapping(read), **shared)


def _names(file: File, other: File) -> str | None:
    """The path by which it does. Looked for in its text, for a file that cannot be read yet names others too."""
    if file.name == other.name:
        return None
    text, name = _TITLES.sub(b"", file.data[:_MOST_SEARCHED]), re.escape(other.name.encode(errors="replace"))
    if not (found := re.search(rb"""(?<![^\n"'/\\,;\t])""" + name + rb"""(?![^\n"',;\t\r])""", text)):
        return None
    folder = re.split(rb"""[\n"',;\t]""", text[max(found.start() - _LONGEST_PATH, 0) : found.start()])[-1]
    return folder.decode(errors="replace").replace("\\", "/") + other.name


def by_path(files: Files, main: File) -> dict[str, bytes]:
    """An upload loses its folder. Each gets back the one that it is named in, if that is within the main file's."""
    paths, reached = {main.name: main.name}, [main]
    for file in reached:
        for one in files:
            if one.name not in paths and (named := _names(file, one)):
                path = posixpath.normpath(posixpath.join(posixpath.dirname(paths[file.name]), named))
                paths[one.name] = one.name if re.match(r"\.\./|/|.*:", path) else path
                reached.append(one)
    return {paths.get(name, name): data for name, data in files}


def joined(held: Files, new: Files) -> Files:
    """Files that those in hand name, or that replace one of them, join them. Others bring along what they name."""
    kept = tuple(file for file in held if file.name not in dict(new))
    if all(any(_names(file, one) for file in held) for one in new):
        return (*kept, *new)
    while named := tuple(one for one in kept if one not in new and any(_names(file, one) for file in new)):
        new += named
    return new


def main_of(files: Files) -> File:
    """The one that names the others."""
    mains = [one for one in files if is_toml(one.name)]
    mains = mains or [one for one in files if not any(_names(file, one) for file in files)] or list(files)
    if mains[1:]:
        raise InputError(f"{quote(mains[0].name)} and {quote(mains[1].name)} are separate inputs. Remove one.")
    return mains[0]


def main_source(read: Reader) -> Source:
    return opened(main_of(read["source"]), read["source"])
