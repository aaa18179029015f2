"""The site presets, against figures worked out from the EARTH model: chains × (P0 + slope × watts a chain)."""

import pytest

from netalloc import simulate
from netalloc.radio.power import EARTH
from tests.helpers import link, scenario

# Watts for the whole site: radiated at full load, drawn at no load, and drawn at full load.
FIGURES = {
    "macro": (120, 780, 1344),
    "rrh": (120, 504, 840),
    "micro": (12.6, 112, 144.76),
    "pico": (0.26, 13.6, 14.64),
    "femto": (0.1, 9.6, 10.4),
}


@pytest.mark.parametrize("site_type", EARTH)
def test_what_a_site_draws_at_no_load_and_at_full_load(site_type):
    peak_w, idle_w, full_w = FIGURES[site_type]
    one = scenario(link(site_type=site_type, max_power_w=peak_w))
    result = simulate(one, slots=1000, policy="full-power", best_fixed=False)
    assert one.sites()[0].peak_w == pytest.approx(peak_w)
    assert result.sites["static_power_w"][0] == pytest.approx(idle_w)
    assert result.energy_j == pytest.approx(full_w)  # in one second
