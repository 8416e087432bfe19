-- Day-Ahead awards have no snapshot: they stand in for one. A QSE's rows for an hour add up in the run.
with awards as (
    select awarded.* exclude (qse, kind, settlement_point, train, energy_mw, supplemental),
        coalesce(awarded.qse, own.qse, reported.qse) as qse, coalesce(own.kind, reported.kind) = 'LOAD' as manual
    from latest_dam_resources awarded
    left join reported_registrations reported using (operating_day, resource)
    left join latest_resources own on own.resource = awarded.resource
        and awarded.operating_day between coalesce(own.valid_from, date '0001-01-01') and coalesce(own.valid_to, date '9999-12-31')
    where greatest(regup, regdn, rrs_pfr, rrs_ufr, rrs_ffr, ecrs_sced, ecrs_manual, nspin_sced, drrs) > 0
)
select * exclude (resource, manual) replace (if(manual, 0, nspin_sced) as nspin_sced, if(manual, nspin_sced, 0) as nspin_manual)
from awards
union all by name
select * exclude (supplemental) from latest_dam_services
union all by name
select snapshot, operating_day, hour_ending, repeated_hour, qse, load_id, file_id, line, report,
    if(base = 'RUPOS', value, 0) as regup, if(base = 'RDPOS', value, 0) as regdn, if(base = 'DRPOS', value, 0) as drrs,
    if(base = 'PFPOS', value, 0) as rrs_pfr, if(base = 'UFPOS', value, 0) as rrs_ufr, if(base = 'FFPOS', value, 0) as rrs_ffr,
    if(base = 'ECSPOS', value, 0) as ecrs_sced, if(base = 'ECMPOS', value, 0) as ecrs_manual,
    if(base = 'NSSPOS', value, 0) as nspin_sced, if(base = 'NSMPOS', value, 0) as nspin_manual
from reported_extract_hours
where base in ('RUPOS', 'RDPOS', 'DRPOS', 'PFPOS', 'UFPOS', 'FFPOS', 'ECSPOS', 'ECMPOS', 'NSSPOS', 'NSMPOS')
    and snapshot is not null and qse is not null
