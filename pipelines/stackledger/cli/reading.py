"""The commands that read a release."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import stackledger
from stackledger.cli.display import saying_warnings, showing_progress
from stackledger.cli.options import (
    CsvOption,
    Format,
    FormatOption,
    ReleaseOption,
    WarehouseOption,
)
from stackledger.warehouse.layout import DEFAULT_WAREHOUSE, Warehouse


class ExportFormat(StrEnum):
    xlsx = "xlsx"
    netcdf = "netcdf"
    ff10 = "ff10"


class Language(StrEnum):
    en = "en"
    zh = "zh"


def sql(
    query: Annotated[
        str | None,
        typer.Argument(
            help="SQL, a .sql file, or a query's name. With none, the names are listed."
        ),
    ] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    release: ReleaseOption = None,
    output_format: FormatOption = Format.table,
    file: CsvOption = None,
) -> None:
    """Query the current release, read-only."""
    from stackledger.cli import output
    from stackledger.warehouse import access, history

    if query is None:
        output.write([access.catalogue()], output_format)
        return
    source = history.chosen(Warehouse(warehouse), release)
    output.write(access.select(source, access.query_text(query)), output_format, file)


def explain(
    enterprise: Annotated[str, typer.Argument(metavar="ENTERPRISE_ID", help="Or its name.")],
    year: Annotated[int | None, typer.Option(help="Only this year.")] = None,
    pollutant: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this pollutant.")
    ] = None,
    unit_id: Annotated[str | None, typer.Option(help="Only this unit.")] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    release: ReleaseOption = None,
) -> None:
    """Show each of an enterprise's figures as arithmetic, from input row to result."""
    print(
        stackledger.explain(
            enterprise,
            warehouse,
            year=year,
            pollutant=pollutant or (),
            unit_id=unit_id,
            release=release,
        ),
        end="",
    )


def review(
    file: Annotated[Path, typer.Option("--output", "-o", help="The workbook to write.")] = Path(
        "review.xlsx"
    ),
    year: Annotated[int | None, typer.Option(help="Only this year's doubts.")] = None,
    language: Annotated[Language, typer.Option(help="Of the evidence and advice.")] = Language.en,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    release: ReleaseOption = None,
) -> None:
    """Write the open doubts as a workbook, each with a decision to approve."""
    count = stackledger.review(file, warehouse, year=year, language=language.value, release=release)
    print(f"Wrote {file}, with {count:,} open doubt{'s' * (count != 1)}.")
    if count:
        print("Approve the rows that you agree with, save it in the input folder, and run again.")


def export(
    file: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")],
    file_format: Annotated[
        ExportFormat | None, typer.Option("--format", help="Needed unless it ends in .xlsx or .nc.")
    ] = None,
    year: Annotated[int | None, typer.Option(help="Needed if the release has several.")] = None,
    language: Annotated[Language, typer.Option(help="Of a workbook's headers.")] = Language.en,
    resolution: Annotated[float, typer.Option(help="Of a grid's cells, in degrees.")] = 0.25,
    extent: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="A grid's edges. By default, all sources.")
    ] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    release: ReleaseOption = None,
) -> None:
    """Write a year as a workbook, a NetCDF grid or a SMOKE FF10 file."""
    edges = _edges(extent) if extent else None
    with saying_warnings(stackledger.ExportWarning), showing_progress():
        stackledger.export(
            file,
            warehouse,
            format=file_format.value if file_format else None,
            year=year,
            language=language.value,
            resolution=resolution,
            extent=edges,
            release=release,
        )
    print(f"Wrote {file}")


def _edges(extent: str) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, extent.split(","))
    except ValueError:
        raise typer.BadParameter("write it as 73,18,135,54", param_hint="--extent") from None
    return west, south, east, north
