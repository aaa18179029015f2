"""Bad input is refused with its place and a remedy."""

import gzip

import pytest

from netalloc import InputError, Link, Scenario, load_scenario
from netalloc.files import reading
from tests.files.advice import as_options, pasted, refusal
from tests.files.makers import xlsx

FAULTS = {
    "": "is empty",
    "link,path_loss_db\n": "no rows below the header",
    "1,2\n3,4\n": "'column 1': this is not a known column",
    "colour,smell\nred,none": "no link has a path_loss_db.*--rename",
    "link,target_bps\na,1": "no link has a path_loss_db",
    "pl,max_power\n90,23": "column 'max_power': it has no unit: is it W, mW or dBm",
    "pl,traget_bps\n90,1": "column 'traget_bps': .* Did you mean 'target'",
    "pl,target (W)\n90,1": "does not suit the target, which takes bit/s",
    "pl,target_dbm\n90,1": "'target_dbm': this is not a known column",
    "pl,target_bps,target_mbps\n90,1,1": "each give the target",
    "pl,fading\n90,raleigh": "'raleigh' is not known. Did you mean 'rayleigh'",
    "pl,fading\n90,rician": "k_factor_db': is missing",
    "pl,k_factor,fading\n90,5,rician": "dB or linear",
    "pl\n-90\n95": "row 2, column 'pl', value '-90': must be at least 0",
    "pl\ninf": "not a number",
    "pl\n1e999": "too large",
    "pl,bands\n90,2.5": "whole number",
    "pl,bands\n90,1025": "at most 1,024",
    "pl,bands,band_gains_db\n90,3,0|1": "Make them agree",
    "pl;target_bps\n90;1.500": "a decimal mark or a separator of thousands. Give --decimal",
    "pl,target_bps\n90,5,1000": "row 2: it has 3 cells under 2 headings",
    'link,pl\n"a,90\nb,91': "row 2: .*quot",
    'link,pl\n"a,90\n"b,91': "row 2.*quot",
    "link,pl\na,90\na,91": "row 3, column 'link', value 'a': 'a' is used twice",
    "pl,site,site_budget_w\n90,s,1\n91,s,2": "row 3.*site 's' has 1 for link .* and 2 for link",
    "pl,channel\n90,a\n91,a": "need tx_x_m",
    "distance_m\n0": "must be above 0",
    "tx_x_m,tx_y_m,rx_x_m,rx_y_m\n1,1,1,1": "zero distance",
    "pl,trace\n90,gone.csv": "gone.csv: no such file",
    gzip.compress(b"pl\n90")[:-6]: "damaged",
    "pl\n90".encode("utf-16") + b"\0\0": "--encoding",
}
TOML_FAULTS = {
    "links = [": "not valid TOML",
    "format = 4": "has format 4",
    "linsk = 'a.csv'": "Did you mean 'links'",
    "links = 5": "must be a table",
    "[run]\nslots = 0": r"\[run\], slots: must be at least 1",
    "[[links]]\npl = 90\ntarget = 5": r"\[\[links\]\] 1, column 'target': it has no unit",
    "[[links]]\npl = 90\n[[events]]\nkind = 'leave'\nlink = 'x'\nslot = 1": r"\[\[events\]\] 1.*no link is called 'x'",
    "[[links]]\npl = 90\n[[events]]\nkind = 'target'\nlink = '1'\nslot = 1": "A target event needs it",
    "[[links]]\npl = 90\n[price]\ntimes_s = [1]\nvalues = [1]": "must start at 0",
}


@pytest.mark.parametrize(("content", "message"), FAULTS.items(), ids=FAULTS.values())
def test_table(write, content, message):
    with pytest.raises(InputError, match=message) as fault:
        load_scenario(write(content))
    assert ".csv" in str(fault.value)


@pytest.mark.parametrize(("content", "message"), TOML_FAULTS.items(), ids=TOML_FAULTS.values())
def test_toml(write, content, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write(content, "a.toml"))


@pytest.mark.parametrize(
    "suffix", [".xls", ".xlsx", ".ods", ".parquet", ".json", ".kml", ".kmz", ".xml", ".npz", ".mat"]
)
def test_a_file_that_is_not_what_its_suffix_says(suffix, write):
    with pytest.raises(InputError, match="cannot be read as its suffix says"):
        load_scenario(write("link,pl\na,90", f"links{suffix}"))


def test_a_formula_with_no_value_is_not_an_empty_cell(write):
    with pytest.raises(InputError, match=r"row 2.*never calculated"):
        load_scenario(write(xlsx([["pl", "target_bps"], [90, "=1+1"]]), "links.xlsx"))


@pytest.mark.parametrize(
    ("content", "offered", "right"),
    [
        ("pl;target_bps\n90;1.500", "--decimal ','", 1500),
        ("pl;target_bps\n90;1.500", "--decimal .", 1.5),
        ('pl,target_bps\n90,"1,500"', "--decimal .", 1500),
    ],
)
def test_an_ambiguous_number_is_settled_by_the_decimal_mark(content, offered, right, load):
    flags = pasted(refusal(load, content), offered)
    assert load(content, **as_options(flags)).links[0].target_bps == right


@pytest.mark.parametrize(
    ("condition", "cause"),
    [("operator=Z", "no row has 'Z'. Choose from 'X'"), ("operator", "must be COLUMN=VALUE"), ("area=A", "'area'")],
)
def test_a_condition_that_picks_nothing(condition, cause, load):
    assert cause in refusal(load, "pl,operator\n90,X", where=[condition])


def test_all_faults_come_at_once_with_the_rows_that_the_user_sees(write):
    with pytest.raises(InputError) as fault:
        load_scenario(write("Title\n\nlink,pl,target_bps\na,x,1\n\nb,90,-1\nc,90,1\nc,91,1\nd,-1,fast\n"))
    assert [problem.split(", ")[1] for problem in fault.value.problems] == ["row 4", "row 6", "row 8", "row 9", "row 9"]


def test_limits(write, monkeypatch):
    with pytest.raises(InputError, match="limit is 100,000"):
        load_scenario(write("pl\n" + "90\n" * 100_100))
    with pytest.raises(InputError, match="limit is 262,144"):
        Scenario(links=[Link(path_loss_db=90, bands=1024)] * 300)
    monkeypatch.setattr(reading, "MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="unzips to over 1 MB"):
        load_scenario(write(gzip.compress(b"0" * 2**21)))


@pytest.mark.parametrize("name", ["{folder}/secret.csv", "../secret.csv", "secret.csv"])
def test_an_upload_cannot_name_a_file_on_the_disk(write, monkeypatch, name):
    monkeypatch.chdir(folder := write("pl\n90", "secret.csv").parent)
    upload = reading.from_uploads("a.toml", {"a.toml": f"links = '{name.format(folder=folder)}'".encode()})
    with pytest.raises(InputError, match="was not uploaded"):
        load_scenario(upload)
