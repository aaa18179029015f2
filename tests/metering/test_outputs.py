"""What a fit writes, and the use of its model."""

import json

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError
from netalloc.files.counters.loads import read_counters
from netalloc.files.counters.power_model import load_model, load_model_in_watts
from netalloc.files.tables.reader import Reader
from netalloc.studies.fit import EXAMPLE
from netalloc.studies.predict import predict
from sims.radios import made_up
from tests.helpers import ROOT

STORED = ROOT / "tests/stored/power-model-1/power-model.json"
EXACT = made_up(4, 3, noise=0, gaps=0, spread=0)


def counters(path):
    return read_counters(Reader(["counters"]), path)


def watts(draws, name):
    """Idle and at full load, the number of cells, and when off."""
    (draw,) = (one for one in draws if one.name == name)
    return draw.idle, draw.idle + draw.load, draw.cells, draw.off


def test_the_example_says_that_it_is_made_up(cli):
    shown = cli("fit")
    assert "made up" in shown.err
    assert "counters stamped 1 h later" in shown.out
    assert all(path.read_text().startswith("# Made up") for path in EXAMPLE.values())


def test_predictions_are_on_the_meters_clock_for_every_hour_with_counters(cli, tmp_path):
    radios = made_up(4, 3, offset="1h", gaps=0.2)
    meters = radios.meters[radios.meters["unit"] != "RU-1"]
    files = radios._replace(meters=meters).write(tmp_path)
    summary = cli("fit", files[0], "--meters", files[1], "--cells", files[2], "--out", "fit", "--json").json
    table = pd.read_csv("fit/predictions.csv", parse_dates=["time"])
    assert (summary["offset_s"], list(table)) == (3600, ["time", "unit", "measured", "predicted"])
    hours = radios.counters.assign(time=radios.counters["time"] - pd.Timedelta("1h"))[["time", "unit"]]
    expected = hours.drop_duplicates().merge(meters, "left").sort_values(["unit", "time"])
    assert table[["time", "unit"]].to_numpy().tolist() == expected[["time", "unit"]].to_numpy().tolist()
    np.testing.assert_array_equal(table["measured"], expected["energy_kwh"])
    assert table["predicted"].notna().all()


def test_names_stay_text_and_nothing_is_overwritten(cli, tmp_path):
    names = {"RU-1": "=1+1", "RU-2": '<b>"a",b'}
    tables = {name: one.astype({"unit": str}).replace(names) for name, one in zip(EXAMPLE, EXACT[:3], strict=True)}
    tables["cells"]["radio_type"] = "<script>"
    files = EXACT._replace(**tables).write(tmp_path)
    command = ("fit", files[0], "--meters", files[1], "--cells", files[2], "--out", "fit", "--report", "fit.html")
    assert cli(*command).code == 0
    for name in ("predictions", "units"):
        assert {"'=1+1", '<b>"a",b'} < set(pd.read_csv(f"fit/{name}.csv")["unit"])
    page = (tmp_path / "fit.html").read_text()
    assert (page.count("<svg"), "<script" in page, '<b>"a"' in page, "&lt;script&gt;" in page) == (
        4,
        False,
        False,
        True,
    )
    (tmp_path / "fit/units.csv").write_text("mine")
    assert "has been edited" in cli(*command).err
    assert (tmp_path / "fit/units.csv").read_text() == "mine"


def test_a_saved_model_gives_watts_and_the_energy_of_other_counters(fitted, tmp_path):
    found = fitted(EXACT, out=tmp_path / "fit")
    path = tmp_path / "fit/power-model.json"
    model = load_model(path)
    assert model == found.model
    in_watts = load_model_in_watts(path)
    for draw in (watts(in_watts.kinds, "RRU-4T × 2"), watts(in_watts.units, "RU-2")):
        assert draw == pytest.approx((310, 730, 2, 140), rel=1e-3)
    other = made_up(6, 2, step="30min", gaps=0, spread=0, seed=1)
    other.counters.astype({"unit": str, "cell": str}).merge(other.cells).to_csv(tmp_path / "other.csv", index=False)
    prediction = predict(counters(tmp_path / "other.csv"), model)
    assert prediction.kwh == pytest.approx(other.watts.to_numpy() / 2000, rel=2e-3)
    assert prediction.warnings == ["The model lacks 2 units, which took their kind's draw: 'RU-5', 'RU-6'."]
    with pytest.raises(InputError, match="neither 'RU-5', 'RU-6' nor their kind"):
        predict(counters(other.write(tmp_path)[0]), model)
    with pytest.raises(InputError, match="takes no scale"):
        load_model_in_watts(path, 2)


def test_a_prediction_says_which_modes_it_could_not_use(fitted, tmp_path):
    model = fitted(EXACT).model
    files = EXACT._replace(counters=EXACT.counters.rename(columns={"symbol_sleep": "dtx"})).write(tmp_path)
    lacking, strange = predict(counters(files[0]), model).warnings
    assert ("no column for 'symbol_sleep'" in lacking, "does not know 'dtx'" in strange) == (True, True)


def test_a_model_with_no_unit_gives_watts_only_with_a_scale(fitted, tmp_path):
    fitted(EXACT, meters=EXACT.meters.rename(columns={"energy_kwh": "energy"}), out=tmp_path / "fit")
    with pytest.raises(InputError, match=r"power-model.json: .* no unit"):
        load_model_in_watts(path := tmp_path / "fit/power-model.json")
    assert watts(load_model_in_watts(path, 1000).units, "RU-1") == pytest.approx((120, 280, 1, 50), rel=1e-3)
    assert load_model(path).in_watts(1000).units[0].shutdown == pytest.approx(70, rel=1e-3)


def test_the_first_format_still_opens():
    model = load_model(STORED)
    assert (model.modes, [unit.borrowed for unit in model.units].count(True)) == (("symbol_sleep", "shutdown"), 2)
    assert watts(load_model_in_watts(STORED).kinds, "RRU-2T")[:3] == pytest.approx((120, 280, 1), rel=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"content": "day"}, "not a fitted power model"),
        ({"format": 2}, "Upgrade netalloc"),
        ({"modes": []}, "one term for each of the modes"),
        ({"units": [{"name": "a", "kind": "b", "cells": 1, "idle": -1, "load": 0}]}, "idle: must be at least 0"),
    ],
)
def test_a_damaged_model_is_refused(write, changes, message):
    with pytest.raises(InputError, match=message):
        load_model(write(json.dumps(json.loads(STORED.read_text()) | changes), "model.json"))
