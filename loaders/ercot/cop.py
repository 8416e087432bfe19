"""The 60-Day COP reports: the Adjustment Period snapshot, and every update."""

from dataclasses import replace

from charges.tables.ruc import PLAN
from charges.tables.schema import HOUR, QSE, RESOURCE, Field, Kind, flag
from loaders.ercot.layout import DELIVERY_HOUR, Layout, headed, market_hours, report_table

# Load Resources had more statuses before RTCB.
STATUS = replace(
    PLAN[0], codes={**PLAN[0].codes, **dict.fromkeys(("ONRL", "ONCLR", "ONRGL", "ONECL", "ONFFRRRSL"), "ONL")}
)
UPDATED = Field("updated_at", Kind.TIMESTAMP, aliases=("Update Time",))
CANCELLED = flag("cancelled", "", "Cancel Flag")
SNAPSHOTS = report_table("cop_snapshots", "60-Day COP Adjustment Period Snapshot", (*HOUR, RESOURCE), (QSE, *PLAN))
UPDATES = report_table(
    "cop_updates", "60-Day COP All Updates", (*HOUR, RESOURCE, UPDATED), (QSE, *PLAN, CANCELLED), additive=True
)

FIELDS = (
    *DELIVERY_HOUR,
    QSE,
    RESOURCE,
    *(headed(each, *each.aliases[:1], each.name.upper()) for each in (STATUS, *PLAN[1:])),
)
MARKS = ("Delivery Date", "QSE Name", "Resource Name", "High Sustained Limit")
NEWER = ("drrs", "min_soc", "max_soc", "hbsoc")
LAYOUTS = (
    Layout(
        "cop_snapshot",
        SNAPSHOTS.purpose,
        MARKS,
        FIELDS,
        SNAPSHOTS,
        market_hours,
        NEWER,
        unless=("Update Time", "Submit Time"),
    ),
    Layout(
        "cop_updates",
        UPDATES.purpose,
        (*MARKS, "Submit Time"),
        (*FIELDS, UPDATED, CANCELLED),
        UPDATES,
        market_hours,
        NEWER,
    ),
)
