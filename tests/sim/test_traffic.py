from collections import deque

import numpy as np
import pytest

from netalloc import Event, Profile, simulate
from tests.helpers import link, scenario, triangle

CASES = {
    "poisson": {"traffic": "poisson", "packet_bits": 4000},
    "small buffer": {"traffic": "poisson", "buffer_bits": 30_000},
    "overloaded": {"traffic": "steady", "path_loss_db": 128},
    "profile": {"traffic": "steady", "demand": Profile(times_s=[0, 4, 8], values=[0.3, 0, 1.5], period_s=12)},
    "sparse": {"traffic": "poisson", "target_bps": 2e4},
}


def plain_queue(record, buffer_bits):
    """The same queue, written the obvious way. Returns each delivery's wait and bits, and the bits dropped."""
    queue, deliveries, dropped, queued = deque(), [], 0, 0
    for slot, (arrived, room) in enumerate(
        zip(record.need_bps[:, 0] / 1000, record.rate_bps[:, 0] / 1000, strict=True)
    ):
        admitted = min(arrived, buffer_bits + room - queued)
        dropped, queued = dropped + arrived - admitted, queued + admitted
        queue.append([slot, admitted])
        while queue and room > 0:
            sent = min(room, queue[0][1])
            deliveries.append((slot - queue[0][0], sent))
            room, queued, queue[0][1] = room - sent, queued - sent, queue[0][1] - sent
            if queue[0][1] <= 0:
                queue.popleft()
    return *np.array(deliveries).T, dropped


@pytest.mark.parametrize("name", CASES)
def test_bits_are_conserved_and_delays_match_a_plain_queue(name):
    result = simulate(scenario(link(**CASES[name])), 20_000, record=True)
    row = result.links.iloc[0]
    waits, bits, dropped = plain_queue(result.record, CASES[name].get("buffer_bits", np.inf))
    assert row["arrived_bits"] == pytest.approx(
        row["delivered_bits"] + row["queued_bits"] + row["dropped_bits"], rel=1e-9
    )
    assert [row["delivered_bits"], row["dropped_bits"]] == pytest.approx([bits.sum(), dropped], rel=1e-9)
    assert row["mean_delay_s"] == pytest.approx(np.average(waits, weights=bits) / 1000, rel=0.005)
    assert row["p95_delay_s"] == pytest.approx(
        np.quantile(waits, 0.95, weights=bits, method="inverted_cdf") / 1000, rel=0.02
    )
    assert (row["dropped_bits"] > 0) == (name == "small buffer")
    assert row["met"] == (name != "overloaded")


@pytest.mark.parametrize("name", ["poisson", "small buffer"])
def test_littles_law(name):
    row = simulate(scenario(link(**CASES[name])), 200_000).links.iloc[0]
    assert row["mean_backlog_bits"] == pytest.approx(row["throughput_bps"] * row["mean_delay_s"], rel=0.01)


def test_an_empty_buffer_delivers_nothing():
    result = simulate(scenario(link(traffic="steady", target_bps=1e5, fading="none")), 1000, policy="full-power")
    assert result.throughput_bps == pytest.approx(1e5)
    assert result.links["service_bps"][0] > 9e6
    assert result.links["p95_delay_s"][0] == 0


def test_arrivals_are_poisson():
    packets = simulate(scenario(link(**CASES["poisson"])), 100_000, record=True).record.need_bps / 1000 / 4000
    assert [packets.mean(), packets.var()] == pytest.approx([0.5, 0.5], rel=0.02)


def test_data_that_arrives_in_an_outage_is_still_owed():
    outage = Event(kind="outage", link="1", slot=3000, duration_slots=1000)
    result = simulate(scenario(link(traffic="steady"), events=(outage,)), 20_000)
    assert result.all_met
    assert result.links["arrived_bits"][0] == pytest.approx(40e6)
    assert result.best_fixed.throughput_bps == pytest.approx(0.99 * 2e6, rel=1e-5)
    assert result.history.backlog_bits.max() > 1.9e6


def test_power_is_radiated_only_while_there_are_bits_to_send():
    result = simulate(scenario(link(**CASES["sparse"], fading="none")), 5000, policy="full-power", record=True)
    busy_s = result.links["delivered_bits"][0] / result.links["service_bps"][0]
    assert result.radiated_energy_j == pytest.approx(0.2 * busy_s)
    assert result.record.power_w == pytest.approx(0.2 * result.record.share)
    assert 0.99 < (result.record.power_w == 0).mean() < 1


def test_a_link_that_finishes_early_interferes_less():
    record = simulate(triangle(0.5, traffic="steady")[0], 3, policy="full-power", record=True).record
    cross = simulate(triangle(0.5)[0], 3, policy="full-power", record=True).record.interference_w
    assert record.share * record.rate_bps == pytest.approx(record.need_bps)
    assert (record.interference_w <= record.share.max() * cross * (1 + 1e-5)).all()
    assert (record.interference_w >= record.share.min() * cross).all()
    assert record.share.max() < 0.7
