-- The warehouse's tables. Instants are microseconds since 1970 in UTC, and `_us` columns are
-- durations. A state is its index in the order of precedence.

create table facts (name varchar not null, value varchar not null);

create table refreshes (run_id integer not null, record json not null);

-- The record: what was loaded. Nothing here can be derived again once a file has left the folder.

create table sources (source_id integer not null, settings varchar not null, is_configured boolean);

-- One row for each version of a file, as read by one source.
create table loads (
    load_id integer not null,
    source_id integer not null,
    kind varchar not null,
    file varchar not null,
    sha256 varchar not null,
    stamp varchar not null,        -- size and change times, to pass over a file without opening it
    run_id integer not null,
    loaded_at bigint not null,
    reading_key varchar not null,  -- a digest of the settings under which it was last tried
    reread_error varchar,          -- why that failed, leaving the rows of an earlier reading
    read_again_at bigint,
    proven_date_order varchar,
    borrowed_date_order boolean,
    rows_read bigint,              -- NULL: stored for another source, and not read by this one
    rows_loaded bigint,
    rows_rejected bigint,
    rows_filtered bigint,
    first_start bigint,            -- the time span that it covered as read
    last_start bigint,
    last_instant bigint,
    bulk_start bigint,             -- from here on, of the rows that are no strays
    first_end bigint,
    first_end_start bigint         -- the start of the row that ends first
);

-- Names (in the form in which they are compared) and reasons. Id 0 stands for no text.
create table labels (label_id integer not null, text varchar not null);

create table states_rows (
    load_id integer, subject_id integer, start bigint, "end" bigint,
    state utinyint, reason_id integer, starved_by_id integer, speed_share double
);

create table inspections_rows (
    load_id integer, subject_id integer, start bigint,
    passed double, failed double, reworked double, is_rework boolean
);

create table counts_rows (load_id integer, subject_id integer, start bigint, count double);

-- One row for each load and machine or station. first_read is without strays. From row_count on,
-- the columns are of the rows still stored.
create table spans (
    load_id integer, subject_id integer, name varchar, first_read bigint, newest_read bigint,
    row_count bigint, first_start bigint, last_start bigint, newest bigint, has_open boolean
);

create table rejects (
    load_id integer, line_number bigint, reason varchar, row_text varchar, start bigint
);

create table load_findings (
    load_id integer, topic varchar, severity varchar, subject varchar, message varchar, value double
);

-- The files that the last scan found, with the reason if one was refused.
create table sightings (source_id integer, file varchar, refusal varchar);

-- Where rows have come or gone since the sums were last brought up to date.
create table touched (kind varchar, subject_id integer, first bigint, last bigint);

-- Derived from the record, and recomputed where it is touched.

-- Time that a machine's rows reach without covering it: its last open row (source 0) and, for
-- sources that say what their gaps are, the days that those fill.
create table reaches (
    machine_id integer, source_id integer, state utinyint, start bigint, "end" bigint
);

create table machine_sums (
    machine_id integer, day date, shift varchar, is_scheduled boolean,
    planned_stop_us bigint, down_us bigint, setup_us bigint, blocked_us bigint, starved_us bigint,
    idle_us bigint, running_us bigint, no_data_us bigint,
    micro_stop_us bigint, logged_us bigint, overlap_us bigint,
    failures integer, micro_stops integer, starvations integer, setups integer, idles integer
);

create table cause_sums (
    machine_id integer, day date, state utinyint, reason_id integer, starved_by_id integer,
    us bigint, stops integer, source_stretches integer, failures integer
);

create table feeder_starvations (machine_id integer, day date, starved_by_id integer, us bigint);

create table capacity_steps (station_id integer, day date, start bigint, "end" bigint, up bigint);

create table inspections_sums (
    subject_id integer, day date, shift varchar, is_scheduled boolean,
    passed decimal(24, 6), failed decimal(24, 6),
    reworked decimal(24, 6), failed_with_reworked decimal(24, 6),
    rework_passed decimal(24, 6), rework_failed decimal(24, 6)
);

create table counts_sums (
    subject_id integer, day date, shift varchar, is_scheduled boolean,
    units decimal(24, 6), resets integer, rebounds integer
);

-- One snapshot of each window table for each as_of. Its tables come from the catalog.
create schema history;
