"""The column that names a row's shift, where it settles which day a time lies on."""

from dataclasses import replace

from ...schemas.kinds import COUNTS
from ...schemas.sources import Source
from .layout import Layout, recognise


def with_shift_column(source: Source, layout: Layout) -> Layout:
    """Also in a kind of log that has no use for it otherwise."""
    if source.date_is != "production_day" or "shift" in source.log.fields:
        return layout
    others = {*COUNTS.fields} - {"shift"}
    found = recognise(COUNTS, layout.names, {}, others, {*layout.used}, strict=False)
    return replace(layout, fields=layout.fields | found)
