import pytest

from netalloc.dashboard.inputs import File

TOWN = File("town.csv", b"operator,lat,lon\nAlpha,48.85,2.35\nBeta,48.851,2.352\n")


@pytest.fixture
def brisk(monkeypatch):
    """Without the charts, today's power control large crowds and long checks, which other tests look at."""
    monkeypatch.setattr("netalloc.dashboard.views.run._first_charts", lambda result: None)
    monkeypatch.setattr("netalloc.dashboard.views.constraints.show", lambda result: None)
    monkeypatch.setattr("netalloc.dashboard.views.year._hours", lambda day: None)
    monkeypatch.setattr("netalloc.dashboard.views.counters._fit_error", lambda found: None)
    monkeypatch.setattr("netalloc.dashboard.views.counters._schedule", lambda found: None)
    monkeypatch.setattr("netalloc.dashboard.plans.links.against_today", lambda *_: {})
    monkeypatch.setattr("netalloc.studies.solved.check_slots", lambda scenario: 200)
    monkeypatch.setattr("netalloc.model.crowd._LEAST_PLACES", 400)
    monkeypatch.setattr("netalloc.model.crowd._LEAST_KEPT", 100)
    monkeypatch.setattr("netalloc.model.population._LEAST_KEPT", 400)
    monkeypatch.setattr("netalloc.dashboard.plans.network._town", lambda: (TOWN,))
