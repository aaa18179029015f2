"""A result from the folder that `save_result` wrote."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netalloc.errors import InputError, quote
from netalloc.files.reading import PathLike, from_path
from netalloc.files.results.output import RESULT_TABLES
from netalloc.files.scenarios.load import load_scenario
from netalloc.files.tables.escaping import unguard
from netalloc.result import FORMAT, Baseline, BestFixed, Guarantee, History, Result, Service
from netalloc.sim.policy import Bound

_TEXT = ("link", "site", "channel", "carrier", "name", "kind", "unit", "status", "obstacle")
_FIGURES = ("policy", "slots", "seed", "mean_power_w", "energy_j", "throughput_bps", "cost")
_LATER_FIGURES = ("floor_energy_j", "least_energy_j", "sees_present")


def load_result(folder: PathLike) -> Result:
    """The `Result` that `save_result` or `--out` kept in a folder. Nothing is run again.

    The folder does not hold `record`, `best_fixed_powers` and `best_turns`, which are None, or `history.site_price`,
    which is NaN. Its `explanation` and `warnings` are among the `notes`.
    """
    folder = Path(folder)
    if not (folder / "summary.json").is_file():
        raise InputError(
            f"{folder}: it has no summary.json. Name a folder that save_result or `run --out` wrote. "
            "If the writing was cut short, run it again."
        )
    try:
        return _result(folder, json.loads(from_path(folder / "summary.json").data))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder}: this is not a run's result ({type(error).__name__}: {error}).") from None


def _result(folder: Path, summary: dict[str, Any]) -> Result:
    if summary["format"] != FORMAT:
        raise InputError(f"{folder}: it has format {quote(summary['format'])}, and this netalloc reads {FORMAT}.")
    tables: dict[str, Any] = {
        name: _table(folder / f"{name}.csv", summary.get(name))
        for name in RESULT_TABLES
        if name not in ("carriers", "turns") or summary.get(name)
    }
    scenario = load_scenario(folder / "scenario.toml")
    ran = scenario.slots, scenario.settings.seed, scenario.settings.objective, [link.name for link in scenario.links]
    if ran != (summary["slots"], summary["seed"], summary["objective"], tables["links"]["link"].tolist()):
        raise InputError(f"{folder}: scenario.toml is not that of the run beside it. Has it been edited?")
    guarantee = summary["guarantee"]
    return Result(
        scenario=scenario,
        **{name: summary[name] for name in _FIGURES},
        **{name: summary[name] for name in _LATER_FIGURES if name in summary},
        **tables,
        best_fixed=summary["best_fixed"] and BestFixed(**summary["best_fixed"]),
        baselines={name: Baseline(**figures) for name, figures in summary.get("baselines", {}).items()},
        service=Service(**_numbers(summary["service"], "coverage")) if summary.get("service") else None,
        history=_history(folder, len(scenario.links), len(tables["sites"])),
        guarantee=Guarantee(**guarantee | {"bounds": tuple(Bound(**_numbers(one)) for one in guarantee["bounds"])}),
        notes=tuple(summary["notes"]),
        warnings=(),
        record=None,
    )


def _numbers(fields: dict[str, Any], optional: str = "") -> dict[str, Any]:
    """JSON has null for a number that is not finite."""
    return {name: np.nan if value is None and name != optional else value for name, value in fields.items()}


def _table(path: Path, rows: list[dict[str, Any]] | None) -> pd.DataFrame:
    """A name stays text, even if it is 007 or NA. The summary's `rows` tell empty text from none, which CSV cannot."""
    data = io.BytesIO(from_path(path).data)
    frame = pd.read_csv(data, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""])
    for name in set(_TEXT) & set(frame.columns):
        cells = [row[name] for row in rows] if rows else frame[name].fillna("").map(unguard)
        frame[name] = pd.Series(cells, dtype="str")
    return frame.rename(columns=unguard)


def _history(folder: Path, links: int, sites: int) -> History:
    series = pd.read_parquet(io.BytesIO(from_path(folder / "link_series.parquet").data))
    arrays = {str(name): series[name].to_numpy().reshape(-1, links) for name in series if name != "link"}
    ends = arrays.pop("slot")[:, 0]
    for name in ("late_bps", "haste"):
        arrays.setdefault(name, np.zeros((len(ends), 0)))
    return History(edges=np.append(0, ends), site_price=np.full((len(ends), sites), np.nan), **arrays)
