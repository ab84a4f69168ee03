"""How much fuel a unit burned, against how much a unit of its size could burn."""

import polars as pl
from polars import col

from stackledger.schema.inputs import UNIT_KEY
from stackledger.standards import reference

_HOURS_IN_A_YEAR = 8760
# A factor or balance row in a unit of another type tells of the same fuel again.
_ADDS_TO_ANOTHER = col("source_type").is_in(["factor", "balance"])
_COUNTS = ~_ADDS_TO_ANOTHER | (
    col("source_type") == col("source_type").min().over(UNIT_KEY)
) & _ADDS_TO_ANOTHER.all().over(UNIT_KEY)


def is_solid() -> pl.Expr:
    return (reference.lookup("common/fuels", "fuel", "state") == "solid").fill_null(False)


def heat_gj() -> pl.Expr:
    return col("fuel_amount") * reference.lookup("common/fuels", "fuel", "screening_gj_per_unit")


def size_mw() -> pl.Expr:
    """A boiler that also supplies heat is larger than its generator."""
    by_steam = col("steam_tph") * reference.thresholds("doubts/thresholds")["mw_per_steam_tph"]
    largest = reference.thresholds("doubts/thresholds")["largest_mw"]
    size = (
        pl.max_horizontal(pl.when(col("capacity_mw") < largest).then("capacity_mw"), by_steam)
        .max()
        .over(UNIT_KEY)
    )
    return pl.when(size > 0).then(size)


def gj_per_mwh(year_share: float) -> pl.Expr:
    """The heat in all of a unit's fuel, for each MWh that it could have made in its hours."""
    heat = pl.when(_COUNTS).then(heat_gj()).otherwise(0)
    whole = pl.when(heat.is_not_null().all().over(UNIT_KEY)).then(heat.sum().over(UNIT_KEY))
    hours = col("operating_hours").max().over(UNIT_KEY)
    return (
        whole / size_mw() / pl.when(hours > 0).then(hours).otherwise(_HOURS_IN_A_YEAR * year_share)
    )


def is_impossible() -> pl.Expr:
    """So much solid fuel that no figure should be worked out from it."""
    limits = reference.thresholds("doubts/thresholds")
    could_burn_gj = size_mw() * _HOURS_IN_A_YEAR * limits["full_load_gj_per_mwh"]
    is_vast = is_solid() & (col("fuel_amount") > limits["impossible_fuel_t"])
    return (is_vast & (heat_gj() > limits["impossible_fuel_ratio"] * could_burn_gj)).fill_null(
        False
    )
