"""Each step reads one year of the draft and adds tables to it."""

import polars as pl

from stackledger.accounting.survey import as_estimates
from stackledger.book import Book
from stackledger.methods import analogy, uncertainty
from stackledger.schema import tables
from stackledger.schema.model import Table
from stackledger.settings import Settings
from stackledger.warehouse.draft import Draft


def place_units(draft: Draft, year: int, settings: Settings) -> None:
    draft.write("run_settings", pl.DataFrame({"country": [settings.country]}), year)
    for table in ("unit_rows", "unit_activity", "samples", "stack_links", tables.UNITS):
        _derive(draft, table, year)


def share_stacks(draft: Draft, year: int) -> None:
    for table in ("best_calculated", tables.STACK_SHARES, "coverage", "measurements"):
        _derive(draft, table, year)


def gather_estimates(draft: Draft, year: int, book: Book) -> None:
    """An analogy needs the other line's measurements, so it is the last estimate to be made."""
    measured = draft.query("inventory/measured_lines", year)
    scaled = analogy.estimate(draft.read("survey", year), measured, book.table)
    draft.write("analogies", as_estimates(scaled), year)
    _derive(draft, tables.ESTIMATES, year)


def choose(draft: Draft, year: int) -> None:
    for table in ("unmeasured", "fallbacks", tables.EMISSIONS, tables.GAPS, tables.STACK_EMISSIONS):
        _derive(draft, table, year)


def reconcile(draft: Draft, year: int) -> None:
    _derive(draft, tables.RECONCILIATION, year)


def list_registrants(draft: Draft, year: int, settings: Settings) -> None:
    if settings.country == "VN":
        _derive(draft, tables.REGISTRATION, year)
    else:
        draft.write(tables.REGISTRATION.name, tables.REGISTRATION.empty(), year)


def roll_up(draft: Draft, year: int) -> None:
    totals = draft.query("inventory/totals", year)
    for table in tables.INVENTORIES:
        rows = totals.filter("inventory_" + pl.col("level") == table.name)
        draft.write(table.name, table.conform(rows), year)


def spread_over_months(draft: Draft, year: int) -> None:
    for table in (tables.MONTHLY_SHARES, tables.INVENTORY_MONTHLY):
        _derive(draft, table, year)


def sample_totals(draft: Draft, year: int, book: Book) -> None:
    ranges = dict(book.table("uncertainty/ranges").select("coefficient_id", "c0").rows())
    parts = draft.query("inventory/error_parts", year)
    draft.write("intervals", uncertainty.intervals(parts, ranges), year)
    _derive(draft, tables.UNCERTAINTY, year)


def tally_files(draft: Draft) -> None:
    _derive(draft, tables.FILES, None)


def _derive(draft: Draft, table: Table | str, year: int | None) -> None:
    """Write the result of the SQL file of the same name. A plain name is a working table."""
    name = table if isinstance(table, str) else table.name
    rows = draft.query(f"inventory/{name}", year)
    draft.write(name, rows if isinstance(table, str) else table.conform(rows), year)
