"""Options for one of a command's files."""

import pandas as pd
import pytest

from netalloc import InputError, day, fit, load_trace, shutdown
from netalloc.studies.fit import EXAMPLE

LINK = "who;path_loss_db;target_mbps\na;100,5;1\nb;90;2\n"
PRICES = "zone,time,price (EUR/kWh)\nN,00:00,0.2\nN,12:00,0.2\nS,00:00,0.5\nS,12:00,0.5\n"
LOADS = "zone,time,traffic\nN,00:00,1\nN,12:00,1\nS,00:00,0\nS,12:00,1\n"
QUICK = {"slots": 50, "seeds": 1, "presets": False, "baselines": False, "jobs": 1}


def test_each_file_of_a_day_has_its_own_rows(cli, write):
    files = write(LINK), write(LOADS, "load.csv"), write(PRICES, "price.csv")
    own = {"scenario": {"where": "who=b"}, "load": {"where": {"zone": "N"}}, "price": {"where": "zone=S"}}
    found = day(*files, read=own, **QUICK)
    assert found.table["cost_a_day"][0] == pytest.approx(0.5 * found.table["kwh_a_day"][0])
    assert found.hours["throughput_bps"].tolist() == pytest.approx([2e6] * 24, rel=0.2)
    flags = "--read scenario.where=who=b --read load.where=zone=N --read price.where=zone=S"
    flags += " --slots 50 --seeds 1 --no-presets --no-baselines --jobs 1 --json"
    told = cli("day", files[0], "--load", files[1], "--price", files[2], *flags.split()).json
    assert told["policies"] == found.summary()["policies"]


def test_meters_a_price_and_a_history_have_their_own(write, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as sheets:
        pd.DataFrame({"snr_db": [1, 3, 2, 2]}).to_excel(sheets, sheet_name="April", index=False)
        pd.DataFrame({"snr_db": [10, 14]}).to_excel(sheets, sheet_name="May", index=False)
    drive = load_trace(book, 1e6, sheet="April", history=book, read="history.sheet=May")
    assert drive.links[0].history.mean_db == pytest.approx(12)
    ours = shutdown(price=write(PRICES), read={"price": {"where": "zone=S"}}).policies.iloc[0]
    assert ours["saved_cost"] == pytest.approx(0.5 * ours["saved_kwh"])
    meters = write(EXAMPLE["meters"].read_text().encode("utf-16-le"), "meters.csv")
    assert fit(EXAMPLE["counters"], meters, read="meters.encoding=utf-16-le").offset_s == 3600


@pytest.mark.parametrize(
    ("read", "said"),
    [
        ("price.shet=A", "Did you mean 'sheet'"),
        ("load.sheet=A", "'load' is not one of the files that are given"),
        ("price=A", "is not a known setting|must be FILE.OPTION=VALUE"),
        (["price.sheet=A", "price.sheet=B"], "sheet"),
        ({"price": "sheet"}, "price"),
        ("price.where=area=N", "no column 'area'"),
    ],
)
def test_a_slip_is_named(read, said, write):
    with pytest.raises(InputError, match=said):
        day("campus", price=write(PRICES), read=read, **QUICK)
