import pytest

from support.plants import PlantUnderTest

PLANTS = [
    "job-shop",
    "polled-machines",
    "cnc-mtconnect",
    "bottling-stops",
    "wafer-tests",
    "biscuit-line",
]


@pytest.mark.parametrize("name", PLANTS)
def test_public_logs_against_their_separately_calculated_answers(name, tmp_path):
    plant, expected = PlantUnderTest.real(name, tmp_path)
    tables = plant.run().tables()
    found = {}
    for row in expected:
        table = tables[row["table"]]
        (value,) = table.filter(table[:, 0] == row["name"])[row["column"]]
        found[row["name"], row["column"]] = value
    wanted = {(row["name"], row["column"]): float(row["value"]) for row in expected}
    assert found == pytest.approx(wanted, abs=0.01)
    assert not plant.rows(
        "from files where rows_read <> rows_loaded + rows_rejected + rows_filtered"
    )
