"""Storing parsed files, and taking them out again. The caller holds the transaction."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from ...schemas.kinds import KINDS, Kind
from ...schemas.section import name_key
from ...transforms.ahead import one_ahead
from ...transforms.instants import microseconds
from ...transforms.kpis.timeline import NO_LABEL
from ..warehouse.record.labels import encode
from ..warehouse.record.touched import touch
from ..warehouse.store import Warehouse
from .parsing import PART_ROWS, Parsed
from .row_ids import expect_ids, settle, unsettle
from .sources import reading_key
from .spans import count_spans
from .versions import delete_loads, replace_earlier_versions


def store_files(
    warehouse: Warehouse, found: list[tuple[int, str]], parsed: Sequence[Parsed], run_id: int
) -> None:
    last_id = int(warehouse.fact("last_load_id") or 0)
    loads: dict[int, Parsed] = {}
    for each in parsed:
        if each.reading is None:
            _note_unread(warehouse, each)
        elif each.job.is_reread and each.job.load_id:
            loads[each.job.load_id] = each
        else:
            last_id += 1
            loads[last_id] = each
    warehouse.set_fact("last_load_id", str(last_id))
    if loads:
        _store_loads(warehouse, loads, run_id)
    settle(warehouse)
    refusals = {(p.job.source_id, p.job.file): p.refusal for p in parsed if not p.job.is_reread}
    warehouse.run("delete from found_files")
    warehouse.append(
        "found_files",
        pl.DataFrame(
            [(*place, refusals.get(place)) for place in found],
            schema={"source_id": pl.Int32, "file": pl.String, "refusal": pl.String},
            orient="row",
        ),
    )


def forget_file(warehouse: Warehouse, file: str) -> None:
    loads = warehouse.rows("select load_id from loads where $file in (file, extract_of)", file=file)
    delete_loads(warehouse, [load_id for (load_id,) in loads])
    settle(warehouse)
    warehouse.run(
        "delete from found_files where file = $file or starts_with(file, $file || ' #')", file=file
    )


def _note_unread(warehouse: Warehouse, parsed: Parsed) -> None:
    job = parsed.job
    if job.is_reread:
        warehouse.run(
            "update loads set reading_key = $key, reread_error = $error, read_again_at = null "
            "where load_id = $id",
            key=reading_key(job.source, job.plant),
            error=parsed.refusal,
            id=job.load_id,
        )
    elif parsed.refusal is None:
        warehouse.run(
            "update loads set stamp = $stamp where load_id = $id", stamp=job.stamp, id=job.load_id
        )


def _store_loads(warehouse: Warehouse, loads: dict[int, Parsed], run_id: int) -> None:
    known = warehouse.frame("select load_id, run_id, ranked_run, loaded_at, stamp from loads")
    first_seen = {load["load_id"]: load for load in known.to_dicts()}
    if read_again := [load_id for load_id in loads if load_id in first_seen]:
        delete_loads(warehouse, read_again)
        warehouse.run(
            "delete from replacements where list_contains($ids, earlier_id)", ids=read_again
        )
    extents: dict[int, dict[str, int]] = {}
    for kind in KINDS.values():
        of_kind = {load_id: p for load_id, p in loads.items() if p.job.source.log is kind}
        if any(parsed.job.source.has_ids for parsed in of_kind.values()):
            expect_ids(warehouse, kind)
        if of_kind:
            extents |= _store_rows(warehouse, kind, of_kind)
    ledger = [
        _ledger_entry(load_id, parsed, run_id)
        | first_seen.get(load_id, {})
        | extents.get(load_id, {})
        for load_id, parsed in loads.items()
    ]
    warehouse.append("loads", pl.DataFrame(ledger, infer_schema_length=None))
    findings = []
    for load_id, parsed in loads.items():
        assert parsed.reading
        findings += [{"load_id": load_id, **asdict(found)} for found in parsed.reading.findings]
        warehouse.append("spare_values", parsed.reading.spare_values.with_columns(load_id=load_id))
        if parsed.rejected_count:
            rejected = pl.scan_ipc(parsed.rejected_path, glob=False).collect()
            start = pl.col("time").dt.epoch("us")
            warehouse.append(
                "rejects",
                rejected.select("line_number", "reason", "row_text", load_id=load_id, start=start),
            )
    warehouse.append("load_findings", pl.DataFrame(findings, infer_schema_length=None))
    touch(warehouse, list(loads))
    unsettle(warehouse, list(loads))
    replace_earlier_versions(warehouse, list(loads))


def _ledger_entry(load_id: int, parsed: Parsed, run_id: int) -> dict[str, Any]:
    job, reading = parsed.job, parsed.reading
    assert reading
    return {
        "load_id": load_id,
        "source_id": job.source_id,
        "kind": job.source.kind,
        "file": job.file,
        "extract_of": job.extract_of,
        "sha256": parsed.sha256,
        "stamp": job.stamp,
        "run_id": run_id,
        "loaded_at": microseconds(job.now),
        "reading_key": reading_key(job.source, job.plant),
        "read_again_at": reading.read_again_at and microseconds(reading.read_again_at),
        "proven_date_order": reading.proven_date_order,
        "borrowed_date_order": reading.borrowed_date_order,
        "rows_read": reading.rows_read,
        "rows_loaded": reading.rows_loaded,
        "rows_rejected": parsed.rejected_count,
        "rows_filtered": reading.rows_filtered,
        "bulk_start": parsed.bulk_start,
    }


def _store_rows(
    warehouse: Warehouse, kind: Kind, loads: dict[int, Parsed]
) -> dict[int, dict[str, int]]:
    """Stores the rows and their spans, and returns the time span of each load that has rows."""
    counted = []
    with ThreadPoolExecutor(1) as thread:
        for chunk in one_ahead(_chunks(loads)):
            rows = _encoded(warehouse, kind, chunk)
            counting = thread.submit(_spans_and_extents, rows)
            stored = rows.drop("name", "bulk_start", *([] if kind.has_spans else ["end"]))
            # Grouped by machine, a scan for a few machines skips most of the table.
            warehouse.append(kind.rows_table, _by_subject(stored))
            counted.append(counting.result())
    if not counted:
        return {}
    spans, extents = zip(*counted, strict=True)
    warehouse.run(
        """
        insert into spans
        select load_id, subject_id, min(name), min(first_read), max(newest),
            sum(row_count), min(first_start), max(last_start), max(newest), bool_or(has_open)
        from parts group by all
        """,
        parts=pl.concat(spans).with_columns(pl.col("name").cast(pl.String)),
    )
    whole = (
        pl.concat(extents)
        .sort("first_end", "first_end_start", nulls_last=True)
        .group_by("load_id")
        .agg(
            pl.col("first_start").min(),
            pl.col("last_start", "last_instant").max(),
            pl.col("first_end", "first_end_start").first(),
        )
    )
    return {extent["load_id"]: extent for extent in whole.to_dicts()}


def _spans_and_extents(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    start, end = pl.col("start"), pl.coalesce("end", "start")
    in_bulk = pl.when(start >= pl.col("bulk_start"))
    bulk_end = in_bulk.then(end)
    extents = rows.group_by("load_id").agg(
        first_start=start.min(),
        last_start=start.max(),
        last_instant=pl.max_horizontal(start, end - 1).max(),
        first_end=bulk_end.min(),
        first_end_start=start.filter(bulk_end == bulk_end.min()).min(),
    )
    return count_spans(rows, "name", first_read=in_bulk.then(start).min()), extents


def _by_subject(rows: pl.DataFrame) -> pl.DataFrame:
    """Ids that fit in 16 bits get a radix sort."""
    ids = rows["subject_id"].to_numpy()
    return rows[np.argsort(ids.astype(np.min_scalar_type(ids.max())), kind="stable")]


def _chunks(loads: dict[int, Parsed]) -> Iterator[pl.DataFrame]:
    """The loads' rows in frames of about a million: large files are cut, small ones joined."""
    waiting: list[pl.DataFrame] = []
    for load_id, parsed in loads.items():
        for offset, part in parsed.row_parts.items():
            with part.open("rb") as file:
                piece = pl.read_ipc_stream(file)
            piece = piece.with_columns(
                load_id=pl.lit(load_id, pl.Int32), bulk_start=pl.lit(parsed.bulk_start, pl.Int64)
            )
            if "id" in piece:
                position = pl.int_range(offset, offset + pl.len(), dtype=pl.Int32)
                piece = piece.with_columns(
                    position=pl.when(pl.col("id").is_not_null()).then(position)
                )
            waiting.append(piece)
            if sum(frame.height for frame in waiting) >= PART_ROWS:
                yield pl.concat(waiting, how="diagonal", rechunk=True)
                waiting = []
    if waiting:
        yield pl.concat(waiting, how="diagonal", rechunk=True)


def _encoded(warehouse: Warehouse, kind: Kind, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.rename({kind.owner: "name", kind.time: "start"})
    labels = [n for n, dtype in kind.columns.items() if dtype == pl.Categorical and n != kind.owner]
    rows = rows.with_columns(
        pl.col(pl.Datetime).dt.epoch("us"),
        pl.col(pl.Enum).to_physical(),
        subject_id=encode(warehouse, rows["name"]),
        **{
            # A feeder's name is compared with plant.toml. The others keep their spelling.
            f"{name}_id": encode(warehouse, rows[name], name_key if name == "starved_by" else str)
            if name in rows
            else pl.lit(NO_LABEL, pl.Int32)
            for name in labels
        },
    ).drop(labels, strict=False)
    return rows if kind.has_spans else rows.with_columns(end="start")
