-- MW and prices by interval. ERCOT may give one value for the hour.
with named as (from reported_extract_series where not unnamed and hour_ending is not null)
from named where "interval" is not null
union all by name
select * exclude (quarter) replace (
    4 * (hour_ending + if(hour_ending > 2 or repeated_hour, extra_hours, 0)) - quarter as "interval"
)
from (
    select *, date_diff(
        'hour', timezone('America/Chicago', operating_day::timestamp), timezone('America/Chicago', (operating_day + 1)::timestamp)
    ) - 24 as extra_hours
    from named where "interval" is null
), range(4) quarters(quarter)
