"""Rows of one load that share a key: identical ones count once, and conflicting ones are an error."""

from datetime import date

import polars as pl

from charges.problems import MOST_OF_A_KIND, Findings, Problem
from charges.tables.schema import Table
from loaders.database import Connection, rows_of
from loaders.selection import quoted
from loaders.stored import on_days


class KeyWatch:
    """Notes the days on which a key may repeat, so that only those are searched in the database."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.days: set[date | None] = set()
        self.suspect: set[date | None] = set()

    def see(self, day: date | None, rows: pl.DataFrame) -> None:
        keys = rows.select(self.table.key_names)
        if not self.table.additive and (day in self.days or keys.hash_rows().n_unique() < rows.height):
            self.suspect.add(day)
        self.days.add(day)

    def check(self, connection: Connection, load_id: int, names: dict[int, str], findings: Findings) -> bool:
        """Reports conflicts, and says whether any key repeats."""
        table, repeats, shown = self.table, False, 0
        # A report's later file supersedes its earlier one, even within a load.
        key = quoted([*table.key_names, *(["file_id"] if table.is_report else [])])
        values = f"row({quoted([each.name for each in table.values]) or 0})"
        for day in sorted(self.suspect, key=str):
            rows = f"stored.{table.name} where load_id = {load_id} and {on_days([day] if day else None)}"
            if rows_of(connection, f"select count(*) = count(distinct hash({key})) from {rows}")[0][0]:
                continue
            repeats = True
            conflicts = f"""select file_id, line, first_value(file_id) over same, first_value(line) over same
                from {rows} window same as (partition by {key} order by file_id, line)
                qualify {values} is distinct from first_value({values}) over same order by all"""
            found = rows_of(connection, conflicts)
            for file_id, line, first_file, first_line in found[: max(0, MOST_OF_A_KIND - shown)]:
                other = f"line {first_line}" + (f" of {names[first_file]}" if first_file != file_id else "")
                text = f"this row and {other} have the same key ({', '.join(table.key_names)}) but different values"
                findings.problems.append(
                    Problem(text, "keep one, or load the correction afterwards", names[file_id], line)
                )
            findings.omitted += max(0, len(found) - max(0, MOST_OF_A_KIND - shown))
            shown += len(found)
        return repeats
