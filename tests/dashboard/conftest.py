import pytest

from netalloc.dashboard.inputs import File

TOWN = File("town.csv", b"operator,lat,lon\nAlpha,48.85,2.35\nBeta,48.851,2.352\n")


@pytest.fixture
def brisk(monkeypatch, rough_days):
    """Without the charts and today's power control, which other tests look at."""
    monkeypatch.setattr("netalloc.dashboard.views.run._first_charts", lambda result: None)
    monkeypatch.setattr("netalloc.dashboard.views.constraints.show", lambda result: None)
    monkeypatch.setattr("netalloc.dashboard.views.year._hours", lambda day: None)
    monkeypatch.setattr("netalloc.dashboard.views.counters._fit_error", lambda found: None)
    monkeypatch.setattr("netalloc.dashboard.views.counters._schedule", lambda found: None)
    monkeypatch.setattr("netalloc.dashboard.plans.links.against_today", lambda *_: {})
    monkeypatch.setattr("netalloc.dashboard.plans.network._town", lambda: (TOWN,))
