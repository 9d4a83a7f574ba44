"""The few lines that say how a refresh went: for the terminal, and as Markdown for Prefect."""

import re
import textwrap
from dataclasses import dataclass

from ..cli.terminal import err, out, print_table, printable
from ..folder import PlantFolder
from ..publish.leads import line_leads
from ..publish.published import open_results
from .pipeline import Outcome

_MOST_ROWS = 12
_MOST_LEADS = 8
_MOST_FINDINGS = 4
_WIDTH = 100
_RELIABILITY = """
    select line, engine, format('{:g}', demand), format('{:.1f} %', 100 * reliability),
        format('{:.1f} - {:.1f} %', 100 * reliability_low, 100 * reliability_high),
        if(reliability is null, note, limiting_station)
    from line_reliability
    where engine <> 'simulated' or reliability is null
        or line in (select line from line_forecasts where basis in ('replay', 'model'))
    order by line, list_position(['flow', 'simulated', 'maintenance', 'batch', 'order'], engine)
"""
_MACHINES = """
    select machine, format('{:.1f} %', 100 * efficiency), failures::varchar,
        format('{:,.1f}', mtbf_minutes), format('{:,.1f}', mttr_minutes)
    from machine_summary where efficiency is not null or incomplete_shifts > 0
    order by efficiency nulls first, machine limit 5
"""
_STATIONS = """
    select station, format('{:.1f} %', 100 * qualified_rate), format('{:,.0f}', passed + failed)
    from station_summary where passed + failed > 0 order by qualified_rate, station limit 5
"""
_HEADLINES = {
    _RELIABILITY: ("line", "engine", "demand", "reliability", "90 % interval", "limited by"),
    _MACHINES: ("least efficient", "efficiency", "failures", "MTBF min", "MTTR min"),
    _STATIONS: ("lowest yield", "qualified rate", "inspected"),
}


@dataclass(frozen=True)
class _Summary:
    opening: list[str]
    leads: dict[str, list[str]]
    headers: tuple[str, ...]
    rows: list[list[str]]
    closing: list[str]


def _summarise(folder: PlantFolder, outcome: Outcome) -> _Summary:
    record = outcome.record
    with open_results(folder.results) as results:
        name, as_of = results.rows("select plant, as_of from plant")[0]
        leads = line_leads(results)
        found = ((headers, results.rows(query)) for query, headers in _HEADLINES.items())
        headers, rows = next((each for each in found if each[1]), ((), []))
        findings = results.rows(
            "select first(message order by finding), count(*) from data_quality "
            "where severity <> 'info' "
            "and topic not in ('refused_file', 'rejected_rows', 'lost_folder') "
            "group by topic order by min(finding)"
        )
        stored, rejected = results.rows(
            "select (select count(*) from files), (select count(*) from rejected_rows)"
        )[0]
    opening = [f"{name}, as of {as_of}: published in {record['seconds']:.1f} s."]
    if record["as_of"] != as_of:
        opening.append(f"history now holds a snapshot as of {record['as_of']}.")
    if record["files_read"]:
        opening.append(
            "Read {rows_read:,} rows from {files_read:,} file(s): {rows_loaded:,} loaded, "
            "{rows_rejected:,} rejected, {rows_filtered:,} filtered out.".format(**record)
        )
    elif outcome.problems and not record.get("note"):
        opening.append("No log was loaded. See the errors below.")
    else:
        opening.append("No new or changed log was loaded." if stored else "No logs were found.")
    closing = []
    if "feed_postgres_seconds" in record and not record.get("note"):
        closing.append("PostgreSQL has the same tables.")
    if len(leads) > _MOST_LEADS:
        closing.append(f"The table line_forecasts answers for all {len(leads)} lines.")
    if len(rows) > _MOST_ROWS:
        closing.append(f"... and {len(rows) - _MOST_ROWS} more in the table line_reliability.")
    if rejected:
        closing.append(f"The table rejected_rows holds {rejected:,} row(s), each with its reason.")
    for message, alike in findings[:_MOST_FINDINGS]:
        more = f" ({alike - 1} more like this in data_quality.)" if alike > 1 else ""
        closing.append(f"Warning: {message}{more}")
    if len(findings) > _MOST_FINDINGS:
        closing.append("There are more warnings in the table data_quality.")
    shown = [[cell or "" for cell in row] for row in rows[:_MOST_ROWS]]
    return _Summary(opening, dict([*leads.items()][:_MOST_LEADS]), headers, shown, closing)


def print_summary(folder: PlantFolder, outcome: Outcome) -> None:
    summary = _summarise(folder, outcome)
    out.print("\n".join(summary.opening) + "\n")
    for name, (answer, *more) in summary.leads.items():
        out.print(
            _folded(f"{name}: {answer}", ""), *(_folded(each, "- ") for each in more), sep="\n"
        )
        out.print()
    if summary.rows:
        print_table(summary.headers, summary.rows)
        out.print()
    for line in summary.closing:
        out.print(line)
    out.print(f"Report: {folder.report}\nTables: {folder.results} and {folder.parquet}")
    for problem in outcome.problems:
        err.print(f"Error: {problem}")


def _folded(text: str, bullet: str) -> str:
    """A figure stays beside its per cent sign."""
    glued = printable(text).replace(" %", "\N{NO-BREAK SPACE}%")
    folded = textwrap.fill(
        glued, _WIDTH, initial_indent=bullet, subsequent_indent="  ", break_on_hyphens=False
    )
    return folded.replace("\N{NO-BREAK SPACE}%", " %")


def markdown_summary(folder: PlantFolder, outcome: Outcome) -> str:
    summary = _summarise(folder, outcome)
    rows = [[_escaped(cell) for cell in row] for row in summary.rows]
    grid = [summary.headers, ["---"] * len(summary.headers), *rows] if rows else []
    paragraphs = [
        *map(_escaped, (*summary.opening, *outcome.problems)),
        *(_escaped(f"{name}: {' '.join(said)}") for name, said in summary.leads.items()),
        "\n".join(f"| {' | '.join(row)} |" for row in grid),
        *map(_escaped, summary.closing),
    ]
    return "\n\n".join(filter(None, paragraphs))


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&#!~])", r"\\\1", printable(" ".join(text.split())))
