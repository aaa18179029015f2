import numba
import numpy as np
import pytest
from scipy import special, stats

from netalloc import radio, simulate
from netalloc.radio import fading, logarithm
from tests.helpers import link, scenario

LAWS = {
    "rayleigh": ({}, stats.expon()),
    "rician": ({"fading": "rician", "k_factor_db": 10 * np.log10(4)}, stats.ncx2(2, 8, scale=1 / 10)),
    "nakagami": ({"fading": "nakagami", "nakagami_m": 2.5}, stats.gamma(2.5, scale=1 / 2.5)),
}


def fades(slots=50_000, **fields):
    return simulate(scenario(link(**fields)), slots, policy="full-power", record=True).record.gain * 1e10


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("doppler_hz", [None, 120])
def test_distribution(law, doppler_hz):
    fields, expected = LAWS[law]
    samples = fades(doppler_hz=doppler_hz, bands=2, **fields)
    assert samples.mean() == pytest.approx(1, abs=0.02)
    assert stats.kstest(samples[:: 10 if doppler_hz else 1].ravel(), expected.cdf).pvalue > 0.01


def test_slots_and_bands_are_independent_by_default():
    samples = fades(bands=2)
    assert np.abs(np.corrcoef([samples[1:, 0], samples[:-1, 0], samples[1:, 1]]) - np.eye(3)).max() < 0.02


@pytest.mark.parametrize("doppler_hz", [10, 100])
def test_power_correlation_is_clarkes(doppler_hz):
    samples, lags = fades(200_000, doppler_hz=doppler_hz)[:, 0], np.arange(1, 2000 // doppler_hz)
    found = [np.corrcoef(samples[:-lag], samples[lag:])[0, 1] for lag in lags]
    assert found == pytest.approx(special.j0(2 * np.pi * doppler_hz * 1e-3 * lags) ** 2, abs=0.04)


def test_the_fast_rayleigh_draws_are_numpys_sfc64():
    generator = np.random.SFC64(5)
    state, gain = generator.state["state"]["state"].reshape(4, 1).copy(), np.empty((1000, 1))
    fading.fill_rayleigh(state, np.ones(1), gain)
    assert gain[:, 0] == pytest.approx(
        np.random.Generator(generator).standard_exponential(1000, method="inv"), rel=1e-10
    )


def test_the_vectorised_logarithm_is_right_to_rounding():
    compiled_log1p = numba.njit(lambda x: logarithm.log1p(x))
    values = np.geomspace(1e-300, 1e300, 5001).tolist() + np.linspace(0, 3, 1001).tolist()
    assert [compiled_log1p(x) for x in values] == pytest.approx(np.log1p(values), rel=1e-15, abs=0)


def test_the_attenuated_bound():
    assert radio.rate_bps([3, 1e6], 1e6, 0.6, 4.4) == pytest.approx([1.2e6, 4.4e6])


@pytest.mark.parametrize("m", [0.5, 2.5, 300])
def test_the_nakagami_table_is_the_quantile_map(m):
    rayleigh, mapped = fades(20_000, doppler_hz=50), fades(20_000, doppler_hz=50, fading="nakagami", nakagami_m=m)
    assert mapped == pytest.approx(stats.gamma(m, scale=1 / m).isf(np.exp(-rayleigh)), rel=1e-4)


def test_a_links_fades_do_not_depend_on_those_drawn_with_it():
    kinds = [fields | {"doppler_hz": hz, "bands": 1 + bool(hz)} for fields, _ in LAWS.values() for hz in (None, 30)]
    links = [link(link=str(at), **kinds[at % 6]) for at in range(200)]
    together = simulate(scenario(*links), 50, policy="full-power", record=True, block_slots=7).record.gain
    alone = [simulate(scenario(one), 50, policy="full-power", record=True).record.gain for one in links[-6:]]
    assert (together[:, -9:] == np.hstack(alone)).all()
