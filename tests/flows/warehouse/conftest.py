import pytest

from plantkpi.reliability import Declined


@pytest.fixture(scope="module")
def without_simulation():
    def decline(*_):
        raise Declined("Not simulated here.")

    with pytest.MonkeyPatch.context() as patch:
        for module in ("study", "estimate.estimation"):
            patch.setattr(f"plantkpi.transforms.studies.{module}.require", decline)
        yield
