"""The names of sites, units, sectors and cells, and what else a table says of each cell."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Ints
from netalloc.errors import InputError, listing
from netalloc.files import bands
from netalloc.files.quantities import folded
from netalloc.files.tables.table import Column, Table

# From the widest role to the narrowest, each with the fields that may give it.
ROLES = {
    "site": ("site", "site_id", "enodeb", "enodeb_id"),
    "unit": ("unit",),
    "sector": ("sector",),
    "cell": ("cell", "eci", "cell_id"),
}
_CARRIER = bands.FIELDS[:5]  # tells a sector's cells apart, if they have no names
CONFIGURATION = (*bands.FIELDS, "chains", "max_power", "transmission_mode", "vendor")
FACTS = (*CONFIGURATION, "azimuth", "radio_type")


class Units(NamedTuple):
    names: list[str]  # sorted
    of_cell: Ints
    roles: list[str]  # that make up a name, the unit's own last


def key_columns(table: Table) -> dict[str, Column]:
    """The column of each role that the table has, the widest first."""
    found = {role: table.find(*fields) for role, fields in ROLES.items()}
    if not found["cell"]:
        found["carrier"] = table.find(*_CARRIER)
    if not any(found.values()):
        found["unit"] = table.find("meter")
    return {role: column for role, column in found.items() if column}


def facts_in(table: Table, fields: Iterable[str] = FACTS) -> pd.DataFrame:
    """A column of text for each of the fields. A frequency carries its unit."""
    facts = {}
    for field in fields:
        column = table.find(field)
        unit = f" {column.unit}" if column and field in bands.FIELDS and column.unit else ""
        cells = map(folded, table.texts(column)) if field != "radio_type" else table.texts(column)
        facts[field] = [cell + unit if cell[-1:].isdigit() else cell for cell in cells]
    return pd.DataFrame(facts)


def joined(keys: pd.DataFrame, roles: Iterable[str]) -> list[str]:
    return ["/".join(parts) for parts in zip(*(keys[role].tolist() for role in roles), strict=True)]


def naming_roles(keys: pd.DataFrame) -> list[str]:
    """The fewest of the narrowest roles that tell the rows apart, as "B_1/Cell0" does where every site has a Cell0."""
    roles = list(keys.columns)
    tails = (roles[first:] for first in reversed(range(len(roles))))
    return next(tail for tail in tails if not keys.drop_duplicates().duplicated(tail).any())


def units_of(keys: pd.DataFrame, per: str | None = None) -> Units:
    """Cells by the thing that is metered. That is the role `per` if they have it, or else their unit or their site."""
    role = next((role for role in (per, "unit", "site") if role in keys), keys.columns[-1])
    within = keys if role == keys.columns[-1] else keys[[one for one in keys if one in ("site", role)]]
    roles = naming_roles(within)
    of_cell, names = pd.factorize(np.array(joined(keys, roles), object), sort=True)
    return Units(names=list(names), of_cell=of_cell.astype(np.int64), roles=roles)


def no_match(one: str, names: list[str], other: str, others: list[str], role: str) -> InputError:
    return InputError(
        f"{other} lacks the {role} {listing(names)}, which {one} has. It has {listing(others)}. Spell them alike, or "
        f"name the column that the files share, with --rename 'HEADING={role}'."
    )


def with_cells(table: Table, keys: pd.DataFrame, cells: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `keys` with the roles that a table of `cells` adds, and the FACTS that it gives, by each cell's position."""
    theirs = pd.DataFrame({role: cells.texts(column) for role, column in key_columns(cells).items()})
    if not (shared := [role for role in keys.columns if role in theirs]):
        raise cells.lacks(f"the {keys.columns[-1]}", keys.columns[-1])
    names = joined(theirs, shared)
    theirs = theirs.join(facts_in(cells)).set_index(pd.Index(map(folded, names))).drop_duplicates()
    ours = pd.DataFrame({"key": map(folded, joined(keys, shared))})
    lacking = keys.index[~ours["key"].isin(theirs.index)].tolist()
    if len(lacking) == len(keys) or (lacking and theirs.columns.difference([*keys, *FACTS]).size):
        unlisted = joined(keys.loc[lacking], shared)
        raise no_match(table.name, unlisted, cells.name, names, shared[-1])
    if "cell" in shared and (twice := theirs.index.duplicated()).any():
        raise InputError(f"{cells.name}: {listing(theirs['cell'][twice])} is described twice, and differently.")
    if lacking:
        table.warnings.append(f"{cells.name} lacks {listing(lacking)}, whose kind of radio is then not known.")
    listed = ours.join(theirs, on="key").fillna("")
    by_cell = listed.groupby(level=0)
    added = {
        role: by_cell[role].first().to_numpy()
        for role in ROLES
        if role in listed and by_cell[role].nunique().max() == 1
    }
    keys = keys.assign(**{role: own for role, own in added.items() if role not in keys})
    roles = [role for role in (*ROLES, "carrier") if role in keys]
    return keys[roles], listed[[fact for fact in FACTS if listed[fact].any()]]
