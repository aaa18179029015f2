"""An ordinary file gives the same scenario as a clean one."""

import gzip
import io

import openpyxl
import pandas as pd
import pytest

from netalloc import Link, load_scenario

HEADER = "link,path_loss_db,bandwidth_hz,target_bps,max_power_w,fading"
ROWS = [
    "007,100.5,1400000,2500000,1,rayleigh",
    "NA,95,180000,64000,0.1,none",
    "Köln,110.25,20000000,1234000,0.01,rayleigh",
]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
EXPECTED = (
    Link(link="007", path_loss_db=100.5, bandwidth_hz=1.4e6, target_bps=2.5e6, max_power_w=1, fading="rayleigh"),
    Link(link="NA", path_loss_db=95, bandwidth_hz=180e3, target_bps=64e3, max_power_w=0.1, fading="none"),
    Link(link="Köln", path_loss_db=110.25, bandwidth_hz=20e6, target_bps=1.234e6, max_power_w=0.01, fading="rayleigh"),
)
FRAME = pd.DataFrame([link.model_dump(include=set(HEADER.split(","))) for link in EXPECTED])


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   ").replace("\n", " \n"),
    "a title above spaces": "Export of 5 March, north\n\n" + CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": FRAME.to_csv(index=False, quoting=1),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "title": 'Link budget, north "site\nExported,2024-01-31\n\n' + CLEAN,
    "comments": "# made by hand\n" + CLEAN.replace("NA,", "# old,1,2,3,4,none\nNA,") + "#eof\n",
    "empty rows and columns": ",,,,,,,\n" + "".join(f",{line},\n,,,,,,,\n\n" for line in [HEADER, *ROWS]),
    "row index": FRAME.to_csv(),
    "names as index": FRAME.set_index("link").rename_axis(None).to_csv(),
    "totals": CLEAN + "Total,,21580000,3798000,1.11,\n",
    "header twice": CLEAN.replace("NA,", f"{HEADER}\nNA,"),
    "case and spacing": CLEAN.replace(HEADER, "LINK, Path Loss dB ,BandwidthHz,target-bps,MAX_POWER_W,Fading").replace(
        "rayleigh", "Rayleigh"
    ),
    "title case": CLEAN.replace(HEADER, HEADER.replace("_", " ").title()),
    "pasted from a chat": f"```csv\n{CLEAN}```\n",
    "synonyms": CLEAN.replace(HEADER, "Name,PL,BW (Hz),Required rate [bit/s],Peak power in W,Fading model"),
    "units in headings": "link,path loss (dB),bandwidth_mhz,Target (Mbit/s),max_power_dbm,fading\n"
    "007,100.5,1.4,2.5,30,rayleigh\nNA,95,0.18,0.064,20,none\nKöln,110.25,20,1.234,10,rayleigh",
    "units in a row": "link,path loss,bandwidth,target,max power,fading\n,dB,[kHz],kB/s,(mW),-\n"
    "007,100.5,1400,312.5,1000,rayleigh\nNA,95,180,8,100,none\nKöln,110.25,20000,154.25,10,rayleigh",
    "units in cells": "link,path loss,bandwidth,target,max power,fading\n007,100.5 dB,1.4 MHz,2.5Mbps,0 dBW,rayleigh\n"
    "NA,95,180kHz,64 kbit/s,100 mW,none\nKöln,110.25,2e7 Hz,1.234 Mb/s,−20 dBW,rayleigh",
    "thousands": CLEAN.replace("1400000", '"1,400,000"')
    .replace("180000", '"180,000"')
    .replace("64000", "64 000")
    .replace("1234000", "1'234'000"),
    "continental thousands": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace("180000", "180.000")
    .replace("1400000", "1.400.000,0"),
}
FORMATS = {
    "a.csv.gz": gzip.compress(CLEAN.encode()),
    "a.parquet": FRAME.to_parquet(),
    "a.json": FRAME.to_json(orient="records"),
    "a.jsonl": FRAME.to_json(orient="records", lines=True),
    "A.XLSX": workbook([["Read me"], ["Nothing here"]], [["Link plan"], [], list(FRAME), *FRAME.to_numpy().tolist()]),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(form, write):
    assert load_scenario(write(FORMS[form])).links == EXPECTED


@pytest.mark.parametrize("name", FORMATS)
def test_format(name, write):
    assert load_scenario(write(FORMATS[name], name)).links == EXPECTED


def test_toml_follows_the_same_rules(write):
    write("\n".join(line.rsplit(",", 1)[0] for line in [HEADER, *ROWS]))
    named = load_scenario(
        write('links = "links.csv"\nslots = 5\n[defaults]\nfading = "Rayleigh"\n[run]\nslot = "2 ms"', "a.toml")
    )
    assert (named.links[0], named.slots, named.settings.slot_s) == (EXPECTED[0], 5, 2e-3)
    inline = '[[links]]\nname = "007"\npath_loss = 100.5\nbandwidth = "1.4 MHz"\n'
    inline += 'target_mbps = 2.5\nmax_power_dbm = 30\nfading = "rayleigh"'
    assert load_scenario(write(inline, "b.toml")).links == EXPECTED[:1]


@pytest.mark.parametrize(
    ("content", "options", "field", "value"),
    [
        (b"link,pl\n" + "Жуки,90".encode("cp1251"), {"encoding": "cp1251"}, "link", "Жуки"),
        ("pl;target_bps\n90;1.500", {"decimal": ","}, "target_bps", 1500),
        ("pl\ttarget_bps\n90\t1,500", {"decimal": ","}, "target_bps", 1.5),
        ("link,pl\nKöln,90".encode("utf-16-le"), {"encoding": "utf-16-le"}, "link", "Köln"),
        ("link,pl\nA−1 €,90", {}, "link", "A−1 €"),
        ("pl,band_gains_db\n90,0|−5|-10.5", {}, "band_gains_db", (0, -5, -10.5)),
        ("distance_km,los\n0.5,NLOS", {}, "los", False),
    ],
)
def test_options_and_other_cells(write, content, options, field, value):
    assert getattr(load_scenario(write(content), **options).links[0], field) == value


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("pl,owner\n90,x", "'owner' is not known"),
        ("pl\n3", "row 2, column 'pl', value '3': path_loss_db is seldom outside"),
        ("pl,bandwidth_hz\n90,20", "bandwidth_hz is seldom outside"),
    ],
)
def test_doubts_are_voiced(write, content, warning):
    assert any(warning in text for text in load_scenario(write(content)).warnings)


def test_sites_that_differ_in_their_spaces_are_one(load):
    assert {link.site for link in load("pl,site\n90,Old mill\n91,Old\xa0mill").links} == {"Old mill"}


def test_where_picks_a_number_however_it_is_written(load):
    picked = load("link,pl,operator,layer\na,90,X,7\nb,91,Y,7.0\nc,92,Y,20\nd,93,Y,7", where=["operator=y", "layer=7"])
    assert [link.link for link in picked.links] == ["b", "d"]
    assert not picked.warnings


def test_where_picks_links_and_their_events(load):
    files = {
        "a.toml": 'links = "l.csv"\nevents = "e.csv"\nwhere = { operator = "Y" }',
        "l.csv": "link,pl,operator\na,90,X\nb,91,Y\nc,92,Y",
        "e.csv": "kind,link,slot\nleave,b,5",
    }
    assert [link.link for link in load(files).links] == ["b", "c"]
    picked = load(files, where=["link=c"])
    assert (len(picked.links), picked.events) == (1, ())
