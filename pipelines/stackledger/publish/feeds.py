"""Small tables for dashboards, as CSV and JSON. Their columns are those of sql/feeds/."""

from pathlib import Path

import duckdb
import polars as pl

from stackledger import database
from stackledger.bundled import bundled
from stackledger.spreadsheets import for_spreadsheets


def write(connection: duckdb.DuckDBPyConnection, folder: Path) -> dict[str, pl.DataFrame]:
    folder.mkdir()
    names = sorted(path.stem for path in (bundled("sql") / "feeds").glob("*.sql"))
    feeds = {name: database.frame(connection.sql(database.sql(f"feeds/{name}"))) for name in names}
    for name, rows in feeds.items():
        for_spreadsheets(rows).write_csv(folder / f"{name}.csv", include_bom=True)
        rows.write_json(folder / f"{name}.json")
    return feeds
