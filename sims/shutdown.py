"""Carrier shutdown on real loads: `python -m sims.shutdown FILE`, for hourly counters with one sector a site.

Each of the file's stamps is the end of its hour.
The controller's constants were chosen on every other site, from the first by name.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from netalloc import Profile, shutdown
from netalloc.model.daily import one_day
from netalloc.report.shutdown import Shutdown
from sims import output
from sims.sectors import UNLIKE, made_up

LIMITS = (0.01, 0.002)
DRAWS = 100
Rows = Iterator[tuple[str, ...]]


def replayed(rows: pd.DataFrame, limit: float, price: Profile | None = None) -> Shutdown:
    with tempfile.TemporaryDirectory() as folder:
        rows.to_parquet(path := Path(folder) / "counters.parquet")
        return shutdown(path, limit, price=price, rename={"time": "start"})


def _figures(policy: pd.Series) -> str:
    return f"{policy['off_share']:.1%}; {policy['congested_share']:.3%}; {policy['saved_share']:.1%}"


def policies(rows: pd.DataFrame) -> Rows:
    tables = [replayed(rows, limit).policies for limit in LIMITS]
    for at, name in enumerate(tables[0]["policy"]):
        yield name, *(_figures(table.iloc[at]) for table in tables), f"{tables[0]['switches_a_day'][at]:.1f}"


def doubled(rows: pd.DataFrame) -> pd.DataFrame:
    middle = rows["time"].min() + pd.Timedelta("84h")
    return rows.assign(load=rows["load"].mask(rows["time"] >= middle, np.minimum(2 * rows["load"], 1)))


def parts(rows: pd.DataFrame) -> Rows:
    sites, rng = np.unique(rows["site"]), np.random.default_rng(0)
    cases = {
        "the half that chose the constants": rows[rows["site"].isin(sites[::2])],
        "the other half": rows[rows["site"].isin(sites[1::2])],
        "a tenth of the rows removed at random": rows[rng.random(len(rows)) > 0.1],
        "traffic doubled from hour 84": doubled(rows),
        "made up: 200 sectors, by quarter hours": made_up(200, step="15min"),
        "made up: 200 sectors of one to four unlike carriers": made_up(200, layouts=UNLIKE),
    }
    for name, part in cases.items():
        tables = (replayed(part, limit).policies for limit in LIMITS)
        yield name, *(f"{_figures(table.iloc[0])} ({table['saved_share'][2]:.1%})" for table in tables)


def priced(rows: pd.DataFrame) -> Rows:
    """The cost that is saved, against that of a schedule which was made with no price."""
    hours = np.arange(24)
    tariffs = {"3 times as dear from 07:00 to 22:00": 1 + 2 * ((hours >= 7) & (hours < 22))}
    tariffs["25 times as dear from 12:00 to 18:00"] = 1 + 24 * (hours // 6 == 2)
    plain = {limit: replayed(rows, limit) for limit in LIMITS}
    for name, prices in tariffs.items():
        gains = []
        for limit, found in plain.items():
            starts = found.over_time["time"].dt.hour
            cost = replayed(rows, limit, one_day(prices)).policies["saved_cost"][0]
            gains.append(f"{cost / (found.over_time['saved_kwh'] @ prices[starts]) - 1:+.1%}")
        yield name, *gains


def recovery(rows: pd.DataFrame) -> Rows:
    """After traffic doubles."""
    for limit in LIMITS:
        after = replayed(doubled(rows), limit).over_time[84:].reset_index()
        over = np.flatnonzero(after["queue"] > 0)
        shares = (part["congested"].sum() / part["sectors"].sum() for part in (after[:24], after[24:48], after[48:]))
        back = "not by the end" if after["queue"].iloc[-1] > 0 else f"{over.max(initial=-1) + 1} h"
        yield f"{limit:.1%}", *(f"{share:.3%}" for share in shares), back


def few(rows: pd.DataFrame) -> Rows:
    sites, rng = np.unique(rows["site"]), np.random.default_rng(0)
    for size in (20, 3):
        drawn = [rows[rows["site"].isin(rng.choice(sites, size, replace=False))] for _ in range(DRAWS)]
        for limit in LIMITS:
            ours = pd.DataFrame(replayed(part, limit).policies.iloc[0] for part in drawn)
            worst, broke = ours["congested_share"].max(), (~ours["within_limit"]).sum()
            yield str(size), f"{limit:.1%}", f"{ours['off_share'].mean():.1%}", f"{worst:.3%}", f"{broke} of {DRAWS}"


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    rows = pd.read_csv(sys.argv[1], parse_dates=["time"])
    rows["time"] -= pd.Timedelta("1h")
    limits = [f"at most {limit:.1%}" for limit in LIMITS]
    output.rows("shutdown", ["policy", *limits, "switches a day"], policies(rows))
    output.rows("shutdown-parts", ["counters", *limits], parts(rows))
    output.rows("shutdown-doubled", ["limit", "first day", "second day", "later", "queue back"], recovery(rows))
    output.rows("shutdown-priced", ["price", *limits], priced(rows))
    output.rows("shutdown-few", ["sectors", "limit", "mean time off", "most congested", "over the limit"], few(rows))


if __name__ == "__main__":
    main()
