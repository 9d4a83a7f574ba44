-- One row for each severity and topic, gravest first, with its first few findings.
select
    severity, topic, count(*) as count,
    if(topic = 'simulation_off', 'Model and logs disagree',
        replace(replace(upper(topic[1]) || topic[2:], '_', ' '), 'Oee', 'OEE')) as title,
    list({'subject': subject, 'message': message} order by finding)[:8] as findings
from data_quality
where not (topic = 'coverage' and severity = 'info' and value >= 1 - 1e-9)
group by severity, topic
order by min(finding)
