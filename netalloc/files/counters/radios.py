"""Each unit's kind of radio, and its configuration."""

from collections import Counter
from typing import NamedTuple

import pandas as pd

from netalloc.errors import count
from netalloc.files.counters.loads import Counters
from netalloc.files.counters.names import CONFIGURATION, Units, joined, units_of


class Radios(NamedTuple):
    """`table` has a row for each of the `units`: its number of `cells`, its `kind` and its `configuration`."""

    units: Units
    table: pd.DataFrame


def _kind(of_cells: list[str]) -> str:
    if not any(of_cells):
        return count(len(of_cells), "cell")
    named = Counter(kind or "unlisted" for kind in of_cells)
    return " + ".join(f"{kind} × {cells}" if cells > 1 else kind for kind, cells in sorted(named.items()))


def radios_of(counters: Counters, per: str | None = None) -> Radios:
    """`per` is the role that is metered. Units with no kind of radio are of a kind if they have as many cells."""
    units = units_of(counters.keys, per)
    facts = counters.facts
    if counters.keys.columns[-1] in ("cell", "carrier"):  # further rows are then changes, and not further cells
        facts = facts.sort_values(list(facts.columns)).groupby(level=0).first()
    members: list[list[tuple[str, str]]] = [[] for _ in units.names]
    for unit, *radio in zip(units.of_cell[facts.index], facts["radio_type"], joined(facts, CONFIGURATION), strict=True):
        members[unit].append(tuple(radio))
    table = {
        "cells": [len(own) for own in members],
        "kind": [_kind([kind for kind, _ in own]) for own in members],
        "configuration": [str(sorted(own)) for own in members],
    }
    return Radios(units, pd.DataFrame(table))
