import re
from collections import Counter

import numpy as np
import pytest

from netalloc import InputError, load_scenario, load_sites, simulate
from tests.helpers import OUTSIDE, ROOT, needs_outside_data, noise_w, sectors

SITES = "SITE_ID,LATITUDE,LONGITUDE,Owner\n1,51.501,-0.101,a\n2,51.502,-0.105,a\n3,51.505,-0.102,b\n"


def spectrum(city):
    return {(cell.frequency_hz / 1e6, cell.bandwidth_hz / 1e6, cell.signalling) for cell in city.cells}


def test_the_list_may_give_sectors_and_users_without_coverage_are_counted(write):
    text = "name,lat,lon,azimuth,sectors,height (m),power (W)\n"
    text += "A,60,10,30,,30,0.1\nB,60.02,10,,2,,0.1\nC,60,10.04,,1,,0.1\n"
    city = load_sites(write(text), 300, load=0.05, bands="1800")
    assert {cell.name: (cell.azimuth_deg, cell.height_m, cell.max_power_w) for cell in city.cells} == {
        "A/L1800-1": (30, 30, 0.1),
        "B/L1800-1": (0, 25, 0.1),
        "B/L1800-2": (180, 25, 0.1),
        "C/L1800-1": (None, 25, 0.1),
    }
    assert 0 < len(city.links) < 300
    result = simulate(city, 10, best_fixed=False)
    assert result.service.coverage == len(city.links) / 300
    least_snr_db = 10 * np.log10(0.1 / noise_w(20e6)) - result.links["path_loss_db"].max()
    assert -10 < least_snr_db < -9


def test_a_list_with_no_bands_gets_three_and_a_list_of_cells_one(write):
    assert spectrum(load_sites(write(SITES))) == {(800, 10, "lte"), (1800, 20, "lte"), (2600, 20, "lte")}
    assert spectrum(load_sites(write("cell,lat,lon\na,50.2,10.1\nb,50.2,10.1"))) == {(1800, 20, "lte")}


@pytest.mark.parametrize("bands", ["700:5:nr, 3500", [(700, 5, "nr"), 3500], ["700 MHz:5 MHz:NR", "3500"]])
def test_bands_may_be_given(write, bands):
    assert spectrum(load_sites(write(SITES), bands=bands)) == {(700, 5, "nr"), (3500, 100, "nr")}


@pytest.mark.parametrize("bands", ["", "800:", "3.5:100", "800:10,800:5", "800:0", "800:10:gsm", "800e6:10e6"])
def test_bands_that_cannot_be_read_are_refused(write, bands):
    with pytest.raises(InputError, match="--bands 800:10,1800:20"):
        load_sites(write(SITES), bands=bands)


@pytest.mark.parametrize(
    ("header", "cells", "right"),
    [
        ("EARFCN", "1617", {(1846.7, 20, "lte")}),
        ("DL EARFCN,UL EARFCN", "6225,24225", {(798.5, 10, "lte")}),
        ("Band,earfcnDl", "7,3350", {(2680, 20, "lte")}),
        ("NR-ARFCN", "632448", {(3486.72, 100, "nr")}),
        ("RAT,ARFCN", "NR,152690", {(763.45, 10, "nr")}),
        ("Frequency (MHz),Bandwidth", "2140,15", {(2140, 15, "lte")}),
        ("frequency", "3.6", {(3600, 100, "nr")}),
        ("frequency", "1800000000", {(1800, 20, "lte")}),
        ("frequency", "806 MHz", {(806, 10, "lte")}),
        ("Band", "B20", {(806, 10, "lte")}),
        ("Band", "n78", {(3550, 100, "nr")}),
        ("Bands", "800/2600", {(800, 10, "lte"), (2600, 20, "lte")}),
        ("System", "5G NR 2100", {(2100, 20, "nr")}),
        ("frequency", '"1,846.7"', {(1846.7, 20, "lte")}),
        ("frequency", '"1846,700"', {(1846.7, 20, "lte")}),
        ("frequency", '"1.846,7"', {(1846.7, 20, "lte")}),
        ("frequency", '"3,500 MHz"', {(3500, 100, "nr")}),
        ("frequency", "2 600 MHz", {(2600, 20, "lte")}),
        ("frequency", "798.500", {(798.5, 10, "lte")}),
        ("frequency", "1.8425E+09", {(1842.5, 20, "lte")}),
        ("frequency_ghz", "2.600", {(2600, 20, "lte")}),
        ("NR-ARFCN", '"632,448"', {(3486.72, 100, "nr")}),
        ("EARFCN,NR-ARFCN", "1617,632448", {(1846.7, 20, "lte"), (3486.72, 100, "nr")}),
        ("Band", '"7,20"', {(2655, 20, "lte"), (806, 10, "lte")}),
        ("Band", '"1800,800"', {(1800, 20, "lte"), (800, 10, "lte")}),
        ("Technology,Band", "2G/3G/4G/5G,800/3500", {(800, 10, "lte"), (3500, 100, "nr")}),
        ("Band Name", "L900", {(900, 10, "lte")}),
    ],
)
def test_a_lists_own_band(write, header, cells, right):
    assert spectrum(load_sites(write(f"lat,lon,{header}\n50.2,10.1,{cells}\n"))) == right


def test_a_lists_own_equipment(write):
    text = "lat,lon,azimuth,band,tilt,chains,radio\n50.2,10.1,0,800,4,4,RRH\n50.2,10.1,0,1800,,,\n"
    cells = sorted(load_sites(write(text)).cells, key=lambda cell: cell.frequency_hz)
    found = [(cell.tilt_deg, cell.radio_chains, cell.radio_type, cell.max_power_w) for cell in cells]
    assert found == [(4, 4, "rrh", 80), (12, 2, "macro", 40)]


def test_older_carriers_are_left_out_and_counted(write):
    city = load_sites(write("lat,lon,system,EARFCN\n50.2,10.1,LTE,1617\n50.2,10.1,GSM 900,12\n"))
    assert spectrum(city) == {(1846.7, 20, "lte")}
    assert "Left out 1 row of 2G or 3G" in city.description


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("EARFCN", "-1"),
        ("EARFCN", "20000"),
        ("ARFCN", "62"),
        ("frequency", "250"),
        ("frequency", "1805-1880"),
        ("Band", "B99"),
        ("Band", "B7-B20"),
        ("Band", "800 1800"),
        ("Band", "GSM 900 LTE 700"),
        ("Band", "L26"),
    ],
)
def test_a_band_that_may_be_misread_is_not_guessed(write, header, value):
    with pytest.raises(InputError, match=f"(?i)row 2.*'{value}'"):
        load_sites(write(f"lat,lon,{header}\n50.2,10.1,{value}\n"))


def test_a_mapping_says_what_a_lists_own_name_for_a_band_means(write):
    mapping = {"sites": {"columns": {"band": {"from": "Band", "values": {"L26": "2600 MHz"}}}}}
    assert spectrum(load_sites(write("lat,lon,Band\n50.2,10.1,L26\n"), mapping=mapping)) == {(2600, 20, "lte")}


def test_assumed_bandwidths_leave_room_for_each_other(write):
    text = "lat,lon,EARFCN\n50.2,10.1,1617\n50.2,10.1,1761\n50.21,10.1,1617\n"
    assert spectrum(load_sites(write(text))) == {(1846.7, 20, "lte"), (1861.1, 10, "lte")}
    assert spectrum(load_sites(write(text), bands="1846.7:15")) == {(1846.7, 15, "lte"), (1861.1, 15, "lte")}
    with pytest.raises(InputError, match="none has 800 MHz"):
        load_sites(write(text), bands="800")


@pytest.mark.parametrize("name", ["city.toml", "city.csv"])
def test_new_writes_an_ordinary_scenario(cli, write, name):
    made = cli("new", name, "--sites", write(SITES), "--users", 30, "--where", "Owner=a")
    assert (made.code, "2 sites with 18 cells" in made.out, "Assumed" in made.out) == (0, True, True)
    served = tuple(link for link in load_scenario(name).links if link.target_bps)
    assert served == load_sites("links.csv", 30, where="Owner=a").links
    assert "--sites" in cli("run", "links.csv").err


def test_a_saved_scenario_names_its_list_and_the_columns_that_were_not_read(cli, write):
    text = "lat,lon,Owner,Lease,Floor\n51.501,-0.101,a,800,4\n51.502,-0.105,b,800,4\n"
    assert "not read: 'Lease', 'Floor'." in cli("new", "city.toml", "--sites", write(text), "--where", "Owner=a").out
    description = load_scenario("city.toml").description
    assert description.startswith("From 'links.csv' (where 'Owner' is 'a').")
    assert "not read: 'Lease', 'Floor'." in description


@pytest.mark.parametrize(("azimuths", "warned"), [(("", "", ""), True), ((0, 120, 240), False)])
def test_a_mast_in_three_rows_has_three_sectors(write, azimuths, warned):
    city = load_sites(write("site,lat,lon,azimuth\n" + "".join(f"A,51.5,-0.1,{one}\n" for one in azimuths)), 30)
    assert [(cell.site, cell.azimuth_deg) for cell in sectors(city)] == [("A", 0), ("A", 120), ("A", 240)]
    assert any("no azimuth: 3." in warning for warning in city.warnings) == warned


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


@pytest.mark.parametrize("position", [",", "51°30'N,"])
def test_a_row_with_no_position_is_left_out_and_counted(write, position):
    city = load_sites(write(f"{SITES}4,{position},a\n"))
    assert {cell.site for cell in city.cells} == {"1", "2", "3"}
    assert "Left out 1 row with no position" in " ".join(city.warnings)
    assert "Left out 1 row with no position" in city.description


@pytest.mark.parametrize(
    ("position", "cause"),
    [
        ("-0.103,51.503", "over 200 km from the middle"),
        ("53.5,-4.2", "over 200 km from the middle"),
        ("51°70'N,0°6'W", "not a position"),
        ("51°30'N,0°6'N", "one that is E or W"),
        ("51°30'N,-0°6'E", "both negative and E"),
    ],
)
def test_a_row_with_a_wrong_position_is_refused_until_it_is_left_out(write, position, cause):
    path = write(f"{SITES}4,{position},c\n")
    with pytest.raises(InputError, match=f"row 5.*{cause}"):
        load_sites(path)
    assert {cell.site for cell in load_sites(path, where={"Owner": ["a", "b"]}).cells} == {"1", "2", "3"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,x,y\n1,2,3\n", "no column gives the latitude.*--rename"),
        ("lat,lon\n6862000,652000\n6863000,652000\n50,10", "row 2.*Give degrees"),
        ("lat,lon\n" + "".join(f"{45 + step / 4},10\n" for step in range(16)), "over 200 km.*--where"),
        ("lat,lon,power\n50,10,43", "needs a unit"),
        ("lat,lon,sectors\n" + "".join(f"{50 + at / 1e4},10,12\n" for at in range(8400)), "302,400 cells"),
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
    cells = load_sites(write(text), load=0.05, bands="1800").cells
    assert (len({cell.site for cell in cells}), sorted(cell.azimuth_deg for cell in cells)) == (1, azimuths)


def test_a_load_in_percent_is_told_its_share(write):
    with pytest.raises(InputError, match=r"For 30%, give 0\.3\."):
        load_sites(write(SITES), load=30)


def test_too_few_users_for_the_load_are_told(write):
    warnings = simulate(load_sites(write(SITES), 3), 10, best_fixed=False).warnings
    assert any("Only 3 of the 27 cells have a user" in warning for warning in warnings)


def test_the_manuals_first_commands_run(cli):
    new, day = re.findall(r"^netalloc (.*)", (ROOT / "docs/city.md").read_text(), re.MULTILINE)
    for line in (new, f"{day} --slots 10 --seeds 1 --no-presets --jobs 1".replace("--report report.html", "")):
        assert cli(*(ROOT / word if "/" in word else word for word in line.split())).code == 0


@needs_outside_data
def test_the_sites_of_paris():
    where = ["Opérateur=Orange", "Arrondissement=75015"]
    city = load_sites(OUTSIDE / "networks/paris-antennes-relais.csv", where=where)
    assert len({(cell.lat, cell.lon) for cell in city.cells}) == 42
    assert len(city.carriers()) == 3 * 126


@needs_outside_data
def test_the_cells_of_brighton():
    cells = load_sites(OUTSIDE / "networks/brighton-cells.csv").cells
    assert (len(cells), len({cell.site for cell in cells})) == (423, 78)
    on_each = Counter(cell.frequency_hz / 1e6 for cell in cells)
    assert (len(on_each), on_each[1846.7], on_each[2680], on_each[798.5]) == (10, 203, 39, 30)
