"""What the commands print: no escape codes, no endless tables, and no harm from a closed pipe."""

import os
import subprocess
import sys

import pytest

from plantkpi.flows.cli.status import exit_status
from support.plants import PlantUnderTest

CODES = "\x1b[2J\x9b31m\u202e"
STOP = "2024-03-04 10:00,2024-03-04 11:00,down"
MAIN = "import sys; from plantkpi.flows.cli import main; sys.exit(main())"


def test_no_command_prints_a_logs_escape_codes(tmp_path, capsys, monkeypatch):
    plant = PlantUnderTest(tmp_path, None)
    name = f"a{CODES}.csv" if os.name == "posix" else "a.csv"
    plant.states(f"m{CODES},{STOP}", f"m,{STOP}{CODES}x", name=name)
    assert plant.command("init") == 0
    assert plant.configure('[plant]\ntimezone = "UTC"\n').command("check") == 0
    plant.run()
    assert plant.command("sql", "select machine::int from machines") == 2
    with monkeypatch.context() as patch:
        patch.setattr(sys.stdout, "isatty", lambda: True)
        for form in ("csv", "json"):
            assert plant.command("sql", "from machines", "--format", form) == 0
    said = "".join(capsys.readouterr())
    assert "m?[2J?31m?" in said
    assert not set(said) & set("\x1b\x9b\u202e")

    assert plant.command("sql", "from machines", "--format", "csv") == 0
    assert CODES in capsys.readouterr().out


def test_a_long_note_or_name_is_folded_in_the_summary(tmp_path, capsys):
    line = (
        f'[[lines]]\nname = "{"L" * 150}"\nbatch_demand = 10\n[[lines.stations]]\nname = "weld"\n'
    )
    plant = PlantUnderTest(tmp_path, f'[plant]\ntimezone = "UTC"\n{line}').run()
    assert plant.value("select max(length(note)) from line_reliability") > 40
    lead, table = capsys.readouterr().out.split("\n\n")[1:3]
    assert max(map(len, lead.splitlines())) <= 100
    assert "limited by" in table
    assert max(map(len, table.splitlines())) <= 100


@pytest.fixture(scope="module")
def with_refused_file(tmp_path_factory):
    plant = PlantUnderTest(tmp_path_factory.mktemp("refused")).states(f"m,{STOP}")
    return plant.write("states/other.csv", "no,log", "1,2").root


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["run", "SOUND", "--no-prefect"], 0),
        (["check", "SOUND"], 0),
        (["check", "REFUSED"], 1),
        (["sql", "TINY", "select 1", "--format", "json"], 0),
        (["sql", "TINY", "from range(100000000000)", "--format", "csv"], 0),
        (["sql", "TINY", "select nothing", "--debug"], 2),
        (["run"], 2),
    ],
)
def test_on_a_closed_pipe_a_command_keeps_its_status(
    arguments, status, tiny_plant, with_refused_file, tmp_path
):
    sound = PlantUnderTest(tmp_path).states(f"m,{STOP}").root
    folders = {"SOUND": sound, "REFUSED": with_refused_file, "TINY": tiny_plant.root}
    command = [sys.executable, "-c", MAIN, *(folders.get(word, word) for word in arguments)]
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        buffered = os.environ | {"PYTHONUNBUFFERED": ""}
        ended = subprocess.run(command, stdout=pipe, stderr=pipe, env=buffered, check=False)
    assert ended.returncode == status


def test_another_broken_pipe_than_the_outputs_is_a_failure():
    def lose_a_server():
        raise BrokenPipeError

    assert exit_status(lose_a_server) == 3


def test_a_pipe_gets_every_letter_whatever_the_code_page(tmp_path):
    command = [sys.executable, "-c", MAIN, "check", tmp_path / "Łódź 工場"]
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}
    ended = subprocess.run(command, capture_output=True, env=western, check=False)
    assert "Łódź 工場" in ended.stderr.decode()


def test_a_suggested_command_quotes_a_folder_with_a_space(tmp_path, capsys):
    folder = tmp_path / "My Plants"
    assert PlantUnderTest(folder, None).command("check") == 2
    quote = '"' if os.name == "nt" else "'"
    assert f"plantkpi init {quote}{folder}{quote}" in capsys.readouterr().err
