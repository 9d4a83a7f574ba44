-- One row for each machine whose failures in the window are cut apart by moments of no_data.
select 'warning' as severity, 'dropouts' as topic, machine as subject, sum(dropouts) as value,
    format('Down time of {} is broken {:,} time(s) by under a minute of no_data, first on {}, and '
        || 'each piece counts as a stop of its own. If the signal only dropped out, add '
        || 'dropout_seconds = 60 to [plant].', machine, sum(dropouts)::bigint, min(day)::varchar)
        as message
from machine_sums join logged_machines using (machine_id)
where dropouts > 0 and day between $window_start and $as_of
group by machine
