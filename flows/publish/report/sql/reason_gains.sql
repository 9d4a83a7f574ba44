-- A line's five best reasons to work on, of those that are known to gain anything.
select * replace (left(action, 200) as action) from reason_gains
where gain_low > 0
qualify row_number() over (partition by line order by rank) <= 5
order by rank
