"""Runs as a process of its own, in which something goes wrong. Usage: mishaps.py WHAT N FOLDER"""

import os
import shutil
import signal
import sys
import tempfile
from itertools import count
from pathlib import Path

NAMES = ("results.duckdb", "parquet", "report.html")
# Left half done, this loses every state row. Done twice, it fails.
FURTHER_STEP = """
    create table further_step as from states_rows;
    delete from states_rows;
    insert into states_rows from further_step;
"""


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def refresh(folder):
    from plantkpi.flows.cli import main

    sys.exit(main(["run", folder, "--no-prefect"]))


def killed_in_step(step, folder):
    """Dies in a step, after its third statement that changes a database."""
    from plantkpi.flows.database import Database

    run, statements = Database.run, count(1)

    def fatal_run(*arguments, **given):
        run(*arguments, **given)
        frame = sys._getframe()
        while frame and frame.f_code.co_name != step:
            frame = frame.f_back
        if frame and next(statements) == 3:
            die()

    Database.run = fatal_run
    refresh(folder)


def add_format(scratch, assign=setattr):
    """Plays a later release, whose warehouse format is one step beyond this one's."""
    from plantkpi.flows.warehouse import store

    formats = shutil.copytree(Path(store.__file__).with_name("formats"), Path(scratch, "formats"))
    (formats / f"format_{store.FORMAT + 1}.sql").write_text(FURTHER_STEP)
    assign(store, "FORMAT", store.FORMAT + 1)
    assign(store, "files", lambda package: Path(scratch))


def killed_in_migration(opening, folder):
    """Dies on the way to a further format, before the statement that begins with `opening`."""
    from plantkpi.flows.database import Database

    add_format(tempfile.mkdtemp(dir=Path(folder).parent))
    run, is_reached = Database.run, False

    def fatal_run(database, sql, /, **given):
        nonlocal is_reached
        is_reached |= sql == FURTHER_STEP
        for statement in sql.split(";")[:-1] if sql == FURTHER_STEP else [sql]:
            if is_reached and statement.strip().startswith(opening):
                die()
            run(database, statement, **given)

    Database.run = fatal_run
    refresh(folder)


def out_of_disk(most_bytes, folder):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (int(most_bytes), int(most_bytes)))
    refresh(folder)


def write_set(folder, content):
    (folder / "parquet" / "history").mkdir(parents=True)
    for name in ("results.duckdb", "report.html", "parquet/a", "parquet/history/b"):
        (folder / name).write_text(content)


def killed_in_swap(way, folder):
    """Leaves FOLDER/0, /1, ... as a swap left them that was killed before that line of its code."""
    from plantkpi.flows.publish import swap

    if way == "in_turn":
        swap._can_switch = lambda _: False
    for last in count():
        out = Path(folder, str(last))
        write_set(out, "old")
        write_set(out / ".work", "new")
        if (child := os.fork()) == 0:
            lines = count()

            def trace(frame, event, argument, lines=lines, last=last):
                if frame.f_code.co_filename != swap.__file__ or frame.f_code.co_name == "_flush":
                    return None
                if event == "line" and next(lines) == last:
                    die()
                return trace

            sys.settrace(trace)
            swap.swap_in(out / ".work", out, NAMES)
            os._exit(0)
        if os.waitpid(child, 0)[1] == 0:
            return


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
