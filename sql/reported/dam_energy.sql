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
-- A QSE's extract has all of its awards, so its totals stand. Only the disclosure says which resource sold, so
-- those sales are kept, each with a row that takes it off again.
from disclosed anti join settled using (operating_day, qse)
union all by name
from settled
union all by name
select * exclude (sign) replace (if(sign = 1, resource, null) as resource, sign * sold_mw as sold_mw)
from (from disclosed semi join settled using (operating_day, qse)), (values (1), (-1)) signs(sign)
where resource is not null and sold_mw > 0
