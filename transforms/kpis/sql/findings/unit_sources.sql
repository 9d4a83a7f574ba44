-- One row for each station whose units in the window are reported twice in the same shifts.
with sums as (
    select source_sums.*, station, is_station, label, priority
    from source_sums join subjects using (kind, subject_id) join labelled using (source_id)
    where day between $window_start and $as_of and is_scheduled and units > 0
),

-- The sources of a station's different machines do not meet.
met as (
    select distinct one.*, other.source_id as other_id, other.label as other_label
    from sums one join sums other using (kind, station, day, shift, is_scrap_log)
    where one.source_id <> other.source_id
        and (one.subject_id = other.subject_id or one.is_station or other.is_station)
),

sides as (
    select
        kind, station, day, shift, source_id, other_id, label, other_label, priority,
        bool_or(is_set_aside) as is_set_aside, sum(units)::double as units
    from met group by all
),

pairs as (
    select one.*, other.units as other_units, other.is_set_aside as is_other_set_aside,
        other.priority as other_priority
    from sides one join sides other using (kind, station, day, shift)
    where (one.source_id, one.other_id) = (other.other_id, other.source_id)
),

doubled as (
    select
        kind, station, label, other_label, count(*) as shifts,
        sum(units) as units, sum(other_units) as other_units
    from pairs where source_id < other_id and not is_set_aside and not is_other_set_aside
        and priority is null and other_priority is null
    group by all
),

-- One source has the station's total beside its machines' rows.
with_total as (
    select kind, station, label, count(*) as shifts, sum(total) as total, sum(parts) as parts
    from (
        select kind, station, label, day, shift, is_scrap_log,
            sum(units) filter (is_station)::double as total,
            sum(units) filter (not is_station)::double as parts
        from sums where not is_set_aside group by all)
    where total > 0 and parts > 0 group by all
),

cut_short as (
    select
        station, label, other_label, count(*) as shifts, min(day) as first_day,
        sum(units) as units, sum(other_units) as other_units
    from pairs where is_other_set_aside and not is_set_aside and pairs.units < pairs.other_units / 2
    group by all
)

select 'warning' as severity, 'counted_twice' as topic, station as subject,
    least(units, other_units) as value,
    format('Two sources have {} of {} in the same {:,} shift(s): {} has {:,.0f} units and {} has '
        || '{:,.0f}. They are added up. If they are the same units, add priority = 1 to the source '
        || 'that you trust more. If they are different units, add priority = 0 to both.',
        kind, station, shifts, label, units, other_label, other_units) as message
from doubled where 2 * least(units, other_units) >= greatest(units, other_units)
union all
select 'warning', 'counted_twice', station, total,
    format('In {:,} shift(s), {} has {} of {} ({:,.0f} units) and also of its machines ({:,.0f}). '
        || 'They are added up. If the first is their total, keep only the machines'' rows with the '
        || 'source''s where.', shifts, label, kind, station, total, parts)
from with_total where 2 * least(total, parts) >= greatest(total, parts)
union all
select 'warning', 'priority_sets_aside', station, other_units - units,
    format('In {:,} shift(s), the first on {}, {} has {:,.0f} units of {} and sets aside the '
        || '{:,.0f} of {}. If it missed part of those shifts, mend its rows or lower its priority.',
        shifts, first_day::varchar, label, units, station, other_units, other_label)
from cut_short
