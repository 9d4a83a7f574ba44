-- One row for each name whose log ends just as a new name's begins, and that name.
-- only if: (select count(distinct (subject_id, name)) from subjects) > 1
with extents as (
    select
        subject_id, subjects.name, line is not null as is_listed, calendar_id,
        min(spans.first_start) as first_start, max(spans.last_start) as last_start,
        list_sort(list(distinct kind)) as kinds
    from spans join loads using (load_id) join subjects using (kind, subject_id)
    where row_count > 0
    group by all
),

worked as (
    select calendar_id, day, min(start) as start, max("end") as "end"
    from window_periods where is_scheduled group by all
),

days as (
    select subject_id, count(distinct day) as days, min(day) as first_day, max(day) as last_day
    from (
        select machine_id as subject_id, day from machine_sums where logged_us > 0
        union all select subject_id, day from unit_sums
    )
    where day between $window_start and $as_of
    group by all
),

-- Each has logged on most of its working days, unlike a machine that is seldom used.
steady as (
    from extents join days using (subject_id)
    where 2 * days > (select count(*) from worked
        where worked.calendar_id = extents.calendar_id and day between first_day and last_day)
),

handovers as (
    select old.name as old_name, new.name as new_name, old.last_start, new.first_start,
        old.is_listed and not new.is_listed as keeps_old_name
    from steady old join steady new
        on old.last_start <= new.first_start and old.first_start < new.first_start
        and not (old.is_listed and new.is_listed) and list_has_any(old.kinds, new.kinds)
    where old.days > 1 and new.last_start > new.first_start
        and not exists (
            from worked where calendar_id = old.calendar_id
                and start > old.last_start and "end" <= new.first_start)
)

-- Where most logs stop for good with no successor, some will meet another's beginning by chance.
from handovers
where (select count(*) from days) >= 2 * (
    select count(distinct subject_id) from days join extents using (subject_id)
    where last_day < (select max(last_day) - 7 from days)
        and name not in (select old_name from handovers))
qualify row_number() over (
    partition by new_name order by jaro_winkler_similarity(old_name, new_name) desc, old_name) = 1
