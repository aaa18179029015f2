"""Controls, each tied to one key of a page's inputs. Streamlit's own state is only a picture of those."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from netalloc.dashboard.desk import Desk
from netalloc.dashboard.inputs import Inputs, Key, Number, is_blank
from netalloc.dashboard.text import inert, with_controls
from netalloc.errors import printable


class Named(NamedTuple):
    """How to speak of an input, and of its values."""

    label: str
    show: Callable[[Any], str]
    unset: str


class Form:
    """`labels` are those of the controls on the page, by the flags that messages know them by."""

    def __init__(self, page: str) -> None:
        self.page, self.desk = page, Desk()
        self.labels: dict[str, str] = {}
        self.names: dict[Key, Named] = {}
        self.scratch: dict[Key, Any] = {}  # what belongs to the view alone
        self.pressed: list[Callable[[], None]] = []  # what buttons do that must follow the changes
        self._sent: set[str] = set()
        self._watched: dict[str, tuple[Any, Callable[[Any], None]]] = {}

    def take_changes(self) -> None:
        """Before anything is drawn. Not by callbacks, which a later click can cut short, and which then never rerun."""
        for widget, (last, take) in list(self._watched.items()):
            if widget in st.session_state and (value := st.session_state[widget]) != last:
                self._watched[widget] = deepcopy(value) if isinstance(value, dict) else value, take
                self._sent.discard(widget)
                take(value)
        while self.pressed:
            self.pressed.pop()()

    def widget(self, key: Key) -> str:
        return "/".join([self.page, *([key] if isinstance(key, str) else key)])

    def watch(self, widget: str, first: Any, take: Callable[[Any], None]) -> None:
        """For a widget whose value cannot be set, and so is always `first` to begin with."""
        self._watched[widget] = self._watched.get(widget, [first])[0], take

    def forget(self, widget: str) -> None:
        self._watched.pop(widget, None)

    def tie(self, widget: str, value: Any, take: Callable[[Any], None]) -> None:
        """A value that came from the browser is never sent back, for that could undo a later one on its way.

        Any other is sent each time, for a control that is still loading misses it.
        """
        is_drawn = widget in st.session_state
        if is_drawn and self._watched.get(widget, [object()])[0] != value:
            self._sent.add(widget)
        elif not is_drawn:
            (self._sent.discard if is_blank(value) else self._sent.add)(widget)
        if widget in self._sent:
            st.session_state[widget] = value
        self._watched[widget] = value, take

    def _tied(
        self, key: Key, named: Named, blank: Any = None, hold: Callable[[Any], Any] = lambda new: new, flag: str = ""
    ) -> dict[str, Any]:
        """`hold` makes the input from the control's value."""
        widget, held = self.widget(key), self.desk.inputs.get(key, blank)
        value = list(held) if isinstance(held, tuple) else held.text if isinstance(held, Number) else held
        self.tie(widget, value, lambda new: self.desk.set(key, hold(new)))
        self.names[key] = named
        if isinstance(key, str):
            self.labels[flag or key.rpartition(".")[2]] = named.label
        return {"label": inert(named.label) if isinstance(key, tuple) else named.label, "key": widget}

    def text(self, key: Key, label: str, unset: str = "automatic", help: str | None = None) -> None:
        st.text_input(**self._tied(key, Named(label, str, unset), ""), placeholder=unset, help=help)

    def number(self, key: Key, label: str, unset: object, help: str | None = None, whole: bool = False) -> None:
        def held(text: str) -> Number | None:
            return Number(text, label, whole) if text else None

        st.text_input(**self._tied(key, Named(label, str, str(unset)), "", held), placeholder=str(unset), help=help)

    def choice(
        self,
        key: Key,
        label: str,
        options: Sequence[str] | dict[str, str],
        unset: str = "automatic",
        flag: str = "",
        help: str | None = None,
    ) -> None:
        """A mapping gives each option's words. What was chosen stays on offer, so that it is never hidden."""
        words = options if isinstance(options, dict) else {}
        named = Named(label, lambda value: words.get(value, printable(value)), unset)
        held = list(dict.fromkeys([*options, *filter(None, [self.desk.inputs.get(key)])]))
        tied = self._tied(key, named, flag=flag)
        st.selectbox(**tied, options=held, index=None, format_func=named.show, placeholder=unset, help=help)

    def several(self, key: Key, label: str, options: Sequence[str], unset: str = "automatic") -> None:
        held = list(dict.fromkeys([*options, *self.desk.inputs.get(key, ())]))
        tied = self._tied(key, Named(label, ", ".join, unset), (), tuple)
        st.multiselect(**tied, options=held, format_func=printable, placeholder=unset)

    def check(self, key: Key, label: str, help: str | None = None) -> None:
        st.checkbox(**self._tied(key, Named(label, lambda _: "yes", "no"), False), help=help)

    def label(self, key: Key) -> str:
        slot = key.rpartition(".")[0] if isinstance(key, str) else ""
        own = self.names[key].label if key in self.names else str(key)
        return f"{own} ({self.label(slot).lower()})" if slot else own

    def shown(self, key: Key, value: Any) -> str:
        named = self.names.get(key, Named("", str, "not set"))
        return printable(named.unset if value is None else named.show(value))

    def described(self, read: Inputs) -> dict[Key, str]:
        """While they hold, for what a blank stands for follows from other inputs."""
        return {key: self.shown(key, value) for key, value in read.items()}

    def expander(self, label: str, key: str, opens: bool) -> DeltaGenerator:
        """Only the user closes it."""
        self.scratch[key, "open"] = is_open = opens or self.scratch.get((key, "open"), False)
        return st.expander(label, expanded=is_open)

    def worded(self, message: str) -> str:
        return with_controls(printable(message), self.labels)
