"""Every loaded file has a stored copy, from which it is read again once the log is gone."""

import shutil

import pytest

from support.plants import PlantUnderTest

STOP = "m,2024-03-04 10:00,2024-03-04 11:00,down"
DOWN = "select down_minutes from machine_summary"


def sources(*kinds):
    listed = (f'[[sources]]\nkind = "{kind}"\npath = "logs/states"\n' for kind in kinds)
    return '[plant]\ntimezone = "UTC"\n' + "".join(listed)


def assert_read_again_without_logs(plant):
    plant.archive_logs()
    plant.run("--full-refresh")
    assert plant.value("select rows_loaded from runs order by run_id desc limit 1") == 1
    assert plant.value(DOWN) == 60


@pytest.mark.parametrize("kinds", [("states", "inspections"), ("inspections", "states")])
def test_a_file_that_another_source_refuses_keeps_its_copy(tmp_path, kinds):
    plant = PlantUnderTest(tmp_path, sources(*kinds)).states(STOP).run(status=1)
    assert_read_again_without_logs(plant)


def test_a_file_keeps_its_copy_beside_a_refused_twin_of_another_name(tmp_path):
    plant = PlantUnderTest(tmp_path).states(STOP)
    shutil.copytree(plant.root / "logs/states", plant.root / "logs/inspections")
    assert_read_again_without_logs(plant.run(status=1))


def test_a_lost_copy_is_made_again_while_the_log_is_there(tmp_path):
    plant = PlantUnderTest(tmp_path).states(STOP).run()
    shutil.rmtree(plant.root / "out/warehouse.originals")
    assert_read_again_without_logs(plant.run())
