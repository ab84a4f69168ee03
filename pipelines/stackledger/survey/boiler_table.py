"""Surveys as the statistics forms have them (基102, G103-1): fuels side by side, and more."""

import polars as pl
from polars import col

from stackledger.reading import headers
from stackledger.reading.batches import Batch
from stackledger.reading.cells import is_blank, named
from stackledger.reading.source import Layout
from stackledger.schema.inputs import MAIN_POLLUTANTS
from stackledger.standards import reference
from stackledger.survey.header import BOILER_TABLE, OF_EACH_FUEL

_NOTHING = pl.lit(None, pl.String)
_QUALITIES = ("ash_pct", "sulfur_pct", "sulfur_mg_m3", "volatile_pct")


def reshape(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """A row for each fuel, with the survey's own columns."""
    cells = _one_fuel_a_row(cells)

    def cell(name: str) -> pl.Expr:
        return pl.when(~is_blank(col(name))).then(name) if name in cells.columns else _NOTHING

    changed = {}
    if layout.has("serial", "boiler_kind") and layout.form == BOILER_TABLE:
        changed["unit_id"] = cell("unit_id").fill_null(cell("serial"))
    if layout.has("boiler_kind"):
        # 室燃炉 says nothing of a gas boiler or a turbine that its kind does not.
        boilers = reference.value_names("boiler")
        firing, kind = named(cell("boiler"), boilers), named(cell("boiler_kind"), boilers)
        changed["boiler"] = pl.coalesce(firing, kind, cell("boiler"))
    if source_type := "power" if layout.form == BOILER_TABLE else layout.sheet_says:
        changed["source_type"] = cell("source_type").fill_null(pl.lit(source_type))

    fuel = named(cell("fuel"), reference.value_names("fuel"))
    fuels = reference.table("common/fuels")
    by_volume = fuel.is_in(fuels.filter(base_unit="m3")["fuel"].implode()).fill_null(False)
    if "fuel_unit" in cells.columns:
        unit = _unit(cells["fuel_unit"], by_volume, ("mass", "volume"))
        changed["fuel_unit"] = unit.fill_null(cell("fuel_unit"))
    if "sulfur" in cells.columns:
        unit = pl.when(by_volume).then(pl.lit("mg/m3")).otherwise(pl.lit("%"))
        if "sulfur_unit" in cells.columns:
            written = _unit(cells["sulfur_unit"], by_volume, ("share", "concentration"))
            unit = pl.when(cell("sulfur_unit").is_null()).then(unit).otherwise(written)
        for name, its_unit in (("sulfur_pct", "%"), ("sulfur_mg_m3", "mg/m3")):
            changed[name] = cell(name).fill_null(pl.when(unit == its_unit).then("sulfur"))
        unclear = cell("sulfur").is_not_null() & ~unit.is_in(["%", "mg/m3"]).fill_null(False)
        changed["fault#sulfur_unit"] = pl.when(unclear).then(pl.lit("not % or mg/m3"))
    return cells.with_columns(**changed).drop("sulfur", "serial", strict=False)


def _unit(cells: pl.Series, by_volume: pl.Expr, quantities: tuple[str, str]) -> pl.Expr:
    """The unit that a cell spells. Of two, the first quantity is for solids."""

    def of(quantity: str) -> pl.Expr:
        names = {}
        for text in cells.drop_nulls().unique():
            units = headers.units_in(reference.fold(text))
            fitting = [unit for unit in units if unit.quantity == quantity or len(units) == 1]
            names[text] = fitting[0].name.removesuffix("/a") if fitting else None
        return col(cells.name).replace_strict(names, default=None, return_dtype=pl.String)

    return pl.when(by_volume).then(of(quantities[1])).otherwise(of(quantities[0]))


def _one_fuel_a_row(cells: pl.DataFrame) -> pl.DataFrame:
    """What the plant reports for the unit stays with the first fuel, so that it counts once."""
    numbers = [
        number for number in "23" if any(name.endswith(f"#{number}") for name in cells.columns)
    ]
    if not numbers:
        return cells
    absent = [name for name in OF_EACH_FUEL if name not in cells.columns]
    cells = cells.with_columns(_NOTHING.alias(name) for name in absent)
    reported = [f"{name}_reported_t" for name in MAIN_POLLUTANTS]
    parts = [cells]
    for number in numbers:
        others = cells.with_columns(
            *(
                (
                    col(f"{name}#{number}") if f"{name}#{number}" in cells.columns else _NOTHING
                ).alias(name)
                for name in OF_EACH_FUEL
            ),
            *(_NOTHING.alias(name) for name in reported if name in cells.columns),
        )
        amount = col("fuel_amount").str.strip_chars()
        no_amount = is_blank(amount) | amount.str.contains(r"^0+([.,]0*)?$")
        no_fuel = is_blank(col("fuel")) | col("fuel").str.strip_chars().is_in(["无", "0"])
        parts.append(others.filter(~(no_fuel & no_amount)))
    return pl.concat(parts).sort("at", maintain_order=True)


def join_angles(batch: Batch) -> None:
    """Degrees, minutes and seconds in three columns."""
    for angle in ("longitude", "latitude"):
        parts = {f"{angle}_minutes": 60, f"{angle}_seconds": 3600}
        arc = [
            col(name).fill_null(0) / per
            for name, per in parts.items()
            if name in batch.rows.columns
        ]
        if arc:
            sign = pl.when(col(angle) < 0).then(-1).otherwise(1)
            lost = (
                col("at").is_in(batch.blanked[n]["at"].implode())
                for n in parts
                if n in batch.blanked
            )
            whole = pl.when(~pl.any_horizontal(False, *lost)).then(angle)
            batch.rows = batch.rows.with_columns(whole + sign * pl.sum_horizontal(arc))


def blend(batch: Batch) -> None:
    """Two coals in one row that no rank tells apart are one fuel, of their mean quality."""
    if not batch.rows["at"].is_duplicated().any():
        return
    rank = col("coal_rank")
    apart = rank.is_not_null().all().over("at", "fuel")
    rows = batch.rows.with_columns(told_by=pl.when(apart).then(rank))
    same, amount = ("at", "fuel", "told_by"), col("fuel_amount")
    mixed = pl.len().over(same) > 1

    def whole(value: pl.Expr) -> pl.Expr:
        return pl.when(value.is_not_null().all()).then(value.sum()).over(same)

    def mean(name: str) -> pl.Expr:
        weighted = pl.when(amount == 0).then(0.0).otherwise(amount * col(name))
        return (whole(weighted) / whole(amount)).fill_nan(None)

    rows = rows.with_columns(
        *(pl.when(mixed).then(mean(name)).otherwise(name).alias(name) for name in _QUALITIES),
        fuel_amount=pl.when(mixed).then(whole(amount)).otherwise(amount),
        coal_rank=pl.when(mixed).then("told_by").otherwise(rank),
        is_mixed=mixed,
        is_first=pl.struct(same).is_first_distinct(),
    )
    batch.rows = rows
    batch.remark(col("is_mixed"), "a row that has one fuel twice is read as their blend")
    batch.cells, batch.rows = batch.cells.filter(rows["is_first"]), rows.filter("is_first")
