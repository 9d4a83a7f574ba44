from plantkpi.flows.cli import main


def test_every_engine_has_a_figure_and_an_interval_in_the_demo(demo_plant):
    rows = demo_plant.rows(
        "select engine, 0 < reliability_low and reliability_low < reliability_high "
        "and reliability between reliability_low and reliability_high from line_reliability"
    )
    assert set(rows) == {(e, True) for e in ("flow", "maintenance", "batch", "order", "simulated")}


def test_the_demos_shifts_add_up(demo_plant):
    assert not demo_plant.rows(
        "select machine from machine_shifts join shifts using (shift_key) "
        "where abs(planned_minutes + planned_stop_minutes + no_data_minutes - minutes) > 1e-9"
    )


def test_the_demo_does_not_overwrite_a_folder_of_the_users(tmp_path, capsys):
    (tmp_path / "plant.toml").write_text("mine", "utf-8")
    assert main(["demo", str(tmp_path)]) == 2
    assert "already holds other files" in capsys.readouterr().err
    assert [file.read_text("utf-8") for file in tmp_path.iterdir()] == ["mine"]


def test_the_demo_warns_only_of_its_spoilt_rows(demo_plant):
    topics = demo_plant.rows("select distinct topic from data_quality where severity <> 'info'")
    assert set(topics) == {("rejected_rows",), ("unknown_states",)}
