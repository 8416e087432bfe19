-- The first format. A migration is never edited once released: a change is a new numbered file.

create table workspace_format (version integer not null);

-- A `current` load counts for every later run, and a `correction` only for the reruns that name it.
-- A `pending` load was made for a run that is not recorded yet.
create table loads (load_id integer not null, loaded_at timestamptz not null, state varchar not null, replaces boolean not null);

-- One row for each file or sheet. `repeats`: its load has identical rows in this table, which count once.
create table files (
    file_id integer not null, load_id integer not null, name varchar not null, sha256 varchar not null,
    identity varchar not null, table_name varchar not null, layout varchar, repeats boolean not null
);

-- What a file holds for each day, with SHA-256 hashes of its rows as stored.
create table holdings (
    file_id integer not null, operating_day date, row_count bigint not null, digest varchar not null,
    line_digest varchar not null, snapshots varchar[] not null
);

-- The days, snapshots or terms for which a load supersedes everything earlier.
create table replacements (load_id integer not null, table_name varchar not null, scope varchar not null);

-- `seal` is the SHA-256 of `manifest`, which holds the hashes of the results.
create table runs (run_id varchar not null, number integer not null, seal varchar not null, manifest varchar not null);

-- Every row ever loaded. The `inputs` views show those that stand.
create schema stored;

create table stored.qses (
    qse varchar, name varchar, account_id varchar,
    load_id integer, file_id integer, line integer
);

create table stored.resources (
    resource varchar, valid_from date, valid_to date, qse varchar, kind varchar, settlement_point varchar,
    train varchar, start_minutes decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.as_qualifications (
    resource varchar, regup decimal(18, 6), regdn decimal(18, 6), rrs_pfr decimal(18, 6), rrs_ufr decimal(18, 6),
    rrs_ffr decimal(18, 6), ecrs decimal(18, 6), nspin decimal(18, 6), drrs decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.ruc_processes (
    ruc_process varchar, executed_at timestamptz,
    load_id integer, file_id integer, line integer
);

create table stored.ruc_commitments (
    operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar, ruc_process varchar,
    instruction varchar, opt_out boolean, start boolean, from_resource varchar, switchable_release boolean,
    load_id integer, file_id integer, line integer
);

create table stored.cop (
    snapshot varchar, operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar,
    status varchar, hsl decimal(18, 6), lsl decimal(18, 6), regup decimal(18, 6), regdn decimal(18, 6),
    rrs_pfr decimal(18, 6), rrs_ufr decimal(18, 6), rrs_ffr decimal(18, 6), ecrs decimal(18, 6),
    nspin decimal(18, 6), drrs decimal(18, 6), min_soc decimal(18, 6), max_soc decimal(18, 6), hbsoc decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.as_offers (
    snapshot varchar, operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar,
    regup decimal(18, 6), regdn decimal(18, 6), rrs_pfr decimal(18, 6), rrs_ufr decimal(18, 6),
    rrs_ffr decimal(18, 6), ecrs decimal(18, 6), nspin decimal(18, 6), drrs decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.as_positions (
    snapshot varchar, operating_day date, hour_ending smallint, repeated_hour boolean, qse varchar,
    regup decimal(18, 6), regdn decimal(18, 6), rrs_pfr decimal(18, 6), rrs_ufr decimal(18, 6),
    rrs_ffr decimal(18, 6), ecrs_sced decimal(18, 6), ecrs_manual decimal(18, 6), nspin_sced decimal(18, 6),
    nspin_manual decimal(18, 6), drrs decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.irr_forecasts (
    snapshot varchar, operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar,
    potential_mw decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.deployment_factors (
    snapshot varchar, operating_day date, hour_ending smallint, repeated_hour boolean, service varchar,
    factor decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.capacity_trades (
    snapshot varchar, operating_day date, hour_ending smallint, repeated_hour boolean, qse varchar,
    bought_mw decimal(18, 6), sold_mw decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.energy_trades (
    snapshot varchar, operating_day date, "interval" smallint, qse varchar, settlement_point varchar,
    bought_mw decimal(18, 6), sold_mw decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.dam_energy (
    operating_day date, hour_ending smallint, repeated_hour boolean, qse varchar, settlement_point varchar,
    resource varchar, bought_mw decimal(18, 6), sold_mw decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.dc_imports (
    snapshot varchar, operating_day date, "interval" smallint, qse varchar, dc_tie varchar, mw decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.forced_outages (
    element varchar, started_at timestamptz,
    load_id integer, file_id integer, line integer
);

create table stored.metered_load (
    operating_day date, "interval" smallint, qse varchar, settlement_point varchar, mwh decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.ruc_payments (
    operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar, make_whole decimal(18, 6),
    clawback decimal(18, 6), decommitment decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.resource_costs (
    operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar, startup_offer decimal(18, 6),
    startup_cap decimal(18, 6), min_energy_offer decimal(18, 6), min_energy_cap decimal(18, 6),
    energy_cost_cap decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.metered_generation (
    operating_day date, "interval" smallint, resource varchar, mwh decimal(18, 6), as_revenue decimal(18, 6),
    other_payments decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.prices (
    operating_day date, "interval" smallint, settlement_point varchar, price decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.stated (
    operating_day date, hour_ending smallint, repeated_hour boolean, "interval" smallint, ruc_process varchar,
    qse varchar, resource varchar, determinant varchar, value decimal(38, 12),
    load_id integer, file_id integer, line integer
);

create table stored.ers_resources (
    term varchar, resource varchar, qse varchar, service varchar, kind varchar, baseline varchar,
    colocated_with varchar, evaluation varchar, projected_sites bigint, max_sites bigint, barred_from date,
    load_id integer, file_id integer, line integer
);

create table stored.ers_awards (
    term varchar, resource varchar, time_period varchar, mw decimal(18, 6), price decimal(18, 6),
    self_provided boolean, max_base_load_mw decimal(18, 6), injection_capacity_mw decimal(18, 6),
    self_serve_mw decimal(18, 6), normalized_reduction_mw decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.ers_meter (
    operating_day date, "interval" smallint, resource varchar, site varchar, load_kwh decimal(18, 6),
    export_kwh decimal(18, 6), output_kwh decimal(18, 6), baseline_kwh decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.ers_deployments (
    event varchar, resource varchar, kind varchar, deployed_at timestamptz, recalled_at timestamptz,
    ramp_minutes decimal(18, 6), sites bigint, sites_disabled bigint,
    load_id integer, file_id integer, line integer
);

create table stored.ers_test_history (
    resource varchar, tested_on date, factor decimal(18, 6), passed boolean,
    load_id integer, file_id integer, line integer
);

create table stored.ers_load (
    term varchar, service varchar, period_start date, time_period varchar, qse varchar, mwh decimal(18, 6),
    load_id integer, file_id integer, line integer
);

create table stored.ers_stated (
    term varchar, period_start date, service varchar, time_period varchar, event varchar, qse varchar,
    resource varchar, determinant varchar, value decimal(38, 12),
    load_id integer, file_id integer, line integer
);

create table stored.cop_snapshots (
    report varchar, operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar, qse varchar,
    status varchar, hsl decimal(18, 6), lsl decimal(18, 6), regup decimal(18, 6), regdn decimal(18, 6),
    rrs_pfr decimal(18, 6), rrs_ufr decimal(18, 6), rrs_ffr decimal(18, 6), ecrs decimal(18, 6),
    nspin decimal(18, 6), drrs decimal(18, 6), min_soc decimal(18, 6), max_soc decimal(18, 6), hbsoc decimal(18, 6),
    supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.cop_updates (
    report varchar, operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar,
    updated_at timestamptz, qse varchar, status varchar, hsl decimal(18, 6), lsl decimal(18, 6),
    regup decimal(18, 6), regdn decimal(18, 6), rrs_pfr decimal(18, 6), rrs_ufr decimal(18, 6),
    rrs_ffr decimal(18, 6), ecrs decimal(18, 6), nspin decimal(18, 6), drrs decimal(18, 6), min_soc decimal(18, 6),
    max_soc decimal(18, 6), hbsoc decimal(18, 6), cancelled boolean, supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.dam_resources (
    report varchar, operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar, qse varchar,
    kind varchar, settlement_point varchar, train varchar, energy_mw decimal(18, 6), regup decimal(18, 6),
    regdn decimal(18, 6), rrs_pfr decimal(18, 6), rrs_ufr decimal(18, 6), rrs_ffr decimal(18, 6),
    ecrs_sced decimal(18, 6), ecrs_manual decimal(18, 6), nspin_sced decimal(18, 6), nspin_manual decimal(18, 6),
    drrs decimal(18, 6), supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.dam_offers (
    report varchar, operating_day date, hour_ending smallint, repeated_hour boolean, resource varchar, qse varchar,
    not_controllable boolean, regup decimal(18, 6), regdn decimal(18, 6), rrs_pfr decimal(18, 6),
    rrs_ufr decimal(18, 6), rrs_ffr decimal(18, 6), ecrs decimal(18, 6), nspin decimal(18, 6), drrs decimal(18, 6),
    supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.dam_awards (
    report varchar, operating_day date, hour_ending smallint, repeated_hour boolean, qse varchar,
    settlement_point varchar, bought_mw decimal(18, 6), sold_mw decimal(18, 6), supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.dam_services (
    report varchar, operating_day date, hour_ending smallint, repeated_hour boolean, qse varchar,
    regup decimal(18, 6), regdn decimal(18, 6), rrs_pfr decimal(18, 6), rrs_ufr decimal(18, 6),
    rrs_ffr decimal(18, 6), ecrs_sced decimal(18, 6), ecrs_manual decimal(18, 6), nspin_sced decimal(18, 6),
    nspin_manual decimal(18, 6), drrs decimal(18, 6), supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.sced_meters (
    report varchar, operating_day date, "interval" smallint, resource varchar, mwh decimal(18, 6),
    supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.ruc_factors (
    report varchar, operating_day date, hour_ending smallint, repeated_hour boolean, service varchar,
    published_at timestamptz, factor decimal(18, 6), supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.extract_headers (
    report varchar, header_id bigint, channel bigint, determinant_id bigint, qse varchar, point_id bigint,
    resource_id bigint, ruc_id bigint, start_type bigint, supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.extract_values (
    report varchar, operating_day date, hour_ending smallint, repeated_hour boolean, "interval" smallint,
    header_id bigint, saved_at timestamptz, value decimal(38, 12), supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.extract_names (
    report varchar, id bigint, name varchar, supplemental boolean,
    load_id integer, file_id integer, line integer
);

create table stored.revisions (
    revision varchar, starts_on date,
    load_id integer, file_id integer, line integer
);

create table stored.holidays (
    "year" bigint, days varchar,
    load_id integer, file_id integer, line integer
);
