-- ERCOT may repeat an hourly value in each of its intervals.
select * exclude ("interval") from reported_extract_series
where not unnamed and hour_ending is not null and coalesce("interval" % 4, 1) = 1
