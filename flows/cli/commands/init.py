"""`plantkpi init`: writes a first plant.toml from the logs in the folder."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path, PurePosixPath

from ....schemas.kinds import DEFAULT_LOGS
from ....schemas.plant_file import ConfigError
from ....schemas.sources import Source
from ....transforms.reading import RefusedFile
from ....transforms.reading.infer.overlaps import settle_overlaps
from ....transforms.reading.infer.shapes import Shape, columns_of, shapes
from ....transforms.reading.infer.survey import Draft, draft
from ....transforms.reading.infer.tables import propose, why_not
from ...folder import PlantFolder
from ...ingest.log_files import find_logs
from ..first_config import config_text, open_points, toml, unmapped, unused_columns
from ..terminal import out

_DOCUMENTS = frozenset({".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".py", ".toml", ".html"})
_MOST_LISTED = 20


def init(folder: PlantFolder) -> int:
    if os.path.lexists(folder.config):
        raise ConfigError(
            f"{folder.config} exists already and is left as it is. Rename it for a new proposal."
        )
    drafts, left_out = _drafts(folder.root)
    text = config_text(folder.root.resolve().name or "Plant", drafts, left_out)
    try:
        folder.root.mkdir(parents=True, exist_ok=True)
        with folder.config.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
        for kind in () if drafts else DEFAULT_LOGS:
            (folder.root / "logs" / kind.name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigError(f"{error.filename} cannot be written: {error.strerror}.") from None
    out.print(f"Wrote {folder.config}")
    for each in drafts:
        _summarise(each, drafts)
    if left_out:
        out.print()
    for line in left_out:
        out.print(f"Left out {line}")
    if not drafts and not left_out:
        out.print(
            f"No logs were found. Put them in {folder.root / 'logs'}, under states, inspections "
            "or counts. To have their columns mapped, delete plant.toml then and run init again."
        )
    out.print(f"\nFill in what is marked TODO, then run: plantkpi check {folder.root}")
    return 0


def _files(root: Path, pattern: str) -> dict[str, Path]:
    return find_logs(root, Source(kind="states", path=pattern))


def _drafts(root: Path) -> tuple[list[Draft], list[str]]:
    """The sources to propose, and the files and sheets that give none, each with the cause."""
    files = _files(root, "**/*")
    groups: dict[tuple[PurePosixPath, Shape], list[str]] = defaultdict(list)
    left_out = []
    for name, path in files.items():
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
            groups[PurePosixPath(name).parent, shape].append(name)
    drafts: list[Draft] = []
    for (place, shape), names in groups.items():
        for pattern, matched in _patterns(root, place, names):
            paths = [files[name] for name in matched]
            title = shape.sheet or matched[0]
            where = matched[0] if len(matched) == 1 else pattern
            where += f", sheet '{shape.sheet}'" if shape.sheet else ""
            try:
                columns = columns_of(shape, paths)
            except (RefusedFile, OSError) as refusal:
                left_out.append(f"{where}: {refusal}")
                continue
            proposals = propose(columns, title)
            drafts += [draft(shape, proposal, pattern, paths) for proposal in proposals]
            if not proposals:
                left_out.append(f"{where}: {why_not(columns, title)}")
    settle_overlaps(drafts)
    if len(left_out) > _MOST_LISTED:
        left_out[_MOST_LISTED:] = [f"{len(left_out) - _MOST_LISTED:,} more."]
    return drafts, left_out


def _patterns(
    root: Path, place: PurePosixPath, names: list[str]
) -> Iterator[tuple[str, list[str]]]:
    """A pattern that takes these files and tomorrow's, but no other; failing that, each name."""
    paths = [PurePosixPath(name) for name in names]
    suffix = paths[0].suffix if len({path.suffix for path in paths}) == 1 else ""
    letters = zip(*(path.stem for path in paths), strict=False)
    shared = takewhile(lambda each: len(set(each)) == 1, letters)
    prefix = "".join(each[0] for each in shared).rstrip("0123456789-_. ")
    for start in ("", prefix):
        pattern = glob.escape((place / f"{start}\0").as_posix()).replace("\0", f"*{suffix}")
        if _files(root, pattern).keys() == set(names):
            yield pattern, names
            return
    yield from ((glob.escape(name), [name]) for name in names)


def _summarise(source: Draft, drafts: list[Draft]) -> None:
    sheet = f", sheet '{source.shape.sheet}'" if source.shape.sheet else ""
    title = f"{source.proposal.kind.name} from {source.pattern}{sheet}"
    if source.proposal.is_spare:
        out.print(f"\nPerhaps also {title}: written as a comment")
        return
    out.print(f"\n{title}")
    for field, parts in source.proposal.columns.items():
        out.print(f"  {field}: {' + '.join(each.name for each in parts)}")
    if unused := unused_columns(source, drafts):
        out.print(f"  {unused}")
    for key, value in source.proposal.keys.items():
        out.print(f"  TODO: {key} = {toml(value)}: {source.proposal.doubts[key]}")
    for point in open_points(source):
        out.print(f"  TODO: {point}")
    if left := unmapped(source):
        listed = ", ".join(f"'{code}' ({count:,})" for code, count in left[:_MOST_LISTED])
        more = f" and {len(left) - _MOST_LISTED:,} more" if len(left) > _MOST_LISTED else ""
        out.print(f"  TODO: say what these mean (rows in brackets): {listed}{more}")
