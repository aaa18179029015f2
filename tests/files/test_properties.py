import json

import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from netalloc import InputError, Link, Scenario, load_scenario, load_trace, simulate
from netalloc.files.reading import from_uploads
from netalloc.files.scenarios import editable_sheet as sheet
from netalloc.files.scenarios.examples import example_paths, load_example
from netalloc.files.scenarios.save import scenario_csv, scenario_toml
from netalloc.files.tables.write import table_csv
from tests.files.test_scenario_forms import FORMS
from tests.policies.test_shared_suite import EVERYTHING

names = st.one_of(
    st.sampled_from(
        ["007", "NA", "=cmd", "-1", "'=x", "#1", "Total", "a,b", 'say "hi"', "link", "dB", "1,5", "% x", "a;b;c"]
    ),
    st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1, max_size=8).filter(str.strip),
)
links = st.builds(
    Link,
    link=names,
    path_loss_db=st.floats(0, 400),
    bandwidth_hz=st.floats(1, 1e10),
    target_bps=st.sampled_from([None, 0]) | st.floats(1e-18, 1e12),
    max_power_w=st.floats(1e-12, 1e4),
    budget_w=st.sampled_from([None, 0]) | st.floats(1e-18, 100),
    site=st.none() | names,
    fading=st.sampled_from([None, "none", "rayleigh"]),
    band_gains_db=st.none() | st.lists(st.floats(-100, 50), min_size=1, max_size=3).map(tuple),
    rate_model=st.sampled_from(["shannon", "lte-uplink"]),
    los=st.none() | st.booleans(),
)
scenarios = st.lists(links, min_size=1, max_size=4, unique_by=lambda link: link.link).map(
    lambda found: Scenario(links=found)
)


def read(content, name="a.csv", reader=load_scenario):
    return reader(from_uploads(name, {name: content.encode() if isinstance(content, str) else content}))


@settings(max_examples=300)
@given(scenarios)
@example(Scenario(links=[Link(link="a\xa0b  c", path_loss_db=90)]))
def test_writing_then_reading_gives_a_scenario_back(scenario):
    assert read(scenario_csv(scenario)).links == scenario.links
    assert read(scenario_toml(scenario), "a.toml").links == scenario.links
    assert sheet.from_sheet(scenario, sheet.to_sheet(scenario, sheet.FIELDS)).links == scenario.links


def test_toml_holds_everything():
    for scenario in (
        EVERYTHING.with_settings(policy="neely-yu", options={"V": 3}),
        *map(load_example, example_paths()),
    ):
        assert read(scenario_toml(scenario), "a.toml").replace(warnings=()) == scenario.replace(warnings=())


@settings(max_examples=60)
@given(
    scenarios,
    st.sampled_from(["virtual-queue", "channel-aware", "neely-yu", "closed-loop", "open-loop", "water-filling"]),
    st.sampled_from(["energy", "throughput"]),
)
def test_any_valid_scenario_runs_to_finite_figures(scenario, policy, objective):
    summary = simulate(scenario, 200, policy=policy, objective=objective).summary()
    assert None not in (summary["mean_power_w"], summary["throughput_bps"])
    json.dumps(summary, allow_nan=False)


@st.composite
def damaged(draw):
    samples = [*FORMS.values(), "time_s,ue,snr_db\n0,a,3\n1,a,-\n2024-01-01,b,4", scenario_toml(EVERYTHING)]
    sample = draw(st.sampled_from(samples))
    data = bytearray(sample.encode() if isinstance(sample, str) else sample)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 12))] = draw(
            st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b"e9", b"-", b"["])
        )
    return bytes(data)


@settings(max_examples=1000)
@given(
    st.binary(max_size=200) | damaged(),
    st.sampled_from([("a.csv", load_scenario), ("a.toml", load_scenario), ("a.csv", load_trace)]),
)
def test_any_bytes_give_a_scenario_or_a_clear_error(data, how):
    try:
        assert read(data, *how).links
    except InputError as error:
        assert str(error).strip()


def test_no_cell_of_an_exported_table_is_a_formula():
    text = table_csv(pd.DataFrame({"=name": ["=cmd", "+1", "-x", "@a", "fine"], "number": [-1, 2, 3, 4, 5]}))
    assert text.splitlines() == ["'=name,number", "'=cmd,-1", "'+1,2", "'-x,3", "'@a,4", "fine,5"]
