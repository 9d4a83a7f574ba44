"""The tables that say what was loaded, and what was odd about it."""

from .dimensions import RUN_ID
from .model import AS_OF, Column, Table, amount, count, flag, text
from .names import NOTE, REASON

FILE = text("file", "The file, relative to the plant's folder.")
KIND = text("kind", "The kind of its source, such as `states` or `counts`.")
SOURCE_ID = count("source_id", "The source that reads the file, numbered as first seen.")
STATUS = text(
    "status",
    "A file is `loaded` or `refused`. A refresh is `done`, `partial` (published, but a file was "
    "refused or PostgreSQL was not updated), `failed` or `interrupted`.",
)
ROW_COUNTS = (
    count("rows_read", "Rows read: rows_loaded + rows_rejected + rows_filtered."),
    count("rows_loaded", "Rows that were stored."),
    count("rows_rejected", "Rows set aside in rejected_rows."),
    count("rows_filtered", "Rows left out by the source's `where`."),
)

# The steps of a refresh, by the name under which `runs` holds their time.
STEP_TIMES = {
    "read_logs": "finding, parsing and validating new files",
    "load_logs": "storing their rows",
    "sum_timeline": "building the timeline and the sums",
    "study_lines": "the engines and the simulation",
    "write_tables": "deriving, checking and writing the tables",
    "write_report": "the report",
    "publish": "swapping the results into place; known from the next refresh on",
    "feed_postgres": "publishing to PostgreSQL; known from the next refresh on",
}

RUNS = Table(
    "runs",
    "Every refresh. Its rows are those of the files that it read.",
    key=(RUN_ID,),
    values=(
        Column("started_at", "TIMESTAMPTZ", "When the refresh began."),
        STATUS,
        AS_OF,
        text("version", "The release of plantkpi."),
        count("files_read", "New or changed files loaded, and stored ones read again."),
        count("files_refused", "Files that could not be loaded."),
        *ROW_COUNTS,
        amount("seconds", "The time of the whole refresh."),
        *(amount(f"{step}_seconds", f"Time for {work}.") for step, work in STEP_TIMES.items()),
        amount("simulation_seconds", "Time spent simulating, summed over lines that may overlap."),
        amount("overhead_seconds", "Time outside the steps: under Prefect, mostly Prefect's own."),
        NOTE,
    ),
)

FILES = Table(
    "files",
    "Every file loaded or refused, once for each source that reads it. The row counts are those "
    "of its newest loaded version.",
    key=(FILE, SOURCE_ID),
    values=(
        KIND,
        STATUS,
        flag("is_present", "Whether a source still finds the file. Its rows stay either way."),
        *ROW_COUNTS,
        count("rows_stored", "Rows held from all versions of the file."),
        Column("first_time", "TIMESTAMPTZ", "The earliest time in the stored rows."),
        Column("last_time", "TIMESTAMPTZ", "The latest time in the stored rows."),
        text("sha256", "The digest of the file's content."),
        RUN_ID,
        NOTE,
        count("rows_replaced", "Rows of its earlier versions that the newest one replaced."),
        text("source", "The `name` of its source, if that has one."),
    ),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "Rows of loaded files that were set aside, and why.",
    key=(count("rejection", "The row's number in this table."),),
    values=(
        FILE,
        count("line_number", "The line of the file, or the row of the sheet, from 1."),
        REASON,
        text("row_text", "The row as written."),
        KIND,
        SOURCE_ID,
        RUN_ID,
    ),
)

DATA_QUALITY = Table(
    "data_quality",
    "What is odd about the data, gravest first.",
    key=(count("finding", "The finding's number in this table."),),
    values=(
        text("severity", "`error`, `warning` or `info`."),
        text("topic", "The kind of finding, such as `coverage` or `silent_machine`."),
        text("subject", "The machine, station, feeder, line, file or source concerned."),
        Column("value", "DOUBLE", "The figure that the message gives."),
        text("message", "What was found, and what to do about it."),
    ),
)

TABLES = (RUNS, FILES, REJECTED_ROWS, DATA_QUALITY)
