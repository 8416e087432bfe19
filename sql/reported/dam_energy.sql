with settled as (
    select operating_day, hour_ending, repeated_hour, qse, settlement_point, load_id, file_id, line, report,
        if(determinant = 'DAEP', value, 0) as bought_mw, if(determinant = 'DAES', value, 0) as sold_mw
    from reported_extract_hours where determinant in ('DAEP', 'DAES') and qse is not null
), disclosed as (
    -- A storage resource's charging award is negative.
    select operating_day, hour_ending, repeated_hour, qse, settlement_point, resource, load_id, file_id, line, report,
        greatest(-energy_mw, 0) as bought_mw, greatest(energy_mw, 0) as sold_mw
    from latest_dam_resources where energy_mw <> 0
    union all by name
    select * exclude (supplemental) from latest_dam_awards
)
-- A QSE's extract and the disclosure tell of the same awards. The disclosure also names the resource, so it stands.
from disclosed
union all by name
from settled anti join disclosed using (operating_day, qse)
