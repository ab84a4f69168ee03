"""The Python interface. The commands of the same names call these functions."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from stackledger.accounting.survey import estimate
from stackledger.errors import InputWarning, WarehouseError
from stackledger.ingest.alone import read_alone
from stackledger.settings import load_settings
from stackledger.warehouse import access, findings
from stackledger.warehouse.layout import DEFAULT_WAREHOUSE, Warehouse

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class RunResult:
    """The release's folder, and the national totals, files and checks of the years built.

    If `unchanged`, the release is the one that was current already.
    """

    release: Path
    years: list[int]
    totals: pl.DataFrame
    files: pl.DataFrame
    checks: pl.DataFrame
    unchanged: bool = False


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
    province: str | Sequence[str] = (),
    cluster: str | None = None,
    **settings: Any,
) -> RunResult:
    """Build, check and publish every year in the survey, or only `year`.

    With `province`, the others keep their published figures. `cluster` is a Dask scheduler's
    address. `settings` are the keys of stackledger.toml, and win over it. Raises a
    `StackledgerError`; the current release then stays as it was.
    """
    from stackledger.orchestration.request import Request
    from stackledger.quality.process import validator

    store = Warehouse(Path(warehouse))
    provinces = [province] if isinstance(province, str) else list(province)
    try:
        if not store.pointer.exists():
            validator()
        request = Request.of(Path(input_dir), store, settings, provinces, cluster)
        # A draft is another run's, or a dead one's. Either way this run must take its turn.
        years = [] if store.draft.exists() else request.years_done(store.current(), year)
        if unchanged := bool(years):
            findings.clear(store)
        else:
            validator()
            from stackledger.orchestration import runner

            before = store.current()
            years = runner.run(request, year)
            unchanged = store.current() == before
    except (OSError, duckdb.IOException, pl.exceptions.ComputeError) as error:
        if isinstance(error, pl.exceptions.ComputeError) and "os error" not in str(error):
            raise
        raise WarehouseError(f"nothing was published to {store.path}: {error}") from error
    release = access.current_release(store)
    of_this_run = pl.col("year").is_null() | pl.col("year").is_in(years)

    def read(sql: str) -> pl.DataFrame:
        return pl.concat(access.select(release, access.query_text(sql)))

    return RunResult(
        release.path,
        years,
        totals=read("national_totals").filter(of_this_run),
        files=read("FROM files"),
        checks=read("FROM checks").filter(of_this_run),
        unchanged=unchanged,
    )


def connect(warehouse: PathLike = DEFAULT_WAREHOUSE) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the current release. It stays on it, and blocks no run."""
    return access.connect(access.current_release(Warehouse(Path(warehouse))))
