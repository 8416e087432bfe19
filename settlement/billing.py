"""What ERCOT states, from statement XML and files of determinants, in the export's form."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from charges.clock import hours_of
from charges.determinants import Row
from charges.ers.calendar import Calendar
from charges.problems import Findings, refuse
from loaders import database
from loaders.ercot.statements import Bill, BilledCharge, read_bill
from loaders.load import Load, parts_of
from loaders.options import LoadOptions
from loaders.recognition import Recognizer
from loaders.sources import Unpacker, reading
from loaders.stored import Stored
from reports.results import Results
from reports.statements.names import recipients, slugs


@dataclass
class Billing:
    determinants: pl.DataFrame
    amounts: list[Row] = field(default_factory=list)
    """From statements, which are whole: what one leaves out is 0."""
    statements: dict[tuple[str, str], Bill] = field(default_factory=dict)
    """By QSE and part."""
    not_checked: list[Row] = field(default_factory=list)


def _addressee(bill: Bill, results: Results, known: dict[str, str]) -> str:
    names, manifest = bill.names, results.manifest
    for matches in (
        [qse for qse, slug in known.items() if names["StatementID"].split("/")[2:3] == [slug]],
        [qse for qse, each in manifest.recipients.items() if each.account_id == names["AccountID"].strip()],
        [qse for qse in known if qse in (names["AccountID"].strip(), names["ParticipantName"].strip())],
        [
            qse
            for qse, each in manifest.recipients.items()
            if (each.name or "").lower().split() == names["ParticipantName"].lower().split()
        ],
        # A lone shadow QSE's own bill, unless its account is known to be another.
        [
            qse
            for qse in manifest.shadow
            if not getattr(manifest.recipients.get(qse), "account_id", None) and names["StatementID"].count("/") != 4
        ],
    ):
        if len(matches) == 1:
            return matches[0]
    found = (
        f"its recipient, {names['ParticipantName']} (account {names['AccountID']}), is no QSE of run {manifest.run_id}"
    )
    refuse(found, "load a qses row with that name or account_id, and run again", bill.file)


def _amounts(bill: Bill, charge: BilledCharge, is_ruc: bool) -> Iterator[Row]:
    if not is_ruc:
        parts = charge.group.split()
        keyed = len(parts) == 3 and parts[1].startswith("TP") and len(parts[2]) == 10
        keys = (
            {"service": parts[0], "time_period": parts[1], "period_start": date.fromisoformat(parts[2])}
            if keyed
            else {}
        )
        yield keys | {"value": charge.total}
        return
    hours = hours_of(bill.day)
    if not charge.values:
        yield {"value": charge.total}
    by_interval = max(charge.positions, *charge.values, 0) > len(hours)
    for number, value in charge.values.items():
        if not 1 <= number <= len(hours) * (4 if by_interval else 1):
            refuse(
                f"{charge.code} has a value for NUM {number}, which {bill.day} does not have",
                "download the statement again",
                bill.file,
            )
        ending, repeated = hours[(number - 1) // 4 if by_interval else number - 1]
        yield {
            "hour_ending": ending,
            "repeated_hour": repeated,
            "interval": number if by_interval else None,
            "value": value,
        }


def _add(billing: Billing, bill: Bill, results: Results, known: dict[str, str]) -> None:
    manifest, ours = results.manifest, [name.upper() for name in results.market.charge_types]
    is_ruc = manifest.kind == "ruc"
    key = str(bill.day) if is_ruc else manifest.period
    qse = _addressee(bill, results, known)
    other_kind = bill.names["StatementID"].startswith("ERS/" if is_ruc else "RUC/")
    plain_codes = {charge.code for charge in bill.charges}
    codes = {each: each.removesuffix("QSETOT").replace("BILLAMT", "AMT") for each in plain_codes}
    # ERCOT bills a term on one day's statement, so its other days' say nothing of ERS.
    covers = (
        key in results.parts
        if is_ruc
        else bool(set(ours) & set(codes.values())) or bill.day == Calendar(key, {}).last_day
    )
    covers = (
        covers
        and not other_kind
        and (is_ruc or not bill.names["StatementID"].startswith("ERS/") or f"/{key}/" in bill.names["StatementID"])
    )
    if covers and billing.statements.setdefault((qse, key), bill) is not bill:
        refuse(
            f"it and {billing.statements[qse, key].file} are both statements of {qse} for {key}",
            "compare one at a time",
            bill.file,
        )
    for charge in bill.charges:
        code = codes[charge.code]
        if covers and code in ours and (charge.code == code or code not in plain_codes):
            part = {"operating_day": bill.day} if is_ruc else {"term": key}
            billing.amounts += [
                row | part | {"qse": qse, "determinant": code} for row in _amounts(bill, charge, is_ruc)
            ]
        elif not (covers and code in ours):
            why = f"the run does not cover {bill.day}" if code in ours else "this run does not compute it"
            billing.not_checked.append(
                {"determinant": charge.code, "qse": qse, "amount": round(charge.total, 2), "why": why}
            )


def read_billing(results: Results, given: list[Path] | pl.DataFrame) -> Billing:
    table, options, findings = results.market.stated, LoadOptions(), Findings()
    billing, known = Billing(table.empty()), slugs(recipients(results))
    with tempfile.TemporaryDirectory() as scratch, duckdb.connect(config=database.SETTINGS) as connection:
        database.migrate(connection)
        load = Load(connection, options, "current", lambda *_: None, Path(scratch))
        recognizer = Recognizer(options, load.findings, determinants=table)
        if isinstance(given, pl.DataFrame):
            parts = parts_of({table.name: given}, Path(scratch), recognizer)
        else:
            others = []
            for source in Unpacker(Path(scratch), findings).sources(given):
                with reading(source.name, findings):
                    bill = read_bill(source) if source.suffix == ".xml" else None
                    if bill:
                        _add(billing, bill, results, known)
                    else:
                        others.append(source)
            findings.stop_if_any()
            parts = recognizer.parts(others)
        if load.store(parts).load_id:
            billing.determinants = Stored(connection, [load.load_id]).read(table.name)
    return billing
