"""Which stored source each of plant.toml's sources is, however it has been edited."""

from collections.abc import Collection, Sequence
from itertools import product

from ...schemas.plant import Plant
from ...schemas.section import name_key
from ...schemas.sources import FETCHING_KEYS, SUMMING_KEYS, Source
from ...transforms import reading
from ...transforms.zones import transitions, zone_named
from ..digests import digest
from ..warehouse.record.sources import stored_sources
from ..warehouse.store import Warehouse

# These choose the part of a file that a source reads, and so tell apart sources that share files.
_SELECTING_KEYS = ("sheet", "where", "constants", "query")


def reading_key(source: Source, plant: Plant) -> str:
    """A digest of all that decides which rows a file's bytes give."""
    settings = source.model_dump_json(
        exclude={"name", "path", "may_be_empty", *SUMMING_KEYS, *FETCHING_KEYS},
        exclude_defaults=True,
    )
    # Rows with only a date are ordered by their shifts' starts, and a roster may name other shifts.
    starts = {(shift.name, shift.span[0]) for shift in plant.shifts}
    calendar = (sorted(starts), plant.has_roster) if "day" in source.log.columns else None
    if source.date_is == "production_day":
        shifts = [
            shift.model_dump_json(exclude={"breaks", "break_minutes"}) for shift in plant.shifts
        ]
        scopes = sorted((machine, sorted(names)) for machine, names in plant.machine_names.items())
        settings += repr((shifts, plant.plant.holidays, scopes, plant.plant.aliases))
    zones = (plant.plant.timezone, source.timezone or plant.plant.timezone)
    rules = [transitions(zone_named(name)) for name in zones]
    aliases = sorted(plant.plant.present_names.items())
    ranks_ids = source.has_ids and source.newest_file_wins
    return digest(
        reading.RULES_VERSION, settings, plant.plant.timezone, rules, calendar, aliases, ranks_ids
    )


def register_sources(
    warehouse: Warehouse, sources: Sequence[Source], files: Sequence[Collection[str]]
) -> list[int]:
    """Stores the configured sources, given the files that each finds, and returns their ids."""
    stored = stored_sources(warehouse)
    loaded: dict[int, set[str]] = {source_id: set() for source_id in stored}
    for source_id, file in warehouse.rows("select source_id, file from loads"):
        loaded[source_id].add(file)

    matches = []
    for index, source_id in product(range(len(sources)), stored):
        new, old = sources[index], stored[source_id]
        is_named = bool(new.name and old.name)
        if is_named and name_key(new.name or "") != name_key(old.name or ""):
            continue
        same_place = new.place == old.place or not loaded[source_id].isdisjoint(files[index])
        moved = {"name": new.name, "path": new.path, "url_env": new.url_env}
        same_settings = new == old.model_copy(update=moved)
        if new.kind == old.kind and (is_named or same_place or same_settings):
            same_part = sum(getattr(new, key) == getattr(old, key) for key in _SELECTING_KEYS)
            same_path = new.place == old.place
            is_same = same_settings and same_path
            likeness = (is_named, is_same, same_place, same_settings, same_part, same_path)
            matches.append((likeness, -index, -source_id))
    ids: dict[int, int] = {}
    for _, index, source_id in sorted(matches, reverse=True):
        if -index not in ids and -source_id not in ids.values():
            ids[-index] = -source_id
    for index in range(len(sources)):
        ids.setdefault(index, max([0, *stored, *ids.values()]) + 1)

    warehouse.run("update sources set is_configured = false")
    for index, source_id in ids.items():
        warehouse.run("delete from sources where source_id = $id", id=source_id)
        warehouse.run(
            "insert into sources values ($id, $settings, true)",
            id=source_id,
            settings=sources[index].model_dump_json(exclude_defaults=True),
        )
    return [ids[index] for index in range(len(sources))]
