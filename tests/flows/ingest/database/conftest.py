import pytest

from plantkpi.flows.ingest.database import fetching
from support.databases import SYSTEMS, new_mes


@pytest.fixture(params=SYSTEMS)
def mes(request, tmp_path):
    with new_mes(request.param, tmp_path) as database:
        yield database


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(fetching, "RETRY_DELAYS_SECONDS", (0, 0))
