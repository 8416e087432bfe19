select operating_day, "interval", settlement_point, value as price, load_id, file_id, line, report
from reported_extract_quarters
where determinant = 'RTSPP' and settlement_point is not null
qualify row_number() over (partition by operating_day, "interval", settlement_point order by file_id desc, line desc) = 1
