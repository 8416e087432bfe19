"""SQL for a table's rows as a set of loads leaves them. Runs and the analysts' views use the same text."""

import re
from collections.abc import Sequence
from functools import cache

import polars as pl

from charges.tables.schema import PROVENANCE, Field, Table
from loaders.catalog import STORED_TABLES
from loaders.database import SQL

EVERYTHING = "*"
_LOCAL = "timezone('America/Chicago', {})"
# What `load --replace` replaces in the tables that have no Operating Day or term.
_SCOPES = {
    "ruc_processes": f"{_LOCAL.format('executed_at')}::date::varchar",
    "forced_outages": f"{_LOCAL.format('started_at')}::date::varchar",
    "ers_deployments": (
        "concat(year({0} - interval 3 month), '-', [12, 12, 12, 4, 4, 6, 6, 6, 6, 10, 10, 12][month({0})])"
    ).format(_LOCAL.format("deployed_at")),
    "holidays": '"year"::varchar',
}


def quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def scope_of(table: Table) -> str:
    parts = [name for name in ("report", "operating_day", "snapshot", "term") if name in table.fields]
    return _SCOPES.get(table.name) or (f"concat_ws(' ', {quoted(parts)})" if parts else f"'{EVERYTHING}'")


@cache
def _reported(name: str) -> str | None:
    path = SQL / "reported" / f"{name}.sql"
    return path.read_text(encoding="utf-8") if path.exists() else None


@cache
def feeders(name: str) -> tuple[str, ...]:
    """What the SQL that turns ERCOT's reports into a table reads, each after what it reads itself."""
    direct = re.findall(r"\b(?:from|join) (latest|reported)_(\w+)", _reported(name) or "")
    found = [
        each for kind, other in direct for each in (*(feeders(other) if kind == "reported" else ()), f"{kind}_{other}")
    ]
    return tuple(dict.fromkeys(found))


def sources_of(name: str) -> set[str]:
    """The stored tables that a table's rows can come from or depend on."""
    return {name, *(each.removeprefix("latest_") for each in feeders(name) if each.startswith("latest_"))}


def _not_replaced(table: Table, loads: str) -> str:
    return f"""not exists (
        select 1 from replacements later
        where later.table_name = '{table.name}' and later.load_id in ({loads}) and later.load_id > kept.load_id
            and later.scope in ({scope_of(table)}, '{EVERYTHING}'))"""


def _columns(table: Table) -> str:
    return quoted([*table.fields, *PROVENANCE]) + ("" if table.is_report else ", null::varchar as report")


def stored_rows(table: Table, loads: str, where: str) -> str:
    return f"select {_columns(table)} from stored.{table.name} kept where load_id in ({loads}) and ({where})"


def unreplaced_rows(table: Table, loads: str, where: str) -> str:
    return f"{stored_rows(table, loads, where)} and {_not_replaced(table, loads)}"


def latest_rows(table: Table, loads: str, where: str) -> str:
    key = quoted(table.key_names)
    if not table.is_report:
        order = (
            "rank() over (partition by {} order by load_id desc)"
            if table.additive
            else "row_number() over (partition by {} order by load_id desc, file_id, line)"
        )
        newest = f"{order.format(key)} = 1"
    else:
        newest = (
            f"{'rank' if table.additive else 'row_number'}() over (partition by {key} order by supplemental desc, "
            "file_id desc) = 1"
        )
        if table.dated:
            newest += (
                " and file_id = coalesce(max(file_id) filter (supplemental) over (partition by report, "
                "operating_day), file_id)"
            )
    return f"{unreplaced_rows(table, loads, where)} qualify {newest}"


def steps(name: str, loads: str, days: str) -> str:
    """Common table expressions that end in `reported_<name>`."""
    own = [f"latest_{name}"] if name in STORED_TABLES else []
    found = []
    for step in dict.fromkeys((*feeders(name), *own, f"reported_{name}")):
        kind, _, source = step.partition("_")
        if kind == "reported":
            body = _reported(source)
        else:
            body = latest_rows(STORED_TABLES[source], loads, days if STORED_TABLES[source].dated else "true")
        found.append(f"{step} as (\n{body}\n)")
    return ", ".join(found)


def effective_rows(table: Table, loads: str, days: str = "true") -> str:
    """The table's own rows with those from ERCOT's reports. Where both have a key, the later load's stand."""
    if _reported(table.name) is None:
        return latest_rows(table, loads, days if table.dated else "true")
    typed = ", ".join(
        f'coalesce("{name}", {field.default!r})::{sql_type(field)} as "{name}"'
        if field.default is not None
        else f'"{name}"::{sql_type(field)} as "{name}"'
        for name, field in table.fields.items()
    )
    own_is_newest = (
        "coalesce(max(load_id) filter (report is null) over same, 0) >= coalesce(max(load_id) filter (report is "
        "not null) over same, 0)"
    )
    return f"""with {steps(table.name, loads, days)}
        select {typed}, {quoted(list(PROVENANCE))}, report
        from (from latest_{table.name} union all by name from reported_{table.name}) kept
        where report is null or {_not_replaced(table, loads)}
        window same as (partition by {quoted(table.key_names)})
        qualify (report is null) = ({own_is_newest})"""


def sql_type(field: Field) -> str:
    if isinstance(field.dtype, pl.Decimal):
        return f"decimal({field.dtype.precision}, {field.dtype.scale})"
    types = {
        pl.Boolean: "boolean",
        pl.Date: "date",
        pl.Datetime: "timestamptz",
        pl.Int16: "smallint",
        pl.Int64: "bigint",
    }
    return types.get(type(field.dtype), "varchar")
