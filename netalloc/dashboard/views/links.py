"""Links: a policy on a scenario or a drive."""

from functools import partial

import streamlit as st

from netalloc.dashboard import status, uploads
from netalloc.dashboard.form import Form
from netalloc.dashboard.plans import links
from netalloc.dashboard.views import drive, editor, run
from netalloc.dashboard.widgets import lines
from netalloc.files.scenarios.examples import example_paths
from netalloc.model import Settings
from netalloc.policies import BUILT_IN
from netalloc.units import si

_METHOD = (
    "Our controller sets each slot's powers before its channel is known. It is built on the virtual queues of Neely "
    "and Yu (2017), which grow while a link is behind its QoS target."
)
_KINDS = {"scenario": "Scenario", "trace": "Drive or trace", "gains": "Matrix of gains"}
_OBJECTIVES = {"energy": "Least energy", "throughput": "Most throughput"}


def _gains(form: Form) -> None:
    with st.container(horizontal=True):
        form.choice("gain-unit", "Gains are", ["linear", "amplitude", "db", "loss"], "linear", "unit")
        form.text("axes", "Axes", help="Their order, as in slot,receiver,transmitter.")
        form.choice("fading", "Fading", ["rayleigh", "uniform", "none"])
    with st.container(horizontal=True):
        drive.radio(form, "none")


def _settings(form: Form, opened: links.Opened | None) -> None:
    own, policy = opened.scenario.settings if opened else Settings(), form.desk.read(links.policy) or ""
    with st.container(horizontal=True):
        form.choice("objective", "Objective", _OBJECTIVES, _OBJECTIVES[own.objective])
        slots = f"{opened.scenario.slots:,}" if opened else "automatic"
        form.number("slots", "Slots", slots, whole=True)
        form.number("seed", "Seed", own.seed, whole=True)
        slot = si(own.slot_s, "s") if opened else "automatic"
        form.text("slot", "Slot length", slot, "A time, or auto to follow a trace's time stamps.")
        for name in links.option_names(policy):
            unset = own.options.get(name, "automatic") if policy == own.policy else "automatic"
            form.number(("set", policy, name), name, unset)


def show(form: Form, is_open: bool) -> None:
    desk = form.desk
    task = desk.advance(links.run) if is_open else desk.tasks[links.run]
    opened, kind = desk.read(links.opened), desk.read(links.kind)
    st.markdown(_METHOD)
    example, upload, policy, buttons = st.columns([3, 5, 3, 3], vertical_alignment="bottom")
    with example:
        uploads.source(form, list(example_paths()), "Scenario")
    with upload:
        about = "A table of links, a log of SNR, or TOML with the files that it names."
        uploads.uploader(form, "source", "Or your scenario or drive", about, ("links", "trace"), not opened)
    with policy:
        form.choice("policy", "Policy", list(BUILT_IN), (opened.scenario.settings if opened else Settings()).policy)
    with buttons, st.container(horizontal=True, gap="small"):
        status.run_button(form, task, "Run")
        status.undo_button(form)
    with st.container():
        is_unread = not opened or "kind" in desk.inputs
        uploads.uploaded(
            form,
            "source",
            is_unread,
            partial(form.choice, "kind", "It is a", _KINDS, _KINDS.get(kind or "", "automatic")),
        )
        if isinstance(desk.inputs.get("source"), tuple):
            uploads.mapping(form)
        if kind == "trace":
            drive.show(form, not opened)
        elif kind == "gains":
            _gains(form)
        if opened and opened.notes:
            with st.expander("How it was read", expanded=kind == "scenario"):
                lines(form, opened.notes)
    with st.expander("Settings, and the links to edit"):
        _settings(form, opened)
        if opened:
            editor.show(form, opened.scenario)
    with st.container():
        if opened:
            editor.in_force(form, opened.scenario)
    if is_open:
        status.show(form, "run", task, "Run")
        if task.outcome:
            run.show(form, task)
        elif task.plan and not (task.started or task.plan.is_too_large):
            st.info("This run may take a while. Press Run.", icon=":material/info:")
