"""Frames in, frames out, for notebooks. The inputs are checked as any file is."""

import tempfile
from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from settlement.workspace import Workspace


def settle_ruc(
    tables: Mapping[str, pl.DataFrame], period: str | date, *, revisions: Sequence[str] = (), shadow: Sequence[str] = ()
) -> pl.DataFrame:
    """Every RUC determinant of a period, in the export's form, from input tables by name."""
    with tempfile.TemporaryDirectory() as folder:
        return Workspace(folder).run(period, revisions=revisions, shadow=shadow, inputs=tables).determinants()


def settle_ers(
    tables: Mapping[str, pl.DataFrame], term: str, *, shadow: Sequence[str] = (), estimate_baseline: str | None = None
) -> pl.DataFrame:
    """Every ERS determinant of a term, in the export's form, from input tables by name."""
    with tempfile.TemporaryDirectory() as folder:
        return (
            Workspace(folder)
            .ers(term, shadow=shadow, estimate_baseline=estimate_baseline, inputs=tables)
            .determinants()
        )
