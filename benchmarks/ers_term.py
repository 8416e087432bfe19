"""An invented June to September ERS term: 2,000 sites, with a test and three events."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from charges.ers.calendar import Calendar

TERM, SITES, QSES = "2026-06", 2000, 20
DEPLOYMENTS = {"T1": date(2026, 6, 16), "E1": date(2026, 7, 21), "E2": date(2026, 8, 11), "E3": date(2026, 9, 2)}
PERIODS = pl.DataFrame({"time_period": [f"TP{n}" for n in range(1, 9)]})


def write_term(out: Path, sites_each: int) -> None:
    out.mkdir(parents=True)
    number, random = col("number"), np.random.default_rng(1)
    generates, alternate = number % 10 == 9, number % 10 >= 6
    resources = pl.DataFrame({"number": range(SITES // sites_each)}).with_columns(
        term=pl.lit(TERM),
        resource=pl.format("RESOURCE_{}", number),
        qse=pl.format("QSE_{}", number // 10 % QSES),
        service=pl.when(number % 3 == 0).then(pl.lit("ERS10")).otherwise(pl.lit("ERS30")),
        kind=pl.when(generates).then(pl.lit("GEN")).otherwise(pl.lit("LOAD")),
        baseline=pl.when(alternate).then(pl.lit("ALTERNATE")),
    )
    resources.drop("number").write_csv(out / "ers_resources.csv")
    awards = resources.select("term", "resource", mw=0.4 * sites_each, price=9.5, max_base_load_mw=0.2 * sites_each)
    awards.join(PERIODS, how="cross").write_csv(out / "ers_awards.csv")
    resources.select("term", "qse", mwh=50_000).unique().join(PERIODS, how="cross").write_csv(out / "ers_load.csv")
    events = [
        (name, "TEST" if name[0] == "T" else "EVENT", f"{day} 16:00", f"{day} {17 if name[0] == 'T' else 18}:00")
        for name, day in DEPLOYMENTS.items()
    ]
    deployments = pl.DataFrame(events, ["event", "kind", "deployed_at", "recalled_at"], orient="row")
    deployments.join(resources.select("resource"), how="cross").write_csv(out / "ers_deployments.csv")

    sites = resources.select("number", "resource").join(
        pl.DataFrame({"site": [f"SITE_{n}" for n in range(sites_each)]}), how="cross"
    )
    slots = Calendar(TERM, {}).frame.select("operating_day", "interval")
    for (month,), of_month in slots.group_by(col("operating_day").dt.month()):
        rows = of_month.join(sites, how="cross")
        usual = (140 + 50 * pl.lit(pl.Series(random.random(rows.height)))).round(3)
        deployed = col("operating_day").is_in(list(DEPLOYMENTS.values())) & col("interval").is_between(65, 72)
        # One resource in seven falls well short, so that reductions are solved too.
        response = pl.when(~deployed).then(0).when(number % 7 == 0).then(55).otherwise(104)
        rows.select(
            "operating_day",
            "interval",
            "resource",
            "site",
            load_kwh=pl.when(~generates).then(usual - response).round(3),
            export_kwh=pl.when(generates).then(response),
            baseline_kwh=pl.when(deployed, ~alternate).then(usual),
        ).write_csv(out / f"ers_meter_2026-{month:02}.csv")
