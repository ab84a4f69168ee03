"""The commands. Each imports what it needs when it runs, which keeps `--help` quick."""

import shlex
import warnings
from enum import StrEnum
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer

import stackledger
from stackledger.cli.display import say, showing_progress
from stackledger.warehouse.layout import DEFAULT_WAREHOUSE, Warehouse


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class GapFill(StrEnum):
    hj75 = "hj75"
    local_mean = "local_mean"
    mean = "mean"


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


WarehouseOption = Annotated[
    Path, typer.Option("--warehouse", "-w", help="The folder that holds the releases.")
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
StrictOption = Annotated[
    bool | None,
    typer.Option("--strict/--no-strict", help="Use only what a standard prints for each case."),
]
CountryOption = Annotated[str | None, typer.Option(help="CN (the default), VN or any other code.")]

ClusterOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, to do the monitor hours.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="HEADER=COLUMN", help="What a header of yours means."),
]
EncodingOption = Annotated[
    str | None, typer.Option(help="The code page of text that is not Unicode or GBK.")
]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"stackledger {version('stackledger')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Enterprise surveys and stack-monitor hours in, checked emission inventories out."""


@app.command()
def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to put inputs/ and warehouse/.")
    ] = Path("demo"),
    stacks: Annotated[int, typer.Option(min=1, help="How many stacks have monitors.")] = 20,
    warehouse: Annotated[
        Path | None, typer.Option("--warehouse", "-w", help="In place of DIR/warehouse.")
    ] = None,
) -> None:
    """Make up a year of inputs and run them."""
    from stackledger.demo import write_inputs

    inputs, warehouse = folder / "inputs", warehouse or folder / DEFAULT_WAREHOUSE
    with showing_progress():
        write_inputs(inputs, stacks)
    print(f"Wrote made-up inputs to {inputs}. No plant or figure in them is real.", flush=True)
    _run(inputs, warehouse)
    print(f'Next: stackledger sql "FROM inventory_province" -w {shlex.quote(warehouse.as_posix())}')


@app.command()
def run(
    input_dir: Annotated[Path, typer.Argument(help="The folder of surveys and monitor files.")],
    year: Annotated[int | None, typer.Option(help="Build only this year.")] = None,
    province: Annotated[
        list[str] | None, typer.Option(help="Build only this province, by code or name.")
    ] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    cluster: ClusterOption = None,
    country: CountryOption = None,
    strict: StrictOption = None,
    gap_fill: Annotated[
        GapFill | None,
        typer.Option(help="How to fill invalid hours. The default is the country's."),
    ] = None,
    max_rejected_pct: Annotated[
        float | None,
        typer.Option(
            min=0, max=100, help="The share of a file's rows that may be bad (default 5)."
        ),
    ] = None,
    utc_offset_hours: Annotated[
        float | None, typer.Option(help="Local time, for times that are written with an offset.")
    ] = None,
    flag: Annotated[
        list[str] | None,
        typer.Option(metavar="MARK=MEANING", help="What a monitor's mark means, as B=stopped."),
    ] = None,
    column: ColumnOption = None,
    encoding: EncodingOption = None,
    date_order: Annotated[
        DateOrder | None, typer.Option(help="Whether 05/01/2023 has the day or the month first.")
    ] = None,
) -> None:
    """Build, check and publish the inventory. Options win over the folder's stackledger.toml."""
    _run(
        input_dir,
        warehouse,
        year=year,
        province=province or (),
        cluster=cluster,
        country=country,
        strict=strict,
        gap_fill=gap_fill and gap_fill.value,
        max_rejected_pct=max_rejected_pct,
        utc_offset_hours=utc_offset_hours,
        flags=_pairs(flag, "--flag", "MARK=MEANING, as B=stopped"),
        columns=_pairs(column, "--column", "HEADER=COLUMN"),
        encoding=encoding,
        date_order=date_order and date_order.value,
    )


def _pairs(given: list[str] | None, option: str, form: str) -> dict[str, str]:
    if any("=" not in pair for pair in given or ()):
        raise typer.BadParameter(f"write it as {form}", param_hint=option)
    return dict(pair.split("=", 1) for pair in given or ())


def _run(input_dir: Path, warehouse: Path, **options: Any) -> None:
    from stackledger.quality.process import validator

    if not Warehouse(warehouse).pointer.exists():
        validator()
    from stackledger.cli.output import summarise

    with showing_progress():
        result = stackledger.run(input_dir, warehouse, **options)
    summarise(result)


@app.command()
def account(
    file: Annotated[Path, typer.Argument(help="A survey file.")],
    strict: StrictOption = None,
    country: CountryOption = None,
    column: ColumnOption = None,
    encoding: EncodingOption = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Print one survey file's estimates, with no warehouse."""
    from stackledger.cli import output

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", stackledger.InputWarning)
        estimates = stackledger.account(
            file,
            strict=strict,
            country=country,
            columns=_pairs(column, "--column", "HEADER=COLUMN"),
            encoding=encoding,
        )
    if output_format is Format.table:
        output.write_table(estimates[:, :"note"].drop("process", "method"))
    else:
        (output.write_csv if output_format is Format.csv else output.write_json)([estimates])
    for warning in caught:
        say("warning", str(warning.message))


@app.command()
def sql(
    query: Annotated[
        str,
        typer.Argument(
            help="SQL, a .sql file, or a named query: national_totals, findings, borrowed."
        ),
    ],
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    output_format: FormatOption = Format.table,
) -> None:
    """Query the current release, read-only."""
    from stackledger.cli import output
    from stackledger.warehouse import access

    write = {
        Format.table: output.write_first_rows,
        Format.csv: output.write_csv,
        Format.json: output.write_json,
    }[output_format]
    write(access.select(access.current_release(Warehouse(warehouse)), access.query_text(query)))


@app.command()
def prune(
    keep: Annotated[int, typer.Option(min=1, help="How many of the newest to keep.")] = 5,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
) -> None:
    """Delete old releases. The current one always stays."""
    from stackledger.warehouse import history

    with showing_progress():
        deleted = history.prune(Warehouse(warehouse), keep)
    print("\n".join(f"Deleted {name}" for name in deleted) or "There is no release to delete.")


@app.command()
def template(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the workbooks.")],
) -> None:
    """Write blank input workbooks, with Chinese and English headers and the valid values."""
    from stackledger.publish.template import write_templates

    for path in write_templates(folder):
        print(path)
    say("note", f"fill them in, then: stackledger run {shlex.quote(str(folder))}")


@app.command()
def ui(
    input_dir: Annotated[
        Path | None, typer.Argument(help="The folder that runs started in the UI read.")
    ] = None,
    warehouse: WarehouseOption = DEFAULT_WAREHOUSE,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 3000,
    watch: Annotated[
        bool, typer.Option("--watch", help="Run when new files have arrived.")
    ] = False,
    settle_seconds: Annotated[
        float, typer.Option(min=0, help="How long the folder must be still, for --watch.")
    ] = 120,
    schedule: Annotated[
        str | None, typer.Option(metavar="CRON", help='Run at these times, as "0 2 * * *".')
    ] = None,
    timezone: Annotated[str, typer.Option(help="The schedule's, as Asia/Shanghai.")] = "UTC",
    cluster: ClusterOption = None,
) -> None:
    """Open Dagster's UI and daemon, for this machine only."""
    from stackledger.orchestration.ui import serve

    if (watch or schedule) and not input_dir:
        raise typer.BadParameter("--watch and --schedule need one", param_hint="INPUT_DIR")
    options = {"schedule": schedule, "timezone": timezone, "cluster": cluster}
    say("note", f"Dagster's UI will be at http://127.0.0.1:{port}; press Ctrl+C to stop it")
    raise typer.Exit(
        serve(
            input_dir,
            Warehouse(warehouse),
            port,
            settle_seconds=settle_seconds if watch else None,
            **options,
        )
    )
