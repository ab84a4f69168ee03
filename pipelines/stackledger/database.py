"""Runs the files under sql/ on frames and Parquet files."""

import glob
from collections.abc import Iterable, Mapping
from pathlib import Path

import duckdb
import polars as pl

from stackledger.bundled import bundled

# Downloading an extension would reach for the network.
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


def query(name: str, tables: Mapping[str, pl.DataFrame | list[Path]]) -> pl.DataFrame:
    """The result of sql/`name`.sql, which sees `tables` under their keys."""
    sql = (bundled("sql") / f"{name}.sql").read_text(encoding="utf-8")
    # One thread adds floats in one order, so the same inputs give the same last digit.
    with duckdb.connect(config=OFFLINE | {"threads": 1, "temp_directory": ""}) as connection:
        connection.execute("SET enable_progress_bar = false")
        for table, rows in tables.items():
            if table not in sql:
                continue
            if isinstance(rows, pl.DataFrame):
                connection.register(table, rows.to_arrow())
            else:
                connection.execute(f"CREATE VIEW {table} AS FROM {read_parquet(rows)}")
        result: pl.DataFrame = connection.sql(sql).pl()
    return result


def read_parquet(paths: Iterable[Path]) -> str:
    """SQL that reads exactly these files, whatever characters their folders' names hold."""
    files = ", ".join(literal(glob.escape(path.as_posix())) for path in paths)
    return f"read_parquet([{files}], union_by_name = true, hive_partitioning = false)"


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
