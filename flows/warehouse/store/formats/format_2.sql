-- From format 1 to 2: products, crews, rates, rosters, and units summed by product.
-- The rows stay. The sums are made again from them, and the files read again where copies exist.

-- The files that the last scan found.
alter table sightings rename to found_files;

alter table states_rows add column product_id integer default 0;
alter table states_rows add column crew_id integer default 0;

-- A row with no time of day has `day` and perhaps `shift_id`; its `start` only puts it in order.
-- `began` is when the making of a count began.
alter table counts_rows add column began bigint;
alter table counts_rows add column multiplier double default 1;
alter table counts_rows add column day date;
alter table counts_rows add column shift_id integer default 0;
alter table counts_rows add column product_id integer default 0;
alter table counts_rows add column crew_id integer default 0;
alter table counts_rows add column cycle_seconds double;

alter table inspections_rows add column is_scrap_log boolean default false;
alter table inspections_rows add column reason_id integer default 0;
alter table inspections_rows add column serial varchar;
alter table inspections_rows add column day date;
alter table inspections_rows add column shift_id integer default 0;
alter table inspections_rows add column product_id integer default 0;
alter table inspections_rows add column crew_id integer default 0;
alter table inspections_rows add column cycle_seconds double;

-- What a shift or a day lost. `duration` and `stops` are NULL where they are not known.
create table totals_rows (
    load_id integer, subject_id integer, start bigint, state utinyint, reason_id integer,
    duration bigint, stops bigint, day date, shift_id integer, product_id integer, crew_id integer
);

-- `start` is the midnight in UTC of the first production day; 1980 stands for always.
create table rates_rows (
    load_id integer, subject_id integer, start bigint,
    product_id integer, cycle_seconds double, line_number bigint
);

-- The roster. Its subject is applies_to.
create table shifts_rows (
    load_id integer, subject_id integer, start bigint, "end" bigint,
    shift_id integer, crew_id integer, line_number bigint
);

-- Its subject is the line. `start` is when it is due, and `began` when it starts.
create table plans_rows (
    load_id integer, subject_id integer, start bigint, began bigint, due_day date, start_day date,
    quantity double, product_id integer, plan_id integer, line_number bigint
);

-- A row's id, and its place among the rows of its load. Rows that a newer one of their id has
-- superseded are in superseded_KIND_rows, which is made like KIND_rows when a source first has ids.
alter table states_rows add column id varchar;
alter table states_rows add column position integer;
alter table counts_rows add column id varchar;
alter table counts_rows add column position integer;
alter table inspections_rows add column id varchar;
alter table inspections_rows add column position integer;
alter table totals_rows add column id varchar;
alter table totals_rows add column position integer;

-- The ids whose rows have come or gone since the newest of each was found.
create table unsettled_ids (kind varchar, id varchar);

-- For ids, the refresh as of which the load counts as newer than others.
alter table loads add column ranked_run integer;

-- The database whose rows the file holds. Its extracts together are one export.
alter table loads add column extract_of varchar;

-- The rows that a version of a file took from an earlier one. `rows_lost` have nothing in their
-- place, if they are so many that the new version hardly meant to delete them.
create table replacements (load_id integer, earlier_id integer, rows_replaced bigint, rows_lost bigint);

-- What columns that no field reads hold, where they would suit one. Only warnings use it.
create table spare_values (
    load_id integer, field varchar, heading varchar, name varchar, label varchar,
    is_named boolean, is_multiple boolean, start bigint, "end" bigint, value double, units double
);

-- Derived from the record.

-- In `reaches`, each source of a machine has its own last open row, under the negative of its id.

-- Under newest_file_wins, a load's rows of a machine are set aside from `cutoff` to their `newest`.
create table cutoffs (load_id integer, machine_id integer, cutoff bigint, newest bigint);

-- Brief no_data between two stretches of down time. Only a warning uses it.
alter table machine_sums add column dropouts integer;

drop table counts_sums;
drop table inspections_sums;

-- Counts and inspections by shift. `until` is the latest end of the rows that a sum draws on.
create table unit_sums (
    kind varchar, subject_id integer, day date, shift varchar, is_scheduled boolean,
    product_id integer, reason_id integer, cycle_seconds double,
    is_good_only boolean, is_scrap_log boolean, is_rework boolean, is_retest boolean,
    count decimal(24, 6), passed decimal(24, 6), failed decimal(24, 6),
    reworked decimal(24, 6), failed_with_reworked decimal(24, 6), until bigint
);

-- Each source's units, also where one of higher priority sets them aside. Only warnings use it.
create table source_sums (
    kind varchar, subject_id integer, source_id integer, day date, shift varchar,
    is_scheduled boolean, is_scrap_log boolean, units decimal(24, 6), until bigint,
    is_set_aside boolean
);

-- Under newest_file_wins, the counts, inspections and totals for which a newer file stands.
create table outdated_spans (
    kind varchar, load_id integer, subject_id integer, first bigint, last bigint
);

create table counter_events (
    kind varchar, subject_id integer, day date, event varchar, n integer,
    first_start bigint, first_level double
);

-- Only for machines whose state logs name products.
create table product_sums (
    machine_id integer, day date, shift varchar, product_id integer,
    planned_us bigint, running_us bigint
);

-- `weight` is time for states, and rows for the other logs.
create table crew_sums (
    kind varchar, subject_id integer, day date, shift varchar, crew_id integer, weight bigint
);

-- A listed station's planned time not spent running, by the stop that caused it. State 8 stands
-- for a station outside its own shifts.
create table loss_sums (
    station_id integer, day date, shift varchar,
    cause_station_id integer, state utinyint, reason_id integer, starved_by_id integer, us bigint
);

-- For the replay of a line: when its machines were planned to work, and each of their stops.
create table planned_spans (
    station_id integer, machine_id integer, day date, start bigint, "end" bigint
);

create table stop_spans (
    station_id integer, machine_id integer, day date,
    state utinyint, reason_id integer, starved_by_id integer, start bigint, "end" bigint
);

-- For bottlenecks: those parts of a station's active periods that may be the line's longest, each
-- with the number of the station's waits earlier that day.
create table active_spans (
    station_id integer, day date, start bigint, "end" bigint, waits_before integer
);

-- `working_us` is the time in which any station of the line was active.
create table wait_sums (station_id integer, day date, waits integer, working_us bigint);

create table bottleneck_sums (station_id integer, day date, sole_us bigint, shifting_us bigint);

-- Stops that lack an end in a list whose other stops have one. `until` is the next row's start.
create table untimed_stops (
    source_id integer, machine_id integer, start bigint, state utinyint, reason_id integer,
    until bigint
);

-- The losses that machine_sums and cause_sums have and the timeline lacks: totals, and untimed
-- stops. `us` and `stops` are NULL where they are not known. `excess_us` found no running time to
-- come out of. Without `shift`, the loss found no planned time and enters no figure.
create table total_sums (
    machine_id integer, day date, shift varchar, state utinyint, reason_id integer,
    product_id integer, crew_id integer, is_total boolean, is_micro boolean,
    us bigint, stops bigint, excess_us bigint, row_count bigint
);

delete from facts where name = 'sums_basis';

-- The sources whose folder the last scan could not reach.
create table lost_folders (source_id integer, message varchar);

-- The folders that a source's `path` has found on a share or on another disk, and its mount point.
create table mounted_folders (source_id integer, path varchar, folder varchar, mount varchar);
