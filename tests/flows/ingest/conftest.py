import pytest

from plantkpi.flows.refresh import steps


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    """These tests refresh hundreds of times, and read only the tables."""
    monkeypatch.setattr(steps, "render_report", lambda results: "")
