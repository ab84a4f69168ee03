"""Shares each stack's measurements among its units, and chooses the figure that counts."""

import polars as pl

from stackledger.schema import tables
from stackledger.sectors import registry
from stackledger.sectors.estimates import as_estimates
from stackledger.standards.coefficients import Coefficients
from stackledger.warehouse.draft import Draft


def share_stacks(draft: Draft, year: int) -> None:
    for table in ("best_calculated", tables.STACK_SHARES, "coverage", "measurements"):
        draft.derive("inventory", table, year)


def gather_estimates(draft: Draft, year: int, coefficients: Coefficients) -> None:
    """An analogy needs the other line's measurements, so it is the last estimate to be made."""
    survey, measured = draft.read("survey", year), draft.query("inventory/measured_lines", year)
    scaled = (scale(survey, measured, coefficients.table) for scale in registry.scalers())
    draft.write("analogies", pl.concat(map(as_estimates, scaled)), year)
    draft.derive("inventory", tables.ESTIMATES, year)


def choose(draft: Draft, year: int) -> None:
    for table in ("unmeasured", "fallbacks", tables.EMISSIONS, tables.GAPS, tables.STACK_EMISSIONS):
        draft.derive("inventory", table, year)


def reconcile(draft: Draft, year: int) -> None:
    draft.derive("inventory", tables.RECONCILIATION, year)
