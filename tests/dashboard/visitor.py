"""The dashboard in process, used through its controls alone."""

import json
import re
import shlex
import zipfile
from io import BytesIO

from streamlit.testing.v1 import AppTest

from tests.helpers import ROOT

_CONTROLS = ("selectbox", "text_input", "multiselect", "checkbox")


def plain(text):
    """As a browser shows it."""
    return re.sub(r"\u2060\\?|\*\*", "", text)


def typed(value):
    return "" if value is None else str(value)


class Visitor:
    def __init__(self, page="Links"):
        self.app, self.page = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300), page
        self.rerun()

    def rerun(self, wait=True, grid=None):
        self.app.session_state["page"] = self.page
        states = self.app._tree.get_widget_states() if grid else None
        if grid:  # AppTest cannot drive the editor, so this is what a browser would send
            states.widgets.add(id=self.grid.proto.id, string_value=json.dumps(grid))
        self.app._run(states) if grid else self.app.run()
        assert not self.app.exception, self.app.exception
        if wait and (running := [task.started.job for task in self.tasks if task.is_running]):
            for job in running:
                job.wait(300)
            self.rerun(wait=False)
        return self

    def go(self, page):
        self.page = page
        return self.rerun()

    @property
    def tab(self):
        return next(tab for tab in self.app.tabs if tab.label == self.page)

    @property
    def desk(self):
        return self.app.session_state["forms"][self.page].desk

    @property
    def tasks(self):
        return list(self.desk.tasks.values())

    def outcome(self, task=0):
        return self.tasks[task].outcome

    def controls(self, label):
        return [one for kind in _CONTROLS for one in self.tab.get(kind) if plain(one.label) == label]

    def __getitem__(self, label):
        return self.controls(label)[0].value

    def set(self, label, value, which=0):
        control = self.controls(label)[which]
        control.set_value(typed(value) if control.type == "text_input" else value)
        return self.rerun()

    def view(self, name, which=0):
        self.tab.button_group[which].set_value(name)
        return self.rerun()

    def press(self, label, wait=True):
        next(button for button in self.tab.button if plain(button.label) == label).click()
        return self.rerun(wait)

    def upload(self, files, label=None):
        box = next(one for one in self.tab.file_uploader if label in (None, one.label))
        for name, content in files.items():
            box.upload(name, content.encode() if isinstance(content, str) else content)
        return self.rerun()

    @property
    def files(self):
        return [plain(button.label) for button in self.tab.button if button.help == "Remove this file"]

    @property
    def grid(self):
        return next(one for one in self.tab.dataframe if one.proto.editing_mode)

    def edit(self, row=None, cells=None, delete=(), add=()):
        state = self.app.session_state[self.grid.key]
        changed = {**state["edited_rows"]}
        changed |= {row: changed.get(row, {}) | cells} if cells else {}
        rows = {"added_rows": [*state["added_rows"], *add], "deleted_rows": [*state["deleted_rows"], *delete]}
        return self.rerun(grid={"edited_rows": changed} | rows)

    def said(self, *kinds):
        kinds = kinds or ("success", "error", "warning", "info", "text", "caption", "header")
        return "\n".join(plain(one.value) for kind in kinds for one in self.tab.get(kind))

    @property
    def is_stale(self):
        return "Out of date" in self.said("warning")

    @property
    def figures(self):
        return {plain(one.label): plain(one.value) for one in self.tab.metric}

    def table(self, column):
        return next(one.value for one in self.tab.dataframe if column in one.value)


def repeated(archive, cli, folder):
    """Runs a downloaded repeat.zip in the folder of `cli`, and gives its last command's JSON."""
    zipfile.ZipFile(BytesIO(archive)).extractall(folder)
    _, *first, last = map(shlex.split, (folder / "repeat.sh").read_text().splitlines())
    for line in first:
        assert cli(*line[1:]).code == 0
    return cli(*last[1 : last.index("--report")], "--json").json
