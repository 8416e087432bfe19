-- The user's own registration of a resource always stands.
select * exclude (operating_day), operating_day as valid_from, operating_day as valid_to
from reported_registrations reported
where not exists (
    select 1 from latest_resources own
    where own.resource = reported.resource
        and reported.operating_day between coalesce(own.valid_from, date '0001-01-01') and coalesce(own.valid_to, date '9999-12-31')
)
