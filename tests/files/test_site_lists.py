"""Lists of sites, sectors and cells, as planners and regulators keep them."""

from pathlib import Path

import pytest

from netalloc import load_scenario, load_sites
from tests.files.advice import as_options, pasted, refusal
from tests.helpers import sectors

CASES = Path(__file__).parent / "cases"
CHINESE = ["站名=site", "经度=lon", "纬度=lat", "方位角=azimuth", "挂高=height (m)"]
# The options, the number of masts, and each sector's height.
LISTS = {
    "row-is-a-cell.csv": ({}, 2, [25] * 6),
    "map-file.geojson": ({}, 3, [25] * 9),
    "other-headings.csv": ({"rename": CHINESE}, 2, [28, 35, 35]),
    "indoor-rows.csv": ({"rename": ["HEIGHT=height (m)"], "missing": ["0", "tunnel"]}, 4, [25, 25, 25, 35, 35]),
}


@pytest.mark.parametrize("name", LISTS)
def test_lists(name, sites):
    options, masts, heights_m = LISTS[name]
    cells = sectors(sites(CASES / name, **options))
    assert len({cell.site for cell in cells}) == masts
    assert sorted(cell.height_m for cell in cells) == heights_m


def test_a_maps_places_keep_their_names(sites):
    assert {cell.site for cell in sites(CASES / "map-file.geojson").cells} == {"A", "B", "C"}


def test_one_of_several_operators_is_picked():
    path = CASES / "three-operators.csv"
    flags = pasted(refusal(load_sites, path), "--where 'net=VALUE'", "7")
    assert len(load_sites(path, load=0.05, **as_options(flags)).sites()) == 2


def test_altitudes_are_left_out(sites):
    path = CASES / "height-above-sea.csv"
    flags = pasted(refusal(sites, path), "--rename 'Height(m)='")
    assert {cell.height_m for cell in sites(path, **as_options(flags)).cells} == {25}


ONE = "site,lat,lon,sectors,{}\nA,50.2,10.1,1,{}"
POSITIONS = "--rename 'HEADING=lat' --rename 'HEADING=lon'"
# The list, what its error offers, the user's answers, and the first cell's height.
ADVICE = {
    "a tall mast": (ONE.format("Height (m)", 180), "--rename 'Height (m)=height_agl'", [], 180),
    "feet": (ONE.format("height", 100), "--rename 'height=height (UNIT)'", ["ft"], 30.48),
    "a word for a height": (ONE.format("height_m", "indoor"), "--missing 'indoor'", [], 25),
    "unknown positions": ("X,Y\n10.1,50.2", POSITIONS, ["Y", "X"], 25),
    "no header": ("10.1,50.2\n10.1,50.2", POSITIONS, ["column 2", "column 1"], 25),
}


@pytest.mark.parametrize("form", ADVICE)
def test_an_errors_advice_gives_the_right_cell(form, sites, write):
    content, offered, answers, height_m = ADVICE[form]
    path = write(content)
    flags = pasted(refusal(sites, path), offered, *answers)
    cell = sites(path, **as_options(flags)).cells[0]
    assert (cell.lat, cell.lon, cell.height_m) == pytest.approx((50.2, 10.1, height_m))


ANGLES = {
    "parts": ("LAT_DEG,LAT_MIN,LAT_SEC,LAT_DIR,LONG_DEG,LONG_MIN,LONG_SEC,LONG_DIR", "33,51,9,S,70,36,0,W"),
    "signed degrees": ("lat,lat min,lat sec,lon,lon min,lon sec", "-33,51,9,-70,36,"),
    "decimal minutes": ("lat,lat min,lon,lon min", "-33,51.15,-70,36"),
    "hemispheres": ("Latitude,N/S,Longitude,E/W", "33.8525,S,70.6,West"),
    "hemispheres in the headings": ("Lat (S),Lat Min,Lon (W),Lon Min", "33,51.15,70,36"),
    "signed, whatever the headings": ("Latitude (N),Longitude (°E)", "-33.8525,-70.6"),
    "one cell": ("Geo Point", '"-33.8525, -70.6"'),
}


@pytest.mark.parametrize("form", ANGLES)
def test_forms_of_a_position(form, write):
    plain = load_sites(write("lat,lon\n-33.8525,-70.6\n"), 3, load=0.05)
    assert load_sites(write("\n".join(ANGLES[form])), 3, load=0.05).cells == plain.cells


def test_the_edges_of_an_area_are_no_minutes(write):
    assert "is not a position" in refusal(load_sites, write("lat,lat min,lon,lon min\n-33.8525,-34,-70.6,-71"))


def test_two_azimuths_among_decimal_commas(write):
    city = load_sites(write("site;lat;lon;azimuth\nA;50,2;10,1;0,120,240\nB;50,21;10,1;60,180\n"), 3, load=0.05)
    assert sorted({cell.azimuth_deg for cell in city.cells}) == [0, 60, 120, 180, 240]


@pytest.mark.parametrize("space", [" ", "\u00a0", "\u202f"])
def test_a_cell_identity_may_have_any_space_between_its_thousands(space, write):
    rows = [f"LTE;128{space}{257 + cell};10,10{cell};50,20{cell}" for cell in range(3)]
    city = load_sites(write("\n".join(["radio;cell;lon;lat", *rows])), users=5)
    assert [site.name for site in city.sites()] == ["eNodeB 501"]


@pytest.mark.parametrize("name", ["city.toml", "city.csv"])
def test_a_sector_with_no_user_may_have_a_near_neighbour(name, cli):
    assert cli("new", name, "--sites", CASES / "near-neighbour.csv", "--users", 6, "--load", 0.05).code == 0
    cells = load_scenario(name).cells
    assert (len({cell.site for cell in cells}), len(cells)) == (3, 27)
