"""Speed and memory, side by side in one run, on one thread. Name parts to run only those, or `quick`."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netalloc import (
    Controller,
    Link,
    Profile,
    Scenario,
    day,
    fit,
    hexagonal,
    load_example,
    load_trace,
    simulate,
    sweep,
)
from netalloc.control.tuning import Stages
from netalloc.files.counters.loads import read_counters
from netalloc.files.scenarios.examples import example_paths
from netalloc.files.scenarios.save import save_to_edit
from netalloc.files.tables.reader import Reader
from netalloc.studies.demand import USUAL_LOAD
from netalloc.studies.shutdown import shutdown
from sims import output, radios, references, sectors
from sims.ablation import with_stages
from sims.city import town
from sims.misses import misses, raised
from sims.turns import scattered

Rows = Iterator[tuple[str, str]]


def seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The best time of each, taking turns so that a busy moment hits all alike."""

    def once(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return [min(times) for times in zip(*([once(work) for work in works] for _ in range(repeats)), strict=True)]


def network(links: int, bands: int = 1) -> Scenario:
    return Scenario(links=tuple(Link(path_loss_db=90 + i % 30, target_bps=1e6, bands=bands) for i in range(links)))


def speed(sizes: tuple[int, ...] = (8, 70, 1000)) -> Rows:
    slots, run = 100_000, partial(simulate, best_fixed=False)
    for links in sizes:
        rivals = partial(references.plain_loop, links, slots // 10), partial(references.floor, links, slots)
        ours, plain, floor = seconds(partial(run, network(links), slots), *rivals, repeats=3 if links > 100 else 7)
        yield (
            f"{links:,} links, {slots:,} slots",
            f"{links * slots / ours / 1e6:.0f} million link-slots/s; {10 * plain / ours:.1f} × the plain loop; "
            f"{floor / ours:.2f} of the floor",
        )
    if crrm := references.crrm():
        ours, theirs = seconds(partial(run, load_example("seven-cells"), 20_000), partial(crrm, 2000))
        yield (
            "7 cells, 70 users, 20,000 slots",
            f"{1.4 / ours:.0f} million user-slots/s; {10 * theirs / ours:.0f} × CRRM",
        )
    else:
        yield "7 cells, 70 users", "not measured: pip install crrm"


def _streets(**fields: Any) -> Scenario:
    one = Link(distance_m=100, path_loss_model="uma", frequency_hz=2e9, target_bps=1e6, **fields)
    return Scenario(links=tuple(one.replace(distance_m=100 + 3 * at) for at in range(70)))


def channels() -> Rows:
    cases: dict[str, dict[str, Any]] = {
        "moving at 3 m/s, with its Doppler shift": {"rx_vy_mps": 3},
        "Doppler shift of 30 Hz": {"doppler_hz": 30},
        "Rician fading": {"fading": "rician", "k_factor_db": 6},
        "Nakagami fading with that Doppler shift": {"fading": "nakagami", "nakagami_m": 2, "doppler_hz": 30},
    }
    runs = (partial(simulate, _streets(**fields), 20_000, best_fixed=False) for fields in ({}, *cases.values()))
    still, *others = seconds(*runs)
    for name, time_s in zip(cases, others, strict=True):
        yield f"70 links, {name}", f"{time_s / still:.1f} × the time of i.i.d. Rayleigh"


def live() -> Rows:
    gains = np.random.default_rng(0).exponential(1e-10, (10_000, 8))

    def loop() -> None:
        controller = Controller(network(8))
        for gain in gains:
            controller.decide()
            controller.observe(gain)

    ours, plain = seconds(loop, partial(references.plain_loop, 8, len(gains)))
    yield "a live `decide` and `observe`, 8 links", f"{ours / plain:.1f} × a slot of the plain loop"


def environment() -> Rows:
    try:
        import gymnasium
        import mobile_env  # noqa: F401  (it registers its environments)
    except ImportError:
        yield "a step of the environment", "not measured: pip install mobile-env"
        return
    from netalloc.envs import AllocationEnv

    def step_s(env: Any) -> float:
        env.reset(seed=0)
        env.action_space.seed(0)
        actions = [env.action_space.sample() for _ in range(100)]  # the length of mobile-env's episodes
        return seconds(lambda: [env.step(action) for action in actions], repeats=1)[0] / len(actions)

    for size, cells, users in (("small", 3, 5), ("medium", 7, 15), ("large", 13, 30)):
        rival = gymnasium.make(f"mobile-{size}-central-v0").unwrapped
        env = AllocationEnv(hexagonal(cells, users, shared=True), 100)
        ours, theirs = np.min([(step_s(env), step_s(rival)) for _ in range(100 // users)], axis=0)
        yield (
            f"a step of the environment, {cells} cells and {users} users",
            f"{1e6 * ours:.0f} µs; {theirs / ours:.0f} × as fast as mobile-env",
        )


def carriers() -> Rows:
    cells, run = load_example("city-cells"), partial(simulate, best_fixed=False)
    if crrm := references.crrm():
        ours, theirs = seconds(partial(run, cells), partial(crrm, 2000))
        yield (
            "7 cells, 70 users on shared carriers",
            f"{1.4 / ours:.0f} million user-slots/s; {10 * theirs / ours:.0f} × CRRM",
        )
    copies = [
        link.replace(link=f"{link.link} {copy}", site=f"{link.site} {copy}", channel=str(copy))
        for copy in range(10)
        for link in cells.links
    ]
    few, many = seconds(partial(run, cells), partial(run, cells.replace(links=tuple(copies))), repeats=3)
    yield "time, from 7 to 70 cells with six neighbours each", f"× {many / few:.1f}"
    queued = cells.replace(links=tuple(link.replace(traffic="poisson") for link in cells.links))
    sleepy = cells.replace(links=tuple(link.replace(site_type="nr-cat1", max_delay_s=0.02) for link in queued.links))
    plain, traffic, delays = seconds(*(partial(run, one) for one in (cells, queued, sleepy)), repeats=3)
    yield (
        "the 70 users with delays and sleep",
        f"{plain / delays:.2f} of that speed; {traffic / delays:.2f} of that with traffic alone",
    )


def best_fixed() -> Rows:
    cases = {"campus": load_example(), "1,000 links of 4 bands": network(1000, 4)}
    cases["small-cell, most throughput"] = load_example("small-cell").with_settings(objective="throughput")
    cases["seven-cells"] = load_example("seven-cells")
    for name, scenario in cases.items():
        without, full = seconds(partial(simulate, scenario, best_fixed=False), partial(simulate, scenario))
        yield f"finding the best fixed power, {name}", f"{full / without:.2f} × the time without"


def turns() -> Rows:
    run = partial(simulate, best_fixed=False)
    cells = load_example("seven-cells")
    fixed = with_stages(Stages(turns=False))
    planned, unplanned = seconds(partial(run, cells), partial(run, cells, policy=fixed))
    yield "planning turns, seven-cells", f"adds {planned / unplanned - 1:.2f} of a run's time"
    for side_m in (400, 220):
        few, many = (scattered(1, links, side_m * (links / 10) ** 0.5, faded_interferers=8) for links in (100, 1000))
        few_s, many_s = seconds(partial(simulate, few), partial(simulate, many), repeats=2)
        yield (
            f"time, from 100 to 1,000 interfering links, ten to a square of {side_m} m",
            f"{few_s:.1f} s; × {many_s / few_s:.1f}",
        )
    dense = scattered(1, 10, 150)
    meeting, missing = seconds(partial(simulate, dense), partial(simulate, raised(dense, 3)))
    yield "ten links in turns", f"{1e3 * meeting:.0f} ms; × {missing / meeting:.1f} with targets in conflict"


def netalloc(*arguments: str, **environment: str) -> None:
    command = [sys.executable, "-m", "netalloc", *arguments]
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)


def days() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        save_to_edit(town(42), path := Path(folder, "city.toml"))
        command = partial(netalloc, "day", str(path), "--report", f"{folder}/day.html")
        own = partial(command, "--no-presets")
        warm, quick, off = seconds(partial(netalloc, "run"), own, partial(own, "--shutdown"), repeats=2)
        (whole,) = seconds(command, repeats=1)
    yield "a day's report of 42 sites", f"{whole:.0f} s; {whole / warm:.0f} × a later `netalloc run`"
    yield "the same with `--no-presets`", f"{quick:.0f} s; {quick / warm:.1f} × a later `netalloc run`"
    yield "that with `--shutdown`", f"× {off / quick:.1f}"
    start = time.perf_counter()
    used_mb = script_mb("from sims.benchmark import *; week(449)")
    week_s = time.perf_counter() - start
    yield "a week of 449 sites", f"{week_s:.0f} s; {week_s / warm:.0f} × a later `netalloc run`; {used_mb:,.0f} MB"


def week(sites: int) -> None:
    values = np.outer([1, 1, 1, 1, 1, 0.8, 0.7], USUAL_LOAD).ravel()
    day(town(sites), Profile(times_s=3600.0 * np.arange(len(values)), values=values, period_s=3600.0 * len(values)))


def city() -> Rows:
    few, many = seconds(
        *(partial(simulate, town(sites, users)) for sites, users in ((45, 500), (450, 5000))), repeats=2
    )
    yield "time, from 45 sites and 500 users to ten times as many", f"× {many / few:.1f}"
    yield "memory, 450 sites and 5,000 users for 2,000 slots", f"{peak_mb('town(450, 5000)'):.0f} MB"


def start_up() -> Rows:
    with tempfile.TemporaryDirectory() as cache:
        command = partial(netalloc, NUMBA_CACHE_DIR=cache)
        (first,) = seconds(partial(command, "run"), repeats=1)
        warm, usage = seconds(partial(command, "run"), partial(command, "--help"), repeats=3)
        yield "first `netalloc run`", f"{first:.0f} s; {first / warm:.1f} × a later one"
        waits_s = first - warm
        for name in example_paths():
            cold, later = (seconds(partial(command, "run", name), repeats=1)[0] for _ in range(2))
            waits_s += max(cold - later, 0)
        yield (
            "all the examples' waits for the compiler",
            f"{waits_s:.0f} s; {waits_s / warm:.0f} × a later `netalloc run`",
        )
        yield "later `netalloc run`; `--help`", f"{warm:.2f} s; {usage:.2f} s"


def peak_mb(arguments: str) -> float:
    """Of a process that does nothing but simulate these. Linux only."""
    return script_mb(f"from sims.benchmark import *; simulate({arguments})")


def script_mb(script: str) -> float:
    script += "; print(open('/proc/self/status').read())"
    status = subprocess.check_output([sys.executable, "-c", script], text=True)
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def scaling() -> Rows:
    times = seconds(*(partial(simulate, network(links), 20_000) for links in (100, 1000, 10_000)), repeats=3)
    yield "time, from 100 to 1,000 to 10,000 links", f"× {times[1] / times[0]:.1f}, then × {times[2] / times[1]:.1f}"
    yield (
        "memory, from 10,000 to 100,000 slots of 1,000 links",
        f"× {peak_mb('network(1000), 100_000') / peak_mb('network(1000), 10_000'):.2f}",
    )
    yield "memory, 10,000 links for 100,000 slots", f"{peak_mb('network(10_000), 100_000'):.0f} MB"


def reading() -> Rows:
    rows = np.arange(1_000_000)
    snr_db = np.random.default_rng(0).normal(10, 7, len(rows)).round(2)
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(rows // 10, "s")
    logs = {
        "10 links, with dates": pd.DataFrame(
            {"time": stamps, "ue": rows % 10, "rsrp": snr_db // 1 - 100, "snr_db": snr_db}
        ),
        "time and SNR alone": pd.DataFrame({"time_ms": rows, "snr_db": snr_db}),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, log in logs.items():
            log.to_csv(path := Path(folder) / "trace.csv", index=False)
            ours, theirs = seconds(partial(load_trace, path), partial(pd.read_csv, path))
            yield f"reading a million rows, {name}", f"{ours / theirs:.1f} × pandas.read_csv"


def fitting() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        files = radios.made_up(6667, 28, offset="1h", gaps=0.01).write(Path(folder))
        outs = (f"{folder}/{turn}" for turn in itertools.count())
        fitted, written, theirs = seconds(
            lambda: fit(*files), lambda: fit(*files, out=next(outs)), lambda: list(map(pd.read_csv, files))
        )
        yield "fitting 10,000 cells for four weeks", f"{fitted:.1f} s; {fitted / theirs:.1f} × pandas.read_csv"
        peak = script_mb(f"import netalloc; netalloc.fit(*{list(map(str, files))}, out={next(outs)!r})")
        yield "the same, with its folder written", f"{written / theirs:.1f} × pandas.read_csv; {peak:,.0f} MB"
        ours, theirs = seconds(partial(read_counters, Reader(["counters"]), files[0]), partial(pd.read_csv, files[0]))
        yield "reading those counters alone", f"{ours / theirs:.1f} × pandas.read_csv"


def switching() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        sectors.made_up(10_000, 28).to_csv(path := f"{folder}/counters.csv", index=False)
        outs = (f"{folder}/{turn}" for turn in itertools.count())
        replayed, written, theirs = seconds(
            partial(shutdown, path), lambda: shutdown(path, out=next(outs)), partial(pd.read_csv, path), repeats=3
        )
        yield "shutdown of 30,000 cells for four weeks", f"{replayed:.0f} s; {replayed / theirs:.1f} × pandas.read_csv"
        peak = script_mb(f"import netalloc; netalloc.shutdown({path!r}, out={next(outs)!r})")
        yield "the same, with its folder written", f"{written / theirs:.1f} × pandas.read_csv; {peak:,.0f} MB"


def workers() -> Rows:
    study = partial(sweep, network(70).with_settings(slots=100_000), {"target_bps": ["x0.5", "x1"]}, seeds=270)
    one, two = seconds(partial(study, jobs=1), partial(study, jobs=2), repeats=1)
    yield f"a study of {one:.0f} s, on two workers", f"{one / two:.2f} × as fast"


def quick() -> Rows:
    """About a minute."""
    for rows in (speed((8, 70)), channels(), live(), best_fixed(), start_up()):
        yield from rows


def main() -> None:
    whole = (
        speed,
        channels,
        live,
        environment,
        carriers,
        city,
        days,
        best_fixed,
        turns,
        misses,
        start_up,
        scaling,
        reading,
        fitting,
        switching,
        workers,
    )
    parts: dict[str, Callable[[], Rows]] = {part.__name__: part for part in (*whole, quick)}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"There is no part {min(unknown)}. Choose from {', '.join(parts)}.")
    chosen = [parts[name] for name in sys.argv[1:]] or whole
    output.rows("benchmark", ["what", "measured"], (row for part in chosen for row in part()))


if __name__ == "__main__":
    main()
