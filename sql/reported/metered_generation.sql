-- Both tell of the same energy. The extract's figure is the settled one.
from (
    select operating_day, "interval", resource, value as mwh, load_id, file_id, line, report
    from reported_extract_series where determinant = 'RTMG' and resource is not null and "interval" is not null
    union all by name
    select * exclude (supplemental) from latest_sced_meters
)
qualify row_number() over (partition by operating_day, "interval", resource order by report = 'extract' desc, line) = 1
