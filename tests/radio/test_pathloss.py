from functools import partial

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, radio
from tests.helpers import OUTSIDE, needs_outside_data

MODELS = {"UMa": radio.uma_db, "UMi-StreetCanyon": radio.umi_db, "RMa": radio.rma_db, "InH-Office": radio.inh_db}


@needs_outside_data
@pytest.mark.filterwarnings("ignore::netalloc.radio.RangeWarning")
def test_all_32_reference_vectors():
    vectors = pd.read_csv(OUTSIDE / "pathloss-vectors.csv")
    found = [
        MODELS[row.model](row.distance_2d_m, row.frequency_hz, row.los, row.bs_height_m, row.ue_height_m)
        for row in vectors.itertuples()
    ]
    assert len(found) == 32
    assert found == pytest.approx(vectors["pathloss_db"].tolist(), abs=0.05)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (radio.free_space_db(1000, 2.4e9), 100.05),
        (radio.log_distance_db(100, 2.4e9, 3.5), 40.05 + 70),
        (radio.uma_db(100, 1e9, True), 28 + 22 * np.log10(np.hypot(100, 23.5))),
        (radio.umi_db(100, 1e9, False), 22.4 + 35.3 * np.log10(np.hypot(100, 8.5))),
        (radio.inh_db(10, 1e10, False, 2, 2), 17.3 + 38.3 + 24.9),
    ],
)
def test_closed_forms(found, expected):
    assert found == pytest.approx(expected, abs=0.01)


# Worked out from TR 38.901 table 7.4.1-1, apart from the code. The last two figures are dB with and without sight.
@pytest.mark.parametrize(
    ("model", "ground_m", "ghz", "bs_m", "ue_m", "los_db", "nlos_db"),
    [
        (radio.uma_db, 500, 3.5, 25, 1.5, 98.269, 129.916),  # the breakpoint is at 560 m
        (radio.uma_db, 620, 3.5, 25, 1.5, 101.110, 133.560),
        (radio.uma_db, 4000, 0.8, 25, 7, 112.783, 149.070),  # at 1,537 m
        (radio.uma_db, 10, 28, 25, 12, 83.670, 83.670),  # NLOS is never the smaller
        (radio.umi_db, 190, 3.5, 10, 1.5, 91.144, 114.444),  # at 210 m
        (radio.umi_db, 230, 3.5, 10, 1.5, 93.628, 117.368),
        (radio.umi_db, 3000, 2, 10, 5, 120.836, 150.504),  # at 961 m
        (radio.rma_db, 700, 0.7, 35, 1.5, 87.894, 110.470),  # at 770 m
        (radio.rma_db, 850, 0.7, 35, 1.5, 90.557, 113.722),
        (radio.rma_db, 4500, 0.9, 50, 4, 112.406, 135.735),  # at 3,773 m
        (radio.rma_db, 10, 0.7, 35, 1.5, 60.301, 60.301),
        (radio.inh_db, 40, 5.2, 3, 1, 74.445, 96.508),
        (radio.inh_db, 120, 60, 4, 1.5, 103.934, 141.212),
        (radio.inh_db, 2, 2.4, 3, 1, 47.816, 47.816),
    ],
)
def test_the_standards_figures_on_both_sides_of_each_breakpoint(model, ground_m, ghz, bs_m, ue_m, los_db, nlos_db):
    assert model(ground_m, ghz * 1e9, [True, False], bs_m, ue_m) == pytest.approx([los_db, nlos_db], abs=0.001)


@pytest.mark.parametrize(
    ("model", "ground_m", "ghz", "expected_db"),
    [
        (radio.free_space_db, 250, 5.8, 95.675),
        (radio.log_distance_db, 300, 0.868, 105.532),
        (partial(radio.uma_db, los=False), 500, 3.5, 129.916),
        (partial(radio.umi_db, los=False), 190, 3.5, 114.444),
        (partial(radio.rma_db, los=False), 700, 0.7, 110.470),
        (partial(radio.inh_db, los=False), 2, 2.4, 47.816),
    ],
)
def test_the_figures_at_the_default_heights_and_exponent(model, ground_m, ghz, expected_db):
    assert model(ground_m, ghz * 1e9) == pytest.approx(expected_db, abs=0.001)


@pytest.mark.parametrize(("model", "mast_m"), [(radio.uma_db, 25), (radio.umi_db, 10), (radio.rma_db, 25)])
def test_loss_rises_without_a_jump_and_either_end_may_be_the_higher(model, mast_m):
    distance_m = np.geomspace(10, 5000, 4000)
    los, nlos = model(distance_m, 2e9, True, mast_m, 1.5), model(distance_m, 2e9, False, mast_m, 1.5)
    assert 0 < np.diff(los).min() <= np.diff(los).max() < 0.04
    assert (nlos >= los).all()
    assert model(distance_m, 2e9, False, 1.5, mast_m).tolist() == nlos.tolist()


def test_odds_of_a_line_of_sight():
    assert radio.los_probability("uma", [10, 63]) == pytest.approx([1, 18 / 63 + (1 - 18 / 63) / np.e])
    assert radio.los_probability("umi", [18, 100]) == pytest.approx([1, 0.2310], abs=1e-4)
    assert radio.los_probability("inh", 30) == pytest.approx(0.7025, abs=1e-4)
    assert radio.los_probability("rma", 1010) == pytest.approx(1 / np.e)
    assert radio.los_probability("inh", [5, 260.7]) == pytest.approx([1, 0.54 / np.e])


def test_outside_the_range_warns_and_zero_distance_is_an_error():
    with pytest.warns(radio.RangeWarning, match="10 to 5,000"):
        radio.uma_db(6000, 3.5e9, True)
    with pytest.raises(InputError, match="distance_m must be above zero"):
        radio.free_space_db([10, 0], 1e9)
