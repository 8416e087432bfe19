select operating_day, "interval", qse, coalesce(settlement_point, 'ALL') as settlement_point, value as mwh, load_id, file_id, line, report
from reported_extract_series
where determinant = 'RTAML' and qse is not null and "interval" is not null
