select if(determinant = 'RTDCIMP', 'FINAL', snapshot) as snapshot, operating_day, "interval", qse,
    settlement_point as dc_tie, value as mw, load_id, file_id, line, report
from reported_extract_quarters
where (determinant = 'RTDCIMP' or (base = 'DCIMP' and snapshot is not null)) and qse is not null
