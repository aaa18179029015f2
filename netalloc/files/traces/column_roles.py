"""What a trace's columns are, judged by the words of their headings."""

import re
from functools import lru_cache
from typing import NamedTuple

from netalloc.files.quantities import UNITS, squash, tidy

# In order of preference.
MEASURES = {
    "snr": re.compile(
        r"\b(?:ss|rs)?(?:si?nr|snir|ci?nr|signal to (?:interference (?:plus |and )?)?noise(?: ratio)?)\b"
    ),
    "power": re.compile(
        r"\b(?:(?:ss)?rsrp|rssi?|rscp|rxlev|prx|(?:rx|received?) ?(?:power|level)|signal(?: strength| level)?)\b"
    ),
    "loss": re.compile(r"\b(?:path ?loss|pl|coupling loss|attenuation)\b"),
    "gain": re.compile(r"\b(?:channel|path|link) ?gains?\b|^gains?\b"),
}
UNIT_WORDS = {
    "db": "db",
    "dbm": "dbm",
    "linear": "linear",
    "lin": "linear",
    "w": "w",
    "mw": "mw",
    "dbw": "dbw",
}
_SIDELINE = re.compile(r"\b(?:neigh\w*|nbr|ncell|n ?rx|std\w*|var\w*|target|threshold|min|max|count)\b")
# Words that tell two measurements of one link apart, where other words tell links apart.
_VARIANTS = {
    "dl", "ul", "downlink", "uplink", "mean", "avg", "average", "median", "ss", "csi", "rs", "lte", "nr",
    "wideband", "pusch", "pucch", "pdsch", "pdcch", "raw", "filtered", "serving", "ant", "antenna",
}  # fmt: skip
_TIME = re.compile(
    r"\b(?:time ?stamps?|date ?time|time|epoch|unix ?time|utc|date|ts|t|elapsed|seconds|hours?|zeit"
    r"|(?:received|created) at)\b"
)
_COUNTER = re.compile(r"(?:slot|sample|frame|step|index|seq|tti|n|no|row)(?: (?:no|number|index|id))?|unnamed index")
_ID = r"(?: ?(?:id|name|no|number|index|addr|address|mac|node))?"
_ENDS = (
    re.compile(rf"(?:src|source|from|tx|sender|transmitter){_ID}"),
    re.compile(rf"(?:dst|dest|destination|to|rx|receiver){_ID}"),
)
LINK_WORDS = "link|imsi|supi|ue|user|device|dev ?eui|dev|terminal|node|sensor|station|sta|client|imei|mac|name"
# One device changes these as it moves, so they name links only where their values overlap in time.
_PASSING_WORDS = "c? ?rnti|node|gateway|gw|cell|pci|e ?nb|g ?nb|bs|ap|bssid|sector|site|anchor|beacon|tag|id"
_SERVING = re.compile(rf"(?:serving )?(?:cell|pci|e ?nb|g ?nb|bs|ap|bssid|sector|site){_ID}")
_LINKS = [re.compile(rf"(?:{word}){_ID}") for word in LINK_WORDS.split("|")]
_PASSING = [re.compile(rf"(?:serving )?(?:{word}){_ID}") for word in _PASSING_WORDS.split("|")]


@lru_cache(maxsize=4096)
def spaced(header: str) -> str:
    """A heading as lower-case words."""
    text = re.sub(
        r"(?i)(?<![a-z])db(m|w)?(?![a-z])|dB(m|W)?(?![a-z])",
        lambda unit: f" {unit[0].lower()} ",
        tidy(header),
    )
    text = re.sub(r"(?<![A-Za-z])mW\b", "mw", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", text).casefold()
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=snr)(?=db)|(?<=sinr)(?=db)", " ", text)))


class Quality(NamedTuple):
    measure: str
    word: str
    unit: str
    label: str  # the heading's other words
    sideline: bool


def stated_unit(header: str, unit_row: str) -> str:
    words = spaced(f"{header} {unit_row}").split()
    return next((UNIT_WORDS[word] for word in reversed(words[1:]) if word in UNIT_WORDS), "")


def quality(header: str, unit_row: str = "") -> Quality | None:
    words = spaced(header)
    for measure, pattern in MEASURES.items():
        if match := pattern.search(words):
            label = " ".join(word for word in pattern.sub("", words).split() if word not in UNIT_WORDS)
            return Quality(
                measure=measure,
                word=match[0],
                unit=stated_unit(header, unit_row),
                label=label,
                sideline=bool(_SIDELINE.search(words)),
            )
    return None


def names_a_link(label: str) -> bool:
    return bool(label) and not _VARIANTS & set(label.split())


def heads_a_link(header: str, unit_row: str = "") -> bool:
    """In wide form, by a unit such as dB or a name such as "ue 1"."""
    return bool(stated_unit(header, unit_row) or re.fullmatch(rf"(?:{LINK_WORDS}) \w+", spaced(header)))


def is_time(header: str) -> bool:
    return bool(_TIME.search(spaced(header))) and not quality(header)


def is_counter(header: str) -> bool:
    return bool(_COUNTER.fullmatch(spaced(header)))


def time_unit(header: str, unit_row: str) -> str:
    words = [*spaced(header).split(), squash(unit_row)]
    return next((word for word in reversed(words) if word in UNITS["time"]), "")


def link_candidates(headers: list[str]) -> list[list[int]]:
    """Columns that may name the links, best first: a source with a destination, then single ids."""
    words = [spaced(header) for header in headers]
    ends = [next((at for at, name in enumerate(words) if end.fullmatch(name)), -1) for end in _ENDS]
    singles = [[at] for pattern in _LINKS for at, name in enumerate(words) if pattern.fullmatch(name)]
    return [ends, *singles] if min(ends) >= 0 else [*singles, *([at] for at in ends if at >= 0)]


def passing_ids(headers: list[str]) -> list[int]:
    """Columns such as a cell's id or an RNTI, best first."""
    return [at for pattern in _PASSING for at, header in enumerate(headers) if pattern.fullmatch(spaced(header))]


def names_cells(header: str) -> bool:
    """Those that serve a device, and that it may leave and come back to."""
    return bool(_SERVING.fullmatch(spaced(header)))


def is_known(header: str) -> bool:
    return bool(quality(header) or is_time(header) or link_candidates([header]))
