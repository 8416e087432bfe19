select snapshot, operating_day, "interval", qse, settlement_point, load_id, file_id, line, report,
    if(base = 'RTQQEP', value, 0) as bought_mw, if(base = 'RTQQES', value, 0) as sold_mw
from reported_extract_quarters
where base in ('RTQQEP', 'RTQQES') and snapshot is not null and qse is not null
