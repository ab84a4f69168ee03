"""The Python interface. The commands of the same names call these functions."""

import os
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import duckdb
import polars as pl

from stackledger.errors import ExportWarning, InputError, InputWarning
from stackledger.inputs.single_survey import read_alone
from stackledger.orchestration.request import Request
from stackledger.orchestration.start import RunResult as RunResult
from stackledger.orchestration.start import start
from stackledger.schema import tables
from stackledger.sectors.estimates import in_parts
from stackledger.settings import load_settings
from stackledger.warehouse import access, findings, history
from stackledger.warehouse.layout import DEFAULT_WAREHOUSE, Release, Warehouse
from stackledger.warehouse.user_files import write_whole

PathLike = str | os.PathLike[str]
_BY_SUFFIX = {".xlsx": "xlsx", ".nc": "netcdf"}


def account(
    file: PathLike, *, strict: bool | None = None, country: str | None = None, **options: Any
) -> pl.DataFrame:
    """The `estimates` of one survey file, in a fixed order. Nothing is written.

    The stackledger.toml, factors, overrides and table of controls beside the file apply. Rows and
    columns that are not used are `InputWarning`s; a file with no usable row raises `InputError`.
    """
    return pl.concat(
        account_in_parts(file, strict=strict, country=country, **options), rechunk=False
    )


def account_in_parts(file: PathLike, **options: Any) -> Iterator[pl.DataFrame]:
    """As `account`, some units at a time: a million rows' estimates would fill a laptop."""
    path = Path(file)
    settings = load_settings(path.parent, **options)
    survey, coefficients, problems = read_alone(path, settings)
    for problem in problems:
        warnings.warn(problem, InputWarning, stacklevel=3)
    return in_parts(survey, coefficients, settings)


def run(
    input_dir: PathLike,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    *,
    year: int | None = None,
    province: str | int | Sequence[str] = (),
    cluster: str | None = None,
    drop_years: Sequence[int] = (),
    **settings: Any,
) -> RunResult:
    """Build, check and publish every year in the survey, or only `year`.

    The warehouse's other years stay, but for `drop_years`. With `province`, so do the other
    provinces. `cluster` is a Dask scheduler's address. `settings` are the keys of stackledger.toml,
    and win over it. Raises a `StackledgerError`; the current release then stays as it was.
    """
    provinces = [str(province)] if isinstance(province, str | int) else list(map(str, province))
    store = Warehouse(Path(warehouse))
    return start(
        partial(Request.of, Path(input_dir), store, settings, provinces, cluster, drop_years),
        store,
        year,
    )


def connect(
    warehouse: PathLike = DEFAULT_WAREHOUSE, *, release: str | int | None = None
) -> duckdb.DuckDBPyConnection:
    """A read-only connection to a release, by default the current one. It blocks no run."""
    return access.connect(_release(warehouse, release))


def explain(
    enterprise: str,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    *,
    year: int | None = None,
    pollutant: str | Sequence[str] = (),
    unit_id: str | None = None,
    release: str | int | None = None,
) -> str:
    """Each of an enterprise's figures as arithmetic, from input row to result."""
    from stackledger.analysis import explain

    pollutants = [pollutant] if isinstance(pollutant, str) else pollutant
    return explain.explain(_release(warehouse, release), enterprise, year, pollutants, unit_id)


def review(
    file: PathLike,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    *,
    year: int | None = None,
    language: Literal["en", "zh"] = "en",
    release: str | int | None = None,
) -> int:
    """Write the open doubts as a workbook to decide in, and return how many there are.

    They are the current release's, or those of the last run if `max_doubt_pct` held it back.
    """
    from stackledger.analysis import review

    if language not in ("en", "zh") or Path(file).suffix.lower() != ".xlsx":
        raise InputError(f"{file}: give a name that ends in .xlsx; a language is en or zh")
    doubts = None if release else findings.doubts(Warehouse(Path(warehouse)))
    units = tables.UNITS.empty().lazy()
    if doubts is None:
        source = _release(warehouse, release)
        if year:
            access.year_of(source, year)
        doubts, units = (
            access.scan(source, tables.DOUBTS).collect(),
            access.scan(source, tables.UNITS),
        )
    names = units.group_by("year", "enterprise_id").agg(pl.col("enterprise_name").min()).collect()
    return review.write(doubts.filter(year=year) if year else doubts, names, Path(file), language)


def releases(warehouse: PathLike = DEFAULT_WAREHOUSE) -> pl.DataFrame:
    """A row for each release and year in it, oldest first, with its main totals in tonnes."""
    from stackledger.analysis.overview import overview

    return overview(Warehouse(Path(warehouse)))


def diff(
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    before: str | int | None = None,
    after: str | int | None = None,
    *,
    year: int | None = None,
) -> pl.DataFrame:
    """What moved, by nation, province, sector and enterprise, in parts that add up to the change.

    `before` and `after` are two releases, by name or number, or two years of the current one. By
    default they are the current release and the one that it replaced.
    """
    from stackledger.analysis import diff

    names = (None if each is None else str(each) for each in (before, after))
    pairs = diff.sides(Warehouse(Path(warehouse)), next(names), next(names), year)
    return pl.concat(diff.changes(*pair) for pair in pairs)


def rollback(warehouse: PathLike = DEFAULT_WAREHOUSE, release: str | int | None = None) -> Path:
    """Make a release current: by default, the one that the current one replaced."""
    return history.rollback(
        Warehouse(Path(warehouse)), None if release is None else str(release)
    ).path


def prune(warehouse: PathLike = DEFAULT_WAREHOUSE, *, keep: int = 5) -> list[str]:
    """Delete all but the newest releases and the current one. Returns the names deleted."""
    return history.prune(Warehouse(Path(warehouse)), keep)


def export(
    file: PathLike,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    *,
    format: Literal["xlsx", "netcdf", "ff10"] | None = None,
    year: int | None = None,
    language: Literal["en", "zh"] = "en",
    resolution: float = 0.25,
    extent: tuple[float, float, float, float] | None = None,
    release: str | int | None = None,
) -> None:
    """Write one year as a file to hand over. What the file lacks is an `ExportWarning`.

    A name that ends in .xlsx or .nc needs no `format`. `language` is the workbook's. `resolution`
    and `extent` (west, south, east, north) are the grid's, in degrees.
    """
    from stackledger.publish.exports import ff10, netcdf, workbook

    source = _release(warehouse, release)
    year = access.year_of(source, year)
    writers = {
        "xlsx": partial(workbook.write, source, year, language=language),
        "netcdf": partial(
            netcdf.write,
            source,
            year,
            resolution=resolution,
            extent=extent and netcdf.Extent(*extent),
        ),
        "ff10": partial(ff10.write, source, year),
    }
    kind = format or _BY_SUFFIX.get(Path(file).suffix.lower(), "")
    if kind not in writers or language not in ("en", "zh"):
        raise InputError(f"{file}: give a format ({', '.join(writers)}); a language is en or zh")
    for problem in write_whole(Path(file), writers[kind]):
        warnings.warn(problem, ExportWarning, stacklevel=2)


def _release(warehouse: PathLike, name: str | int | None) -> Release:
    return history.chosen(Warehouse(Path(warehouse)), None if name is None else str(name))
