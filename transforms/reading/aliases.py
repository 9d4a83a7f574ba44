"""Giving renamed machines, stations and feeders their present names."""

from collections.abc import Mapping

import polars as pl

from ...schemas.section import name_key


def renamed(rows: pl.DataFrame, aliases: Mapping[str, str], *columns: str) -> pl.DataFrame:
    """`aliases` has the present name for the `name_key` of each old one."""
    for column in (each for each in columns if aliases and each in rows):
        texts = rows[column].unique().drop_nulls().cast(pl.String)
        if present := {old: aliases[name_key(old)] for old in texts if name_key(old) in aliases}:
            names = pl.col(column).cast(pl.String).replace(present)
            rows = rows.with_columns(names.cast(rows.schema[column]))
    return rows
