"""Real-Time Settlement Point Prices (NP6-905)."""

import polars as pl
from polars import col

from charges.clock import hour_frame
from charges.tables import INPUT_TABLES
from charges.tables.ruc import POINT
from charges.tables.schema import HOUR, Field, Kind
from loaders.ercot.layout import Context, Layout

TARGET = INPUT_TABLES["prices"]


def _by_interval(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    # A load zone's second, energy-weighted price is not its RTSPP.
    rows = rows.filter(~col("point_type").str.ends_with("EW"))
    hours = hour_frame(rows["operating_day"].unique())
    rows = rows.join(hours, on=[each.name for each in HOUR], how="left", maintain_order="left")
    found, fix = "{operating_day} has no such hour ending {hour_ending}", "correct the hour or its DSTFlag"
    context.findings.error(rows.filter(col("hour").is_null()), found, fix, "DeliveryHour", context.file)
    return rows.drop_nulls("hour").with_columns(interval=(col("hour") - 1) * 4 + col("quarter"))


FIELDS = (
    *HOUR, Field("quarter", Kind.INTEGER, "1 to 4", least=1, most=4, aliases=("DeliveryInterval",)), POINT,
    Field("point_type", Kind.CODE, aliases=("SettlementPointType",)), TARGET.fields["price"],
)  # fmt: skip
LAYOUTS = (
    Layout(
        "real_time_prices",
        "Real-Time Settlement Point Prices",
        ("DeliveryInterval", "SettlementPointPrice"),
        FIELDS,
        TARGET,
        _by_interval,
    ),
)
