import re

import numpy as np
import pytest

from netalloc import InputError, load_scenario, load_sites, simulate
from netalloc.model.geometry import Geometry
from tests.helpers import OUTSIDE, ROOT, needs_outside_data

SITES = "SITE_ID,LATITUDE,LONGITUDE,Owner\n1,51.501,-0.101,a\n2,51.502,-0.105,a\n3,51.505,-0.102,b\n"


def test_users_are_on_their_strongest_sector_and_give_the_stated_load(write):
    city = load_sites(write(SITES), 90, load=0.4)
    assert {(cell.carrier, cell.azimuth_deg) for cell in city.cells} == {("1", 0), ("2", 120), ("3", 240)}
    tx, rx = (grid.ravel() for grid in np.meshgrid(np.arange(9), np.arange(90)))
    loss_db = Geometry(city.cells, city.links, tx, rx, 0, own=False).start_db.reshape(90, 9)
    own_db = simulate(city, 1, policy="full-power", best_fixed=False).links["path_loss_db"]
    assert own_db.tolist() == pytest.approx(loss_db.min(axis=1), abs=0.05)
    loads = simulate(city, policy="always-on", best_fixed=False).carriers["load"]
    assert (len(loads), loads.mean()) == (9, pytest.approx(0.4, abs=0.02))
    assert simulate(city).all_met


def test_the_list_may_give_sectors_and_users_without_coverage_are_counted(write):
    text = (
        "name,lat,lon,azimuth,sectors,height (m),power "
        "(W)\nA,60,10,30,,30,0.01\nB,60.02,10,,2,,0.01\nC,60,10.04,,1,,0.01\n"
    )
    city = load_sites(write(text), 300, load=0.05)
    sectors = {cell.name: (cell.azimuth_deg, cell.height_m, cell.max_power_w) for cell in city.cells}
    assert sectors == {
        "A/1": (30, 30, 0.01),
        "B/1": (0, 25, 0.01),
        "B/2": (180, 25, 0.01),
        "C/1": (None, 25, 0.01),
    }
    served = sum(bool(link.target_bps) for link in city.links)
    assert 0 < served < 300
    assert f"want of coverage (an SNR below -10 dB): {300 - served} users" in city.description


@pytest.mark.parametrize("name", ["city.toml", "city.csv"])
def test_new_writes_an_ordinary_scenario(cli, write, name):
    made = cli("new", name, "--sites", write(SITES), "--users", 30, "--where", "Owner=a")
    assert (made.code, "2 sites with 6 sectors, and 30 users" in made.out, "Assumed" in made.out) == (0, True, True)
    assert load_scenario(name).links == load_sites("links.csv", 30, where="Owner=a").links
    assert "--sites" in cli("run", "links.csv").err


def test_a_saved_scenario_names_its_list_and_the_columns_that_were_not_read(cli, write):
    text = "lat,lon,Owner,Band,Tilt\n51.501,-0.101,a,800,4\n51.502,-0.105,b,800,4\n"
    assert "not read: 'Band', 'Tilt'." in cli("new", "city.toml", "--sites", write(text), "--where", "Owner=a").out
    assert load_scenario("city.toml").description.startswith("From 'links.csv' (where 'Owner' is 'a'). Columns that")


@pytest.mark.parametrize(("azimuths", "warned"), [(("", "", ""), True), ((0, 120, 240), False)])
def test_a_mast_in_three_rows_has_three_sectors(write, azimuths, warned):
    city = load_sites(write("site,lat,lon,azimuth\n" + "".join(f"A,51.5,-0.1,{one}\n" for one in azimuths)), 30)
    assert {(cell.name, cell.azimuth_deg) for cell in city.cells} == {("A/1", 0), ("A/2", 120), ("A/3", 240)}
    assert any("no energy: 2." in warning for warning in city.warnings) == warned


@pytest.mark.parametrize(
    "text",
    [
        "lat;lon\n33°51'36\"S;70°39'18\"W\n",
        "lat;lon\n-33°51'36;-70°39'18\n",
        "lat;lon\nS 33° 51,6\u2032;W 70° 39,3\u2032\n",
        "lat;lon\n33 51 36 S;70:39:18W\n",
        "lat;lon\n-33.86S;70.655 W\n",
        "site;position\nA;70°39'18\"W 33°51'36\"S\n",
    ],
)
def test_degrees_may_have_minutes_seconds_and_compass_letters(write, text):
    assert load_sites(write(text)).links[0].ends[:2] == pytest.approx((-33.86, -70.655), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SITES + "4,-0.103,51.503,a\n", "row 5.*swapped"),
        (SITES + "4,,,a\n", "row 5.*no position"),
        (SITES + "4,53.5,-4.2,a\n", "km from the others"),
        (SITES + "4,51°30'N,,a\n", "row 5.*no position"),
        (SITES + "4,51°70'N,0°6'W,a\n", "row 5.*not a position"),
        (SITES + "4,51°30'N,0°6'N,a\n", "row 5.*one that is E or W"),
        (SITES + "4,51°30'N,-0°6'E,a\n", "row 5.*both negative and E"),
    ],
)
def test_a_row_with_no_usable_position_is_set_aside_and_named(write, text, cause):
    city = load_sites(write(text))
    assert {cell.site for cell in city.cells} == {"1", "2", "3"}
    assert re.search(f"set aside.*: 1\\..*{cause}", " ".join(city.warnings))
    assert re.search("set aside[^.]*: 1\\.", city.description)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,x,y\n1,2,3\n", "needs columns lat and lon.*--rename"),
        ("lat,lon\n6862000,652000\n6863000,652000\n50,10", "row 2.*Give degrees"),
        ("lat,lon\n" + "".join(f"{45 + step / 4},10\n" for step in range(16)), "one area with --where"),
        ("lat,lon,power\n50,10,43", "has no unit"),
        ("lat,lon,sectors\n" + "".join(f"{50 + at / 1e4},10,12\n" for at in range(8400)), "100,800 sectors"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_are_named(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load_sites(write(text))


@pytest.mark.parametrize(
    ("text", "azimuths"),
    [
        ("cell,lat,lon\n" + "".join(f"LTE 10{way},50.2,10.1\n" for way in range(3)), [0, 120, 240]),
        ("radio,cell,lat,lon\nLTE,128257.0,50.201,10.1\nlte,128258.0,50.202,10.1", [0, 180]),
        ("lat;lon;Azimut 1;Azimut 2;Azimut 3\n50,201;10,105;12,5;130;", [12.5, 130]),
        ('lat,lon,azimuth\n50.2,10.1,"60,180"\n50.2,10.1,SW', [60, 180, 225]),
        ("lat,lon,azimuth,sectors\n50.2,10.1,10,3\n50.2,10.1,140,3\n50.2,10.1,250,3", [10, 140, 250]),
        ("wkt,sectors\nPOINT Z (10.1 50.2 712),2", [0, 180]),
    ],
)
def test_the_sectors_of_one_mast(write, text, azimuths):
    cells = load_sites(write(text), load=0.05).cells
    assert (len({cell.site for cell in cells}), sorted(cell.azimuth_deg for cell in cells)) == (1, azimuths)


def test_a_load_in_percent_is_told_its_share(write):
    with pytest.raises(InputError, match=r"For 30%, give 0\.3\."):
        load_sites(write(SITES), load=30)


def test_the_manuals_first_commands_run(cli):
    new, day = re.findall(r"^netalloc (.*)", (ROOT / "docs/city.md").read_text(), re.MULTILINE)
    for line in (new, f"{day} --slots 10 --seeds 1 --no-presets --jobs 1".replace("--report report.html", "")):
        assert cli(*(ROOT / word if "/" in word else word for word in line.split())).code == 0


@needs_outside_data
def test_the_sites_of_paris():
    where = ["Opérateur=Orange", "Arrondissement=75015"]
    city = load_sites(OUTSIDE / "networks/paris-antennes-relais.csv", where=where)
    assert len({(cell.lat, cell.lon) for cell in city.cells}) == 42
    assert len(city.carriers()) == 126


@needs_outside_data
def test_the_cells_of_brighton():
    assert len({cell.site for cell in load_sites(OUTSIDE / "networks/brighton-cells.csv").cells}) == 78
