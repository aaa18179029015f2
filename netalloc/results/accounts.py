"""From a finished run's ledger to the tables of its Result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netalloc.arrays import Bools, Floats, dot, totals
from netalloc.optimum.best_fixed import Allocation
from netalloc.optimum.survey import SurveyedRun
from netalloc.result import JOULES_PER_KWH, TURN_COLUMNS, BestFixed, History
from netalloc.results.supply import Supply
from netalloc.sim.periods import Spans
from netalloc.sim.policy import Turn


class Accounts:
    def __init__(self, run: SurveyedRun) -> None:
        self._run, self._scenario = run, run.world.scenario
        network, ledger, backlogs = run.network, run.ledger, run.backlogs
        self.supply = Supply(run, run.policy.sleeps)
        self.sites = self.supply.sites
        self.names = [link.name for link in self._scenario.links]
        self._slot_s, self._slots = self._scenario.settings.slot_s, run.world.slots
        self._width = np.diff(ledger.edges)

        width, links = self._width[:, None], len(self.names)
        service_bps = ledger.rate_bps / width
        throughput_bps, backlog_bits = service_bps, np.broadcast_to(np.nan, service_bps.shape)
        if len(backlogs.links):
            throughput_bps, backlog_bits = service_bps.copy(), backlog_bits.copy()
            throughput_bps[:, backlogs.links] = backlogs.delivered_bits / (width * self._slot_s)
            backlog_bits[:, backlogs.links] = backlogs.backlog_bit_slots / width
        elif network.traffic.any():  # sent ahead, and no more can be delivered than will arrive
            offered, arrived = ledger.rate_bps.sum(axis=0), ledger.need_bps.sum(axis=0)
            surplus = network.traffic & (offered > arrived)
            throughput_bps = service_bps * np.divide(arrived, offered, out=np.ones(links), where=surplus)
        self.history = History(
            edges=ledger.edges,
            power_w=self._by_link(ledger.power_w) / width,
            service_bps=service_bps,
            throughput_bps=throughput_bps,
            target_bps=ledger.need_bps / width,
            backlog_bits=backlog_bits,
            target_price=ledger.queues[:, :links],
            budget_price=ledger.queues[:, links : 2 * links],
            site_price=ledger.queues[:, 2 * links : 2 * links + len(self.sites)],
            late_bps=ledger.late_bps / width,
            haste=ledger.queues[:, 2 * links + len(self.sites) :],
        )

    def _by_link(self, by_band: Floats) -> Floats:
        first = self._run.network.first_band
        return by_band if by_band.shape[1] == len(first) - 1 else np.add.reduceat(by_band, first[:-1], axis=1)

    def _summed(self, means: Floats) -> Floats:
        return dot(means.T, self._width)

    def _on_air_mean(self, sums: Floats) -> Floats:
        return sums / np.maximum(self._run.ledger.on_air, 1)

    def _link_means(self, spans: Spans, means: Floats) -> Floats:
        return self._on_air_mean(totals(spans.link, means * spans.slots, len(self.names)))

    def mean(self, means: "pd.Series[float]") -> float:
        return float(self._summed(np.asarray(means, np.float64))) / self._slots

    def series(self) -> pd.DataFrame:
        history, ledger = self.history, self._run.ledger
        columns = {
            "slot": history.edges[1:],
            "time_s": history.edges[1:] * self._slot_s,
            "power_w": history.power_w.sum(axis=1) + self.supply.signals_w,
            "drawn_power_w": self.supply.by_bin(
                np.ones(ledger.rows),
                history.power_w,
                ledger.share / self._width[:, None],
                ledger.saved_w / self._width[:, None],
            ),
            "throughput_bps": history.throughput_bps.sum(axis=1),
            "target_bps": history.target_bps.sum(axis=1),
        }
        if self._scenario.price:
            priced_w = self.supply.by_bin(
                ledger.price[:, 0], self._by_link(ledger.priced_w), ledger.priced_share, ledger.priced_saved_w
            )
            columns |= {
                "price": ledger.price[:, 0] / self._width,
                "cost": priced_w * self._slot_s / JOULES_PER_KWH,
            }
        return pd.DataFrame(columns)

    def links(self, constraints: pd.DataFrame, best: Allocation | None) -> pd.DataFrame:
        """Means are over the slots in which the link was on the air."""
        run, history, links = self._run, self.history, len(self.names)
        kind, owner, status = (constraints[name].to_numpy() for name in ("kind", "owner", "status"))
        asked, slots = run.ledger.periods.asked, constraints["slots"].to_numpy()

        def flagged(rows: Bools) -> Bools:
            return totals(owner[rows], np.ones(rows.sum()), links) > 0

        def limit(rows: Bools) -> Floats:
            in_force = totals(owner[rows], slots[rows], links)
            share = slots[rows] / in_force[owner[rows]]
            return np.where(in_force > 0, totals(owner[rows], asked[rows] * share, links), np.nan)

        power = self._summed(history.power_w)
        best_w = best_share = np.full(links, np.nan)
        if best:
            failed = flagged(np.isin(kind, ["target", "delay"]) & (~best.met | (best.obstacle > 0)))
            best_w, best_share = (
                np.where(failed, np.nan, self._link_means(best.spans, means))
                for means in (best.spans.power_w, best.spans.share)
            )
        columns = {
            "link": self.names,
            "site": [self.sites[site].name for site in run.network.site],
            "path_loss_db": run.world.own.geometry.start_db,
            "slots": run.ledger.on_air,
            "mean_power_w": self._on_air_mean(power),
            "radiated_energy_j": power * self._slot_s,
            "throughput_bps": self._on_air_mean(self._summed(history.throughput_bps)),
            "target_bps": limit(kind == "target"),
            "budget_w": limit(kind == "link budget"),
            "met": ~flagged((kind != "site budget") & (status != "met")),
            "reachable": ~flagged(constraints["obstacle"].isin(["peak", "interference"]).to_numpy()),
            "best_fixed_power_w": best_w,
            "share": self._link_means(run.ledger.spans, run.ledger.spans.share),
        }
        if (kind == "delay").any():
            asked = np.where(kind == "delay", constraints["achieved"], asked)
            columns |= {
                "max_delay_s": np.where(np.isinf(delay_s := run.network.max_delay_s), np.nan, delay_s),
                "on_time": limit(kind == "delay"),
            }
        if run.network.shared:
            columns["best_fixed_share"] = best_share
            columns["carrier"] = [link.shared_carrier for link in self._scenario.links]
        return pd.DataFrame(columns | (self._traffic() if run.network.traffic.any() else {}))

    def _traffic(self) -> dict[str, Floats]:
        network, backlogs, history = self._run.network, self._run.backlogs, self.history
        arrived, delivered = (self._summed(bps) * self._slot_s for bps in (history.target_bps, history.throughput_bps))
        queued, dropped = network.backlog_bits, network.dropped_bits
        if not network.buffered:  # it sent ahead, and of what it left only so much fits in the buffer
            queued = np.clip(arrived - delivered, 0, network.buffer_bits)
            dropped = np.maximum(arrived - delivered - queued, 0)
        columns = {
            "arrived_bits": arrived,
            "delivered_bits": delivered,
            "queued_bits": queued,
            "dropped_bits": dropped,
        }
        columns["loss"] = (queued + dropped) / np.where(arrived > 0, arrived, np.inf)
        waits = backlogs.backlog_bit_slots.sum(axis=0) / self._slots, *backlogs.delays_s(), backlogs.transfer_bps()
        for name, values in zip(
            ("mean_backlog_bits", "mean_delay_s", "p95_delay_s", "transfer_bps"), waits, strict=True
        ):
            columns[name] = np.full(len(self.names), np.nan)
            columns[name][backlogs.links] = values
        service = {"service_bps": self._on_air_mean(self._summed(history.service_bps))}
        return service | {name: np.where(network.traffic, values, np.nan) for name, values in columns.items()}

    def band_table(self) -> pd.DataFrame:
        network, ledger = self._run.network, self._run.ledger
        return pd.DataFrame(
            {
                "link": np.array(self.names, object)[network.link],
                "band": np.arange(len(network.link)) - network.first_band[network.link] + 1,
                "mean_power_w": ledger.power_w.sum(axis=0) / np.maximum(ledger.on_air, 1)[network.link],
            }
        )

    def best_fixed(self, best: Allocation, proven: bool) -> BestFixed:
        spans, supply = best.spans, Supply(self._run, sleeps=True)
        return BestFixed(
            mean_power_w=float(dot(spans.power_w, spans.slots)) / self._slots + supply.signals_w,
            throughput_bps=best.delivered / self._slots,
            energy_j=supply.energy_j(spans),
            cost=supply.cost(spans),
            proven=proven,
            local_optimum=proven or best.stationary,
            takes_turns=best.in_turns is not None,
        )

    def turn_table(self, turns: Sequence[Turn]) -> pd.DataFrame:
        """A row for each band that sends in each turn. Groups and turns count from 1, the longest turn first."""
        if not turns:
            return pd.DataFrame(columns=list(TURN_COLUMNS)).astype(TURN_COLUMNS)
        network = self._run.network
        turns = sorted(turns, key=lambda turn: (turn.group, turn.start, -turn.share))
        sizes = [len(turn.bands) for turn in turns]
        bands = np.concatenate([turn.bands for turn in turns])
        link = network.link[bands]
        _, first_turn, group = np.unique([turn.group for turn in turns], return_index=True, return_inverse=True)
        columns = {
            "channel": np.array([one.channel for one in self._scenario.links], object)[link],
            "group": np.repeat(group + 1, sizes),
            "turn": np.repeat(np.arange(len(turns)) - first_turn[group] + 1, sizes),
            "start_slot": np.repeat([turn.start for turn in turns], sizes),
            "stop_slot": np.repeat([turn.stop for turn in turns], sizes),
            "share": np.repeat([turn.share for turn in turns], sizes),
            "link": np.array(self.names, object)[link],
            "band": bands - network.first_band[link] + 1,
            "power_w": np.concatenate([turn.power_w for turn in turns]),
        }
        return pd.DataFrame(columns).astype(TURN_COLUMNS)

    def power_table(self, best: Allocation) -> pd.DataFrame:
        """The best fixed powers themselves: a row for each band and span."""
        channels, spans = self._run.problem.channels, best.spans
        link = spans.link[channels.span]
        columns = {
            "link": np.array(self.names, object)[link],
            "band": channels.band - self._run.network.first_band[link] + 1,
            "start_slot": spans.start[channels.span],
            "stop_slot": spans.stop[channels.span],
            "power_w": best.band_power_w,
            "share": best.share[channels.span],
        }
        return pd.DataFrame(columns).iloc[np.lexsort((columns["start_slot"], channels.band))].reset_index(drop=True)
