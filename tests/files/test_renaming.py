"""Any column of any table can be named."""

import pytest

from netalloc import InputError
from netalloc.dashboard.plans.sources import listed
from tests.files.advice import as_options, pasted, refusal
from tests.files.makers import levels

FILES = {
    "l.csv": "Netzplan\nName,Dämpfung,Ziel (Mbit/s),traffic\na,90,2,steady",
    "e.csv": "Art,link,slot\nleave,a,5",
    "p.csv": "Uhr,Kosten (EUR/MWh),Menge\n0,100,1\n1,200,2",
}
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
        ("pl\n90", ["Zeil=target"], "column 'Zeil'"),
        ({"a.toml": SCENARIO.replace('Art = "kind"', "")} | FILES, [], "column 'kind': is missing"),
        ("pl,Ziel\n90,1", ["Ziel"], "must be OLD=NEW"),
        ("pl,Ziel\n90,1", ["Ziel=a", "Ziel=b"], "each column named once"),
        ({"a.toml": SCENARIO} | FILES, ["Ort=site"], "No file has a column 'Ort'"),
        ("pl,Ziel (Mbit/s)\n90,2", ["Ziel (Mbit/s)=target_bps"], "does not suit"),
        ("pl,Ziel (Gbit/h)\n90,1", ["Ziel=target_bps"], "does not suit"),
    ],
)
def test_refusals(files, rename, cause, load):
    with pytest.raises(InputError, match=cause):
        load(files, rename=rename)


@pytest.mark.parametrize(
    ("heading", "name", "field", "right"),
    [
        ("Ziel (Mbit/s)", "target", "target_bps", 2e6),
        ("ziel_kbps", "target", "target_bps", 2e3),
        ("Traget [kbit/s]", "target", "target_bps", 2e3),
        ("bandwith_khz", "bandwidth", "bandwidth_hz", 2e3),
        ("max_pwoer_mw", "max power", "max_power_w", 2e-3),
    ],
)
def test_an_unknown_column_is_named_with_its_unit_or_left_out(heading, name, field, right, load):
    content = f"pl,{heading}\n90,2"
    told = refusal(load, content)
    named = load(content, **as_options(pasted(told, f"--rename '{heading}=NAME'", name)))
    left_out = load(content, **as_options(pasted(told, f"--rename '{heading}='")))
    assert getattr(named.links[0], field) == right
    assert left_out.links == load("pl\n90").links


def test_a_doubled_column_is_settled_by_naming_one(load):
    content = "pl,target_bps,throughput_bps\n90,1,2"
    flags = pasted(refusal(load, content), "--rename 'HEADING=target'", "throughput_bps")
    assert load(content, **as_options(flags)).links[0].target_bps == 2


def test_advice_may_be_pasted_into_a_form_with_its_quotes():
    assert listed("'lat=lon; lon=lat'") == listed("'lat=lon'; 'lon=lat'") == ["lat=lon", "lon=lat"]
    assert listed("cell=Miller's Lane;") == ["cell=Miller's Lane"]
