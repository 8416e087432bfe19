"""The command line, as a user runs it."""

import os
import subprocess
import sys

SETTLE = [sys.executable, "-m", "settlement"]


def settle(folder, *arguments, **options):
    environment = {name: value for name, value in os.environ.items() if name != "SETTLE_WORKSPACE"}
    return subprocess.run(
        [*SETTLE, *map(str, arguments)], cwd=folder, capture_output=True, text=True, env=environment, **options
    )
