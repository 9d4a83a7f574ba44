"""Sorts the files of a folder into the sources that `plantkpi init` proposes."""

import glob
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from ...schemas.sources import Source
from ...transforms.reading import RefusedFile
from ...transforms.reading.infer.overlaps import are_side_by_side, repeat_days, settle_overlaps
from ...transforms.reading.infer.shapes import EVERY_SHEET, Shape, columns_of, shapes
from ...transforms.reading.infer.survey import Draft, try_out
from ...transforms.reading.infer.tables import propose, why_not
from ..ingest.database.addresses import databases_among
from ..ingest.log_files import find_logs

_DOCUMENTS = frozenset({".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".py", ".toml", ".html"})
_MOST_LISTED = 20
_DATE_IN_A_NAME = re.compile(r"[-_. ]*(?<!\d)(20\d\d|\d\d?[-.]\d\d?[-.]\d\d)[-_.T \d]*$")
_ONLY_MACHINE = "machine 1"

_Files = dict[str, Path]


def find_sources(root: Path) -> tuple[list[Draft], list[str]]:
    """The sources to propose, and the files and sheets that give none, each with the cause."""
    groups: dict[tuple[PurePosixPath, Shape], dict[Shape, _Files]] = defaultdict(dict)
    left_out: list[str] = []
    any_query = Source(kind="states", path="**/*", query="select")
    databases, logs = databases_among(any_query, find_logs(root, any_query))
    for name, path in logs.items():
        if path.suffix.lower() in _DOCUMENTS:
            continue
        try:
            found = shapes(path)
        except (RefusedFile, OSError) as refusal:
            left_out.append(f"{name}: {refusal}")
            continue
        if not found:
            left_out.append(f"{name}: it is empty.")
        for shape in found:
            alike = shape if shape.is_renamed else replace(shape, sheet=None)
            groups[PurePosixPath(name).parent, alike].setdefault(shape, {})[name] = path
    drafts: list[Draft] = []
    for sheets in groups.values():
        try:
            for shape, files, machine in _by_machine(sheets):
                for pattern, matched in _patterns(root, files):
                    drafts += _drafts(shape, pattern, matched, machine, left_out)
        except (RefusedFile, OSError) as refusal:
            left_out.append(f"{min(name for each in sheets.values() for name in each)}: {refusal}")
    for database in databases:
        try:
            drafts += _from_tables(database.name, root / database.name, left_out)
        except RefusedFile as refusal:
            left_out.append(f"{database.name}: {refusal}")
    settle_overlaps(drafts)
    seen: Counter[str] = Counter()
    for draft in sorted(drafts, key=lambda each: each.proposal.is_spare):
        name = "stops" if draft.proposal.lists_stops else draft.proposal.kind.name
        seen[name] += 1
        draft.name = f"{name} {seen[name]}" if seen[name] > 1 else name
    if len(left_out) > _MOST_LISTED:
        left_out[_MOST_LISTED:] = [f"{len(left_out) - _MOST_LISTED:,} more."]
    return drafts, left_out


def _from_tables(name: str, path: Path, left_out: list[str]) -> Iterator[Draft]:
    """Each table of a SQLite or DuckDB file is judged as a file of its first rows would be."""
    from ..ingest.database.sampling import first_rows, table_queries

    for table, query in table_queries(path):
        causes: list[str] = []
        with TemporaryDirectory(prefix="plantkpi-", ignore_cleanup_errors=True) as scratch:
            try:
                rows = first_rows(path, query, Path(scratch))
                (shape,) = shapes(rows)
                drafts = _drafts(shape, glob.escape(name), {table: rows}, _ONLY_MACHINE, causes)
            except RefusedFile as refusal:
                drafts, causes = [], [f"{table}: {refusal}"]
        left_out += [f"{name}, table {cause}" for cause in causes]
        for draft in drafts:
            draft.proposal.keys["query"] = query
            draft.proposal.doubts.pop("query", None)
            yield draft


def _files(root: Path, pattern: str) -> _Files:
    return find_logs(root, Source(kind="states", path=pattern))


def _by_machine(sheets: dict[Shape, _Files]) -> Iterator[tuple[Shape, _Files, str]]:
    """Tables with the same headings share a source, unless each is named for its machine."""
    (shape, files), *others = sheets.items()
    parts: dict[str, tuple[Shape, _Files]] = {}
    if others:
        parts = {each.sheet or "": (each, names) for each, names in sheets.items()}
        shape = replace(shape, sheet=EVERY_SHEET)
        files = {name: path for each in sheets.values() for name, path in each.items()}
    else:
        for name, path in files.items():
            parts.setdefault(_DATE_IN_A_NAME.sub("", path.stem), (shape, {}))[1][name] = path
    tables = (columns_of(each, [*names.values()]) for each, names in parts.values())
    if len(parts) > 1 and all(parts) and are_side_by_side(tables):
        yield from ((*part, machine) for machine, part in parts.items())
    else:
        yield shape, files, _ONLY_MACHINE


def _drafts(
    shape: Shape, pattern: str, files: _Files, machine: str, left_out: list[str]
) -> list[Draft]:
    name, paths = next(iter(files)), list(files.values())
    columns = columns_of(shape, paths)
    title = name if shape.sheet in (None, EVERY_SHEET) else shape.sheet or ""
    drafts = [Draft(proposal, shape, pattern) for proposal in propose(columns, title)]
    repeats = len(paths) > 1 and repeat_days(*(columns_of(shape, [each]) for each in paths[:2]))
    for draft in drafts:
        draft.settle_known_headings(columns)
        try_out(draft, paths, machine)
        if shape.sheet == EVERY_SHEET:
            draft.proposal.doubts["sheet"] = "several sheets have these columns, and all are read"
        if repeats:
            draft.proposal.todos.append(
                "The files cover some of the same time. If a later export corrects an earlier "
                "one, add newest_file_wins = true."
            )
    if not drafts:
        sheet = f", sheet '{shape.sheet}'" if shape.sheet else ""
        left_out.append(f"{pattern if paths[1:] else name}{sheet}: {why_not(columns, title)}")
    return drafts


def _patterns(root: Path, files: _Files) -> Iterator[tuple[str, _Files]]:
    """A pattern that takes these files and tomorrow's, but no other; failing that, each name."""
    paths = [PurePosixPath(name) for name in files]
    suffix = paths[0].suffix if len({path.suffix for path in paths}) == 1 else ""
    shared = _common_start([path.stem for path in paths])
    undated = _common_start([_DATE_IN_A_NAME.sub("", path.stem) for path in paths])
    for start in ("", shared.rstrip("0123456789-_. "), undated, shared[: len(undated) + 1]):
        stem = (paths[0].parent / f"{start}\0").as_posix()
        pattern = glob.escape(stem).replace("\0", f"*{suffix}")
        if _files(root, pattern).keys() == files.keys():
            yield pattern, files
            return
    yield from ((glob.escape(name), {name: path}) for name, path in files.items())


def _common_start(texts: list[str]) -> str:
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in shared)
