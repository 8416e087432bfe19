"""An evidence pack for one QSE and Operating Day or term, from a diff or a comparison."""

import hashlib
import json
import shlex
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from polars import col

from charges.determinants import Row
from charges.dispute_rules import filing_dates, passes_resettlement_threshold
from charges.ers.calendar import Calendar
from charges.problems import refuse
from loaders.stored import Stored
from reports.dispute import Dispute, DisputedLine, dispute_document
from reports.explanation import Explanation
from reports.exports import as_csv_text
from reports.finding import lines_behind
from reports.pages import html
from reports.results import Results
from reports.totals import total
from reports.wording import dollars, keys_in_words, listing, ranges
from settlement.differences import difference
from settlement.files import whole_file
from settlement.own_inputs import own_inputs
from settlement.run import Run

EXPLAINED_LEVELS = 6
MOST_EXPLAINED = 4
MOST_REASONS = 12


class Claim(NamedTuple):
    qse: str | None
    day: date | None
    contact: str | None
    reason: str | None
    dispute_type: str


class Evidence(NamedTuple):
    lines: pl.DataFrame
    """The export's keys, `determinant`, `billed`, `right` and `cause`."""
    reasons: dict[str | None, list[str]]
    """By QSE; under None those that are no QSE's own."""
    totals: dict[tuple[str, str], Decimal]
    """Whole statements' totals, by QSE and part."""


def _from_diff(right: Run, billed: Run) -> Evidence:
    found = difference(billed, right)
    lines = found.lines.rename({"charge_type": "determinant", "before": "billed", "after": "right"}).with_columns(
        cause=pl.lit("")
    )
    with right.store.reading() as connection:
        stored = Stored(connection, right.manifest.loads)
        registered = stored.read("resources" if right.manifest.kind == "ruc" else "ers_resources")
    names = pl.concat(
        registered.select("qse", resource=name) for name in ("resource", "train") if name in registered.columns
    )
    # A resource that has changed hands is nobody's here, so that neither owner sees the other's rows.
    owners = names.unique().unique("resource", keep="none")
    inputs = found.inputs.join(owners, on="resource", how="left", suffix="_owner").with_columns(
        qse=pl.coalesce("qse", "qse_owner")
    )
    reasons: dict[str | None, list[str]] = {None: [f"The rules differ: {each}." for each in found.rules]}
    if "settlement_point" in registered.columns:
        points = registered.select("qse", point=pl.format("settlement_point {}", "settlement_point")).unique()
        prices = inputs.filter(table="prices").drop("qse").join_where(points, col("key").str.ends_with(col("point")))
        inputs = pl.concat([inputs.filter(col("table") != "prices"), prices], how="diagonal")
    for row in inputs.filter(col("qse").is_not_null() | col("resource").is_null()).to_dicts():
        text = (
            f"In {row['table']} ({row['key']}), {row['column']} is {row['after'] or 'absent'}; the bill used "
            f"{row['before'] or 'no such row'}."
        )
        reasons.setdefault(row["qse"], []).append(text)
    return Evidence(lines, reasons, {})


def _from_comparison(right: Run, paths: list[Path], results: Results) -> Evidence:
    found, market = right.compare(paths), results.market
    rows = [
        each.mismatch.keys
        | {"determinant": each.mismatch.code, "billed": each.mismatch.theirs, "right": each.mismatch.ours}
        | {"cause": each.cause_in_words(each.mismatch.keys.get("qse")) if each.causes else ""}
        for each in found.differences
    ]
    money = pl.Decimal(18, 2)
    lines = pl.DataFrame(rows, {**market.schema, "billed": money, "right": money, "cause": pl.String()})
    reasons: dict[str | None, list[str]] = {}
    if right.manifest.base:
        reasons = _from_diff(right, Run(right.store, *right.store.find(right.manifest.base))).reasons
    return Evidence(
        lines, reasons, {key: bill.total for key, bill in found.billing.statements.items() if bill.total is not None}
    )


def _one(lines: pl.DataFrame, key: str, wanted: object, option: str) -> tuple[pl.DataFrame, str]:
    values = lines[key].cast(pl.String).unique().sort().to_list()
    if (wanted is None and len(values) > 1) or (wanted is not None and str(wanted) not in values):
        found = (
            f"nothing differs for {wanted}"
            if wanted
            else f"a dispute is for one {option[2:]}, and {len(values)} differ"
        )
        refuse(found, f"give {option} as one of {listing(values, 30)}")
    value = str(wanted or values[0])
    return lines.filter(col(key).cast(pl.String) == value), value


def _time_period(lines: pl.DataFrame) -> str:
    if "term" in lines.columns:
        return f"the term from {lines['term'][0]}, {listing(lines['time_period'].drop_nulls().unique().sort())}"
    intervals, hours = lines["interval"].drop_nulls(), lines["hour_ending"].drop_nulls()
    noun = "hour" if hours.n_unique() == 1 else "hours"
    return (f"{noun} ending {ranges(hours)}" if len(hours) else "the whole day") + (
        f" (intervals {ranges(intervals)})" if len(intervals) else ""
    )


def _rules_file(results: Results) -> bytes:
    rules = results.manifest.rules
    lines = ["[revisions]", *(f"{name} = {day}" for name, day in rules.dated.items()), "[holidays]"]
    return "\n".join(
        [*lines, *(f"{year} = [{', '.join(map(str, days))}]" for year, days in rules.holidays.items()), ""]
    ).encode()


def _commands(results: Results, key: str, qse: str) -> Iterator[str]:
    manifest = results.manifest
    options = [part for name in manifest.rules.forced for part in ("--with", name)] + (
        ["--estimate-baseline", manifest.estimator] if manifest.estimator else []
    )
    yield shlex.join(
        [
            "settle",
            "--workspace",
            "check",
            "run" if manifest.kind == "ruc" else "ers",
            key,
            "--inputs",
            "inputs",
            f"--shadow={qse}",
            *options,
        ]
    )
    yield "settle --workspace check compare billed.csv"


def _csv(rows: pl.DataFrame) -> bytes:
    return as_csv_text(rows).write_csv(datetime_format="%Y-%m-%d %H:%M:%S%.f%:z").encode()


def _where(row: Row, keys: list[str]) -> str:
    return (
        keys_in_words(
            {key: row[key] for key in keys if key not in ("qse", "operating_day", "term")}, row.get("operating_day")
        )
        or "the whole period"
    )


def _reasons(evidence: Evidence, lines: pl.DataFrame, qse: str, own_words: str | None, moved: Decimal) -> list[str]:
    causes = lines.filter(col("cause") != "")["cause"].unique(maintain_order=True)
    found = [*evidence.reasons.get(qse, []), *evidence.reasons.get(None, []), *causes]
    reasons = [*filter(None, [own_words]), *found[:MOST_REASONS]]
    if len(found) > MOST_REASONS:
        reasons.append(f"{len(found) - MOST_REASONS:,} more like these; the inputs are in the pack.")
    if not reasons:
        reasons.append("The amounts billed differ from those that the QSE's own data and the market's totals give.")
    if moved:
        reasons.append(
            f"Outside these intervals the same correction is worth a further {dollars(-moved)}, which is "
            "not claimed here but counts toward the threshold."
        )
    return reasons


def write_dispute(right: Run, billed: Run | None, paths: list[Path], claim: Claim, out: Path) -> dict[str, Any]:
    if billed and paths:
        refuse("both a run and files are given as the bill", "give --billed or --against, not both")
    if out.suffix.lower() != ".zip":
        refuse(f"{out} is not a zip's name", "end --out with .zip")
    manifest = right.manifest
    with right.results() as results:
        keys = results.market.keys
        evidence = _from_diff(right, billed) if billed else _from_comparison(right, paths, results)
        if evidence.lines.is_empty():
            refuse(f"no amount of run {right.id} differs from the bill", "there is nothing to dispute")
        lines, qse = _one(evidence.lines, "qse", claim.qse, "--qse")
        lines, key = _one(lines, keys[0], claim.day if manifest.kind == "ruc" else None, "--day")
        amount = total(lines["billed"]) - total(lines["right"])
        whole_day = results.read(results.parts[key], "amounts").filter(qse=qse)
        moved = sum((each.change for each in manifest.outside if (str(each.day), each.qse) == (key, qse)), Decimal(0))
        day_total = evidence.totals.get((qse, key), total(whole_day["value"]) + amount - moved)
        day = date.fromisoformat(key) if manifest.kind == "ruc" else Calendar(key, {}).last_day
        largest = lines_behind(results, lines.row(0, named=True))
        recipient = manifest.recipients.get(qse)
        dispute = Dispute(
            qse,
            (recipient and recipient.name) or qse,
            claim.contact,
            day,
            sorted(lines["determinant"].unique()),
            _time_period(lines),
            amount,
            claim.dispute_type,
            _reasons(evidence, lines, qse, claim.reason, moved),
            [
                DisputedLine(
                    row["determinant"],
                    _where(row, keys),
                    row["billed"],
                    row["right"],
                    row["billed"] - row["right"],
                    row["cause"],
                )
                for row in lines.to_dicts()
            ],
            filing_dates(day, manifest.rules.holidays),
            day_total,
            "the statement's total"
            if (qse, key) in evidence.totals
            else f"the net of the QSE's {manifest.kind.upper()} amounts as billed",
            passes_resettlement_threshold(amount - moved, day_total),
            any(each.estimated for each in largest),
            list(_commands(results, key, qse)),
        )
        explained = (str(Explanation(each, EXPLAINED_LEVELS, private_to=qse)) for each in largest[:MOST_EXPLAINED])
        explanation = "\n\n\n".join(explained) or "This run has no such line, so its amount is 0."
        with right.store.reading() as connection:
            tables = own_inputs(results, Stored(connection, manifest.loads), key, qse)
        files = {f"inputs/{name}.csv": _csv(rows) for name, rows in tables.items()} | {
            "inputs/rules.toml": _rules_file(results)
        }
        files["billed.csv"] = _csv(lines.select(*keys, "determinant", value="billed"))
        hashes = [(name, hashlib.sha256(content).hexdigest()) for name, content in files.items()]
        files["dispute.html"] = html(dispute_document(dispute, results, explanation, hashes))
    summary = asdict(dispute) | {
        "filing_dates": dispute.filing_dates._asdict(),
        "lines": [each._asdict() for each in dispute.lines],
        "run_id": right.id,
    }
    files["dispute.json"] = json.dumps(summary, indent=1, default=str).encode()
    with whole_file(out) as draft, zipfile.ZipFile(draft, "w") as pack:
        for name, content in sorted(files.items()):
            pack.writestr(zipfile.ZipInfo(name, manifest.created_at.timetuple()[:6]), content, zipfile.ZIP_DEFLATED)
    return summary
