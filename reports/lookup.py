"""Finds the rows that a determinant's link points to."""

from collections import defaultdict
from collections.abc import Callable

import polars as pl
from polars import col

from charges.determinants import Determinant, Link, Row
from reports.results import InputRows, Results

COARSE = ("snapshot", "hour", "qse", "operating_day", "service")


class Lookup:
    """Narrows a frame once by its coarse keys, and answers the many questions within that from an index."""

    def __init__(self, results: Results, key: str) -> None:
        self.results, self.book, self.sheets = results, results.market.book, results.sheets(key)
        self._part = results.parts[key]
        self._inputs: InputRows | None = None
        self._narrowed: dict[object, list[Row]] = {}
        self._indexes: dict[object, dict[object, list[Row]]] = {}

    def sheet_rows(self, sheet: str, keys: Row) -> list[Row]:
        return self._matching(sheet, keys, lambda: self.sheets[sheet])

    def _matching(self, name: str, keys: Row, frame: Callable[[], pl.DataFrame]) -> list[Row]:
        coarse = tuple((key, value) for key, value in keys.items() if key in COARSE or name == "ers_meter.")
        fine = tuple(key for key in keys if (key, keys[key]) not in coarse)
        if (name, coarse) not in self._narrowed:
            tests = [col(key).is_null() if value is None else col(key) == value for key, value in coarse]
            self._narrowed[name, coarse] = (frame().filter(tests) if tests else frame()).to_dicts()
        if (name, coarse, fine) not in self._indexes:
            index = self._indexes[name, coarse, fine] = defaultdict(list)
            for row in self._narrowed[name, coarse]:
                index[tuple(row[key] for key in fine)].append(row)
        return self._indexes[name, coarse, fine].get(tuple(keys[key] for key in fine), [])

    def rows(self, parent: Determinant, row: Row, link: Link) -> list[Row]:
        """A formula's argument has one row at most. An absent one is 0."""
        if link.table:
            return self._input_rows(parent, row, link, link.table)
        sheet = self.book[link.source].sheet
        if sheet.name == parent.sheet.name and not (link.on or link.view):
            return [row]
        if sheet.name not in self.sheets:
            return []
        pairs = link.pairs(row if parent.formula else parent.sheet.keys, sheet.keys)
        keys = {theirs: row.get(ours) for theirs, ours in pairs.items()} | link.fixed
        found = self.sheet_rows(sheet.name, keys)
        return [each for each in found if each[link.earlier] < row[link.earlier]] if link.earlier else found

    def _input_rows(self, parent: Determinant, row: Row, link: Link, table: str) -> list[Row]:
        inputs = self._inputs = self._inputs or self.results.inputs(self._part)
        wanted = {key: row.get(key) for key in parent.sheet.keys} | {
            theirs: row.get(ours) for theirs, ours in link.on.items() if ours
        }
        rows = inputs(table, wanted)
        keys = {theirs: row.get(ours) for theirs, ours in link.pairs(parent.sheet.keys, rows.columns).items()}
        if table == "ers_load":
            # A service's own rows, else those with no service.
            return self._matching(f"{table}.", keys, lambda: rows) or self._matching(
                f"{table}.", keys | {"service": None}, lambda: rows
            )
        return self._matching(f"{table}.", keys | link.fixed, lambda: rows)
