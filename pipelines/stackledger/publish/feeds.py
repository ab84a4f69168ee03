"""Writes each feed as CSV and as JSON."""

from pathlib import Path

import duckdb
import polars as pl

from stackledger import database
from stackledger.schema.feeds import FEEDS
from stackledger.spreadsheets import for_spreadsheets


def write(connection: duckdb.DuckDBPyConnection, folder: Path) -> dict[str, pl.DataFrame]:
    folder.mkdir()
    feeds = {}
    for name, table in FEEDS.items():
        result = database.frame(connection.sql(database.sql(f"feeds/{name}")))
        feeds[name] = rows = result.select(table.names).cast(table.schema)
        for_spreadsheets(rows).write_csv(folder / f"{name}.csv", include_bom=True)
        rows.write_json(folder / f"{name}.json")
    return feeds
