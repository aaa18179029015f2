"""Small files that are easy to misread give their right value, or an error whose advice leads to it."""

import re
from pathlib import Path

import pandas as pd
import pytest

from netalloc import day, load_scenario, load_sites, shutdown
from netalloc.files.series import read_curve
from netalloc.files.tables.reader import Reader
from tests.files.advice import as_options, pasted, refusal
from tests.files.makers import DAY, table

CASES = Path(__file__).parent / "cases/reading"


def frame(name):
    return pd.read_csv(CASES / name)


@pytest.fixture
def saving(command):
    """The percentage of the energy that shutdown saves."""
    return lambda *words: 100 * command("shutdown", *words, "--json").json["policies"][0]["saved_share"]


@pytest.fixture
def clean_saving(write):
    """The same for one sector's cells at 800 and 1800 MHz, under the plainest headings."""

    def of(case, shares):
        rows = pd.DataFrame({"time": case["time"], "site": "A", "band": [800, 1800] * (len(case) // 2), "load": shares})
        return 100 * shutdown(write(rows.to_csv(index=False), "clean.csv")).policies["saved_share"][0]

    return of


@pytest.mark.parametrize(
    ("name", "flags", "percent"),
    [
        ("control-channel-as-load.csv", [], 3.6),
        ("prbs-used-and-available.csv", [], 5.4),
        ("bands-elsewhere.csv", ["--cells", CASES / "bands-elsewhere.cells.csv"], 3.6),
        ("span-beside-epoch.csv", [], 2.3),
        ("site-case-changes.csv", [], 3.6),
    ],
)
def test_counters_that_need_no_advice(name, flags, percent, saving):
    assert saving(CASES / name, *flags) == pytest.approx(percent, abs=0.05)


def test_the_control_channel_is_not_the_load(saving, clean_saving):
    case = frame("control-channel-as-load.csv")
    assert saving(CASES / "control-channel-as-load.csv") == pytest.approx(
        clean_saving(case, case["DL RB usage (%)"] / 100)
    )


def test_a_sites_name_may_change_its_case():
    assert len(shutdown(CASES / "site-case-changes.csv").cells) == 2


def test_a_handover_count_is_no_frequency(saving, write):
    path = CASES / "handovers-as-frequency.csv"
    told = refusal(saving, path)
    assert "no column gives one band" in told
    flags = pasted(told, "--cells", write("cell,band\nA1,800\nA2,1800", "cells.csv"))
    assert saving(path, *flags) == pytest.approx(3.6, abs=0.05)


def with_load(case, shares, write):
    """The case with a column of shares in place of its last."""
    return write(case.iloc[:, :-1].assign(load=shares).to_csv(index=False), "clean.csv")


def test_free_blocks_are_not_the_load(saving, write):
    path = CASES / "free-prbs.csv"
    told = refusal(saving, path)
    assert re.search("no column gives the load.*in a mapping", told)
    rules = 'prb_available = { divide = ["DL PRB available (%)", -1] }\n"load (%)" = { add = [100, "prb_available"] }'
    mapping = write(f"[counters.columns]\n{rules}", "mapping.toml")
    case = frame(path)
    clean = with_load(case, 1 - case["DL PRB available (%)"] / 100, write)
    assert saving(path, "--mapping", mapping) == pytest.approx(saving(clean))


def test_the_standards_counter_is_in_percent_however_quiet(saving, write):
    case = frame("quiet-prbtot.csv")
    assert saving(CASES / "quiet-prbtot.csv") == pytest.approx(
        saving(with_load(case, case["RRU.PrbTotDl"] / 100, write))
    )


def test_a_dead_counter_is_no_idle_cell(saving, write):
    assert "shows traffic" in refusal(saving, CASES / "dead-load-counter.csv")
    live = frame("control-channel-as-load.csv")["DL RB usage (%)"]
    path = write(frame("dead-load-counter.csv").assign(**{"Belegung (%)": live}).to_csv(index=False))
    flags = pasted(refusal(saving, path), "--rename 'HEADING=load'", "Belegung (%)")
    assert saving(path, *flags) == pytest.approx(3.6, abs=0.05)


def test_a_cell_that_repeats_by_band_is_a_sector(saving):
    path = CASES / "cell-repeats-by-band.csv"
    flags = pasted(refusal(saving, path), "--rename 'HEADING=sector'", "Cell_ID")
    assert saving(path, *flags) == pytest.approx(3.6, abs=0.05)


def test_a_stray_stamp_is_named_by_its_row(saving, write):
    path = CASES / "stray-1970.csv"
    assert re.search("row 7.*Mend or remove its row", refusal(saving, path))
    found = shutdown(write(path.read_text().replace("1970-01-01", "2024-03-04")))
    assert len(found.cells) == frame(path)["cell"].nunique()
    assert found.step_s == 3600


def test_the_standards_xml(command):
    found = command("inspect", CASES / "pm-32435.xml", "--as", "counters", "--json").json
    figures = [(one["name"], one["values"], one["min"], one["max"]) for one in found["table"]]
    assert figures == [("Mill1", 4, 0.11, 0.14), ("Mill2", 4, 0.21, 0.24)]


def test_a_bandwidth_that_changes_is_refused_in_any_order(saving, write):
    case = frame("prbs-used-and-available.csv")
    case.loc[(case.index >= 40) & (case["band"] == 1800), "BW"] = 20
    for rows in (case, case[::-1]):
        told = refusal(saving, path := write(rows.to_csv(index=False)))
        assert "several bands, bandwidths" in told
        flags = pasted(told, "--cells", write("site,band,bandwidth_mhz\nA,800,10\nA,1800,10", "cells.csv"))
        assert saving(path, *flags) == pytest.approx(5.4, abs=0.05)


@pytest.fixture
def draws(command):
    """The watts that a fit finds when idle, and for a full load."""

    def fitted(counters, meters, *flags):
        (kind,) = command("fit", CASES / counters, "--meters", CASES / meters, *flags, "--json").json["kinds"]
        assert kind["draw_unit"] == "W"
        return kind["idle"], kind["load"]

    return fitted


def test_a_power_factor_is_no_reading(draws):
    assert draws("loads.csv", "meter-power-factor.csv") == pytest.approx((500, 400), abs=2)


def test_a_word_among_a_meters_running_total(draws):
    files = "loads.csv", "meter-unavailable.csv"
    flags = pasted(refusal(draws, *files), "--missing 'unavailable'")
    flags += pasted(refusal(draws, *files, *flags), "--rename 'energy_kwh=cumulative energy'")
    assert draws(*files, *flags) == pytest.approx((500, 400), abs=2)


def test_a_meters_column_that_is_named_wins(draws):
    files = "loads.csv", "meter-named-power.csv"
    assert draws(*files, "--rename", "PEE.AvgPower=power (W)") == pytest.approx((500, 400), abs=2)
    flags = pasted(refusal(draws, *files), "'HEADING=power'", "PEE.AvgPower")
    assert draws(*files, "--rename", *flags) == pytest.approx((500, 400), abs=2)


def test_the_standards_energy_is_in_kwh(draws):
    assert draws("pee.counters.csv", "pee.meters.csv") == pytest.approx((400, 300), abs=1)


def test_a_maximum_is_not_the_mean_power(draws, write):
    assert "no column gives the energy or the mean power" in refusal(draws, "pee.counters.csv", "pee-max.meters.csv")
    both = frame("pee-max.meters.csv").assign(Mittel=1000 * frame("pee.meters.csv")["PEE.Energy"])
    path = write(both.to_csv(index=False))
    flags = pasted(refusal(draws, "pee.counters.csv", path), "'HEADING=power (W)'", "Mittel")
    assert draws("pee.counters.csv", path, "--rename", *flags) == pytest.approx((400, 300), abs=1)


@pytest.fixture
def cells(command, tmp_path):
    """Those of a new city."""

    def of(name, *flags):
        made = tmp_path / f"city{len(list(tmp_path.iterdir()))}.toml"
        command("new", made, "--sites", CASES / name, "--load", 0.05, *flags)
        return load_scenario(made).cells

    return of


def test_two_tilts_are_added(cells):
    assert [cell.tilt_deg for cell in cells("two-tilts.csv")] == [4, 4, 4]


def test_a_bandwidth_in_blocks(cells, write):
    rule = re.search(r"bandwidth_mhz = \{.*\} \}", refusal(cells, "bandwidth-in-blocks.csv"))[0]
    mapping = write("[sites.columns]\n" + rule.replace("HEADING", "bandwidth"), "mapping.toml")
    found = cells("bandwidth-in-blocks.csv", "--mapping", mapping)
    assert (
        sorted((cell.frequency_hz > 1e9, cell.bandwidth_hz) for cell in found) == [(False, 10e6)] + [(True, 20e6)] * 2
    )


def test_a_band_that_contradicts_its_channel(cells):
    told = refusal(cells, "band-against-earfcn.csv")
    assert re.search("row 3.*contradicts", told)
    found = cells("band-against-earfcn.csv", *pasted(told, "--rename 'HEADING='", "EARFCN"))
    assert sorted(cell.frequency_hz for cell in found) == [800e6, 1800e6, 2600e6]


def test_an_unknown_band(cells, write):
    assert "Write a frequency with its unit" in refusal(cells, "unknown-band.csv")
    found = cells(write((CASES / "unknown-band.csv").read_text().replace("n258", "26 GHz")))
    assert [(cell.frequency_hz, cell.signalling) for cell in found] == [(26e9, "nr")] * 9


@pytest.mark.parametrize(
    ("name", "column", "value"), [("two-operators.csv", "operator", "Red"), ("planned-sites.csv", "status", "on air")]
)
def test_rivals_and_dismantled_sites_are_not_the_network(name, column, value, cells):
    told = refusal(cells, name)
    assert cells(name, *pasted(told, f"--where '{column}=VALUE'", value)) == cells("three-sites.csv")
    assert len({cell.site for cell in cells(name, *pasted(told, f"--where '{column}=*'"))}) == 6


def test_a_sheet_that_is_formatted_to_its_end(cells):
    assert len({cell.site for cell in cells("formatted-to-the-end.xlsx")}) == 2


def test_a_cover_sheet(cells):
    told = refusal(cells, "cover-sheet.xlsx")
    assert "'Sheet', 'Cells'" in told
    flags = pasted(told, "--sheet", "Cells")
    told = refusal(cells, "cover-sheet.xlsx", *flags)
    flags += pasted(told, "--rename 'HEADING=lat' --rename 'HEADING=lon'", "纬度", "经度")
    assert {(cell.lat, cell.lon) for cell in cells("cover-sheet.xlsx", *flags)} == {(59.9, 30.3), (59.9, 30.31)}


def curve(path, **options):
    return read_curve(Reader(["load"], **options), "load", path, 1e-3)


def test_a_count_of_blocks_is_no_percentage(write):
    path = CASES / "prb-used.load.csv"
    told = refusal(day, load_sites(CASES / "tdd-n78.csv", load=0.05), path)
    rule = re.search(r"load = \{.*\}", told)[0]
    found = curve(path, mapping=write(f"[load.columns]\n{rule}", "mapping.toml"))
    assert found.is_utilisation
    assert found.scale == pytest.approx(82 / 273)


def test_office_hours_are_not_a_day(write):
    path = CASES / "office-hours.load.csv"
    told = refusal(day, load_sites(CASES / "three-sites.csv", load=0.05), path)
    assert re.search("hours are missing. Give rows for every hour", told)
    night = "".join(f"2025-03-03 {hour:02}:00,5\n" for hour in (*range(8), *range(21, 24)))
    found = curve(write(path.read_text() + night))
    assert found.values[[3, 8, 23]] * found.scale == pytest.approx([0.05, 0.36, 0.05])


def test_a_loads_meaning_does_not_turn_on_its_peak(write):
    full, nearly = (curve(write(table("hour,load", range(24), peak * DAY / DAY.max()))) for peak in (1, 0.99))
    assert full.is_utilisation
    assert nearly.is_utilisation
    assert (full.scale, nearly.scale) == pytest.approx((1, 0.99))
    assert full.values == pytest.approx(nearly.values)


def test_a_drive_of_rsrp(command):
    found = command("replay", CASES / "rsrp-drive.csv", "--target", "5Mbps", "--bandwidth", "20MHz", "--json").json
    assert found["mean_power_w"] == pytest.approx(0.43e-3, abs=0.01e-3)
    assert found["slots"] * found["slot_s"] == 300


def test_a_log_whose_times_have_no_unit(command):
    words = "replay", CASES / "ue-metrics.csv", "--target", "0.3Mbps", "--json"
    flags = pasted(refusal(command, *words), "--rename 'time=time (UNIT)'", "ms")
    found = command(*words, *flags).json
    assert found["slots"] * found["slot_s"] == 12 * 0.5


def test_a_budget_in_joules_is_not_passed_over(command):
    words = "run", CASES / "budget-in-joules.csv", "--slots", 1000, "--json"
    told = refusal(command, *words)
    # The run lasts a second, so its joules are watts.
    flags = pasted(told, "--rename 'energy_budget_j=NAME'", "budget (W)")
    found = command(*words, *flags).json
    assert found["links"][0]["budget_w"] == 0.1
    assert found["energy_j"] < 0.11


def test_a_column_in_watts_is_not_passed_over(command):
    words = "run", CASES / "unread-power.csv", "--slots", 2000, "--json"
    flags = pasted(refusal(command, *words), "--rename 'Sendeleistung (W)=NAME'", "max power")
    (link,) = command(*words, *flags).json["links"]
    assert link["met"]
    assert load_scenario(words[1], **as_options(flags)).links[0].max_power_w == 20


@pytest.mark.parametrize(
    ("name", "row", "faulty", "mended", "target_mbps"),
    [
        ("shifted-row.csv", 3, "B,105,5,2,5,23,", "B,105,5,2.5,23,", 2.5),
        ("cut-short.csv", 6, "Shuttle bus,118,3", "Shuttle bus,118,3,1,23,,,,", 1),
    ],
)
def test_a_row_of_the_wrong_length(name, row, faulty, mended, target_mbps, write):
    assert re.search(f"row {row}: it has . cells under . headings. Mend it", refusal(load_scenario, CASES / name))
    links = load_scenario(write((CASES / name).read_text().replace(faulty, mended))).links
    assert links[row - 2].target_bps == 1e6 * target_mbps
    assert links[row - 2].max_power_w == pytest.approx(0.2, abs=0.001)
