"""Matches a file's name to a table, and its header to that table's columns."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cache

from charges.problems import InputError, Problem
from charges.tables import INPUT_TABLES
from charges.tables.schema import Field, Kind, Table

UNIT = re.compile(r"[(\[]\s*(\$?/?[mk]wh?|\$|usd|y/n|cpt|min(utes)?)\s*[)\]]")
POWER_OR_ENERGY = re.compile(r"[mk]wh?")


def plain(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower())


def table_named(name: str) -> Table | None:
    """The table whose name starts a file's or sheet's name; the longest wins."""
    name = re.sub(r"(?i)^copy of ", "", name)
    starts = [table for table in INPUT_TABLES if plain(name).startswith(plain(table))]
    return INPUT_TABLES[max(starts, key=len)] if starts else None


def is_plainly_named(name: str, table: Table) -> bool:
    """`cop_july` is, and `copyright` is not: only its header can make that one a table."""
    return re.match(rf"(?i)(copy of )?{table.name.replace('_', '.?')}(?![a-z])", name) is not None


def _unit_of(field: Field) -> str | None:
    named = POWER_OR_ENERGY.search(f"{field.name} {field.note}".lower())
    return named[0] if named and field.kind is Kind.NUMBER else None


@cache
def _spellings(table: Table) -> dict[str, Field]:
    aliases = {plain(alias): field for field in table.fields.values() for alias in (field.name, *field.aliases)}
    with_units = {alias + unit: field for alias, field in aliases.items() if (unit := _unit_of(field))}
    return with_units | aliases | {plain(name): field for name, field in table.fields.items()}


def _field(table: Table, cell: str) -> Field | None:
    spellings = _spellings(table)
    if field := spellings.get(plain(cell)):
        return field
    field = spellings.get(plain(UNIT.sub("", cell.lower())))
    unit = UNIT.search(cell.lower())
    # "Load (MWh)" is not load_kwh.
    return None if field and unit and POWER_OR_ENERGY.fullmatch(unit[1]) and unit[1] != _unit_of(field) else field


def positions(table: Table, header: Sequence[str]) -> dict[str, list[int]]:
    """Where each of the table's columns stands. A column's own name beats its other spellings."""
    found: dict[str, list[int]] = {}
    for position, cell in enumerate(header):
        if field := _field(table, cell):
            found.setdefault(field.name, []).append(position)
    return {name: [n for n in where if plain(header[n]) == plain(name)] or where for name, where in found.items()}


def required(table: Table) -> list[str]:
    return [name for name, field in table.fields.items() if field.required]


def _misspelt(cell: str, absent: Iterable[Field]) -> Field | None:
    spellings = {plain(alias): field for field in absent for alias in (field.name, *field.aliases)}
    word = plain(cell)
    close = get_close_matches(word, spellings, 1, 0.74)
    close += [each for each in spellings if len(word) > 2 and len(each) > 3 and (word in each or each in word)]
    return spellings[close[0]] if close else None


def columns_of(
    table: Table, header: Sequence[str], needed: Iterable[str], file: str, line: int, native: bool
) -> tuple[dict[str, int], list[str]]:
    """Each column's position, and the header's unknown cells."""
    found = positions(table, header)
    taken = {position for where in found.values() for position in where}
    unknown = [cell.strip() for position, cell in enumerate(header) if position not in taken and cell.strip()]
    problems = []
    for name in needed:
        if name not in found:
            shown = name if native else table.fields[name].aliases[0]
            guess = next((cell for cell in unknown if _misspelt(cell, [table.fields[name]])), None)
            fix = (
                f"if {guess!r} is that, in the same unit and time zone, rename it"
                if guess
                else f"add it; {table.name} needs it"
            )
            problems.append(Problem(f"there is no column {shown}", fix, file, line, shown))
    problems += [
        Problem(f"{len(where)} columns read as {name}", "keep one", file, line, header[where[1]].strip())
        for name, where in found.items()
        if len(where) > 1
    ]
    absent = [field for name, field in table.fields.items() if name not in found and not field.required]
    for cell in unknown if native else ():
        if meant := _misspelt(cell, absent):
            found_text = f"the column is unknown and looks like {meant.name}, which would otherwise be read as blank"
            problems.append(
                Problem(
                    found_text,
                    "give it the right column's name and unit (settle template lists them), or remove it",
                    file,
                    line,
                    cell,
                )
            )
    if problems:
        raise InputError(problems)
    return {name: where[0] for name, where in found.items()}, unknown
