"""Monitor files of every form, streamed to typed rows one bounded batch at a time."""

import re
from collections.abc import Iterator, Sequence

import polars as pl
from polars import col

from stackledger.ingest import daily_report, hj212, long_form, marks, smoke, times, vietnam
from stackledger.ingest.batches import Batch, batches
from stackledger.ingest.directory import Directory
from stackledger.ingest.source import Layout, Source
from stackledger.schema import spellings
from stackledger.schema.inputs import FIRST_YEAR, HOURS, LAST_YEAR
from stackledger.schema.model import Column
from stackledger.schema.other_columns import every_column
from stackledger.settings import Settings

# What a staged row may say of its period, besides its readings. `grain` is 1 for an hour, 2 for
# minutes and 3 for an instant; with none, it is for the spacing of the stack's rows to show.
OF_THE_PERIOD = pl.Schema(
    {
        "grain": pl.Int8,
        "minutes": pl.Float64,
        "kg_is_rate": pl.Boolean,
        "flow_is_volume": pl.Boolean,
    }
)
_IN_THE_YEARS = col("year").is_between(FIRST_YEAR, LAST_YEAR)
_READING = re.compile(r"(.+?)(?:_corrected_mg_m3|_mg_m3|_ppm|_kg)")


def needs_directory(layout: Layout) -> bool:
    return layout.form != "SMOKE" and not (
        layout.has("enterprise_id")
        and layout.has("stack_id")
        and not layout.has("enterprise_name", "monitor_id", "source_name", "source_code")
    )


def read_hours(
    sources: Sequence[Source], settings: Settings, directory: Directory
) -> Iterator[Batch]:
    """The sources have one layout."""
    form = sources[0].layout.form
    if form == "HJ 212":
        found = hj212.read(sources, settings, directory)
    elif form == "SMOKE":
        found = smoke.read(sources, settings)
    else:
        found = _of_tables(sources, settings, directory)
    for batch in found:
        time = batch.rows["time"]
        first, last = pl.Series([time.min(), time.max()], dtype=time.dtype).dt.year()
        is_one_year = first == last and not time.has_nulls()
        year = pl.lit(first) if is_one_year else col("time").dt.year()
        batch.rows = batch.rows.with_columns(year=year.cast(pl.Int64))
        written_in = "date" if form == "SMOKE" else "time"
        batch.refuse(~_IN_THE_YEARS, written_in, f"not in the years {FIRST_YEAR} to {LAST_YEAR}")
        yield batch


def _of_tables(
    sources: Sequence[Source], settings: Settings, directory: Directory
) -> Iterator[Batch]:
    layout = sources[0].layout
    statuses = {
        each.name: Column(each.name, "id", "") for each in layout.fields if "#" in each.name
    }
    columns = every_column("hours") | statuses
    required = ("time",) if needs_directory(layout) else HOURS.key
    reshape = {"daily report": daily_report.reshape, "Vietnam": vietnam.reshape}.get(
        layout.form, _with_time
    )
    for batch in batches(sources, columns, required, settings, reshape):
        directory.identify(batch)
        if layout.form in ("long form", "Vietnam"):
            long_form.spread(batch, layout, settings)
        else:
            _apply_statuses(batch, settings)
        _describe_periods(batch, layout)
        if layout.has("operating_time"):
            mark = col("flag") if layout.has("flag") else pl.lit(None, pl.String)
            idle = pl.when(col("operating_time") == 0).then(pl.lit("stopped"))
            batch.rows = batch.rows.with_columns(flag=idle.otherwise(mark))
        yield batch


def _with_time(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    clock = next((name for name in ("time", "hour") if layout.has(name)), None)
    if layout.has("date") and clock:
        pairs = cells.select("date", clock=clock).unique()
        pairs = pairs.with_columns(
            joined=times.joined(col("date"), col("clock"), layout.date_order)
        )
        cells = cells.join(
            pairs,
            left_on=["date", clock],
            right_on=["date", "clock"],
            how="left",
            maintain_order="left",
        )
        cells = cells.with_columns(time=col("joined").fill_null(col(clock)))
    elif layout.has("date"):
        cells = cells.with_columns(time="date")
    return cells.drop("date", "hour", strict=False)


def _apply_statuses(batch: Batch, settings: Settings) -> None:
    """A status is for the value before it. Of several for one pollutant, the worst counts."""
    for status in [name for name in batch.rows.columns if name.startswith("status#")]:
        name, rows = status.removeprefix("status#"), batch.rows
        means = marks.meaning(rows[status], settings)
        reading = _READING.fullmatch(name)
        if reading or name == "flag":
            flag = f"{reading[1]}_flag" if reading else name
            rows = rows if flag in rows.columns else rows.with_columns(col(status).alias(flag))
            # A fault in the corrected figure, as from the oxygen probe, spoils no mass.
            counts = means == "stopped" if "_corrected" in name else means != "valid"
            before = marks.meaning(rows[flag], settings)
            worse = counts.fill_null(False) & before.ne_missing("stopped")
            changed = pl.when(worse).then(status).otherwise(flag).alias(flag)
            unsound = pl.when(means.ne_missing("invalid")).then(name).alias(name)
            batch.rows = rows.with_columns(changed, *([unsound] if "_corrected" in name else []))
        else:
            batch.rows = rows.with_columns(
                pl.when(means.ne_missing("invalid")).then(name).alias(name)
            )


def _describe_periods(batch: Batch, layout: Layout) -> None:
    """Note what the units say of a row's period, and refuse a flow that is impossible."""
    rows = batch.rows
    for field in layout.fields:
        unit = spellings.unit(field.unit)
        quantity = unit.quantity if unit else ""
        if quantity == "mass rate" or (not unit and field.header.endswith(("速率", "排放率"))):
            rows = rows.with_columns(kg_is_rate=True)
        if field.name == "flow_nm3_h" and (
            quantity == "volume" or (not unit and "排放量" in field.header)
        ):
            rows = rows.with_columns(flow_is_volume=True)
        if field.name == "pressure_kpa" and not unit and field.rank > 0:
            rows = rows.with_columns(hj212.in_kpa(col("pressure_kpa")))
    if layout.form == "Vietnam":
        rows = rows.with_columns(grain=pl.lit(2, pl.Int8), minutes=5.0)
    batch.rows = rows
    is_converted = any(each.name == "flow_nm3_h" and each.scale > 1 for each in layout.fields)
    if "flow_nm3_h" in rows.columns and (is_converted or layout.form in ("long form", "Vietnam")):
        highest = hj212.highest_possible("flow_nm3_h")
        column = "flow_nm3_h" if is_converted else "value"
        batch.refuse(
            col("flow_nm3_h") > highest, column, "is more than any stack's flow: is its unit right?"
        )


def placed_rows(batch: Batch, layout: Layout) -> pl.DataFrame:
    """The rows whose stack and time are known.

    A rejected row stays, with no values: its hour is invalid, and must not pass for one that the
    export left out because the plant was stopped.
    """
    rows = batch.rows.with_columns(rejected=batch.refused)
    if rows["rejected"].any():
        rows = rows.filter(pl.all_horizontal(col(HOURS.key).is_not_null()), _IN_THE_YEARS)
    values = [name for name in HOURS.names if name in rows.columns and name not in HOURS.key]
    has_flags = "flag" in values and layout.form not in ("long form", "Vietnam", "HJ 212")
    of_period = [name for name in OF_THE_PERIOD if name in rows.columns]
    rows = rows.select(
        *HOURS.key, *values, *of_period, "year", "file", "row", "rejected", has_flags=has_flags
    )
    if values and rows["rejected"].any():
        rows = rows.with_columns(pl.when(~col("rejected")).then(col(values)).name.keep())
    return rows
