-- One row for each label, read as a reason. chr(31) follows the group of a reason that has one.
select
    label_id as reason_id,
    replace(rtrim(text, chr(31)), chr(31), ' / ') as logged_reason,
    if(contains(text, chr(31)), split_part(text, chr(31), 1), null) as logged_group
from labels
