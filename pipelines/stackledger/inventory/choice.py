"""Shares each stack's measurements among its units, and chooses the figure that counts."""

from pathlib import Path

import polars as pl

from stackledger.inventory.links import inlets
from stackledger.schema import tables
from stackledger.sectors import registry
from stackledger.sectors.estimates import as_estimates
from stackledger.settings import Settings
from stackledger.standards.coefficients import Coefficients
from stackledger.warehouse.draft import Draft


def share_stacks(draft: Draft, year: int) -> None:
    for table in ("best_calculated", tables.STACK_SHARES, "unfilled_shares", "measurements"):
        draft.derive("inventory", table, year)


def gather_estimates(draft: Draft, year: int, coefficients: Coefficients) -> None:
    """An analogy needs the other line's measurements, so it is the last estimate to be made."""
    survey, measured = draft.read("survey", year), draft.query("inventory/measured_lines", year)
    scaled = (scale(survey, measured, coefficients.table) for scale in registry.scalers())
    draft.write("analogies", pl.concat(map(as_estimates, scaled)), year)
    draft.derive("inventory", tables.ESTIMATES, year)


def choose(draft: Draft, year: int) -> None:
    for table in (
        "unmeasured",
        "fine_particles",
        "fallbacks",
        tables.EMISSIONS,
        tables.GAPS,
        tables.STACK_EMISSIONS,
    ):
        draft.derive("inventory", table, year)


def reconcile(draft: Draft, year: int, staged: Path, settings: Settings) -> None:
    table = tables.RECONCILIATION
    pairs = table.conform(table.pad(draft.query("inventory/reconciliation", year)))
    rows = pl.concat([pairs, inlets.removals(draft, year, staged, settings)])
    draft.write(table.name, table.conform(rows), year)
