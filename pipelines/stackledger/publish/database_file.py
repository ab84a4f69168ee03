"""A release's DuckDB file."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from stackledger.schema import dictionary, tables
from stackledger.schema.inputs import AIR_POLLUTANTS
from stackledger.schema.model import Table
from stackledger.standards.coefficients import Coefficients
from stackledger.support import database
from stackledger.warehouse import access
from stackledger.warehouse.layout import Release

_TYPES = {"number": "DOUBLE", "integer": "BIGINT", "time": "TIMESTAMP"}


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


@contextmanager
def written(release: Release, every: dict[str, Table]) -> Iterator[duckdb.DuckDBPyConnection]:
    """Real tables, so that the file works alone in any client; only the hours stay in Parquet."""
    # Small blocks, as most of the tables are small and each column takes one at least.
    with database.connect(release.database, default_block_size="16384") as connection:
        access.locate_hours(connection, release)
        blank = ", ".join(
            f'NULL::{_TYPES.get(column.kind, "VARCHAR")} AS "{column.name}"'
            for column in every["cems_hours"].columns
        )
        statements = [database.sql("release/cems_hours").replace("$columns", blank)]
        for name, table in every.items():
            is_view = name == "cems_hours"
            if not is_view:
                statements.append(
                    f"CREATE TABLE {name} AS FROM {database.read_parquet([release.table(name)])}"
                )
            statements += _comments(table, "VIEW" if is_view else "TABLE")
        connection.execute(";\n".join(["BEGIN", *statements, "COMMIT", "CHECKPOINT"]))
        yield connection


def _comments(table: Table, kind: str) -> Iterator[str]:
    yield f"COMMENT ON {kind} {table.name} IS {_text(f'One row is {table.row}')}"
    for column in table.columns:
        meaning = column.meaning + f" ({column.unit})" * bool(column.unit)
        yield f'COMMENT ON COLUMN {table.name}."{column.name}" IS {_text(meaning)}'


def _text(words: str) -> str:
    return "'" + words.replace("'", "''") + "'"
