"""A TOML scenario's own site types."""

from typing import Any

from netalloc.errors import InputError
from netalloc.files.scenarios.entries import Findings, build, mapping_entry
from netalloc.files.scenarios.toml_sections import keyed
from netalloc.model import SiteType, SleepState


def read_site_types(name: str, given: Any) -> list[SiteType]:
    """Keys follow the rules for columns, so they may carry any sensible unit."""
    findings, types = Findings(), []
    for label, figures in keyed(f"{name}, [site_types]", given).items():
        place = f"{name}, [site_types.{label}]"
        figures = {"name": label} | keyed(place, figures)
        if not isinstance(states := figures.pop("states", []), list):
            raise InputError(f"{place}: write each state as [[site_types.{label}.states]].")
        rows = [mapping_entry(SleepState, f"{place}, state {at}", one, findings) for at, one in enumerate(states, 1)]
        entry = mapping_entry(SiteType, place, figures, findings)
        entry.fields["states"] = tuple(state for _, state in build(SleepState, rows, findings))
        types += [site_type for _, site_type in build(SiteType, [entry], findings)]
    if findings.problems:
        raise findings.error()
    return types
