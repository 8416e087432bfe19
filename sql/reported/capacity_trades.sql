select snapshot, operating_day, hour_ending, repeated_hour, qse, load_id, file_id, line, report,
    if(base = 'RUCCP', value, 0) as bought_mw, if(base = 'RUCCS', value, 0) as sold_mw
from reported_extract_hours
where base in ('RUCCP', 'RUCCS') and snapshot is not null and qse is not null
