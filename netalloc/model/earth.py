"""Positions in degrees, on the WGS 84 ellipsoid. Arrays end in an axis of (latitude, longitude) or (east, north)."""

import re

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Floats

_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3
_ANGLE = r"([-+]?\d+(?:[.,]\d+(?:e[-+]\d\d?(?![.,]?\d))?)?)\s*°?\s*([NSEW]?)"
_PAIR = re.compile(rf"[(\[]?\s*{_ANGLE}\s*(?:;|,|\s)\s*{_ANGLE}\s*[)\]]?", re.IGNORECASE)
_EAST_FIRST = re.compile(
    r"""(?:(?:SRID=4326;)?POINT\s*Z?\s*|.*"coordinates"\s*:\s*)([(\[][^)\]]*[)\]]).*""", re.IGNORECASE | re.DOTALL
)
_ALTITUDE = re.compile(r"([-\d.]+[,\s]+[-\d.]+)[,\s]+[-\d.]+\s*[)\]]")
_PART = r"[0-5]?\d(?:[.,]\d+)?"  # minutes or seconds
_TICK = "['\u2032\u2019]"
_SEXAGESIMAL = re.compile(
    rf"""(?<![\d.])(?P<degrees>\d{{1,3}})(?:
        \s*[°º]\s*(?P<minutes>{_PART})\s*{_TICK}(?:\s*(?P<seconds>{_PART})\s*(?:["″”]|{_TICK}{{2}}|(?=[NSEW;]|,\s|$)))?
        | [:\ ](?P<bare_minutes>[0-5]?\d)[:\ ](?P<bare_seconds>{_PART})(?=\s*[NSEW])
    )(?!\d)""",
    re.VERBOSE,
)
_LETTER_FIRST = re.compile(r"([NSEW])\s*([^NSEW;]*[^NSEW;,\s])")


def _centred_m(degrees: Floats) -> Floats:
    lat, lon = np.radians(np.moveaxis(degrees, -1, 0))
    normal_m = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.asarray(normal_m[..., None] * np.stack(axes, axis=-1))


def apart_m(origin: ArrayLike, point: ArrayLike) -> Floats:
    """How far east and north of the origin a point lies, along the ground."""
    origin, point = np.asarray(origin, float), np.asarray(point, float)
    x, y, z = np.moveaxis(_centred_m(point) - _centred_m(origin), -1, 0)
    lat, lon = np.radians(np.moveaxis(origin, -1, 0))
    east, north = np.cos(lon) * y - np.sin(lon) * x, np.cos(lat) * z - np.sin(lat) * (np.cos(lon) * x + np.sin(lon) * y)
    arc_m = 2 * _RADIUS_M * np.arcsin(np.minimum(np.sqrt(x * x + y * y + z * z) / (2 * _RADIUS_M), 1))
    return np.asarray(np.stack([east, north], axis=-1) * (arc_m / np.maximum(np.hypot(east, north), 1e-9))[..., None])


def degrees_at(origin: Floats, offset_m: Floats) -> Floats:
    """The inverse of `apart_m`, within some hundreds of kilometres."""
    per_m = np.degrees(1 / _RADIUS_M) / np.stack([np.ones_like(origin[..., 0]), np.cos(np.radians(origin[..., 0]))], -1)
    point = origin + 0 * offset_m
    for _ in range(6):
        point = point + (offset_m - apart_m(origin, point))[..., ::-1] * per_m
    return np.stack([point[..., 0], (point[..., 1] + 180) % 360 - 180], axis=-1)


def middle(points: Floats) -> Floats:
    """Of many points, even about the date line."""
    lon = np.radians(points[:, 1])
    return np.array([np.median(points[:, 0]), np.degrees(np.arctan2(np.median(np.sin(lon)), np.median(np.cos(lon))))])


def _decimal_degrees(angle: re.Match[str]) -> str:
    minutes, seconds = (
        float((angle[part] or angle[f"bare_{part}"] or "0").replace(",", ".")) for part in ("minutes", "seconds")
    )
    return f"{int(angle['degrees']) + minutes / 60 + seconds / 3600:.9f}"


def _signed(angle: str, letter: str) -> float:
    degrees = float(angle.replace(",", "."))
    if degrees < 0 and letter in ("N", "E"):
        raise ValueError(f"has an angle that is both negative and {letter}. Keep the sign or the letter.")
    return -abs(degrees) if letter in ("S", "W") else degrees


def parse_point(text: str) -> tuple[float, float]:
    """From "latitude, longitude". Compass letters settle the order, and WKT and GeoJSON put the longitude first.

    An angle may have minutes and seconds, as in 48°51'24"N.
    """
    east_first = _EAST_FIRST.fullmatch(text.strip())
    pair = (_ALTITUDE.sub(r"\1)", east_first[1]) if east_first else text).strip().replace("−", "-")
    pair = _LETTER_FIRST.sub(r"\2\1", pair) if _LETTER_FIRST.match(pair) else pair
    pair = _SEXAGESIMAL.sub(_decimal_degrees, pair)
    if not (found := _PAIR.fullmatch(re.sub(r"(?<=\d),(?=[-+]?\d+\.)", ", ", pair))) or re.fullmatch(
        r"[-+]?\d+,\d+", pair
    ):
        raise ValueError(
            "is not a position. Write the latitude and then the longitude, as in 48.85, 2.35 or 48°51'N 2°21'E."
        )
    letters = found[2].upper(), found[4].upper()
    if set(letters) in ({"N", "S"}, {"E", "W"}) or letters[0] == letters[1] != "":
        raise ValueError("needs one angle that is N or S, and one that is E or W.")
    one, other = _signed(found[1], letters[0]), _signed(found[3], letters[1])
    return (other, one) if east_first or letters[0] in ("E", "W") or letters[1] in ("N", "S") else (one, other)


def fault(lat: float, lon: float) -> str | None:
    """Why a position cannot be right."""
    if abs(lat) > 90:
        return f"a latitude of {lat:g} is impossible." + (
            " Are latitude and longitude swapped?" if abs(lon) <= 90 and abs(lat) <= 180 else " Give degrees."
        )
    if abs(lon) > 180:
        return f"a longitude of {lon:g} is impossible. Give degrees from -180 to 180."
    return (
        "0, 0 is in the Atlantic, and usually stands for no position. Give the real one." if lat == lon == 0 else None
    )
