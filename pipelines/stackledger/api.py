"""The Python interface. The commands of the same names call these functions."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from stackledger.accounting.survey import estimate
from stackledger.book import Book
from stackledger.errors import InputError, InputWarning, WarehouseError
from stackledger.ingest import own_coefficients
from stackledger.ingest.discover import recognise
from stackledger.ingest.registers import worded
from stackledger.ingest.source import Source
from stackledger.ingest.survey import read_survey
from stackledger.schema.inputs import SURVEY
from stackledger.settings import load_settings
from stackledger.warehouse import access
from stackledger.warehouse.layout import DEFAULT_WAREHOUSE, Warehouse

PathLike = str | os.PathLike[str]
_REJECTS_SHOWN = 20


@dataclass(frozen=True)
class RunResult:
    """The new release's folder, and the national totals, files and checks of the years built."""

    release: Path
    years: list[int]
    totals: pl.DataFrame
    files: pl.DataFrame
    checks: pl.DataFrame


def account(
    file: PathLike, *, strict: bool | None = None, country: str | None = None
) -> pl.DataFrame:
    """The `estimates` of one survey file, in a fixed order. Nothing is written.

    The stackledger.toml, factors and overrides beside the file apply. Rows and columns that are
    not used are reported as `InputWarning`s; a file with no usable row raises `InputError`.
    """
    path = Path(file)
    source = recognise(path, str(path))
    if not isinstance(source, Source) or source.table is not SURVEY:
        why = (
            f"its header is that of {source.table.name}"
            if isinstance(source, Source)
            else source.why
        )
        raise InputError(
            f"{path}: not a survey ({why}). A survey's header has {', '.join(SURVEY.required)}"
        )
    settings = load_settings(path.parent, strict=strict, country=country)
    survey = read_survey([source], settings)

    problems = [worded(reject) for reject in survey.rejects.head(_REJECTS_SHOWN).to_dicts()]
    if survey.rows.is_empty():
        raise InputError("\n  ".join([f"{path}: the survey has no usable row", *problems[:3]]))
    if problems:
        read = survey.read.total()
        problems.append(f"{path}: {survey.rejects.height:,} of {read:,} rows were rejected")
    if repeated := survey.repeated.total():
        problems.append(f"{path}: {repeated:,} repeated rows count once")
    if source.ignored_columns:
        problems.append(f"{path}: columns ignored: {', '.join(source.ignored_columns)}")
    for problem in problems:
        warnings.warn(problem, InputWarning, stacklevel=2)
    factors, overrides = own_coefficients.read_all(own_coefficients.beside(path))
    return estimate(survey.rows, Book(factors.rows, overrides.rows), settings)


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
