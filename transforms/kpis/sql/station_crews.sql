-- One row for each station and shift from $first_day on whose logs name a crew. A state log goes
-- before the others. Crews with at least a quarter of the shift are named together.
-- only if: exists (from crew_sums) or exists (from total_sums where crew_id > 0)
with crewed as (
    from crew_sums
    union all by name
    select 'totals' as kind, machine_id as subject_id, day, shift, crew_id, 1 as weight
    from total_sums where crew_id > 0
),

weighed as (
    select
        station, day, shift, kind in (select kind from states_subjects) as is_time,
        min(text) as crew, sum(weight) as weight
    from crewed join subjects using (kind, subject_id) join labels on label_id = crew_id
    where day >= $first_day
    group by station, day, shift, is_time, lower(text)
    qualify is_time = max(is_time) over (partition by station, day, shift)
),

main as (
    from weighed
    qualify weight >= least(
        sum(weight) over (partition by station, day, shift) / 4,
        max(weight) over (partition by station, day, shift))
),

spellings as (
    select lower(text) as crew_key, min(text) as spelling
    from labels semi join crewed on label_id = crew_id group by all
)

select station, day, shift, string_agg(spelling, ' + ' order by spelling) as logged_crew
from main join spellings on crew_key = lower(crew)
group by all
