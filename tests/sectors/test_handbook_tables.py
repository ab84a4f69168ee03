"""The transcription, against the handbook's own extent and arithmetic."""

import polars as pl
from polars import col

from stackledger.standards.coefficients import Coefficients

TABLES = Coefficients().published()
COEFFICIENTS = TABLES["coefficients"]


def test_all_six_tables_and_thirteen_indicators_are_there():
    extended_to_oil = ["4411.waste_oil.fuel_oil", "4411.waste_resin.fuel_oil"]
    printed = COEFFICIENTS.filter(~col("coefficient_id").is_in(extended_to_oil))
    assert printed.height == 579
    assert set(printed["table"]) == {1, 2, 3, 4, 5, 6}
    assert printed["pollutant"].n_unique() == 13


def test_byproduct_follows_from_the_so2_that_limestone_removes():
    """Table 4 is table 1's SO2 × η × 172/64/0.81, so each table checks the other."""
    conditions = ["fuels", "boilers", "mw_from", "coal_rank", "in_furnace_desulf"]

    def at_two_percent(rows, name):
        value = col("c0") + 2 * col("c_s") + (4 * col("c_s2") if "c_s2" in rows.columns else 0)
        return rows.select(
            pl.selectors.by_name("coefficient_id", *conditions, require_all=False),
            value.alias(name),
        )

    removed = at_two_percent(COEFFICIENTS.filter(pollutant="so2"), "so2").join(
        at_two_percent(TABLES["efficiencies"].filter(technique="limestone"), "eta"),
        on="coefficient_id",
    )
    both = at_two_percent(COEFFICIENTS.filter(fgd="limestone"), "byproduct").join(
        removed, on=conditions, nulls_equal=True
    )
    ratios = both.select(col("byproduct") / (col("so2") * col("eta") / 100)).to_series()
    assert len(ratios) == COEFFICIENTS.filter(fgd="limestone").height
    assert ratios.is_between(3.3179 * 0.998, 3.3179 * 1.002).all()


def test_every_inferred_or_lost_cell_is_explained_in_the_errata():
    errata = TABLES["errata"].filter(col("coefficient_id").str.starts_with("4411."))
    unprinted = COEFFICIENTS.filter(col("status").is_in(["inferred", "lost"]))
    assert set(unprinted["coefficient_id"]) <= set(errata["coefficient_id"])
    assert set(errata["coefficient_id"]) <= set(COEFFICIENTS["coefficient_id"])
    of_techniques = errata.select(pl.format("{}:{}", "coefficient_id", "technique")).drop_nulls()
    assert set(of_techniques.to_series()) <= set(TABLES["efficiencies"]["efficiency_id"])
