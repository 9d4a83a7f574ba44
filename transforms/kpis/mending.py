"""Mending a flattened timeline: dropouts of the signal, and stops that another log explains."""

import numpy as np
import polars as pl

from ..instants import DAY, MINUTE
from .edges import aranges
from .timeline import CODES, DETAILS, NO_LABEL, on_one_axis, same_as_previous

# How far from its stop a row may lie and still explain it.
TOLERANCE = 15 * MINUTE
# A longer stop is explained only for the time that rows cover. This bounds `explanation_reach`.
LONGEST_STOP = 4 * DAY

_state, _start, _end = pl.col("state"), pl.col("start"), pl.col("end")
IS_STOP = ~_state.is_in([CODES["running"], CODES["no_data"]])
# In a pair, `start` and `end` are the stop's, and these are the explaining row's.
_since, _until = pl.col("since"), pl.col("until")


def explanation_reach(longest_row: pl.Expr) -> pl.Expr:
    """How far off a row can bear on a stop: through its rival's stop, and that one's rival's."""
    return 3 * LONGEST_STOP + 5 * (longest_row + TOLERANCE)


def bridged(segments: pl.DataFrame, dropout: int) -> pl.DataFrame:
    """Lets a state go on through no_data that is shorter than `dropout`, if it follows it too."""
    stretches = _stretches(segments)
    is_dropout = (
        (_state == CODES["no_data"])
        & (_end - _start < dropout)
        & pl.all_horizontal(
            pl.col(c).shift() == pl.col(c).shift(-1) for c in ("machine_id", "state")
        )
    )
    before = stretches.select(pl.when(is_dropout).then(pl.col("row").cast(pl.Int64) - 1))
    lengths = np.diff(stretches["row"].to_numpy(), append=segments.height)
    origin = before.to_series().gather(np.repeat(np.arange(stretches.height), lengths))
    taken = pl.lit(origin).fill_null(pl.int_range(pl.len()))
    return segments.with_columns(pl.col(*DETAILS, "is_filler").gather(taken))


def explained(segments: pl.DataFrame, notes: pl.DataFrame) -> pl.DataFrame:
    """Gives stops the state and reason of the `notes`, which are rows in order, that fit them."""
    machines, notes = segments["machine_id"].unique(maintain_order=True), notes.filter(IS_STOP)

    def spans(frame: pl.DataFrame) -> pl.DataFrame:
        return pl.DataFrame({e: on_one_axis(frame, e, machines) for e in ("start", "end")})

    pieces = _pieces(_matches(_pairs(spans(_stretches(segments).filter(IS_STOP)), spans(notes))))
    if pieces.is_empty():
        return segments
    starts = on_one_axis(segments, "start", machines)
    edges = np.union1d(starts, pieces["start"].to_numpy())
    segment = np.searchsorted(starts, edges, side="right") - 1
    piece = pieces[(np.searchsorted(pieces["start"].to_numpy(), edges, side="right") - 1).clip(0)]
    at = pl.lit(pl.Series(edges))
    note = piece.select(pl.when(_start <= at, at < _end).then("note")).to_series()
    told = {c: pl.lit(notes[c].gather(note)) for c in DETAILS[:3]}
    # A row that only confirms the state leaves the reason that was logged.
    confirms = told["state"] == _state
    labels = {
        c: pl.when(confirms & (told[c] == NO_LABEL)).then(c).otherwise(told[c].fill_null(pl.col(c)))
        for c in DETAILS[1:3]
    }
    return (
        segments[segment]
        .with_columns(start=_start + pl.Series(edges - starts[segment]))
        .with_columns(
            end=pl.when(same_as_previous("machine_id").shift(-1))
            .then(_start.shift(-1))
            .otherwise(_end),
            state=told["state"].fill_null(_state),
            **labels,
        )
    )


def _stretches(segments: pl.DataFrame) -> pl.DataFrame:
    """Unbroken stretches of one state, each with the `row` of its first segment."""
    begins = ~same_as_previous("machine_id", "state")
    end = pl.when(begins.shift(-1, fill_value=True)).then("end").backward_fill()
    return segments.select("machine_id", "state", "start", end).with_row_index("row").filter(begins)


def _pairs(stops: pl.DataFrame, notes: pl.DataFrame) -> pl.DataFrame:
    """Each note with each stop that lies within the tolerance of it."""
    since, until = notes["start"].to_numpy(), notes["end"].to_numpy()
    first = np.searchsorted(stops["end"].to_numpy(), since - TOLERANCE)
    past = np.searchsorted(stops["start"].to_numpy(), until + TOLERANCE, side="right")
    note, stop = np.repeat(np.arange(notes.height), past - first), aranges(first, past)
    return (
        stops[stop]
        .with_columns(stop=stop, note=note, since=since[note], until=until[note])
        .with_columns(
            overlap=pl.min_horizontal(_end, _until) - pl.max_horizontal(_start, _since),
            misfit=(_start - _since).abs() + (_end - _until).abs(),
            is_long=_end - _start > LONGEST_STOP,
        )
    )


def _best(pairs: pl.DataFrame, of: str, *order: pl.Expr | str) -> pl.DataFrame:
    return pairs.sort(*order, "stop", "note").unique(of, keep="first", maintain_order=True)


def _matches(pairs: pl.DataFrame) -> pl.DataFrame:
    """A note explains the stop that it overlaps most, and any that it covers for the most part.

    One that meets no stop goes to the unexplained stop that fits it best. So does one that only
    laps over into a stop that another note overlaps more, if it finds one of about its length.
    """
    overlap, length, told = pl.col("overlap"), _end - _start, _until - _since
    lies_within = (_start <= _since) & (_since < _end) & (_until <= _end)
    meeting = pairs.filter((overlap > 0) | lies_within)
    best = _best(meeting, "note", -overlap)
    covered = meeting.filter(2 * overlap > length)
    settled = pl.concat(
        [_best(best, "stop", -overlap), best.filter(lies_within | pl.col("is_long")), covered]
    )
    is_alike = 2 * (length - told).abs() <= pl.max_horizontal(length, told)
    free = (
        pairs.filter(~pl.col("is_long"))
        .join(settled, on="note", how="anti")
        .join(settled, on="stop", how="anti")
        .join(best.select("note", present="misfit"), on="note", how="left")
        .filter(pl.col("present").is_null() | (is_alike & (pl.col("misfit") < pl.col("present"))))
        .drop("present")
    )
    moved = _best(_best(free, "note", "misfit"), "stop", "misfit")
    staying = best.join(moved, on="note", how="anti")
    return pl.concat([staying, covered, moved]).unique(["stop", "note"])


def _pieces(matches: pl.DataFrame) -> pl.DataFrame:
    """Shares each stop among its notes: start, end and note, in order.

    An instant goes to the shortest note that covers it, else to the last that ended before it,
    else to the first.
    """
    at = pl.col("at")
    edges = pl.concat(
        matches.select("stop", at=edge.clip(_start, _end)) for edge in (_start, _since, _until)
    )
    covers = (_since <= at) & (at < _until)
    tier = pl.when(covers).then(0).when(_until <= at).then(1).otherwise(2)
    rank = pl.when(covers).then(_until - _since).when(_until <= at).then(-_until).otherwise(_since)
    claims = edges.unique().join(matches, on="stop").filter(at < _end)
    return _best(claims, "at", at, tier, rank).select(
        start=at,
        end=pl.min_horizontal(at.shift(-1), _end),
        note=pl.when(covers | ~pl.col("is_long")).then("note"),
    )
