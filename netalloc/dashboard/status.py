"""Between the inputs and a result: their faults, the Run button, progress, and whether it is out of date."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from netalloc.dashboard import widgets
from netalloc.dashboard.desk import Outcome, Task
from netalloc.dashboard.form import Form
from netalloc.dashboard.inputs import Wanted
from netalloc.dashboard.plans.plan import SCRIPT, Commands
from netalloc.dashboard.text import inert
from netalloc.report.words import joined


def is_at_fault(task: Task[Any]) -> bool:
    return bool(task.error) and not isinstance(task.error, Wanted)


def is_stale(form: Form, task: Task[Any]) -> bool:
    return bool(task.outcome and form.desk.changed_since(task.outcome))


def run_button(form: Form, task: Task[Any], label: str) -> None:
    is_due = not task.outcome or is_stale(form, task)
    st.button(
        label,
        key=form.widget(label),
        type="primary" if is_due else "secondary",
        icon=":material/play_arrow:",
        on_click=task.ask,
    )


def undo_button(form: Form) -> None:
    desk = form.desk
    st.button(
        "Undo",
        key=form.widget("undo"),
        icon=":material/undo:",
        on_click=form.pressed.append,
        args=(desk.undo,),
        disabled=not desk.earlier,
    )


def commands(form: Form, key: str, found: Commands) -> None:
    st.code(found.text(), language=None, wrap_lines=True)
    widgets.downloads(form, f"{key} command", {"repeat.zip": found.zipped})
    st.caption(f"repeat.zip holds this as {SCRIPT}, with the files that it names.")


def _follow(form: Form, key: str, task: Task[Any]) -> None:
    assert task.started
    job, drawn = task.started.job, task.outcome and task.outcome.value

    @st.fragment(run_every=0.5)
    def progress() -> None:
        if not job.running or (job.value is not None and job.value is not drawn):
            st.rerun()
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.progress(min(job.share, 1.0), inert(job.task))
            st.button("Cancel", key=form.widget((key, "cancel")), on_click=job.cancel)

    progress()


def show(form: Form, key: str, task: Task[Any], button: str, fault: str = "These inputs cannot be run.") -> None:
    """All of it in one container, so that what follows keeps its place."""
    desk, plan, started = form.desk, task.plan, task.started
    if started and not desk.changed_since(started):
        started.words.update(form.described(started.inputs))
    is_too_large = bool(plan and plan.is_too_large)
    with st.container(key=f"status-{form.page}-{key}"):
        if isinstance(task.error, Wanted):
            st.info(inert(form.worded(str(task.error))), icon=":material/info:")
        elif task.error:
            st.error(f"{fault} Mend them, or press Undo.", icon=":material/error:")
            with st.container(height=240 if len(task.error.problems) > 5 else "content", border=False):
                widgets.lines(form, task.error.problems)
        elif plan and is_too_large:
            st.warning("This is too large for the page. Run it in a terminal:", icon=":material/terminal:")
            commands(form, f"{key} large", plan.commands)
        is_under_way = bool(started and task.is_running and not desk.changed_since(started))
        if task.is_running:
            _follow(form, key, task)
        elif started and started.job.cancelled and not desk.changed_since(started):
            st.info("Cancelled.", icon=":material/cancel:")
        advice = f" Press {button}." * (not (task.error or is_too_large or is_under_way))
        if task.outcome and (keys := desk.changed_since(task.outcome)):
            names = inert(joined([f"“{form.label(one)}”" for one in keys]))
            st.warning(
                f"**Out of date:** the result below is from before {names} changed.{advice}", icon=":material/history:"
            )


def made_from(form: Form, outcome: Outcome[Any]) -> str:
    given = {key: value for key, value in outcome.inputs.items() if value is not None or key == "source"}
    parts = [f"{form.label(key)} = {form.shown(key, value)}" for key, value in given.items()]
    return f"Made from: {'; '.join(parts)}." * bool(parts)


@contextmanager
def results(form: Form, key: str, task: Task[Any]) -> Iterator[None]:
    """Faded, if they are out of date."""
    with st.container(key=f"{'stale' if is_stale(form, task) else 'fresh'}-{form.page}-{key}"):
        yield


def verdict(form: Form, task: Task[Any], text: str, is_met: bool | None) -> None:
    """Only that of the inputs in hand is green or red, and only if it has a limit to meet."""
    assert task.outcome
    if is_stale(form, task) or is_met is None:
        st.info(inert(text))
    elif is_met:
        st.success(f"**{inert(text)}**", icon=":material/check_circle:")
    else:
        st.error(f"**{inert(text)}**", icon=":material/cancel:")
