"""Adds up the figures that count: by place and sector, by month, and with their intervals."""

from polars import col

from stackledger.inventory import days, uncertainty
from stackledger.schema import tables
from stackledger.standards.coefficients import Coefficients
from stackledger.survey import places
from stackledger.warehouse.draft import Draft


def roll_up(draft: Draft, year: int) -> None:
    draft.derive("inventory", "open_doubts", year)
    draft.derive("inventory", tables.COVERAGE, year)
    totals = draft.query("inventory/totals", year).with_columns(
        city_name=places.name_of("city_code"), county_name=places.name_of("county_code")
    )
    for table in tables.INVENTORIES:
        rows = totals.filter("inventory_" + col("level") == table.name)
        draft.write(table.name, table.conform(rows), year)


def spread_over_months(draft: Draft, year: int) -> None:
    for table in (tables.MONTHLY_SHARES, tables.INVENTORY_MONTHLY):
        draft.derive("inventory", table, year)
    days.spread(draft, year)


def sample_totals(draft: Draft, year: int, coefficients: Coefficients) -> None:
    ranges = dict(coefficients.table("uncertainty/ranges").select("coefficient_id", "c0").rows())
    parts = draft.query("inventory/error_parts", year)
    draft.write("intervals", uncertainty.intervals(parts, ranges), year)
    draft.derive("inventory", tables.UNCERTAINTY, year)
