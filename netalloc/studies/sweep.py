"""A grid of runs, times seeds: resumable, and the same on any number of workers."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from netalloc.files.reading import PathLike
from netalloc.files.results.journal import CHART, FILES, TABLES, open_journal
from netalloc.files.results.output import write_folder
from netalloc.files.scenarios.named import ScenarioLike, as_scenario
from netalloc.files.tables.write import table_csv
from netalloc.oco.checks import whole
from netalloc.policies.registry import options_digest
from netalloc.sim.run import Progress
from netalloc.studies import running
from netalloc.studies.grid import Study, plan
from netalloc.studies.intervals import half_width_from

_MOST_DRAWN = 2000  # points in the chart
_NO_CHART = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="620" height="40">'
    '<text x="10" y="25">The chart could not be drawn. Its figures are in means.csv.</text></svg>'
)
_AVERAGED = (
    "mean_power_w",
    "energy_j",
    "radiated_energy_j",
    "throughput_bps",
    "joules_per_bit",
    "cost",
    "ratio_to_best_fixed",
)
_TYPES = {
    "seed": "int64",
    "policy": "str",
    "slots": "Int64",
    "objective": "str",
    **dict.fromkeys(_AVERAGED, "float64"),
    "all_met": "boolean",
    "missed": "Int64",
    "worst_margin": "float64",
    "best_fixed_mean_power_w": "float64",
    "best_fixed_throughput_bps": "float64",
    "error": "str",
    "excess_over_best_fixed": "float64",
    "best_fixed_proven": "boolean",
    "sees_present": "boolean",
}


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    seeds: int = 1,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    best_fixed: bool = True,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run every combination of `vary`, for `seeds` seeds from the scenario's own, and return a row a run.

    A key is a setting, `policy`, a policy's option or a link column. A value is a number in the key's unit, or text
    with its own, such as "23 dBm". One such as "x0.5" scales the column. Policies are given as to `compare`.
    The columns are the keys, `seed`, the run's figures, whose names end in their units, and `error` if it failed.

    With `out`, each run is kept in that folder as it finishes, and the same call later does only what is left.
    `jobs` defaults to all cores, and `scheduler` is the address of a Dask scheduler. `best_fixed=False` skips the
    best fixed powers. `progress` is called with a label and the share that is done, from 0 to 1.
    """
    scenario = as_scenario(scenario)
    study = plan(scenario, vary or {}, whole("seeds", seeds, 1), best_fixed)
    jobs = None if jobs is None else whole("jobs", jobs, 1)
    if out is None:
        runs: dict[int, dict[str, Any]] = {}
        running.finish(study, runs, runs.__setitem__, jobs, scheduler, progress)
        return _results(study, runs)
    levels = [[key, [level.shown for level in axis]] for key, axis in study.axes.items()]
    options = options_digest(level.value for level in study.axes.get("policy", ()))
    design = {"vary": levels, "seeds": seeds, "best_fixed": best_fixed, "options": options}
    with open_journal(Path(out), scenario, design) as journal:
        running.finish(study, journal.runs, journal.add, jobs, scheduler, progress)
        results = _results(study, journal.runs)
        summary = means(results)
        tables: list[str | bytes] = [table_csv(results), results.to_parquet(index=False), table_csv(summary)]
        files = dict(zip(TABLES, tables, strict=True))
        files[CHART] = _chart_or_notice(study, summary)
        write_folder(Path(out), FILES, files)
    return results


def _results(study: Study, runs: Mapping[int, dict[str, Any]]) -> pd.DataFrame:
    rows = []
    for index in range(study.runs):
        levels, seed = study.point(index)
        rows.append(runs[index] | {key: level.shown for key, level in levels.items()} | {"seed": seed})
    frame = pd.DataFrame(rows)
    types = _TYPES | dict.fromkeys(_savings(frame), "float64")
    frame = frame.reindex(columns=list(dict.fromkeys([*study.axes, *types])))
    mixed = {key: "str" for key in study.axes if frame[key].dtype == object}
    return frame.astype(mixed | types)


def _savings(frame: pd.DataFrame) -> list[str]:
    """The columns that runs on shared carriers add."""
    return [name for name in frame.columns if name.startswith("saving_against_")]


def means(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each point of a sweep: the means over its seeds, and their 95% intervals."""
    keys = list(results.columns[: list(results.columns).index("seed")])
    point = results.groupby(keys, sort=False, dropna=False).ngroup() if keys else pd.Series(0, results.index)
    done, firsts = results["error"].isna(), ~point.duplicated()
    runs, failed = done.groupby(point).sum(), (~done).groupby(point).sum()
    missed = (done & ~results["all_met"].fillna(True).astype(bool)).groupby(point).any()
    columns: dict[str, Any] = {"runs": runs, "failed": failed, "all_met": (runs > 0) & ~missed}
    for name in (*_AVERAGED, "worst_margin", *_savings(results)):
        values = results[name].where(done).groupby(point)
        columns |= {name: values.mean(), f"{name}_ci95": half_width_from(values.std(), values.count())}
    return results.loc[firsts, keys].set_axis(point[firsts]).join(pd.DataFrame(columns)).reset_index(drop=True)


def _chart_or_notice(study: Study, summary: pd.DataFrame) -> str:
    """Nothing that goes wrong with the chart may fail the sweep."""
    try:
        return _chart(study, summary)
    except Exception as error:
        logging.getLogger(__name__).warning(f"The results are complete, but {CHART} could not be made: {error}")
        return _NO_CHART


def _chart(study: Study, summary: pd.DataFrame) -> str:
    from netalloc.report.charts.studies import curves
    from netalloc.report.charts.style import svg

    keys = sorted(study.axes, key=lambda key: key == "policy") or ["runs"]
    if keys[0] in study.axes and all(level.kind == "scale" for level in study.axes[keys[0]]):
        summary, keys[0] = (
            summary.assign(**{f"{keys[0]}, times": summary[keys[0]].str[1:].astype(float)}),
            f"{keys[0]}, times",
        )
    drawn, title = summary, ""
    if len(summary) > _MOST_DRAWN:  # every nth point would fall in step with the grid
        drawn = summary.sample(_MOST_DRAWN, random_state=0).sort_index()
        title = f"A sample of {_MOST_DRAWN:,} of the {len(summary):,} points"
    chart = curves(drawn, keys[0], study.scenario.metric, keys[1:])
    return svg(chart.properties(title=title) if title else chart)
