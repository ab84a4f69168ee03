"""The Python interface. The commands of the same names call these functions."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from stackledger.accounting.survey import estimate
from stackledger.errors import InputWarning, WarehouseError
from stackledger.ingest.alone import read_alone
from stackledger.settings import load_settings
from stackledger.warehouse import access
from stackledger.warehouse.layout import DEFAULT_WAREHOUSE, Warehouse

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class RunResult:
    """The new release's folder, and the national totals, files and checks of the years built."""

    release: Path
    years: list[int]
    totals: pl.DataFrame
    files: pl.DataFrame
    checks: pl.DataFrame


def account(
    file: PathLike, *, strict: bool | None = None, country: str | None = None, **options: Any
) -> pl.DataFrame:
    """The `estimates` of one survey file, in a fixed order. Nothing is written.

    The stackledger.toml, factors, overrides and table of controls beside the file apply. Rows and
    columns that are not used are `InputWarning`s; a file with no usable row raises `InputError`.
    """
    path = Path(file)
    settings = load_settings(path.parent, strict=strict, country=country, **options)
    survey, book, problems = read_alone(path, settings)
    for problem in problems:
        warnings.warn(problem, InputWarning, stacklevel=2)
    return estimate(survey, book, settings)


def run(
    input_dir: PathLike,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    *,
    year: int | None = None,
    **settings: Any,
) -> RunResult:
    """Build, check and publish every year in the survey, or only `year`.

    `settings` are the keys of stackledger.toml, and win over it. Raises `InputError`,
    `ChecksFailed` or `WarehouseError`; the current release then stays as it was.
    """
    from stackledger.orchestration import runner

    store = Warehouse(Path(warehouse))
    try:
        release = runner.run(Path(input_dir), store, year, settings)
    except (OSError, duckdb.IOException) as error:
        raise WarehouseError(f"nothing was published to {store.path}: {error}") from error
    history = release.provenance()["years"]
    years = [int(each) for each, made in history.items() if made["release"] == release.path.name]
    of_this_run = pl.col("year").is_null() | pl.col("year").is_in(years)

    def read(sql: str) -> pl.DataFrame:
        return pl.concat(access.select(release, access.query_text(sql)))

    return RunResult(
        release.path,
        years,
        totals=read("national_totals").filter(of_this_run),
        files=read("FROM files"),
        checks=read("FROM checks").filter(of_this_run),
    )


def connect(warehouse: PathLike = DEFAULT_WAREHOUSE) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the current release. It stays on it, and blocks no run."""
    return access.connect(access.current_release(Warehouse(Path(warehouse))))
