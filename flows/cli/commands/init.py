"""`plantkpi init`: writes a first plant.toml from the logs in the folder."""

import os

from ....schemas.kinds import DEFAULT_LOGS
from ....schemas.plant_file import ConfigError
from ....transforms.phrases import some
from ....transforms.reading.infer.survey import Draft
from ...folder import PlantFolder
from ..first_config import config_text, open_points, toml, unmapped, unused_columns
from ..first_sources import find_sources
from ..terminal import out

_MOST_LISTED = 20


def init(folder: PlantFolder) -> int:
    if os.path.lexists(folder.config):
        raise ConfigError(
            f"{folder.config} exists already and is left as it is. Rename it for a new proposal."
        )
    drafts, left_out = find_sources(folder.root)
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
    out.print(f"\nFill in what is marked TODO, then run: plantkpi check {folder.argument}")
    return 0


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
        setting, doubt = f"{key} = {toml(value)}", source.proposal.doubts.get(key)
        out.print(f"  TODO: {setting}: {doubt}" if doubt else f"  {setting}")
    for point in open_points(source):
        out.print(f"  TODO: {point}")
    if left := unmapped(source):
        listed = some((f"'{code}' ({count:,})" for code, count in left), _MOST_LISTED)
        out.print(f"  TODO: say what these mean (rows in brackets): {listed}")
