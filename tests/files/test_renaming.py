"""Any column of any table can be named."""

import pytest

from netalloc import InputError
from tests.files.test_real_forms import levels, table

FILES = {
    "l.csv": "Netzplan\nName,Dämpfung,Ziel (Mbit/s),traffic\na,90,2,steady",
    "e.csv": "Art,link,slot\nleave,a,5",
    "p.csv": "Uhr,Kosten (EUR/MWh),Menge\n0,100,1\n1,200,2",
}
CYRILLIC = table("Связь,Потери", ["Северная"], [90]).encode("cp1251")
SCENARIO = """links = "l.csv"
rename = { "Dämpfung" = "pl", Ziel = "target" }
events = { file = "e.csv", rename = { Art = "kind" } }
[price]
file = "p.csv"
rename = { Uhr = "time (h)", Kosten = "price" }
"""


def test_in_a_scenario_or_from_outside_it(load):
    bare = 'links = "l.csv"\nevents = "e.csv"\n[price]\nfile = "p.csv"'
    outside = ["Dämpfung=pl", "Ziel=target", "Art=kind", "Uhr=time (h)", "Kosten=price"]
    for scenario in (load({"a.toml": SCENARIO} | FILES), load({"a.toml": bare} | FILES, rename=outside)):
        assert (scenario.links[0].path_loss_db, scenario.links[0].target_bps) == (90, 2e6)
        assert (scenario.events[0].kind, scenario.price.values.tolist()) == ("leave", [0.1, 0.2])


def test_a_trace_and_its_history(load):
    files = {
        "a.toml": '[[links]]\ntrace = { file = "t.csv", history = "h.csv", rename = { "Güte" = "snr_db" } }',
        "t.csv": "Güte,v\n1,0\n2,0",
        "h.csv": "Güte,v\n5,0\n9,0",
    }
    scenario = load(files)
    assert (levels(scenario), scenario.links[0].history.mean_db) == ([[1, 2]], 7)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a,90\nb,95", {"rename": ["column 1=link", "column 2=pl"]}),
        ("link,pl,pl\na,1,90\nb,1,95", {"rename": ["column 3=pl"]}),
        ("link,pl,Verlust\na,1,90\nb,1,95", {"rename": ["Verlust=pl"]}),
        ("link,pl,Netz\na,90,X\nb,95,X\nc,9,Y", {"rename": ["Netz=operator"], "where": ["Netz=X"]}),
    ],
)
def test_a_named_column_is_the_one_that_is_read(content, options, load):
    assert [(link.link, link.path_loss_db) for link in load(content, **options).links] == [("a", 90), ("b", 95)]


@pytest.mark.parametrize(
    ("files", "rename", "cause"),
    [
        ("pl,Ziel\n90,1", ["Zeil=target"], "no column 'Zeil' to rename. Did you mean 'Ziel'"),
        ({"a.toml": SCENARIO.replace('Art = "kind"', "")} | FILES, [], "'Art' is not known.*--rename"),
        ("pl,Ziel\n90,1", ["Ziel"], "must be OLD=NEW"),
        ("pl,Ziel\n90,1", ["Ziel=a", "Ziel=b"], "each column named once"),
        ({"a.toml": SCENARIO} | FILES, ["Ort=site"], "no file that it names has a column 'Ort' to rename"),
        (CYRILLIC, [], "--encoding cp1251"),
        (CYRILLIC, ["Потери=pl"], "--encoding cp1251"),
    ],
)
def test_refusals(files, rename, cause, load):
    with pytest.raises(InputError, match=cause):
        load(files, rename=rename)


def test_a_traces_time_may_be_a_date_and_a_time_of_day(cli, write):
    path = write("Tag,Uhr,snr_db\n2025-05-15,00:00:00,2\n2025-05-14,23:59:58,1")
    assert cli("inspect", path, "--json", "--time-column", "Uhr", "--time-column", "Tag").json["step_s"] == 2
