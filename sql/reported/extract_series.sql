-- Each value of the settlement extracts, named. The highest channel is the latest settlement.
select operating_day, hour_ending, repeated_hour, "interval", value, qse, ruc_id::varchar as ruc_process, start_type,
    upper(determinants.name) as determinant, points.name as settlement_point, resources.name as resource,
    regexp_replace(determinant, '(SNAP|ADJ)$', '') as base,
    case when determinant like '%ADJ' then 'ADJ' when determinant like '%SNAP' then ruc_process end as snapshot,
    determinant is null or (point_id is not null and settlement_point is null) or (resource_id is not null and resource is null)
        or (determinant in ('RTAML', 'RTMG') and "interval" is null) as unnamed,
    cut.load_id, cut.file_id, cut.line, 'extract' as report
from latest_extract_values cut
left join latest_extract_headers headers using (report, header_id)
left join latest_extract_names determinants on determinants.report = 'determinant' and determinants.id = determinant_id
left join latest_extract_names points on points.report = 'point' and points.id = point_id
left join latest_extract_names resources on resources.report = 'resource' and resources.id = resource_id
where cut.report not like '%5min'
qualify rank() over (
    partition by operating_day, determinant_id, qse, point_id, resource_id, ruc_id, start_type
    order by channel desc, saved_at desc nulls last, cut.file_id desc, cut.line desc
) = 1
