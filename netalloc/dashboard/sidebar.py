"""Choosing a scenario and how to run it."""

from typing import Any, get_args

import streamlit as st

from netalloc.dashboard import widgets
from netalloc.dashboard.inputs import Upload, example
from netalloc.dashboard.visit import Visit
from netalloc.errors import InputError, listing
from netalloc.files.quantities import slot_option
from netalloc.files.scenarios.examples import example_paths
from netalloc.model import Scenario
from netalloc.model.event import MOST_SLOTS
from netalloc.model.scenario import Objective
from netalloc.policies import BUILT_IN
from netalloc.policies.registry import policy_class

_OBJECTIVES = {"energy": "Least energy", "throughput": "Most throughput"}


def adopt(visit: Visit, scenario: Scenario, example_name: str | None = None) -> None:
    """Make it the scenario in hand, with its own settings, and run it."""
    visit.inputs.open(scenario, example_name)
    visit.wants_run, settings = True, scenario.settings
    visit.controls = {
        "example": example_name,
        "policy": settings.policy if settings.policy in BUILT_IN else None,
        "objective": settings.objective,
        "slots": scenario.slots,
        "seed": min(settings.seed, 2**53 - 1),
        "slot": f"{settings.slot_s * 1e3:.12g} ms",
        **{f"option-{name}-{key}": None for name in BUILT_IN for key in policy_class(name).Options.model_fields},
        **{f"option-{settings.policy}-{key}": value for key, value in settings.options.items()},
    }


def _set_controls(visit: Visit) -> None:
    """Not in a callback: a later click would stop it at its next use of the session state, with its work half done."""
    st.session_state.update(visit.controls)
    visit.controls = {}


def read_upload(visit: Visit, upload: Upload) -> Scenario | None:
    """Adopt what it gives. A site list waits for Run, since the first pick is seldom the last, and a city is slow."""
    asked = visit.wants_run  # a last change can arrive together with the press of Run
    if scenario := upload.read():
        adopt(visit, scenario)
    if upload.is_site_list:
        visit.forget()
        visit.wants_run, visit.inputs.is_pending = asked and scenario is not None, scenario is None
        visit.controls["example"] = None
    return scenario


def _pick_example(visit: Visit) -> None:
    if name := st.session_state["example"]:
        visit.inputs.upload = None
        adopt(visit, example(name), name)


def _take_upload(visit: Visit, key: str) -> None:
    if files := {file.name: file.getvalue() for file in st.session_state[key]}:
        st.session_state["uploads"] += 1  # a new, empty uploader, so that the next file replaces this one
        before = visit.inputs.upload
        visit.inputs.upload = before.followed_by(files) if before else Upload(files=files)
        read_upload(visit, visit.inputs.upload)
        visit.controls["view"] = "Scenario"


def _options(policy: str) -> dict[str, Any]:
    values = {
        name: st.number_input(
            name, value=None, key=f"option-{policy}-{name}", placeholder="automatic", format="%g", step=1.0
        )
        for name in policy_class(policy).Options.model_fields
    }
    return {name: value for name, value in values.items() if value is not None}


def show(visit: Visit) -> dict[str, Any] | None:
    """Returns the run's settings, or None if one is at fault."""
    if "uploads" not in st.session_state:
        st.session_state["uploads"] = 0
        adopt(visit, visit.inputs.base, visit.inputs.example_name)
    _set_controls(visit)
    st.selectbox(
        "Example",
        list(example_paths()),
        key="example",
        placeholder="Your upload",
        on_change=_pick_example,
        args=(visit,),
    )
    key = f"upload-{st.session_state['uploads']}"
    st.file_uploader(
        "Or your scenario, site list or trace",
        key=key,
        accept_multiple_files=True,
        on_change=_take_upload,
        args=(visit, key),
        help="CSV, a workbook, Parquet, JSON lines, NumPy, MATLAB or TOML. Add any files that a scenario names.",
    )
    if upload := visit.inputs.upload:
        st.text(f"Uploaded: {listing(upload.files, 3)}")
        if upload.problems:
            st.error("It could not be read. The Scenario view says why.")
        elif visit.inputs.is_pending:
            st.info("Pick an operator in the Scenario view.")
    policy = st.selectbox("Policy", list(BUILT_IN), key="policy")
    objective = st.selectbox("Objective", get_args(Objective), format_func=_OBJECTIVES.__getitem__, key="objective")
    left, right = st.columns(2)
    slots = left.number_input("Slots", min_value=1, max_value=MOST_SLOTS, step=10_000, key="slots")
    seed = right.number_input("Seed", min_value=0, key="seed")
    with st.expander("More settings"):
        slot = st.text_input("Slot length", key="slot", help="A time, or auto to follow a trace's time stamps.")
        options = _options(policy) if policy else {}
    visit.wants_run |= st.button(
        "Run", type="primary", icon=":material/play_arrow:", width="stretch", disabled=visit.inputs.is_pending
    )
    try:
        settings = {
            "policy": policy or visit.inputs.base.settings.policy,
            "objective": objective,
            "slots": slots,
            "seed": seed,
            "slot_s": visit.inputs.edited.with_settings(slot_s=slot_option("Slot length", slot)).settings.slot_s,
            "options": options,
        }
        visit.inputs.base.settings.replace(**settings)
    except InputError as error:
        widgets.problems("A setting is at fault.", error.problems)
        return None
    return settings
