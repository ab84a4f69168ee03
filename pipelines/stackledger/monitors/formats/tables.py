"""Monitor tables with a header: wide, or in the long form."""

import re
from collections.abc import Iterator, Sequence

import polars as pl
from polars import col

from stackledger.monitors import marks, points, ranges
from stackledger.monitors.formats import long_form
from stackledger.reading import times
from stackledger.reading.batches import Batch, Reshape, batches
from stackledger.reading.source import Layout, Source
from stackledger.schema import spellings
from stackledger.schema.inputs import HOURS
from stackledger.schema.model import Column
from stackledger.schema.other_columns import every_column
from stackledger.settings import Settings

_READING = re.compile(r"(.+?)(?:_corrected_mg_m3|_mg_m3|_ppm|_kg)")


def names_its_stacks(layout: Layout) -> bool:
    """Whether each row has both identifiers, so that nothing need be looked up for it."""
    has_both = layout.has("enterprise_id") and layout.has("stack_id")
    return has_both and not layout.has(
        "enterprise_name", "monitor_id", "source_name", "source_code"
    )


def read(
    sources: Sequence[Source],
    settings: Settings,
    loggers: pl.DataFrame,
    reshape: Reshape | None = None,
) -> Iterator[Batch]:
    """A format whose cells need work before they are typed gives its own `reshape`."""
    layout = sources[0].layout
    statuses = {
        each.name: Column(each.name, "id", "") for each in layout.fields if "#" in each.name
    }
    columns = every_column("hours") | statuses
    required = HOURS.key if names_its_stacks(layout) else ("time",)
    for batch in batches(sources, columns, required, settings, reshape or _with_time):
        points.name(batch)
        if layout.has("pollutant"):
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
            rows = rows.with_columns(ranges.in_kpa(col("pressure_kpa")))
    batch.rows = rows
    is_converted = any(each.name == "flow_nm3_h" and each.scale > 1 for each in layout.fields)
    if "flow_nm3_h" in rows.columns and (is_converted or layout.has("pollutant")):
        highest = ranges.highest_possible("flow_nm3_h")
        column = "flow_nm3_h" if is_converted else "value"
        batch.refuse(
            col("flow_nm3_h") > highest, column, "is more than any stack's flow: is its unit right?"
        )
