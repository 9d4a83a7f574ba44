"""The command line. A command's module is imported only when it runs, so `--help` is quick."""

import argparse
import atexit
import gc
from collections.abc import Sequence
from datetime import date, datetime
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .streams import flush_streams, set_encodings

_EXIT_STATUS = """\
exit status:
  0  done (rejected rows are reported)
  1  published, but a file was refused or PostgreSQL was not updated
  2  wrong call or configuration; nothing changed
  3  failed; the last published results stand
"""


class _CommandParser(argparse.ArgumentParser):
    """Takes options anywhere. Plain argparse loses QUERY in `sql DIR --format csv QUERY`."""

    _is_parsing = False

    def parse_known_args(self, *arguments: Any, **keys: Any) -> Any:
        if self._is_parsing:
            return super().parse_known_args(*arguments, **keys)
        self._is_parsing = True
        try:
            return self.parse_known_intermixed_args(*arguments, **keys)
        finally:
            self._is_parsing = False


class _Noted(argparse.Action):
    """Also passes `is_NAME_given`, for an option whose default yields to a stored setting."""

    def __call__(self, *arguments: Any, **_: Any) -> None:
        given, value = arguments[1:3]
        vars(given).update({self.dest: value, f"is_{self.dest}_given": True})


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a date such as 2025-03-31") from None


def _day_or_time(text: str) -> date:
    try:
        return (datetime if ":" in text else date).fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not a day such as 2026-03-20, or a time such as 2026-03-20T22:00"
        ) from None


def _parser() -> argparse.ArgumentParser:
    """Each command is the function of its name in `commands`, called with its arguments."""
    debug = _CommandParser(add_help=False)
    debug.add_argument(
        "--debug", action="store_true", default=argparse.SUPPRESS, help="show tracebacks"
    )
    parser = argparse.ArgumentParser(
        prog="plantkpi",
        description="Turns a folder of plant logs into KPI tables and line reliability.",
        epilog=_EXIT_STATUS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        parents=[debug],
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"plantkpi {version('plantkpi')}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", parser_class=_CommandParser
    )

    def command(name: str, purpose: str, *, folder: bool = True) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name, help=purpose, description=purpose, parents=[debug], allow_abbrev=False
        )
        if folder:
            added.add_argument("folder", metavar="DIR", type=Path, help="the plant's folder")
        return added

    demo = command(
        "demo", "write an example plant with simulated logs and refresh it", folder=False
    )
    demo.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        nargs="?",
        default=Path("demo-plant"),
        help="where to write it (default: demo-plant)",
    )

    command("init", "write a plant.toml, with mappings proposed from the logs in the folder")
    command("check", "show how each log will be read; writes nothing")

    run = command("run", "load new logs and publish the results")
    run.add_argument(
        "--as-of",
        type=_day,
        metavar="DATE",
        help="the last day of the window (default: the newest production day with data)",
    )
    run.add_argument(
        "--full-refresh", action="store_true", help="read every stored file again and recompute all"
    )
    run.add_argument(
        "--scheduler", metavar="ADDRESS", help="parse files and study lines on this Dask cluster"
    )
    for refreshing in (demo, run):
        refreshing.add_argument(
            "--no-prefect",
            dest="tracked",
            action="store_false",
            help="run the same steps untracked, with no server to wait for",
        )

    sql = command("sql", "query the results, read-only")
    sql.add_argument("query", nargs="?", help="a query; without one, lists the tables")
    sql.add_argument("--format", dest="form", choices=("table", "csv", "json"), default="table")

    forecast = command("forecast", "whether a line will make a quantity in time; stores nothing")
    forecast.add_argument("--line", required=True, help="the line")
    forecast.add_argument("--quantity", required=True, type=float, metavar="N", help="good units")
    forecast.add_argument(
        "--due", type=_day_or_time, metavar="TIME", help="plant time; a day means its end"
    )
    forecast.add_argument(
        "--start", type=_day_or_time, metavar="TIME", help="default: where the logs end"
    )
    forecast.add_argument("--product", help="default: the line's usual mix")
    forecast.add_argument(
        "--alone", dest="is_alone", action="store_true", help="leave out the line's other plans"
    )

    whatif = command("whatif", "a line's figures before and after a change; stores nothing")
    whatif.add_argument("--line", required=True, help="the line")
    whatif.add_argument(
        "--set",
        dest="changes",
        metavar="STATION.KEY=VALUE",
        action="extend",
        nargs="+",
        required=True,
        help="such as weld.mttr_minutes=5; a feeder or the line may stand for STATION",
    )

    export = command("export", "write the results as one Excel workbook")
    export.add_argument(
        "workbook",
        metavar="FILE",
        type=Path,
        nargs="?",
        help="the workbook to write (default: DIR/out/results.xlsx)",
    )

    schedule = command("schedule", "refresh every night, with the Prefect UI", folder=False)
    schedule.add_argument("folders", metavar="DIR", type=Path, nargs="+", help="a plant's folder")
    schedule.add_argument(
        "--cron",
        action=_Noted,
        default="30 2 * * *",
        help="when, in each plant's time zone (default: as set in Prefect, at first %(default)s)",
    )
    schedule.add_argument(
        "--port",
        type=int,
        default=4200,
        help="for the server started without PREFECT_API_URL (default: %(default)s)",
    )

    command("notify", "send a test message to the addresses for alerts and the report")

    forget = command("forget", "take a loaded file's rows out, and publish")
    forget.add_argument("file", metavar="FILE", help="as in the `files` table, or its path")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    set_encodings()
    # Or Python spends a third of a second at exit on collecting the libraries' objects.
    atexit.register(gc.freeze)
    # And a tenth of its start on searching them for garbage.
    gc.set_threshold(50_000)
    atexit.register(flush_streams)
    given = vars(_parser().parse_args(arguments))
    name, debug = given.pop("command"), given.pop("debug", False)

    from ..folder import PlantFolder
    from .status import exit_status

    if "folder" in given:
        given["folder"] = PlantFolder(given["folder"])
    return exit_status(
        lambda: getattr(import_module(f".commands.{name}", __package__), name)(**given), debug
    )
