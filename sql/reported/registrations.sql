-- One row for each resource and day that the reports tell of. The DAM reports know its kind; a COP only hints at it.
with loads as (
    select operating_day, resource, owners.qse, load_id, file_id, line, report,
        -- Only a Controllable Load Resource can be awarded the services that SCED or a governor dispatches.
        case when coalesce(not not_controllable, false)
            or max(regup + regdn + rrs_pfr + ecrs_sced) over (partition by operating_day, resource) > 0
        then 'CLR' else 'LOAD' end as kind
    from latest_dam_resources join reported_load_owners owners using (operating_day, resource)
    where report = 'dam_load_resources'
), planned as (
    select operating_day, resource, qse, load_id, file_id, line, 'cop_registration' as report,
        case when bool_or(status in ('ONL', 'OUTL')) over plans then 'LOAD'
            when bool_or(max_soc > 0) over plans then 'ESR' else 'GEN' end as kind
    from (from latest_cop_snapshots union all by name from latest_cop_updates)
    window plans as (partition by operating_day, resource)
)
select * exclude (preference)
from (
    select operating_day, resource, qse, kind, settlement_point, train, load_id, file_id, line, report, 1 as preference
    from latest_dam_resources where report in ('dam_generation', 'dam_storage')
    union all by name select *, 2 as preference from loads
    union all by name
    select operating_day, resource, qse, if(not_controllable = false, 'CLR', 'LOAD') as kind, load_id, file_id, line, report, 3 as preference
    from latest_dam_offers where report = 'dam_load_offers'
    union all by name select *, 4 as preference from planned
)
qualify row_number() over (partition by operating_day, resource order by preference, qse, file_id, line) = 1
