"""The yardstick: a bare DuckDB import of a folder's CSV files. Usage: yardstick.py FOLDER DATABASE"""

import re
import sys
from collections import defaultdict
from pathlib import Path

import duckdb

if __name__ == "__main__":
    files = defaultdict(list)
    for path in sorted(Path(sys.argv[1]).glob("*.csv")):
        files[re.sub(r"_[\d-]+$", "", path.stem)].append(str(path))
    with duckdb.connect(sys.argv[2]) as connection:
        for table, paths in files.items():
            connection.execute(f"create table {table} as from read_csv(?)", [paths])
