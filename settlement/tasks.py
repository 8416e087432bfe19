"""The work of one part, and where it is done: in local threads, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

import polars as pl

from charges.calculation import Sheets
from charges.markets import market
from charges.problems import refuse
from charges.revisions import Rules
from charges.ruc.day import Day
from charges.ruc.settle import settle_day
from settlement.parts import packed, program

MOST_LOCAL_DAYS = 4
MOST_CLUSTER_DAYS = 32


class DayTask(NamedTuple):
    """Everything that settling a day needs, so that a worker needs no access to the workspace."""

    day: date
    tables: Mapping[str, pl.DataFrame]
    rules: Rules
    shadow: list[str]
    program: str


def day_sheets(task: DayTask) -> Sheets:
    if task.program != program():
        refuse(f"a worker runs {program()}, and this machine {task.program}", "install the same settle on every worker")
    sheets = settle_day(Day(task.day, task.tables, task.rules, task.shadow))
    return sheets | {"amounts": market("ruc", bool(task.shadow)).amounts(sheets, str(task.day))}


def day_files(task: DayTask) -> dict[str, bytes]:
    return packed(day_sheets(task))


class Workers(NamedTuple):
    do: Callable[[DayTask], dict[str, bytes]]
    days_at_once: int


@contextmanager
def workers(scheduler: str | None) -> Iterator[Workers]:
    if scheduler is None:
        # One more than the cores, since a day spends part of its time in Python, where only one can be.
        yield Workers(day_files, min(MOST_LOCAL_DAYS, pl.thread_pool_size() + 1))
        return
    try:
        import distributed
    except ImportError:
        refuse("--scheduler needs Dask", "install settle with its cluster extra: pip install '.[cluster]'")
    dask: Any = distributed
    try:
        client = dask.Client(scheduler, timeout=10, set_as_default=False)
        client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError) as error:
        refuse(
            f"no Dask scheduler with a worker answers at {scheduler} ({error})",
            "start dask scheduler and dask worker, or leave out --scheduler",
        )

    def do(task: DayTask) -> dict[str, bytes]:
        # The inputs travel inside the task, not scattered to a worker, so a lost worker's day is simply done again.
        whole = task._replace(tables=dict(task.tables))
        try:
            return dict(client.submit(partial(day_files, whole), key=f"settle-{task.day}-{uuid4().hex}").result())
        except (dask.KilledWorker, dask.CancelledError, OSError) as error:
            raise ConnectionError(f"the cluster did not finish {task.day} ({error!r})") from error

    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield Workers(do, min(MOST_CLUSTER_DAYS, sum(client.nthreads().values()) + 1))
