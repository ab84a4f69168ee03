"""Factor and balance rows tell of their unit's fuel again, and may share a slip or have their own.

For each fuel, the rows of the unit's own type come first, then a balance's, then a factor's.
"""

from collections.abc import Iterator

import polars as pl
from polars import col

from stackledger.inventory.doubts.slip import UNIT, Slip, number
from stackledger.sectors import fuel_use
from stackledger.standards import reference

# The cells in which a row may give the amount of a fuel, and the fuel's unit for each.
CELLS = {"fuel_amount": None, "activity_t": "t", "activity_m3": "m3"}
_FUEL = (*UNIT, "told_fuel", "told_unit")
# The one fuel of a unit stands in the rows that name none.
_ONLY_FUEL = pl.when(col("fuel").drop_nulls().n_unique() == 1).then(
    col("fuel").drop_nulls().first()
)


def marked(survey: pl.DataFrame) -> pl.DataFrame:
    """Adds `is_first` and the fuel's `first_amount`, and for each of `CELLS` whether it repeats
    that amount, as CELL_agrees or CELL_differs. `is_repeat` is either, of `fuel_amount`."""
    amount, first = col("fuel_amount"), col("first_amount")
    rank = pl.when(amount.is_not_null()).then(fuel_use.RANK)
    times = reference.thresholds("doubts/thresholds")["far_apart"]
    marks = {}
    for name, unit in CELLS.items():
        cell = col(name)
        # An activity, or an amount of no named fuel, may be of a product. Its digits tell.
        has_its_digits = pl.any_horizontal(
            (cell * power / first).is_between(0.99, 1.01) for power in (1e-4, 1, 1e4)
        )
        if unit:
            is_of_it = (col("source_type") == "factor") & (col("told_unit") == unit)
            is_of_it &= (cell == amount).fill_null(False) | (has_its_digits & ~col("is_first"))
        else:
            is_of_it = ~col("is_first") & (col("fuel").is_not_null() | has_its_digits)
        is_near = cell.is_between(col("least_amount") / times, first * times)
        marks[f"{name}_agrees"] = (is_of_it & is_near).fill_null(False)
        marks[f"{name}_differs"] = (is_of_it & ~is_near).fill_null(False)
    own = pl.when("is_first").then(amount)
    rows = (
        survey.lazy()
        .with_columns(
            told_fuel=col("fuel").fill_null(_ONLY_FUEL.over(UNIT)),
            told_unit=col("fuel_unit").fill_null("t"),
        )
        .with_columns(is_first=(rank == rank.min().over(_FUEL)).fill_null(False))
        .with_columns(
            first_amount=pl.when(col("is_first").any().over(_FUEL)).then(own.sum().over(_FUEL)),
            least_amount=own.min().over(_FUEL),
        )
        .with_columns(**marks)
        .with_columns(is_repeat=col("fuel_amount_agrees") | col("fuel_amount_differs"))
    )
    return rows.collect()


def following(scale: pl.Expr) -> Iterator[pl.Expr]:
    """The cells that agree with a fuel's first rows, once those are multiplied by `scale`."""
    of_fuel = pl.when(col("is_first") & scale.is_finite()).then(scale).max().over(_FUEL)
    for name in CELLS:
        yield col(name) * pl.when(f"{name}_agrees").then(of_fuel).fill_null(1)


def of(is_borne_out: pl.Expr, is_vast: pl.Expr) -> Iterator[Slip]:
    """Where two rows differ, and `is_suspect` has not already found the first at fault.

    Either may be wrong, unless the unit's size bears the first out or the other is vast.
    """
    first, is_open = col("first_amount"), ~col("is_suspect").any().over(_FUEL)
    for name in CELLS:
        facts = (pl.lit(name), number(col(name)), number(first))
        yield Slip("repeat", name, col(f"{name}_differs") & is_open, first, facts)
    rival = pl.when(col("fuel_amount_differs"), ~is_vast).then("fuel_amount").max().over(_FUEL)
    other = rival * (col("fuel_amount") / first).fill_nan(1)
    yield Slip(
        "contradicted",
        "fuel_amount",
        col("is_first") & (rival > 0) & is_open & ~is_borne_out.any().over(UNIT),
        other,
        (number(col("fuel_amount")), number(rival)),
    )
