"""Network: from a site list to the kWh of a year."""

from functools import partial

import streamlit as st

from netalloc.dashboard import status, uploads, widgets
from netalloc.dashboard.form import Form
from netalloc.dashboard.plans import network
from netalloc.dashboard.views import year
from netalloc.errors import count
from netalloc.files.scenarios.examples import example_paths
from netalloc.model import Area, Cell, Settings
from netalloc.model.area import ENVIRONMENTS
from netalloc.model.assumptions import RADIOS
from netalloc.policies import BUILT_IN
from netalloc.policies.registry import steady_power
from netalloc.studies.city_plan import LEAST_RATE_BPS
from netalloc.units import si

_BUTTON = "Work out the year"
_KINDS = {"sites": "Site list", "scenario": "Scenario"}


def curve_options(form: Form, what: str) -> None:
    column, times, *unit = network.CURVES[what]
    with st.container(horizontal=True):
        form.text(column, f"{what.capitalize()} column")
        form.text(times, f"{what.capitalize()}'s times", help="The heading of its column of times.")
        if unit:
            form.text(unit[0], "Price's unit", help="Such as EUR/MWh, or gCO2/kWh.")
        else:
            form.choice("load-is", "The load is", ["traffic", "utilisation"])


def curve(form: Form, what: str, label: str, about: str, is_at_fault: bool) -> None:
    is_set = any(key in form.desk.inputs for key in (*network.CURVES[what], f"{what}-is"))
    uploads.uploader(form, what, label, about)
    uploads.uploaded(form, what, is_at_fault or is_set, partial(curve_options, form, what))


def switching_rules(form: Form) -> None:
    form.number("max-switches", "Switches a day", "any", "Off and on again are two.", whole=True)
    form.text("protect", "Keep on", "nothing more", "Cells, sectors or sites, with ; between several. * is any text.")
    form.text("protect-hours", "Hours to keep all on", "none", "As in 7-9,17:30-20.")


def _sites(form: Form, place: network.Network | None, is_list: bool) -> None:
    desk = form.desk
    left, right = st.columns([1, 2], vertical_alignment="bottom")
    with left:
        uploads.source(form, [network.TOWN, *example_paths()], "Sites")
    with right:
        about = "A table or a map of sites, sectors or cells, in degrees. Or TOML with the files that it names."
        uploads.uploader(form, "source", "Or your site list or scenario", about, ("sites", "links"), not place)
    with st.container():
        pickers = desk.read(network.pickers) if is_list else None
        is_unread = not (place or pickers) or "kind" in desk.inputs
        kind = _KINDS.get(desk.read(network.kind) or "", "automatic")
        uploads.uploaded(form, "source", is_unread, partial(form.choice, "kind", "It is a", _KINDS, kind))
    with st.container(horizontal=True, key="picks"):
        for one in pickers or ():
            form.choice(one.key, one.header, one.values, one.value or ("pick one" if one.is_needed else "all"))
    with st.container():
        if place:
            size = f"{count(len({cell.site for cell in place.cells}), 'site')} with {count(len(place.cells), 'cell')}"
            with st.expander(f"{size}: how they were read", expanded=bool(place.scenario and place.warnings)):
                widgets.lines(form, place.warnings or ["Nothing was in doubt."])


def _bands(cells: list[Cell]) -> str:
    """What a blank stands for."""
    bands = sorted({((one.frequency_hz or 0) / 1e6, one.bandwidth_hz / 1e6) for one in cells})
    return ",".join("{:g}:{:g}".format(*band) for band in bands) if 0 < len(bands) <= 3 else "its own"


def _radio(cells: list[Cell]) -> str:
    kinds = {str(one.radio_type) for one in cells}
    return RADIOS.get(kinds.pop(), "its own") if len(kinds) == 1 else "its own"


def _assumptions(form: Form, place: network.Network | None, is_list: bool) -> None:
    own = place.scenario.settings if place and place.scenario else Settings()
    cells = place.cells if place and is_list else []
    is_measured = is_list and (curves := form.desk.read(network.curves)) and curves.is_utilisation
    with st.container(horizontal=True):
        if is_list:
            about = "MHz:MHz for each carrier's frequency and width, for sectors that the list gives none."
            form.text("bands", "Bands", _bands(cells), about)
        form.choice("radio", "Radio", RADIOS, _radio(cells), help="Each cell's power model.")
        if is_list:
            about = "The cells' mean share of time in use, in the busy hour at full power. From 0 to 0.8."
            form.number("busy-load", "Busy-hour load", "the load file's" if is_measured else Area().load, about)
        about = "What if traffic were so many times as much?"
        form.number("growth", "Traffic growth (×)", 1, about)
        if is_list:
            usual = ENVIRONMENTS[form.desk.inputs.get("environment", Area().environment)].indoor_share
            form.number("indoor", "Users indoors (%)", round(100 * usual))
    with st.container(horizontal=True):
        if is_list:
            form.choice("environment", "Environment", list(ENVIRONMENTS), Area().environment)
            about = "In the whole network, for the slots that check the solved hours. They do not set the load."
            form.number("users", "Users in all", "10 for 3 cells", about, whole=True)
        policies = [name for name in BUILT_IN if steady_power(name) or not is_list]
        about = "Steady hours are solved, not simulated. There virtual-queue means the best steady power for each user."
        form.choice("policy", "Policy", policies, own.policy, help=about)
        form.number("seed", "Seed", own.seed, whole=True)
    with st.container():
        if is_measured and "busy-load" in form.desk.inputs:
            overridden = "The load file gives every hour's utilisation, so “Busy-hour load” does not set it."
            st.warning(f"{overridden} To rescale the file, set “The load is” to traffic.", icon=":material/warning:")


def _curves(form: Form) -> None:
    desk = form.desk
    curves, (left, right) = desk.read(network.curves), st.columns(2, gap="large")
    with left:
        curve(form, "load", "Load by the hour", "Without it, the day follows a measured curve.", curves is None)
    with right:
        curve(form, "price", "Price or carbon", "For each kWh, by the hour.", curves is None)
    with st.container():
        if any(what in desk.inputs for what in network.CURVES):
            form.text("time-zone", "Time zone", "as the files say", "Such as Europe/Paris.")
        widgets.lines(form, curves.warnings if curves else [])


def show(form: Form, is_open: bool) -> None:
    desk = form.desk
    task = desk.advance(network.year) if is_open else desk.tasks[network.year]
    place, is_list = desk.read(network.network), desk.read(network.kind) == "sites"
    st.markdown("How many kWh a year does a network need, and what do sleep, power control and shutdown each save?")
    _sites(form, place, is_list)
    st.markdown("##### Assumptions")
    _assumptions(form, place, is_list)
    _curves(form)
    uploads.mapping(form)
    with st.container(horizontal=True):
        form.check("shutdown", "Switch carriers off", "Capacity carriers go off in the hours when others can serve.")
        form.check("presets", "Also under other power models", "EARTH's macro radio, and the two of TR 38.864.")
    with st.container(horizontal=True):
        if "shutdown" in desk.inputs:
            about = "The 5th percentile of the users' rates, which shutdown must keep."
            form.text("min-rate", "Lowest user rate", si(LEAST_RATE_BPS, "bit/s", 1), about)
            switching_rules(form)
    with st.container(horizontal=True, gap="small"):
        if not (task.plan and task.plan.is_too_large):
            status.run_button(form, task, _BUTTON)
        status.undo_button(form)
    if is_open:
        status.show(form, "year", task, _BUTTON)
        if task.outcome:
            year.show(form, task)
