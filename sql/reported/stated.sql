-- A value by Settlement Point or start type has no place in an export's keys.
select operating_day, hour_ending, repeated_hour, "interval", ruc_process, qse, resource, determinant, value, load_id, file_id, line, report
from reported_extract_series
where not unnamed and start_type is null and (settlement_point is null or resource is not null)
