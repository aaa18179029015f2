"""Finishing a study: here, on local cores, or on a Dask cluster."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from netalloc.sim.run import Progress
from netalloc.studies.cluster import on_cluster
from netalloc.studies.workers import Study, in_process, on_cores


def finish(
    study: Study,
    runs: dict[int, dict[str, Any]],
    keep: Callable[[int, dict[str, Any]], object],
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> None:
    """Do the runs that `runs` lacks, and `keep` each."""
    left = [index for index in range(study.runs) if index not in runs or runs[index].get("retry")]
    if not left:
        return
    if scheduler:
        finishing = on_cluster(study, left, scheduler)
    else:
        from loky import cpu_count

        jobs = min(jobs or cpu_count(), len(left))
        finishing = on_cores(study, left, jobs) if jobs > 1 else in_process(study, left)
    with closing(finishing):
        for done, (index, figures) in enumerate(finishing, study.runs - len(left) + 1):
            keep(index, figures)
            if progress:
                progress(f"Run {done:,} of {study.runs:,}", done / study.runs)
