"""Consoles that cannot show every character, as on Windows."""

import io
import sys

import pandas as pd
import pytest

from netalloc.cli import main
from netalloc.report import tables, terminal


def console(monkeypatch, name, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "rows"),
    [
        ("utf-8", ["✓ met ≥ 1 µW", "✗ missed ≤ 2 ± 1"]),
        ("cp1252", ["met >= 1 µW", "missed <= 2 ± 1"]),
        ("ascii", ["met >= 1 uW", "missed <= 2 +/- 1"]),
    ],
)
def test_a_table_is_spelt_for_its_console_and_stays_in_line(monkeypatch, encoding, rows):
    shown = console(monkeypatch, "stdout", encoding)
    frame = pd.DataFrame({"Status": [tables.STATUS["met"], tables.STATUS["missed"]], "Power": ["≥ 1 µW", "≤ 2 ± 1"]})
    terminal.show_table(terminal.console(), frame)
    lines = shown().splitlines()[-2:]
    assert [" ".join(line.replace("|", " ").split()) for line in lines] == rows
    assert len(lines[0]) == len(lines[1])


def test_messages_are_spelt_too(monkeypatch):
    shown = console(monkeypatch, "stderr", "ascii")
    with pytest.raises(SystemExit):
        main(["run", "µ-東.csv"])
    assert r"u-\u6771.csv" in shown()
