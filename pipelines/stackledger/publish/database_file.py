"""The tables of a release that is being made, as its database will have them."""

from pathlib import Path

import duckdb

from stackledger.schema import dictionary, tables
from stackledger.schema.inputs import AIR_POLLUTANTS
from stackledger.schema.model import Table
from stackledger.standards.coefficients import Coefficients
from stackledger.support import database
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


def views(release: Release, every: dict[str, Table], spill: Path) -> duckdb.DuckDBPyConnection:
    """A connection that sees its tables, but for the hours. What will not fit goes to `spill`."""
    connection = database.connect(
        read_only=False,
        temp_directory=str(spill),
        memory_limit="1GB",
        enable_external_file_cache="false",
        **database.threads_for(release.path.glob("*.parquet")),
    )
    statements = (
        f"CREATE VIEW {name} AS FROM {database.read_parquet([release.table(name)])}"
        for name in every
        if name != "cems_hours"
    )
    connection.execute(";\n".join(statements))
    return connection
