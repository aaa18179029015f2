"""Water-filling with every channel and price known in advance: a limit, not a policy that can be deployed."""

from functools import partial

import numpy as np

from netalloc.arrays import Floats, totals
from netalloc.compiling import compiled
from netalloc.errors import InputError
from netalloc.model import Scenario
from netalloc.model.constraint import Constraint
from netalloc.optimum.levels import by_levels
from netalloc.optimum.mixing import Column, Prices, mix
from netalloc.optimum.problem import Shape
from netalloc.optimum.solve import NEARBY
from netalloc.optimum.survey import listen
from netalloc.radio.rate import water_filling
from netalloc.roots import HIGHEST
from netalloc.sim.block import Block
from netalloc.sim.fixed import Peak, Planned, Schedule, Silent
from netalloc.sim.physical import send
from netalloc.sim.policy import Trials, refuses_carriers


@compiled
def _fill(power_w: Floats, snr_per_w: Floats, price: Floats, ways: Floats, sinr_cap: Floats, peak_w: Floats) -> None:
    """`ways` is (bands, ways, 4). Each has a weight, and fills to a level of worth / (cost × price + surcharge)."""
    for t in range(len(price)):
        for band in range(len(peak_w)):
            total = 0.0
            for way in ways[band]:
                watt = way[2] * price[t] + way[3]
                level_w = min(way[1] / max(watt, 1e-200), HIGHEST)
                total += way[0] * (
                    peak_w[band]
                    if watt < 0
                    else water_filling(level_w, snr_per_w[t, band], sinr_cap[band], peak_w[band])
                )
            power_w[t, band] = min(total, peak_w[band])


class WaterFilling(Planned):
    """The least energy or cost, or the most throughput, that meets each constraint over its own period."""

    name = "water-filling"
    deployable = False
    sends_ahead = True

    @classmethod
    def refusal(cls, scenario: Scenario) -> str | None:
        if any(link.max_delay_s for link in scenario.links):
            return "lets bits wait for a better channel, so it cannot keep a max_delay_s"
        return "is no limit when links interfere" if scenario.channels() else refuses_carriers(scenario)

    def fit(self, trials: Trials | None) -> None:
        if trials is None:
            raise InputError("water-filling knows each slot's channel in advance, so it cannot run live.")
        self.schedule = self._plan(trials)
        ahead = ", and may send traffic before it arrives" if self.network.traffic.any() else ""
        self.notes.append(
            f"water-filling knows every channel and price in advance{ahead}. "
            "It is a limit, not a policy that can be deployed."
        )

    def _plan(self, trials: Trials) -> Schedule:
        network, heard = self.network, listen(trials, Silent)
        problem, periods = heard.problem._replace(held=np.zeros_like(heard.problem.held)), heard.periods
        targets = periods.kind == Constraint.TARGET
        if network.traffic.any():  # it takes on no more than full power would deliver
            full = trials.rehearse(Peak).periods
            problem = problem._replace(limits=np.where(targets & ~full.met, full.achieved * full.slots, problem.limits))
        span, bands, slope = problem.channels.span, problem.channels.band, network.slope[problem.link]
        slots, ones = heard.spans.start[span], np.ones(len(slope))

        def tried(worth: Floats, cost: Floats, surcharge: Floats) -> Column:
            way = np.stack([ones, worth, cost, surcharge], axis=1)
            spans = trials.rehearse(
                partial(self.following, bands=bands, slots=slots, values=way[span, None]), buffers=False
            ).spans
            return Column(radiated_w=spans.power_w, cost=spans.priced_w * slope, rate_bps=spans.rate_bps, setting=way)

        def respond(prices: Prices) -> Column:
            return tried(prices.bit * problem.bps_per_nat, prices.cost * slope, prices.watt)

        if not len(ones):
            return Schedule(len(network.link), bands, slots, np.zeros((0, 1, 4)))
        level_w = by_levels(problem, network.throughput, Shape.ADAPTIVE).level_w
        seeds = [tried(ones, 0 * ones, -ones), *(tried(level_w * factor, 0 * ones, ones) for factor in NEARBY)]
        arrived = totals(periods.owner[targets], (periods.asked * periods.slots)[targets], len(network.site))
        most = np.where(network.traffic, np.maximum(arrived * (1 + 1e-6), 1e-9), np.inf)[problem.link]
        mixture = mix(problem, network.throughput, respond, seeds, most)
        ways = np.stack([column.setting for column in mixture.columns], axis=1)
        ways[:, :, 0] = mixture.weights.T
        used = np.argsort(-ways[:, :, 0], axis=1)[:, : max((mixture.weights > 0).sum(axis=0).max(), 1)]
        return Schedule(len(network.link), bands, slots, np.take_along_axis(ways, used[:, :, None], axis=1)[span])

    def play(self, block: Block) -> None:
        network, phy = self.network, block.take()
        power_w, peak_w = np.empty(phy.gain.shape), network.peak_w * network.active[network.link]
        _fill(power_w, phy.gain / network.noise_w, phy.price, self.schedule.now, network.sinr_cap, peak_w)
        send(network, phy, 0, len(power_w), power_w, network.even_share.copy())
