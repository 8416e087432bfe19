"""The cover document of a dispute's evidence pack: what Protocols 9.14.3 asks for, and the proof."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from charges.dispute_rules import FilingDates
from reports.document import Column, Document, Section, Table, Verbatim
from reports.results import Results
from reports.statements.closing import SIGNS, Closing
from reports.wording import dollars

MISSING = "(to be filled in before filing)"
DATE_LABELS = (
    "Initial statement",
    "Last day to file for the Final statement (15 Business Days later)",
    "Final statement",
    "No filing from this day until the True-Up (20 Business Days before it)",
    "True-Up statement",
    "Last day to file (10 Business Days after the True-Up)",
)  # fmt: skip


class DisputedLine(NamedTuple):
    charge_type: str
    where: str
    billed: Decimal
    right: Decimal
    difference: Decimal
    cause: str


@dataclass(frozen=True)
class Dispute:
    qse: str
    entity: str
    contact: str | None
    operating_day: date
    charge_types: list[str]
    time_period: str
    amount: Decimal
    """Billed less right: positive where the QSE was overcharged."""
    dispute_type: str
    reasons: list[str]
    lines: list[DisputedLine]
    filing_dates: FilingDates
    day_total: Decimal
    day_total_of: str
    passes_resettlement_threshold: bool
    estimated: bool
    reproduce: list[str]


def dispute_document(dispute: Dispute, results: Results, explanation: str, files: list[tuple[str, str]]) -> Document:
    closing, amount = Closing(results), dispute.amount
    facts = [
        ("Disputing entity", dispute.entity if dispute.entity == dispute.qse else f"{dispute.entity} ({dispute.qse})"),
        ("Contact", dispute.contact or MISSING),
        ("Operating Day", str(dispute.operating_day)),
        ("Charge type", ", ".join(dispute.charge_types)),
        ("Time period", dispute.time_period),
        ("Dispute type", dispute.dispute_type),
    ]
    verdict = (
        f"{dispute.entity} was "
        f"{'charged too much or paid too little' if amount >= 0 else 'charged too little or paid too much'} "
        f"by {dollars(abs(amount))}."
    )
    threshold = (
        f"The error {'passes' if dispute.passes_resettlement_threshold else 'does not pass'} the resettlement "
        "threshold, which is over $400 and "
        f"over 4% of the day's total. That total, taken as {dispute.day_total_of}, is {dollars(dispute.day_total)}."
    )
    term = " ERS has no Operating Day of its own, so these are counted from the term's last day." * (
        results.manifest.kind == "ers"
    )
    dates = Table(
        "Filing dates",
        [Column("Step"), Column("Date")],
        list(zip(DATE_LABELS, dispute.filing_dates, strict=True)),
        f"Check them against ERCOT's settlement calendar.{term}",
    )
    columns = [
        Column("Charge type"),
        Column("Line"),
        *(Column(each, "money", True) for each in ("Billed", "Right", "Difference")),
        Column("Cause"),
    ]
    marks = [mark for mark in closing.marks if not mark.startswith("What-if")]
    marks += ["Estimate: the right amounts rest on an estimated baseline, not ERCOT's."] * dispute.estimated
    return Document(
        "Settlement dispute",
        dispute.entity,
        f"DISPUTE/{dispute.operating_day}/{results.seal[:10]}",
        results.manifest.created_at,
        marks,
        "Amount in dispute",
        dollars(amount),
        verdict,
        facts,
        [Table("Reasons", [Column("Why the bill is wrong")], [[each] for each in dispute.reasons]), threshold, dates],
        [
            Section("Lines in dispute", [Table("", columns, dispute.lines, SIGNS)]),
            Section("The largest line, explained", [Verbatim(explanation)]),
            Section(
                "To reproduce it",
                [
                    "In the unpacked folder, with settle installed:",
                    Verbatim("\n".join(dispute.reproduce)),
                    Table("", [Column("File"), Column("SHA-256", "code")], files),
                ],
            ),
            closing.rules,
            closing.provenance[-1],
        ],
    )
