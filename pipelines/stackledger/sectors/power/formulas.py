"""The coefficient method of 4411 火力发电、4412 热电联产行业系数手册. Clause numbers are its own.

Each row is one fuel of one unit and one indicator, already matched to the handbook's terms:
`c0`, `c_ash`, `c_s`, `c_s2` for generation and `e0`, `e_ash`, `e_s` for efficiency.
"""

import polars as pl
from polars import col

from stackledger.sectors.figures import formula, term

ASH = col("ash_pct")
# Clause 1 (5): per cent for a solid fuel, mg/m³ for a gas.
SULFUR = pl.when(col("state") == "gas").then("sulfur_mg_m3").otherwise("sulfur_pct")
# Clause 2.3.3 clamps the inputs of the efficiency only, never those of generation.
CLAMPED_ASH = ASH.clip(col("ash_min_pct").fill_null(0), col("ash_max_pct").fill_null(100))
CLAMPED_SULFUR = SULFUR.clip(
    col("sulfur_min_pct").fill_null(0), col("sulfur_max_pct").fill_null(100)
)

IS_WATER = col("medium") == "water"
IS_TREATED = (col("medium") != "solid") & (col("technique") != "none") & ~col("all_reused")
HAS_HANDBOOK_EFFICIENCY = IS_TREATED & col("efficiency_id").is_not_null()
USES_REPORTED = (
    IS_TREATED
    & col("efficiency_id").is_null()
    & col("removal_pct").is_not_null()
    & ~col("may_be_in_furnace")
)
# With no efficiency, or one of zero, the running rate has nothing to act on.
NEEDS_RUNNING_RATE = IS_TREATED & (col("efficiency_pct") > 0)


def size_mw(below_tph: float, mw_per_tph: float, mw_offset: float) -> pl.Expr:
    """Clause 2.3.2: a small boiler is classed by its steam, whatever the nameplate says.

    A rating of zero is no rating: taken at its word, it would put any unit in the smallest class.
    """
    steam, nameplate = col("steam_tph"), col("capacity_mw")
    return (
        pl.when(steam.is_between(0, below_tph, closed="none"))
        .then((mw_per_tph * steam + mw_offset).clip(lower_bound=0))
        .when(nameplate > 0)
        .then(nameplate)
    )


def efficiency_pct() -> pl.Expr:
    """η, before the cap at 100."""
    printed = col("e0") + term("e_ash", CLAMPED_ASH) + term("e_s", CLAMPED_SULFUR)
    return pl.when(~IS_TREATED).then(0.0).when(USES_REPORTED).then("removal_pct").otherwise(printed)


def running_rate() -> pl.Expr:
    """k, before it is held within 0 to 1. Clause 2.3.5 and the last column of table 1."""
    hours, bypass = col("control_hours"), col("wastewater_bypass_hours")
    operating = pl.when(col("operating_hours") > 0).then("operating_hours")
    air = pl.when(hours.is_null()).then(1.0).otherwise(hours / operating)
    water = pl.when(bypass.fill_null(0) == 0).then(1.0).otherwise((operating - bypass) / operating)
    return pl.when(IS_WATER).then(water).otherwise(air)


def generated() -> pl.Expr:
    """Clause 3.1: G = P × M."""
    return col("coefficient") * col("activity") * col("in_base_units")


def emitted() -> pl.Expr:
    """Clause 3.3: E = G × (1 − η × k). Water that is reused is not discharged."""
    k = pl.when(NEEDS_RUNNING_RATE).then("running_rate").otherwise(0.0)
    passing = 1 - col("efficiency_pct") / 100 * k
    reused_pct = pl.when(col("all_reused")).then(100).when(IS_WATER).then("wastewater_reuse_pct")
    return col("generated") * passing * (1 - reused_pct.fill_null(0) / 100)


def evaluate(matched: pl.LazyFrame) -> pl.LazyFrame:
    """Apply the formulas. A missing input or term gives null, except that no fuel gives nothing."""
    idle = col("activity") == 0
    return (
        matched.with_columns(
            coefficient=formula(ASH, SULFUR), eta=efficiency_pct(), k=running_rate()
        )
        .with_columns(
            efficiency_pct=col("eta").clip(0, 100),
            running_rate=col("k").clip(0, 1),
            efficiency_ash_pct=pl.when(HAS_HANDBOOK_EFFICIENCY, col("e_ash") != 0).then(
                CLAMPED_ASH
            ),
            efficiency_sulfur_pct=pl.when(HAS_HANDBOOK_EFFICIENCY, col("e_s") != 0).then(
                CLAMPED_SULFUR
            ),
        )
        .with_columns(generated=pl.when(idle).then(0.0).otherwise(generated()))
        .with_columns(emitted=pl.when(idle).then(0.0).otherwise(emitted()))
    )
