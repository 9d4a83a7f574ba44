-- One row for each machine, shift or whole day (`shift` NULL) and kind of loss in the days of
-- `written`, from the totals and from the stops of unknown length. A shift that the machine does
-- not work that day is ''.
with in_files as (
    select
        source_id, coalesce(extract_of, load_id::varchar) as export,
        machine_id, calendar_id, start, day, shift_id, state, reason_id,
        product_id, crew_id, duration, stops, priority, id, count(*) as copies
    from totals_rows join written on subject_id = machine_id
    join loads using (load_id) join priorities using (source_id)
    anti join outdated_spans as outdated on (outdated.load_id, outdated.subject_id)
        = (totals_rows.load_id, totals_rows.subject_id) and start between first and last
    where start between epoch_us(first_day - 3) and epoch_us(last_day + 3)
    group by all
),

-- Rows that are alike are separate losses within a file, and one loss in two overlapping exports.
near as (
    select * exclude (export, copies), max(copies) as copies, true as is_total
    from in_files group by all
    union all by name
    select machine_id, calendar_id, start, state, reason_id, 1 as stops, 1 as copies, false as is_total
    from untimed_stops join written using (machine_id)
),

shift_names as (select distinct calendar_id, day, shift, shift_code from periods where is_scheduled),

-- A total that is stamped between shifts is the day's. A stop that begins there enters no figure.
placed as (
    select near.* exclude (day), periods.day, if(is_scheduled, shift, null) as shift
    from near asof join periods using (calendar_id, start)
    where near.day is null and (is_scheduled or is_total)
    union all by name
    select near.*, if(shift_id = 0, null, coalesce(shift, '')) as shift
    from near left join labels on label_id = shift_id
    left join shift_names on shift_code = text
        and (shift_names.calendar_id, shift_names.day) = (near.calendar_id, near.day)
    where near.day is not null
),

-- A whole day's totals cover each of its shifts. A state log may outrank them too.
standing as (
    from placed join written using (machine_id)
    anti join outranked on (outranked.priority, outranked.machine_id, outranked.day)
        = (placed.priority, placed.machine_id, placed.day)
        and outranked.shift is not distinct from placed.shift
    where day between first_day and last_day
    qualify not is_total or priority >= greatest(
        max(priority) over (partition by machine_id, day, shift),
        max(priority) filter (shift is null) over (partition by machine_id, day),
        if(shift is null, max(priority) over (partition by machine_id, day), null))
),

losses as (
    select
        machine_id, day, shift, state, reason_id, is_total,
        coalesce(product_id, 0) as product_id, coalesce(crew_id, 0) as crew_id,
        coalesce(state = $down and duration < stops * $micro_stop::hugeint, false) as is_micro,
        duration is null as is_untimed, stops is null as is_uncounted,
        sum(duration::hugeint * copies)::bigint as us,
        sum(stops * copies)::bigint as stops, sum(copies)::bigint as row_count
    from standing
    where state <> $running and (duration > 0 or stops > 0 or duration is null)
    group by all
)

-- In an order that does not depend on when a label was first stored.
select losses.* exclude (is_untimed, is_uncounted)
from losses
left join labels reasons on reasons.label_id = reason_id
left join labels products on products.label_id = product_id
left join labels crews on crews.label_id = crew_id
order by machine_id, day, shift, state, reasons.text, products.text, crews.text,
    is_total, is_micro, is_untimed, is_uncounted
