"""Text in any encoding, as UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager

from netalloc.errors import InputError, quote
from netalloc.files.reading import Source

_BOMS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GUESSED = " is not UTF-8, and was read as Windows-1252. "
_LIKELY = "it is likely to need "
_CODE_PAGES = [*(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1258), 874, 932, 949)), "gbk", "big5"]


def _as_windows_text(data: bytes) -> str:
    """Where most accents are sound UTF-8, only the stray bytes are Windows-1252."""
    mixed = data.decode(errors="surrogateescape")
    stray = len(mixed) - len(data.decode(errors="ignore"))
    if stray >= len(mixed) - len(data.decode("ascii", "ignore")) - stray:
        return data.decode("cp1252", "replace")
    return mixed.translate({0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)})


def _likely_encodings(data: bytes) -> list[str]:
    """The likeliest code pages, or none if Windows-1252 does as well."""
    from charset_normalizer import from_bytes

    # The headings and numbers around the names would drown the evidence.
    cells = (cell for cell in re.split(rb'[,;\t"\r\n]', data[: 2**20]) if not cell.isascii())
    matches = list(from_bytes(b" ".join(dict.fromkeys(cells)), cp_isolation=_CODE_PAGES))
    best = [match for match in matches if match.chaos <= matches[0].chaos + 0.01]
    western = any("cp1252" in match.could_be_from_charset for match in best)
    return [] if western else [match.encoding for match in best[:2]]


@contextmanager
def naming_the_encoding(warnings: list[str]) -> Iterator[None]:
    """Text in the wrong encoding is refused for all kinds of reason, so a refusal also tells of a guessed one."""
    try:
        yield
    except InputError as error:
        if guesses := [warning for warning in warnings if _GUESSED in warning and warning not in error.problems]:
            raise InputError(*dict.fromkeys(guesses), *error.problems) from None
        raise


def is_garbled(text: str, warnings: list[str]) -> bool:
    """Whether it is largely letters that another encoding is likely to read differently."""
    return sum(not letter.isascii() for letter in text) > 2 and any(
        _GUESSED in one and _LIKELY in one for one in warnings
    )


def as_utf8(source: Source, encoding: str | None, warnings: list[str]) -> bytes:
    """Text with no byte-order mark, and with line feeds for line ends."""
    data = source.data
    encoding = next((name for bom, name in _BOMS.items() if data.startswith(bom)), encoding)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if not encoding and max(even, odd) > len(data[:400]) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding or not data.isascii():
        try:
            data = data.decode(encoding or "utf-8").encode()
        except LookupError:
            raise InputError(f"{quote(encoding)} is not an encoding. Try utf-8, cp1252 or cp1251.") from None
        except UnicodeError:
            if encoding:
                raise InputError(f"{source.name}: this is not {encoding} text. Save it as UTF-8.") from None
            likely = " or ".join(f"--encoding {name}" for name in _likely_encodings(data))
            data = _as_windows_text(data).encode()
            warnings.append(
                f"{source.name}{_GUESSED}If names look wrong, "
                + (f"{_LIKELY}{likely}." if likely else "give --encoding.")
            )
    data = data.rstrip(b"\x00\x1a")
    if b"\x00" in data:
        raise InputError(f"{source.name}: this is not a text table. Save it as CSV, .xlsx or Parquet.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data
