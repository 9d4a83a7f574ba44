"""Texts as small integers, which keeps rows narrow and lets arrays carry them."""

from collections.abc import Callable, Iterable

import numpy as np
import polars as pl

from ....schemas.section import name_key
from ....transforms.kpis.edges import Ints
from ....transforms.kpis.timeline import NO_LABEL
from ..store import Warehouse


def label_ids(warehouse: Warehouse, texts: Iterable[str]) -> list[int]:
    """The id of each text. New texts are stored."""
    given = pl.DataFrame({"text": list(texts)}, schema={"text": pl.String})
    if given.is_empty():
        return []
    known = warehouse.frame("from labels semi join given using (text)", given=given)
    new = given.join(known, on="text", how="anti").unique().sort("text")
    if new.height:
        first_id = warehouse.value("select coalesce(max(label_id), 0) + 1 from labels")
        new = new.with_row_index("label_id", first_id).cast(known.schema)
        warehouse.append("labels", new)
        known = pl.concat([known, new])
    return given["text"].replace_strict(known["text"], known["label_id"]).to_list()


def encode(
    warehouse: Warehouse, column: pl.Series, form: Callable[[str], str] = name_key
) -> pl.Series:
    """A Categorical column as the label ids of its texts' `form`."""
    distinct = column.unique().drop_nulls()
    codes = distinct.to_physical().to_numpy()
    null_code = int(codes.max(initial=0)) + 1
    ids = np.full(null_code + 1, NO_LABEL, np.int32)
    ids[codes] = label_ids(warehouse, map(form, distinct.cast(pl.String)))
    return pl.Series(ids[column.to_physical().fill_null(null_code).to_numpy()])


def label_order(warehouse: Warehouse) -> Ints:
    """The alphabetical rank of each label, by id."""
    ranks = warehouse.frame("select rank() over (order by text) from labels order by label_id")
    return np.append(0, ranks.to_series().to_numpy())
