"""A carrier as tables write it: a frequency, an EARFCN, an NR-ARFCN, or a name such as B20; and where it points."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from netalloc.errors import quote
from netalloc.files.quantities import split_quantity, tidy, to_si

# TS 36.101, table 5.7.3-1. A band's first downlink EARFCN, its lowest frequency and its width, in MHz.
# fmt: off
_LTE = {
    1: (0, 2110, 60), 2: (600, 1930, 60), 3: (1200, 1805, 75), 4: (1950, 2110, 45), 5: (2400, 869, 25),
    7: (2750, 2620, 70), 8: (3450, 925, 35), 9: (3800, 1844.9, 35), 10: (4150, 2110, 60), 11: (4750, 1475.9, 20),
    12: (5010, 729, 17), 13: (5180, 746, 10), 14: (5280, 758, 10), 17: (5730, 734, 12), 18: (5850, 860, 15),
    19: (6000, 875, 15), 20: (6150, 791, 30), 21: (6450, 1495.9, 15), 24: (7700, 1525, 34), 25: (8040, 1930, 65),
    26: (8690, 859, 35), 27: (9040, 852, 17), 28: (9210, 758, 45), 29: (9660, 717, 11), 30: (9770, 2350, 10),
    31: (9870, 462.5, 5), 32: (9920, 1452, 44), 33: (36000, 1900, 20), 34: (36200, 2010, 15), 38: (37750, 2570, 50),
    39: (38250, 1880, 40), 40: (38650, 2300, 100), 41: (39650, 2496, 194), 42: (41590, 3400, 200),
    43: (43590, 3600, 200), 46: (46790, 5150, 775), 48: (55240, 3550, 150), 65: (65536, 2110, 90),
    66: (66436, 2110, 90), 67: (67336, 738, 20), 70: (68336, 1995, 25), 71: (68586, 617, 35),
}
# fmt: on
_SPANS_MHZ = {band: (low, low + width) for band, (_, low, width) in _LTE.items()}
_SPANS_MHZ |= {77: (3300, 4200), 78: (3300, 3800), 79: (4400, 5000)}
_NR_RASTER = ((2_016_667, 24_250.08, 0.06), (600_000, 3000, 0.015), (0, 0, 0.005))  # TS 38.104, table 5.4.2.1-1
# A round frequency names a band whose downlink lies so far below or above it: 3300 to 3800 is "3500", and 803 is "700".
_ROUND_SPAN = (0.94, 1.15)
_ROUND_MHZ = (450, 600, 700, 800, 850, 900, 1400, 1500, 1700, 1800, 1900, 2000, 2100, 26_000, 28_000, 39_000)
_TECHNOLOGIES = {"nr": r"\b(?:nr|5g|n\d)", "lte": r"\b(?:lte|4g|l ?\d)", "older": r"\b(?:gsm|umts|w?cdma|[23]g|[gu]\d)"}
_BAND = re.compile(r"(?:(?:[2-5]g|[a-z]+)[ _-]*)*?(\d+(?:\.\d+)?(?:e\+?\d+)?)(?: ?\(.*\))?")
_COMPASS = dict(zip(("n", "ne", "e", "se", "s", "sw", "w", "nw"), map(str, range(0, 360, 45)), strict=True))
LOWEST_HZ = 4e8
HIGHEST_HZ = 1e11
FIELDS = ("earfcn", "nrarfcn", "arfcn", "frequency", "band", "technology", "bandwidth")


class Band(NamedTuple):
    frequency_hz: float
    bandwidth_hz: float | None = None
    technology: str | None = None  # lte, nr or older

    @property
    def is_nr(self) -> bool:
        """A carrier above 3 GHz is NR, unless it is said to be LTE."""
        return self.technology == "nr" or (self.technology != "lte" and self.frequency_hz > 3e9)


def usual_bandwidth_hz(frequency_hz: float) -> float:
    if frequency_hz < 1e9:
        return 10e6
    return 20e6 if frequency_hz <= 3e9 else 100e6


def technology_of(text: str) -> str | None:
    """None if it names none, or several."""
    named = [name for name, words in _TECHNOLOGIES.items() if re.search(words, text.casefold())]
    if not named and re.match(r"(?i)\s*b\d", text):  # NR's bands are written n20, and LTE's B20
        return "lte"
    return named[0] if len(named) == 1 else None


def _from_channel(text: str, technology: str) -> Band:
    number = float(split_quantity(text, "," if "." in text else ".")[0])
    if technology == "nr":
        mhz = next((low + step * (number - first) for first, low, step in _NR_RASTER if number >= first), 0)
    else:
        in_band = (
            low + (number - first) / 10 for first, low, width in _LTE.values() if 0 <= number - first < 10 * width
        )
        mhz = next(in_band, 0)
    if mhz * 1e6 < LOWEST_HZ:
        raise ValueError(f"{quote(text)} is no downlink channel that is known.")
    return Band(round(mhz * 1e6), None, technology)


def _named(text: str, is_band: bool) -> list[tuple[Band, float, float]]:
    """The carriers that one cell names, each with the lowest and highest frequency in MHz that it may stand for."""
    listed, unit = re.findall(r"^(.*?) ?([kmg]?hz)?$", tidy(text).casefold())[0]
    if unit != "ghz":
        listed = re.sub(r"^(\d)[,.' ](\d{3}(?:[.,]\d)?)$", r"\1\2", listed)
    if unit or not is_band:  # 1846,7 is one frequency, and 800,900 are two
        listed = re.sub(r"^(\d+),(\d\d?)$|^(\d+(?<![05]0)),(\d+)$", r"\1\3.\2\4", listed)
    found = []
    for part in filter(None, map(str.strip, re.split(r"[/&|;,]|(?<!\de)\+", listed))):
        match = _BAND.fullmatch(re.sub(r" ?[kmg]?hz", "", part))
        number = float(match[1]) if match else 0
        if re.fullmatch(r"[lgu]\d\d?", part):  # L7 may be band 7, or 700 MHz
            number = 0
        if is_band and number in _SPANS_MHZ and not unit:
            low, high = _SPANS_MHZ[int(number)]
            mhz = (low + high) / 2
        else:
            in_unit = "hz" if number >= LOWEST_HZ else "ghz" if number % 1 and number < 7 else "mhz"
            mhz = to_si(str(number), "frequency", unit or in_unit) / 1e6
            low, high = (mhz * ratio for ratio in _ROUND_SPAN)
            is_downlink = any(start <= mhz <= stop for start, stop in _SPANS_MHZ.values())
            if not (unit or is_downlink or mhz in _ROUND_MHZ):  # then it may be an EARFCN, as 6300 is
                mhz = 0
        if not LOWEST_HZ <= mhz * 1e6 <= HIGHEST_HZ:
            raise ValueError(
                f"{quote(part)} is no band or downlink frequency that is known. If the column holds channel numbers, "
                "give --rename 'HEADING=EARFCN'. Write a frequency with its unit, in the cell or the heading."
            )
        found.append((Band(round(mhz * 1e6), None, technology_of(part)), low, high))
    return found


def _with_bandwidth(band: Band, text: str) -> Band:
    """A bare number is in MHz only if the carrier can be that wide. Otherwise it may be a count of blocks."""
    if not text:
        return band
    try:
        number, unit = split_quantity(text)
        bandwidth_hz = to_si(text, "frequency", "mhz")
    except ValueError:
        number, unit, bandwidth_hz = Decimal(0), "", 0
    is_possible = float(number) in (1.4, 3, 5, 10, 15, 20) or (band.is_nr and number % 5 == 0)
    if not (unit or is_possible) or not 1e5 <= bandwidth_hz <= 2e9:
        raise ValueError(
            f"{quote(text)} is not the bandwidth of such a carrier. Give its unit with --rename "
            "'HEADING=bandwidth (MHz)'. For resource blocks or codes, put this in a mapping's columns: "
            'bandwidth_mhz = { from = "HEADING", values = { 25 = 5, 50 = 10, 75 = 15, 100 = 20 } }'
        )
    return band._replace(bandwidth_hz=bandwidth_hz)


@lru_cache(maxsize=4096)
def carriers_in(
    earfcn: str, nrarfcn: str, arfcn: str, frequency: str, band: str, technology: str, bandwidth: str
) -> list[Band]:
    """From a row's cells under the FIELDS. A channel number is the most exact, then a frequency, then a band's name.

    A cell that cannot be read, or that contradicts another, is a ValueError.
    """
    stated = technology_of(f"{technology} {band}")
    channels = {"lte": earfcn, "nr": nrarfcn}
    if arfcn and not stated:
        raise ValueError(f"the channel {quote(arfcn)} may be of any technology. Name its column EARFCN or NR-ARFCN.")
    channels[stated or ""] = channels.get(stated or "") or arfcn
    found = [_from_channel(text, kind) for kind, text in channels.items() if text and stated != "older"]
    if re.search(r"\d{3}", technology):  # as in LTE 800
        band = band or technology
    for text, is_band in ((frequency, False), (band, True)):
        named = _named(text, is_band)
        for exact in found if named else ():
            if not any(low <= exact.frequency_hz / 1e6 <= high for _, low, high in named):
                raise ValueError(
                    f"{quote(text)} contradicts the row's {exact.frequency_hz / 1e6:g} MHz. Mend one of them, or "
                    "leave a column out with --rename 'HEADING='."
                )
        found = found or [one for one, _, _ in named]
    return [_with_bandwidth(one._replace(technology=one.technology or stated), bandwidth) for one in found]


def azimuths_in(text: str) -> list[float | None]:
    """0/120/240 is three directions. None is an antenna with no direction."""
    if re.match(r"(?i)omni", text):
        return [None]
    parts = re.split(r"[/;|&+ ]+|,(?!\d°?$)(?<=\d,)|(?<=\d)-", text.casefold().strip("[]() "))
    found = [to_si(_COMPASS.get(part, part), "angle") for part in parts if part]
    if any(abs(angle) > 360 or angle == -1 for angle in found):
        raise ValueError(f"{quote(text)} is no azimuth.")
    return [angle % 360 for angle in found]
