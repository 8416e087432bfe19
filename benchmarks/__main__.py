"""Times whole `settle` processes, each as a ratio to a yardstick taken in the same run. Needs Linux or macOS."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

SETTLE = [sys.executable, "-m", "settlement"]
JULY = [date(2026, 7, 1) + timedelta(days=n) for n in range(31)]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def _watch_memory(process: psutil.Popen, ended: threading.Event, sums: list[int]) -> None:
    """The system's own peak is that of the largest process, and a long run has several."""
    while not ended.wait(0.2):
        with suppress(psutil.Error):
            sums.append(sum(each.memory_info().rss for each in (process, *process.children())))


def timed(*command: object) -> Cost:
    started, ended, sums = time.perf_counter(), threading.Event(), list[int]()
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    threading.Thread(target=_watch_memory, args=(process, ended, sums), daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    ended.set()
    if status:
        raise SystemExit(f"failed: {command}")
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - started, max([largest, *sums]) / 1e9)


def settle(workspace: Path, *arguments: object) -> Cost:
    return timed(*SETTLE, "--workspace", workspace, *arguments)


def yardstick(inputs: Path, scratch: Path) -> Cost:
    (scratch / "bare.duckdb").unlink(missing_ok=True)
    return timed(sys.executable, Path(__file__).with_name("yardstick.py"), inputs, scratch / "bare.duckdb")


def invented(kind: str, out: Path, days: list[date], size: int = 1) -> Path:
    """In a process of its own: a child's peak memory starts from its parent's."""
    subprocess.run(
        [sys.executable, "-m", "benchmarks.write", kind, out, str(days[0]), str(len(days)), str(size)], check=True
    )
    return out


def report(name: str, pairs: list[tuple[Cost, Cost]], against: str, limit: str) -> None:
    """The median of each round's ratio, so that a slow spell of the machine counts on both sides."""
    ratios = sorted(ours.seconds / base.seconds for ours, base in pairs)
    seconds, memory = median(ours.seconds for ours, _ in pairs), max(ours.gigabytes for ours, _ in pairs)
    spread = f"({ratios[0]:.2f} to {ratios[-1]:.2f})"
    print(
        f"{name:<34}{seconds:7.2f} s {memory:5.2f} GB {median(ratios):6.2f} x {against:<14}{spread:<18}{limit}",
        flush=True,
    )


def month(scratch: Path, rounds: int, given: Path | None) -> None:
    inputs, workspace = given or invented("ruc", scratch / "month", JULY), scratch / "workspace"
    steps = {
        "load": (("load", inputs), "at most 2"),
        "run 2026-07": (("run", "2026-07"), "at most 1.5"),
        "statements, every QSE": (("statements", "--out", workspace / "statements"), "at most 1.5"),
        "run again, nothing changed": (("run", "2026-07"), ""),
    }
    costs: dict[str, list[tuple[Cost, Cost]]] = {name: [] for name in ("yardstick", *steps)}
    for _ in range(rounds):
        shutil.rmtree(workspace, ignore_errors=True)
        base = yardstick(inputs, scratch)
        for name, pairs in costs.items():
            pairs.append((settle(workspace, *steps[name][0]) if name in steps else base, base))
    for name, pairs in costs.items():
        report(name, pairs, "yardstick", steps[name][1] if name in steps else "")
    _analyst(scratch, inputs, workspace, rounds)


def _analyst(scratch: Path, inputs: Path, workspace: Path, rounds: int) -> None:
    day, small = "2026-07-09", scratch / "one-day"
    settle(small, "load", inputs / "resources.csv", inputs / "rules.toml", *inputs.glob(f"*_{day}.csv"))
    made = subprocess.run([*SETTLE, "--workspace", small, "run", day, "--json"], capture_output=True, check=True)
    qse = json.loads(made.stdout)["qses"][0]["qse"]

    def explain(where: Path, _: int) -> Cost:
        return settle(
            where,
            "explain",
            "ruc-1",
            "RUCCSAMT",
            "--qse",
            qse,
            "--day",
            day,
            "--interval",
            57,
            "--ruc",
            "DRUC_20260709",
        )

    def rerun(where: Path, attempt: int) -> Cost:
        # A new correction each time, or the day's sealed results would be reused.
        correction = scratch / "capacity_trades.csv"
        correction.write_text(f"snapshot,operating_day,hour_ending,qse,sold_mw\nADJ,{day},17,{qse},{attempt + 1}\n")
        return settle(where, "rerun", "ruc-1", "--day", day, "--intervals", "65-68", "--corrections", correction)

    steps: dict[str, Callable[[Path, int], Cost]] = {"explain": explain, "rerun, one hour": rerun}
    for name, step in steps.items():
        report(name, [(step(workspace, n), step(small, n)) for n in range(2 * rounds + 1)], "one-day", "at most 1.2")
    report(
        "settle --help",
        [(timed(*SETTLE, "--help"), timed(sys.executable, "-c", "pass")) for _ in range(5)],
        "bare Python",
        "at most 0.3 s",
    )


def ers(scratch: Path, rounds: int, sites_each: int) -> None:
    inputs, workspace, loads, runs = invented("ers", scratch / "term", JULY, sites_each), scratch / "ers", [], []
    for _ in range(rounds):
        shutil.rmtree(workspace, ignore_errors=True)
        base = yardstick(inputs, scratch)
        loads.append((settle(workspace, "load", inputs), base))
        runs.append((settle(workspace, "ers", "2026-06"), base))
    report(f"ERS load, {sites_each} sites a resource", loads, "yardstick", "")
    report(f"ers 2026-06, {sites_each} sites a resource", runs, "yardstick", "at most 1")


def scaling(scratch: Path) -> None:
    def costs(name: str, days: list[date], copies: int) -> dict[str, Cost]:
        inputs, workspace = invented("ruc", scratch / name, days, copies), scratch / f"{name}-workspace"
        found = {"load": settle(workspace, "load", inputs), "run": settle(workspace, "run", f"{days[0]}..{days[-1]}")}
        found["statements"] = settle(workspace, "statements", "--out", workspace / "statements")
        for folder in (inputs, workspace):
            shutil.rmtree(folder)
        return found

    hundred = [JULY[0] + timedelta(days=n) for n in range(100)]
    base, wide, long = costs("base", hundred[:10], 1), costs("wide", hundred[:10], 10), costs("long", hundred, 1)
    for step, cost in base.items():
        report(f"{step}, ten times the market", [(wide[step], cost)], "10 days", "at most 12")
    for step, cost in base.items():
        report(
            f"{step}, ten times the days",
            [(long[step], cost)],
            "10 days",
            f"memory {long[step].gigabytes / cost.gigabytes:.2f} x",
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help="any of month, ers and scaling; by default all")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--inputs", type=Path, help="a July 2026 of your own, as <table>_<day>.csv files")
    parser.add_argument("--sites-each", type=int, default=5, help="sites in each ERS resource")
    options = parser.parse_args()
    parts: dict[str, Callable[[Path], None]] = {
        "month": lambda scratch: month(scratch, options.rounds, options.inputs),
        "ers": lambda scratch: ers(scratch, options.rounds, options.sites_each),
        "scaling": scaling,
    }
    for name in options.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))


main()
