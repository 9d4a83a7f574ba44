import subprocess
import sys

from plantkpi.flows.alerts import watch
from plantkpi.flows.alerts.addresses import ALERTS, HEARTBEAT, REPORTS
from support.plants import PlantUnderTest

CONFIG = '[plant]\nname = "Leeds"\ntimezone = "UTC"\n'
ROWS = ("M1,2025-01-06 08:00,2025-01-06 08:50,running", "M1,2025-01-06 08:50,2025-01-06 09:00,down")


def text(letter):
    return letter.get_body().get_content()


def test_nights_of_a_plant(tmp_path, monkeypatch, capsys, mail, web):
    plant = PlantUnderTest(tmp_path / "a #1 %20", CONFIG).states(*ROWS)
    monkeypatch.setenv(ALERTS, f"json://ana:s3cret@127.0.0.1:{web.port}/s3cret {mail.url}")
    monkeypatch.setenv(REPORTS, mail.url)
    monkeypatch.setenv(HEARTBEAT, f"http://127.0.0.1:{web.port}/beat")

    plant.states("1,2", name="bad.csv", header="a,b").run(status=1)
    beat, posted = sorted(web.take(), key=str)
    assert (beat, posted["title"]) == ("/beat", "Leeds: the refresh was partial, and 1 more")
    alert, report = sorted(mail.take(), key=lambda letter: letter["Subject"])
    assert "bad.csv was refused" in text(alert)
    assert "logs end on 2025-01-06 09:00" in text(alert)
    assert report["Subject"] == "Leeds: the report as of 2025-01-06"
    assert "83.3" in text(report)
    (attached,) = report.iter_attachments()
    assert attached.get_payload(decode=True) == (plant.root / "out/report.html").read_bytes()

    web.is_down = True
    plant.configure("[plant").run(status=2)
    (alert,) = mail.take()
    assert alert["Subject"] == "Leeds: the refresh failed"
    assert "plant.toml" in text(alert)
    printed = capsys.readouterr().err
    assert printed.count(f"Warning: URL 1 of {ALERTS} failed") == 1
    assert "s3cret" not in printed + (plant.root / "out/alerts.json").read_text("utf-8")

    web.is_down = False
    plant.configure(CONFIG).run(status=1)
    assert [text(each).strip() for each in mail.take()] == ["The refresh publishes again."]
    _, posted = sorted(web.take(), key=str)
    late, new = posted["message"].split("\n\n")
    assert late.startswith("Delayed from")
    assert "The refresh failed" in late
    assert (new, posted["type"]) == ("The refresh publishes again.", "success")

    # Nor does a fault in the alerts themselves fail the refresh, or stop the heartbeat.
    monkeypatch.setattr(watch, "of_results", None)
    plant.run(status=1)
    assert (mail.take(), web.take()) == ([], ["/beat"])
    assert "Alerts could not be made" in capsys.readouterr().err


def test_a_failure_under_prefect_is_told_once(tmp_path, monkeypatch, prefect_api, mail):
    monkeypatch.setenv(ALERTS, mail.url)
    plant = PlantUnderTest(tmp_path, CONFIG)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/warehouse.duckdb").write_text("not a database")
    assert plant.command("run") == 3
    (alert,) = mail.take()
    assert "warehouse.duckdb" in text(alert)


def test_a_lost_folder_is_told_and_not_made(tmp_path, monkeypatch, mail):
    monkeypatch.setenv(ALERTS, mail.url)
    plant = PlantUnderTest(tmp_path / "leeds", None)
    plant.root.rmdir()
    assert plant.command("schedule") == 2
    assert [letter["Subject"] for letter in mail.take()] == ["leeds: the refresh failed"]
    assert not plant.root.exists()


def test_the_test_message(tmp_path, monkeypatch, mail):
    plant = PlantUnderTest(tmp_path, CONFIG)
    assert plant.command("notify") == 2
    monkeypatch.setenv(ALERTS, f"{mail.url} nonsense://")
    assert plant.command("notify") == 1
    assert [letter["Subject"] for letter in mail.take()] == ["Leeds: a test message"]


def test_without_addresses_nothing_is_sent_or_kept(tmp_path, monkeypatch, tiny_plant):
    monkeypatch.setattr(subprocess, "Popen", None)
    monkeypatch.setitem(sys.modules, "apprise", None)
    PlantUnderTest(tmp_path, "[plant").run(status=2)
    assert not (tmp_path / "out").exists()
    assert not (tiny_plant.root / "out/alerts.json").exists()
