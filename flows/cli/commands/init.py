"""`plantkpi init`: writes a first plant.toml from the logs in the folder."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path, PurePosixPath

from ....schemas.kinds import DEFAULT_LOGS, LOGS
from ....schemas.plant_file import ConfigError
from ....schemas.sources import Source
from ....transforms.reading import RefusedFile
from ....transforms.reading.infer.proposal import Proposal
from ....transforms.reading.infer.survey import Draft, Shape, draft, shapes
from ...folder import PlantFolder
from ...ingest.log_files import find_logs
from ..first_config import config_text, open_points, unmapped
from ..terminal import out

_DOCUMENTS = frozenset({".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".py", ".toml", ".html"})
_MOST_LISTED = 20


def init(folder: PlantFolder) -> int:
    if os.path.lexists(folder.config):
        raise ConfigError(
            f"{folder.config} exists already and is left as it is. Rename it for a new proposal."
        )
    drafts, spare = _drafts(folder.root)
    text = config_text(folder.root.resolve().name or "Plant", drafts, spare)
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
        _summarise(each)
    if not drafts:
        out.print(
            f"No logs were found. Put them in {folder.root / 'logs'}, under states, inspections "
            "or counts. To have their columns mapped, delete plant.toml then and run init again."
        )
    out.print(f"\nFill in what is marked TODO, then run: plantkpi check {folder.root}")
    return 0


def _files(root: Path, pattern: str) -> dict[str, Path]:
    return find_logs(root, Source(kind="states", path=pattern))


def _drafts(root: Path) -> tuple[list[Draft], list[Draft]]:
    """The sources to propose, and those to offer as comments."""
    files = _files(root, "**/*")
    groups: dict[tuple[PurePosixPath, Shape], list[str]] = defaultdict(list)
    proposals: dict[tuple[PurePosixPath, Shape], list[Proposal]] = {}
    skipped = []
    for name, path in files.items():
        if path.suffix.lower() in _DOCUMENTS:
            continue
        place = PurePosixPath(name).parent
        try:
            found = shapes(path, next((kind for kind in LOGS if kind.name in place.parts), None))
        except (RefusedFile, OSError) as refusal:
            skipped.append(f"{name}: {refusal}")
            continue
        if not found:
            skipped.append(f"{name}: it does not look like a log of states, parts or counts.")
        for shape, proposed in found.items():
            groups[place, shape].append(name)
            proposals.setdefault((place, shape), proposed)
    for line in skipped[:_MOST_LISTED]:
        out.print(f"Left out {line}")
    drafts: list[Draft] = []
    spare: list[Draft] = []
    for (place, shape), names in groups.items():
        for pattern, matched in _patterns(root, place, names):
            paths = [files[name] for name in matched]
            for at, proposal in enumerate(proposals[place, shape]):
                # A quantity beside a state may as well be an order's size as what was made.
                is_doubtful = at > 0 and proposal.kind.code_field is None
                (spare if is_doubtful else drafts).append(draft(shape, proposal, pattern, paths))
    return drafts, spare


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


def _summarise(source: Draft) -> None:
    sheet = f", sheet '{source.keys['sheet']}'" if "sheet" in source.keys else ""
    out.print(f"\n{source.keys['kind']} from {source.keys['path']}{sheet}")
    for field, named in source.keys["columns"].items():
        out.print(f"  {field}: {named if isinstance(named, str) else ' + '.join(named)}")
    for point in open_points(source):
        out.print(f"  TODO: {point}")
    if left := unmapped(source):
        listed = ", ".join(f"'{code}' ({count:,})" for code, count in left[:_MOST_LISTED])
        more = f" and {len(left) - _MOST_LISTED:,} more" if len(left) > _MOST_LISTED else ""
        out.print(f"  TODO: say what these mean (rows in brackets): {listed}{more}")
