"""How many independent fades a trace holds, and what that means for a run on it."""

from collections.abc import Iterator

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import count, listing
from netalloc.model import Scenario
from netalloc.result import Result
from netalloc.units import si

FEW = 100  # the mean of so many is still uncertain by a tenth of their deviation
_MOST_SAMPLES = 2**18  # a longer trace is judged by its first so many


def independent_fades(snr_db: Floats) -> float:
    """The samples over their integrated autocorrelation time, by Geyer's initial positive sequence. NaN if flat."""
    seen = snr_db[:_MOST_SAMPLES]
    if not np.ptp(seen):
        return np.nan
    size = 1 << (2 * len(seen)).bit_length()
    covariance = np.fft.irfft(np.abs(np.fft.rfft(seen - seen.mean(), size)) ** 2)[: len(seen) // 2 * 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    return len(snr_db) / max(2 * float(pairs[np.logical_and.accumulate(pairs > 0)].sum()) - 1, 1)


def fades_by_link(scenario: Scenario, slots: int) -> Floats:
    """In the part of one pass that is played. NaN for a link with no trace."""
    return np.array([independent_fades(link.trace.snr_db[:slots]) if link.trace else np.nan for link in scenario.links])


def are_few(scenario: Scenario, fades: Floats) -> bool:
    """Whether a run is too short to learn its channels in."""
    once = not any(link.trace and link.trace.repeat > 1 for link in scenario.links)
    return bool(once and np.isfinite(fades).any() and np.nanmedian(fades) < FEW)


def fade_notes(result: Result, learns: bool, uses_history: bool) -> Iterator[str]:
    """`learns` and `uses_history` are the policy's traits."""
    scenario = result.scenario
    links, shared = scenario.links, {link for group in scenario.channels().values() for link in group}
    able = [uses_history and not (link.traffic or link.shared_carrier or at in shared) for at, link in enumerate(links)]
    if unused := [link.name for link, can in zip(links, able, strict=True) if link.history and not can]:
        yield (
            f"History made no forecast for {listing(unused, 3)}. The default policy makes one for a link that has "
            "spectrum of its own and no traffic."
        )
    fades = result.links.get("independent_fades")
    if fades is None or not len(known := fades.dropna()):
        return
    least, usual, most = (max(round(one), 1) for one in (known.min(), known.median(), known.max()))
    said = f"The trace holds about {count(usual, 'independent fade')}."
    if len(known) > 1:
        spread = f" ({least:,} to {most:,})" if least < most else ""
        said = f"The traces hold about {count(usual, 'independent fade')} each{spread}."
    if any(link.trace and link.trace.repeat > 1 for link in links):
        said += " Repeating adds none, but gives the controller time to learn them: one pass alone is harder."
    elif learns and are_few(scenario, fades.to_numpy()):
        said += (
            " That is few, so another pass may come out quite differently."
            if result.all_met and (result.ratio_to_best_fixed or 1) < 1
            else " That is too few to learn from, so what is best in hindsight is out of any controller's reach, "
            "and a target can be missed."
        )
        for name, other in result.baselines.items() if result.carriers.empty else ():
            said += (
                f" A fairer comparison is {name}, although that too was tuned in hindsight: it radiated "
                f"{si(other.mean_power_w, 'W')}, and {'met every' if other.all_met else 'missed a'} constraint."
            )
        if any(can and link.trace and not link.history for link, can in zip(links, able, strict=True)):
            said += " Earlier measurements of such a channel help most: give them as history (--history)."
    yield said
