"""What every layout shares."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import polars as pl
from polars import col

from charges.clock import hours_of
from charges.problems import Findings, refuse
from charges.tables.schema import DAY, HOUR_ENDING, REPEATED_HOUR, Field, Table, flag, text
from loaders.headers import plain
from loaders.options import LoadOptions


@dataclass(frozen=True)
class Context:
    file: str
    header: frozenset[str]
    """Its cells, in `plain` form."""
    root: str
    """The file's own name, or an XML file's root tag."""
    options: LoadOptions
    findings: Findings


@dataclass(frozen=True)
class Layout:
    name: str
    title: str
    marks: tuple[str, ...]
    """Headings that together identify it."""
    fields: tuple[Field, ...]
    """What is read. Each has its heading as its first alias, and the heading must be there unless in `may_lack`."""
    target: Table
    convert: Callable[[pl.DataFrame, Context], pl.DataFrame] = lambda rows, _: rows
    may_lack: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()
    whole_file: bool = False
    """`convert` depends on the order of rows, so it gets them all at once."""
    source: Table = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", Table(self.title, "", "", (), self.fields))

    def matches(self, header: frozenset[str]) -> bool:
        return header.issuperset(map(plain, self.marks)) and header.isdisjoint(map(plain, self.unless))

    @property
    def needed(self) -> list[str]:
        return [each.name for each in self.fields if each.name not in (*self.may_lack, "repeated_hour")]


def headed(each: Field, *headings: str) -> Field:
    return replace(each, aliases=(*headings, *each.aliases))


def report_table(
    name: str, purpose: str, key: tuple[Field, ...], values: tuple[Field, ...], additive: bool = False
) -> Table:
    """Rows of different reports stand side by side. A supplemental file replaces its report's rows for its days."""
    return Table(
        name, purpose, "", (text("report"), *key), (*values, flag("supplemental", "")), additive, is_report=True
    )


DELIVERY_HOUR = (headed(DAY, "Delivery Date"), replace(headed(HOUR_ENDING, "Hour Ending"), most=25), REPEATED_HOUR)


def market_hours(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Most reports have no flag for the repeated hour, and number the autumn day's hours to 25."""
    long_days = [day for day in rows["operating_day"].unique() if len(hours_of(day)) == 25]
    autumn, hour = col("operating_day").is_in(long_days), col("hour_ending")
    flagged = not context.header.isdisjoint(map(plain, (REPEATED_HOUR.name, *REPEATED_HOUR.aliases)))
    unclear = rows.filter(autumn, hour > 2)
    if unclear.height and not flagged:
        match context.options.autumn_hours:
            case _ if unclear["hour_ending"].max() == 24:
                refuse(
                    f"{unclear['operating_day'][0]} has 25 hours, but the report's end at 24",
                    "add a DSTFlag column with Y for the repeated hour",
                    context.file,
                    unclear["line"][0],
                )
            case "in-order":
                rows = rows.with_columns(
                    repeated_hour=autumn & (hour == 3), hour_ending=hour - (autumn & (hour > 2)).cast(pl.Int16)
                )
            case "25-is-repeat":
                last = autumn & (hour == 25)
                rows = rows.with_columns(repeated_hour=last, hour_ending=pl.when(last).then(2).otherwise(hour))
            case None:
                refuse(
                    f"{unclear['operating_day'][0]} has 25 hours, and the report does not flag the repeated one",
                    "add --autumn-hours in-order if its hour 3 is the repeat, or --autumn-hours 25-is-repeat",
                    context.file,
                    unclear["line"][0],
                )
    found = "{operating_day} has no hour ending 25"
    context.findings.error(rows.filter(hour == 25), found, "correct it", "Hour Ending", context.file)
    return rows.filter(hour < 25)
