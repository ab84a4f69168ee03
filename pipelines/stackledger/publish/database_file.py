"""A release's DuckDB file."""

from contextlib import AbstractContextManager

import duckdb

from stackledger.schema import dictionary, tables
from stackledger.schema.inputs import AIR_POLLUTANTS
from stackledger.schema.model import Table
from stackledger.standards.coefficients import Coefficients
from stackledger.support import database
from stackledger.warehouse import duckdb_file
from stackledger.warehouse.layout import Release


def described(pollutants: list[str]) -> dict[str, Table]:
    """A release's tables, where its hours have these pollutants."""
    shipped = Coefficients().published()
    references = {
        name: dictionary.of_reference(name, shipped[name].schema)
        for name in dictionary.published_references()
    }
    return dictionary.declared() | {"cems_hours": tables.cems_hours(pollutants)} | references


def monitored_pollutants(release: Release) -> list[str]:
    columns = {
        name for part in release.hours() for name in database.scan_parquet(part).collect_schema()
    }
    return [name for name in AIR_POLLUTANTS if f"{name}_status" in columns]


def written(
    release: Release, every: dict[str, Table]
) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
    return duckdb_file.created(release.database, release, every)
