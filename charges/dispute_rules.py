"""When a dispute may be filed (9.14.2), and when an error brings a resettlement (9.5.6)."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from charges.holidays import Holidays, add_business_days, statement_date


class FilingDates(NamedTuple):
    initial_statement: date
    last_day_for_final: date
    final_statement: date
    closed_from: date
    """No dispute may be filed from this day until the True-Up statement."""
    true_up_statement: date
    last_day: date


def filing_dates(day: date, holidays: Holidays) -> FilingDates:
    initial, final, true_up = (statement_date(day, stage, holidays) for stage in ("initial", "final", "true-up"))
    for_final, closed, last = (
        add_business_days(*each, holidays) for each in ((initial, 15), (true_up, -20), (true_up, 10))
    )
    return FilingDates(initial, for_final, final, closed, true_up, last)


def passes_resettlement_threshold(error: Decimal, day_total: Decimal) -> bool:
    return abs(error) > 400 and abs(error) > Decimal("0.04") * abs(day_total)
