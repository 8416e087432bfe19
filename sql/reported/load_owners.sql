-- The Load Resource report names no QSE. Its offers report does, and so do the COP reports.
select operating_day, resource, arg_min(qse, (preference, qse)) as qse, bool_and(not_controllable) as not_controllable
from (
    select operating_day, resource, qse, not_controllable, 1 as preference from latest_dam_offers where report = 'dam_load_offers'
    union all
    select operating_day, resource, qse, null, 2 from latest_cop_snapshots where status in ('ONL', 'OUTL')
)
group by all
