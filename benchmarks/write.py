"""Writes invented inputs. Usage: python -m benchmarks.write ruc|ers FOLDER FIRST_DAY DAYS SIZE"""

import sys
from datetime import date, timedelta
from pathlib import Path

from benchmarks.ers_term import write_term
from benchmarks.ruc_market import write_market

if __name__ == "__main__":
    kind, folder, first, days, size = sys.argv[1:]
    if kind == "ruc":
        write_market(Path(folder), [date.fromisoformat(first) + timedelta(days=n) for n in range(int(days))], int(size))
    else:
        write_term(Path(folder), int(size))
