-- Views of the sealed results, for analysts. The `inputs` views are made from the tables' declarations.
-- $RESULTS stands for the workspace's results folder; after a move, the next run or load points these at it again.

create schema if not exists results;

create or replace view results.runs as
select run_id, manifest ->> 'kind' as kind, manifest ->> 'period' as period, manifest ->> 'stage' as stage,
    manifest ->> 'base' as base, (manifest ->> 'created_at')::timestamptz as created_at, seal
from main.runs;

-- A part is one Operating Day of a RUC run, or the term of an ERS run. Runs share the parts that they have in common.
create or replace view results.parts as
select run_id, part ->> 'key' as part, part ->> 'folder' as folder
from (select run_id, unnest(json_extract(manifest, '$.parts[*]')) as part from main.runs);

-- Any sheet of determinants: from results.sheet('shortfall').
create or replace macro results.sheet(name) as table
select run_id, part, sheet.* exclude (filename)
from read_parquet($RESULTS || '/*/' || name || '.parquet', filename = true, union_by_name = true) sheet
join results.parts on folder = parse_path(filename)[-2];

create or replace view results.amounts as from results.sheet('amounts');
create or replace view results.warnings as from results.sheet('notices');

create or replace view results.totals as
select run_id, qse, determinant as charge_type, sum(value) as amount from results.amounts group by all;
