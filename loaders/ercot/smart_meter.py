"""Smart Meter Texas interval exports. Each ESI ID is a site."""

import polars as pl
from polars import col

from charges.clock import hours_of
from charges.tables import INPUT_TABLES
from charges.tables.schema import DAY, code, number, text
from loaders.ercot.layout import Context, Layout, headed

KEY = ["site", "operating_day", "interval"]
CHANNELS = {"CONSUMPTION": "load_kwh", "SURPLUSGENERATION": "export_kwh"}


def _by_interval(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    def reject(wrong: pl.DataFrame, column: str, found: str, fix: str) -> None:
        context.findings.error(wrong, found, fix, column, context.file)

    clock = col("start").str.extract_groups(r"^(?:1899-12-3. )?([01]?\d|2[0-3]):(00|15|30|45)(?::00)?$").struct
    lengths = {day: len(hours_of(day)) for day in rows["operating_day"].unique()}
    rows = rows.with_columns(
        col("site").str.strip_prefix("'"),
        slot=clock[0].cast(pl.Int16) * 4 + clock[1].cast(pl.Int16) // 15 + 1,
        hours=col("operating_day").replace_strict(lengths, return_dtype=pl.Int16),
    )
    reject(
        rows.filter(col("slot").is_null()), "USAGE_START_TIME", "'{start}' is not a quarter hour", "write it as 13:45"
    )
    skipped = (col("hours") == 23) & col("slot").is_between(9, 12)
    reject(
        rows.filter(skipped, col("kwh") != 0),
        "USAGE_KWH",
        "{start} does not exist on {operating_day}",
        "remove the reading",
    )

    # On the autumn day the repeat's first row starts at 02:00, as does a later one: only the order tells them apart.
    series, autumn, slot = ["site", "operating_day", "channel"], col("hours") == 25, col("slot")
    rows = rows.filter(~skipped, slot.is_not_null())
    newest_first = (slot.first() > slot.last()).over(series)
    rows = rows.sort(pl.when(newest_first).then(-col("line")).otherwise("line")).with_columns(
        seen=pl.int_range(pl.len()).over(*series, "slot")
    )
    opens_repeat = (slot == 9) & col("end").str.contains(r"\b0?1:15")
    later = ~opens_repeat & ((slot > 8) | ((slot > 4) & (col("seen") % 2 == 1)))
    rows = rows.with_columns(
        interval=pl.when(autumn & later)
        .then(slot + 4)
        .when((col("hours") == 23) & (slot > 12))
        .then(slot - 4)
        .otherwise(slot)
    )
    rows = rows.with_columns(pl.when(channel=channel).then("kwh").alias(name) for channel, name in CHANNELS.items())
    # A meter's two channels share a row. Two readings for one channel stay two rows, and are then a conflict.
    rows = rows.unique([*KEY, "channel", "kwh"], keep="first", maintain_order=True)
    copy = pl.int_range(pl.len()).over(*KEY, "channel").alias("copy")
    merged = rows.group_by(*KEY, copy).agg(col(*CHANNELS.values()).max(), col("line").min()).sort("line")
    resource = context.options.meter_resource
    return merged.with_columns(resource=pl.lit(resource) if resource else col("site"))


FIELDS = (
    text("site", "", "ESIID"),
    headed(DAY, "USAGE_DATE"),
    text("start", "", "USAGE_START_TIME"),
    text("end", "", "USAGE_END_TIME"),
    number("kwh", "", "USAGE_KWH").optional(),
    code(
        "channel",
        "",
        " ".join(CHANNELS),
        "CONSUMPTION_SURPLUSGENERATION",
        "CONSUMPTION_GENERATION",
        GENERATION="SURPLUSGENERATION",
    ),
)
LAYOUTS = (
    Layout(
        "smart_meter_texas",
        "Smart Meter Texas",
        ("ESIID", "USAGE_DATE", "USAGE_KWH"),
        FIELDS,
        INPUT_TABLES["ers_meter"],
        _by_interval,
        whole_file=True,
    ),
)
