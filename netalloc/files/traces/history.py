"""Earlier measurements as each link's history, with whatever is being played left out."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, quote
from netalloc.files.reading import Files
from netalloc.files.tables.naming import rows_where
from netalloc.files.tables.reader import Reader
from netalloc.files.traces.levels import MEASURES, snr_offset_db
from netalloc.files.traces.measurements import Measurements, read_measurements
from netalloc.files.traces.timing import played
from netalloc.model import ChannelHistory, Link

_RUN = 24  # changes of level in a row, which two recordings do not share by chance


def _marks(levels: Floats) -> tuple[bytes, bytes]:
    """The levels to 0.01 dB, and their start, to the _RUN-th change. Of two that overlap, one has the other's start."""
    steps = np.floor(levels * 100 + 1 / np.pi).astype(np.int32)  # no written number is on that edge
    changes = np.flatnonzero(np.diff(steps))
    return steps.tobytes(), steps[: changes[_RUN] if len(changes) > _RUN else None].tobytes()


def histories(
    reader: Reader,
    file: Files,
    links: Sequence[Link],
    trace: Measurements | None = None,
    plays: Mapping[str, str] | None = None,
    link: object = None,
    reference_power_w: float | None = None,
    noise_floor_dbm: float | None = None,
    **keys: Any,
) -> list[ChannelHistory]:
    """For each link, the recording of its own name, or else all together. None that holds its own trace counts.

    The conditions that picked the `trace` pick its rows too, where they can. `plays` gives a link's series of the
    trace, if that has another name. `link` names the only recording to use.
    """
    table = reader.table(file, "history", **keys)
    candidates = [table]
    for name, values in trace.table.picked.items() if trace and not table.picked else ():
        with suppress(InputError):  # the history may lack the column or the value
            candidates.insert(0, rows_where(candidates[0], {name: values}))
    for table in candidates:  # a condition may pick the played rows alone, and then the last one is dropped
        measured = read_measurements(table)
        if trace and measured.measure != trace.measure:
            raise InputError(
                f"{table.name}: the history holds {MEASURES[measured.measure][0]}, and the trace "
                f"{MEASURES[trace.measure][0]}. Give one of the same kind."
            )
        sign = -1 if measured.measure == "path_loss" else 1
        recordings = {
            name: played(levels).levels
            for name, levels in measured.series.items()
            if not np.isnan(levels).all() and (link is None or name == str(link))
        }
        marks = {name: _marks(levels) for name, levels in recordings.items()}
        # Played rows that are scattered through a recording leave no run by which to find them.
        same_file = trace and (table.files, table.options.sheet) == (trace.table.files, trace.table.options.sheet)
        shares_rows = trace and same_file and np.isin(trace.table.rows, table.rows).any()
        found = []
        for one in links:
            offset_db = snr_offset_db(measured.measure, one, reference_power_w, noise_floor_dbm)
            others = list(recordings)
            if one.trace:
                own_name = (plays or {}).get(one.name, one.name)
                own = trace.series[own_name] if trace else sign * (one.trace.snr_db - offset_db)
                others = [name for name in others if not (shares_rows and name == own_name)]
                whole, start = _marks(played(own).levels)
                others = [name for name in others if start not in marks[name][0] and marks[name][1] not in whole]
            if not others:
                break
            levels = np.concatenate([recordings[name] for name in ([one.name] if one.name in others else others)])
            found.append(ChannelHistory.of(sign * levels + offset_db, reference_power_w or one.max_power_w))
        else:
            return found
    raise InputError(
        f"{table.name}: the history holds only the trace that {quote(one.name)} plays. Give other measurements "
        "of such a channel."
    )
