-- One row for each station where an unread column shows failed parts being tested again.
-- only if: exists (from window_spares where field = 'serial')
with tests as (
    select station, heading, is_named, label, start, min(path) as path, max(value) > 0 as has_failed
    from window_spares where field = 'serial' group by all
),

in_order as (
    select
        *, lag(has_failed) over (partition by station, heading, label order by start) as had_failed
    from tests
),

columns as (
    select
        station, heading, is_named, min(path) as path, count(had_failed) as repeats,
        count(*) filter (had_failed) as after_failing,
        count(*) filter (had_failed and not has_failed) as mended,
        min(label) filter (had_failed) as example
    from in_order group by all
)

-- A measurement repeats too, but then with the same result. A row number repeats after any.
select 'warning' as severity, 'retests' as topic, station as subject, after_failing as value,
    format('At {}, at least {:,} test(s) in {} have the same {} as an earlier one that failed, '
        || 'such as ''{}''. Each counts as a new part, so the first-pass yield is wrong. If they '
        || 'are retests, add serial = {} to the source''s columns; if not, add serial = "".',
        station, after_failing, path, heading, example, heading) as message
from columns
where after_failing > 0 and (is_named or (after_failing >= 0.7 * repeats and mended >= 2
    and mended >= 0.25 * after_failing))
qualify row_number() over (partition by station order by is_named desc, mended desc, heading) = 1
