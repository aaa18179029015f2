"""What the sites draw: a floor, a part for the time that carriers are awake, and a slope on what is radiated."""

from collections import defaultdict

import numpy as np
import pandas as pd

from netalloc.arrays import Floats, dot, totals
from netalloc.engine.run import Run
from netalloc.optimum.periods import Spans
from netalloc.result import JOULES_PER_KWH

_FADING = 0.25  # of the settled half, at each of its ends


class Supply:
    """Unless it `sleeps`, every carrier is awake throughout."""

    def __init__(self, run: Run, sleeps: bool) -> None:
        self._run, self._sleeps, scenario = run, sleeps, run.world.scenario
        self.sites, self.carriers = scenario.sites(), scenario.carriers()
        self._slot_s, self._slots = scenario.settings.slot_s, run.world.slots
        self._awake_w = run.network.awake_w * sleeps
        saved_w = [(one.static_w - one.sleep_w) * sleeps for one in self.carriers]
        site = np.array([one.site for one in self.carriers], np.int64)
        self._saved_j = run.ledger.saved_w.sum(axis=0) * self._slot_s if run.network.sleepy else np.zeros(len(site))
        self._site_saved_w = totals(site, self._saved_j, len(self.sites)) / (self._slots * self._slot_s)
        self._site_floor_w = np.array([one.static_w for one in self.sites]) - totals(site, saved_w, len(self.sites))
        self.floor_w = sum(self._site_floor_w.tolist())

    def by_bin(self, weight: Floats, power_w: Floats, share: Floats, saved_w: Floats) -> Floats:
        """Watts drawn, summed over each bin's slots. All four are such sums, plain or weighted by the price."""
        drawn_w = self.floor_w * weight + dot(power_w, self._run.network.slope)
        return drawn_w + dot(share, self._awake_w) - saved_w.sum(axis=1) if self.carriers else drawn_w

    def settled_w(self) -> tuple[float, float, float]:
        """Watts asleep, awake and radiating in the second half of the run, when the policy has learnt its channels.

        The half's ends fade out, for they cut through a cycle of sleep, and the last slots empty every queue.
        """
        network, ledger, first = self._run.network, self._run.ledger, self._run.ledger.rows // 2
        slots = np.diff(ledger.edges[first:])
        middle = (np.cumsum(slots) - slots / 2) / slots.sum()
        weight = np.minimum(np.minimum(middle, 1 - middle), _FADING)
        power_w, share, saved_w = (
            dot(sums[first:].T, weight) / dot(slots, weight) for sums in (ledger.power_w, ledger.share, ledger.saved_w)
        )
        drawn_w, asleep_w = self.floor_w, 0.0
        if self.carriers:
            load = totals(network.carrier + 1, share, len(self.carriers) + 1)[1:]
            sleep_w = [one.sleep_w * (self._sleeps and one.sleep_w < one.static_w) for one in self.carriers]
            asleep_w = float(dot(1 - load, np.array(sleep_w)) - saved_w.sum())
            drawn_w += float(dot(share, self._awake_w) - saved_w.sum())
        return asleep_w, drawn_w - asleep_w, float(dot(power_w, network.slope[network.link]))

    def energy_j(self, spans: Spans) -> float:
        return self._total(spans, self._slots, spans.power_w, spans.share) - float(self._saved_j.sum())

    def cost(self, spans: Spans) -> float | None:
        if not self._run.world.scenario.price:
            return None
        ledger = self._run.ledger
        priced_j = self._total(spans, ledger.price.sum(), spans.priced_w, spans.priced_share)
        return (priced_j - float(ledger.priced_saved_w.sum()) * self._slot_s) / JOULES_PER_KWH

    def _total(self, spans: Spans, weight: float, power_w: Floats, share: Floats) -> float:
        above_w = power_w * self._run.network.slope[spans.link] + share * self._awake_w[spans.link]
        return float(self.floor_w * weight + dot(above_w, spans.slots)) * self._slot_s

    def _means(self, means: Floats) -> Floats:
        """By link, over the whole run."""
        spans = self._run.ledger.spans
        return totals(spans.link, means * spans.slots, len(self._awake_w)) / self._slots

    def site_table(self) -> pd.DataFrame:
        spans, site, sites = self._run.ledger.spans, self._run.network.site, len(self.sites)
        power_w = totals(site, self._means(spans.power_w), sites)
        static_w = (
            self._site_floor_w + totals(site, self._means(spans.share) * self._awake_w, sites) - self._site_saved_w
        )
        return pd.DataFrame(
            {
                "site": [one.name for one in self.sites],
                "links": [len(one.links) for one in self.sites],
                "mean_power_w": power_w,
                "static_power_w": static_w,
                "drawn_power_w": static_w + np.array([one.slope for one in self.sites]) * power_w,
            }
        )

    def carrier_table(self, carried: Floats) -> pd.DataFrame:
        """`carried` is the share of its targets that each can carry."""
        spans, carriers, duration_s = self._run.ledger.spans, self.carriers, self._slots * self._slot_s
        load, power_w = (
            totals(self._run.network.carrier + 1, self._means(means), len(carriers) + 1)[1:]
            for means in (spans.share, spans.power_w)
        )
        static_w, sleep_w = np.array([(one.static_w, one.sleep_w) for one in carriers]).reshape(-1, 2).T
        asleep_s = np.maximum(1 - load, 0) * duration_s * (self._sleeps & (sleep_w < static_w))
        energy_j = {
            "asleep_energy_j": asleep_s * sleep_w - self._saved_j,
            "awake_energy_j": (duration_s - asleep_s) * static_w,
            "radiating_energy_j": power_w * duration_s * [self.sites[one.site].slope for one in carriers],
        }
        return pd.DataFrame(
            {
                "site": pd.array([self.sites[one.site].name for one in carriers], "str"),
                "carrier": pd.array([one.name for one in carriers], "str"),
                "links": np.array([len(one.links) for one in carriers], np.int64),
                "load": load,
                "overloaded": carried < 1,
                "carried": carried,
                "mean_power_w": power_w,
                "asleep_s": asleep_s,
                "awake_s": duration_s - asleep_s,
                **energy_j,
                "energy_j": sum(energy_j.values()),
                **self._states(asleep_s, sleep_w),
            }
        )

    def _states(self, asleep_s: Floats, sleep_w: Floats) -> dict[str, Floats]:
        """The time and energy asleep, state by state, where there are deeper ones."""
        network, columns = self._run.network, defaultdict[str, Floats](lambda: np.zeros(len(self.carriers)))
        if not any(carrier.states for carrier in self.carriers):
            return {}
        columns["micro_sleep_s"], columns["micro_sleep_energy_j"] = asleep_s.copy(), np.zeros(len(asleep_s))
        for index, carrier in enumerate(self.carriers):
            for depth, state in enumerate(carrier.states, 1):
                used = network.sleep.states[index, depth] if network.sleepy else None
                time_s, sleeps = (used.slots * self._slot_s, used.sleeps) if used is not None else (0, 0)
                columns[f"{state.name}_sleep_s"][index] = time_s
                columns[f"{state.name}_sleep_energy_j"][index] = time_s * state.power_w
                columns[f"{state.name}_sleeps"][index] = sleeps
                columns["transition_energy_j"][index] += sleeps * state.transition_energy_j
                columns["micro_sleep_s"][index] -= time_s
        columns["micro_sleep_energy_j"] = columns["micro_sleep_s"] * sleep_w
        return dict(sorted(columns.items(), key=lambda column: column[0] == "transition_energy_j"))
