-- One row for each rejected row.
select
    row_number() over (order by file, source_id, load_id, line_number, reason) as rejection,
    file, line_number, reason, row_text, kind, source_id, run_id
from rejects join loads using (load_id)
