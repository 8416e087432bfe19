"""What is wrong with the inputs: errors that stop the work, and notices that go on the statements."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from string import Formatter
from typing import NoReturn

import polars as pl

MOST_OF_A_KIND = 20
MOST_SHOWN = 200
NOTICES = pl.Schema(dict.fromkeys(("severity", "kind", "qse", "message"), pl.String()))


@dataclass(frozen=True)
class Problem:
    found: str
    fix: str
    file: str | None = None
    line: int | None = None
    column: str | None = None
    file_id: int | None = None

    def __str__(self) -> str:
        parts = [self.file, self.line and f"line {self.line}", self.column and f"column {self.column}"]
        place = ", ".join(part for part in parts if part)
        return f"{place + ': ' if place else ''}{self.found}. Fix: {self.fix}."


class InputError(Exception):
    """Bad input. `problems` lists it, and `omitted` counts what is past the limit."""

    def __init__(self, problems: Iterable[Problem], omitted: int = 0) -> None:
        distinct = list(dict.fromkeys(problems))
        self.problems = distinct[:MOST_SHOWN]
        self.omitted = omitted + len(distinct) - len(self.problems)
        super().__init__(self.problems, self.omitted)

    def __str__(self) -> str:
        more = [f"... and {self.omitted:,} more."] if self.omitted else []
        return "\n".join([*map(str, self.problems), *more])


def refuse(found: str, fix: str, file: str | None = None, line: int | None = None) -> NoReturn:
    raise InputError([Problem(found, fix, file, line)])


def sentence(template: str) -> pl.Expr:
    """A column of text from a template whose fields name columns."""
    parts = []
    for text, name, _, _ in Formatter().parse(template):
        parts.append(pl.lit(text))
        if name:
            parts.append(pl.col(name).cast(pl.String).fill_null("(blank)"))
    return pl.concat_str(parts)


class Findings:
    """Collects problems and notices, so that they are all reported together."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.omitted = 0
        self._notices: list[pl.DataFrame] = []

    def add(self, error: InputError) -> None:
        self.problems += error.problems
        self.omitted += error.omitted

    def error(
        self, rows: pl.DataFrame, found: str, fix: str, column: str | None = None, file: str | None = None
    ) -> None:
        """One problem for each row, placed by its `file_id` and `line` where it has them."""
        if rows.is_empty():
            return
        place = [name for name in ("file_id", "line") if name in rows.columns]
        told = rows.select(*place, found=sentence(found), fix=sentence(fix)).unique().sort(*place, "found")
        self.omitted += max(0, told.height - MOST_OF_A_KIND)
        self.problems += [Problem(**row, file=file, column=column) for row in told.head(MOST_OF_A_KIND).to_dicts()]

    def warn(self, rows: pl.DataFrame, kind: str, message: str, severity: str = "warning") -> None:
        """One notice for each row, for its `qse`. Without one it is for everybody, so it must name no QSE."""
        if rows.is_empty():
            return
        qse = pl.col("qse") if "qse" in rows.columns else pl.lit(None, pl.String)
        told = rows.with_columns(severity=pl.lit(severity), kind=pl.lit(kind), qse=qse, message=sentence(message))
        self._notices.append(told.select(NOTICES.names()))

    def stop_if_any(self) -> None:
        if self.problems:
            raise InputError(self.problems, self.omitted)

    @contextmanager
    def within_range(self, period: str) -> Iterator[None]:
        """Turns a decimal overflow, which only absurd inputs cause, into an error."""
        try:
            yield
        except (pl.exceptions.ComputeError, pl.exceptions.InvalidOperationError) as error:
            if "decimal" not in str(error).lower():
                raise
            self.problems.append(
                Problem(f"{period} has an amount too large to hold exactly", "check the inputs' units")
            )
            self.stop_if_any()

    def notices(self) -> pl.DataFrame:
        return pl.concat([NOTICES.to_frame(), *self._notices]).unique().sort(NOTICES.names())
