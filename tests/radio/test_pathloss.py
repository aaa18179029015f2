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


@pytest.mark.parametrize(("model", "mast_m"), [(radio.uma_db, 25), (radio.umi_db, 10), (radio.rma_db, 25)])
def test_loss_rises_without_a_jump_and_either_end_may_be_the_higher(model, mast_m):
    distance_m = np.geomspace(10, 5000, 4000)
    los, nlos = model(distance_m, 2e9, True, mast_m, 1.5), model(distance_m, 2e9, False, mast_m, 1.5)
    assert 0 < np.diff(los).min() <= np.diff(los).max() < 0.04
    assert (nlos >= los).all()
    assert model(distance_m, 2e9, False, 1.5, mast_m).tolist() == nlos.tolist()


def test_odds_of_a_line_of_sight():
    assert radio.los_probability("uma", [10, 63]) == pytest.approx([1, 18 / 63 + (1 - 18 / 63) / np.e])
    assert radio.los_probability("rma", 1010) == pytest.approx(1 / np.e)
    assert radio.los_probability("inh", [5, 260.7]) == pytest.approx([1, 0.54 / np.e])


def test_outside_the_range_warns_and_zero_distance_is_an_error():
    with pytest.warns(radio.RangeWarning, match="10 to 5,000"):
        radio.uma_db(6000, 3.5e9, True)
    with pytest.raises(InputError, match="distance_m must be above zero"):
        radio.free_space_db([10, 0], 1e9)
