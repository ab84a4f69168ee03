"""Which concentration limit applies to a stack, and which hours are above it.

A standard is rows of coefficients/limits/limits.csv. The first whose `when` holds is the limit.
If a blank input leaves it open whether an earlier row holds, the limit is not known.
"""

from typing import Any, NamedTuple

import polars as pl
from polars import col

from stackledger.sectors.figures import Tables

# GB 13223-2003's periods 2 and 3 begin, and GB 13223-2011's new units.
_PERIOD_2_FROM, _PERIOD_3_FROM, _NEW_FROM = 1997, 2004, 2012
_GANGUE_UP_TO_KJ_KG = 12_550
_APPROVED = col("approved_year").fill_null(col("in_service_from").dt.year())
PERIOD = col("period").fill_null(1 + (_APPROVED >= _PERIOD_2_FROM) + (_APPROVED >= _PERIOD_3_FROM))


class Fact(NamedTuple):
    """`holds` is null where the input that it `needs` is blank."""

    holds: pl.Expr
    needs: str = ""


def _facts(tables: Tables) -> dict[str, Fact]:
    fuel, dated = "the fuel of its units, or its amount", "period or approved_year"
    high_sulfur = tables("limits/high_sulfur_provinces")["province_code"].implode()
    return {
        **{
            kind: Fact(col("source_type").eq_missing(kind)) for kind in ("power", "cement", "glass")
        },
        "grinding station": Fact(col("process").eq_missing("mill")),
        "coal": Fact(col("state") == "solid", fuel),
        "oil": Fact(col("state") == "liquid", fuel),
        "gas": Fact(col("state") == "gas", fuel),
        "natural gas": Fact(col("fuel") == "natural_gas", fuel),
        "known to burn oil or gas": Fact(col("state").fill_null("solid") != "solid"),
        "gangue": Fact(
            (col("fuel") == "gangue") & (col("heating_value_kj_kg") <= _GANGUE_UP_TO_KJ_KG),
            "heating_value_kj_kg",
        ),
        "turbine": Fact(col("boiler") == "turbine", "the boiler of its units"),
        "CFB": Fact(col("boiler") == "cfb", "the boiler of its units"),
        "volatiles below 10": Fact(col("volatile_pct") < 10, "volatile_pct"),
        "volatiles above 20": Fact(col("volatile_pct") > 20, "volatile_pct"),
        **{f"period {number}": Fact(PERIOD.eq(number), dated) for number in (1, 2, 3)},
        **{f"from {year}": Fact(col("year") >= year) for year in (2005, 2010, 2015)},
        "existing": Fact(
            pl.when(PERIOD < 3).then(True).otherwise(_APPROVED < _NEW_FROM), "approved_year"
        ),
        "in a city": Fact(col("city_class") != "outside", "city_class"),
        "high-sulfur province": Fact(
            col("province_code").replace("unknown", None).is_in(high_sulfur), "its province"
        ),
        "early FGD": Fact(col("early_fgd").fill_null(False)),
        "mine-mouth": Fact(col("western_mine_mouth").fill_null(False)),
        "slag-tap": Fact(col("slag_tap").fill_null(False)),
        "W-flame": Fact(col("w_flame").fill_null(False)),
        "key region": Fact(col("key_region").fill_null(False)),
    }


def first_fitting(stacks: pl.DataFrame, rules: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """For each stack, the first rule that may hold, and what it `needs` to be sure of that."""
    facts = _facts(tables)
    known = stacks.select(**{name: fact.holds for name, fact in facts.items()})

    def tried(number: int, rule: dict[str, Any]) -> pl.Expr:
        conditions = [each for each in (rule["when"] or "").split(";") if each]
        names = [each.removeprefix("not ") for each in conditions]
        holds = [
            col(name) if name == each else ~col(name)
            for name, each in zip(names, conditions, strict=True)
        ]
        open_inputs = [
            pl.when(col(name).is_null()).then(pl.lit(facts[name].needs)) for name in names
        ]
        needs = pl.concat_list(pl.lit(None, pl.String), *open_inputs).list.drop_nulls()
        return pl.when(pl.all_horizontal(pl.repeat(True, pl.len()), *holds).fill_null(True)).then(
            pl.struct(
                rule=pl.lit(number, pl.UInt32),
                needs=needs.list.unique(maintain_order=True).list.join(" and ").replace("", None),
            )
        )

    none = pl.repeat(None, pl.len(), dtype=pl.Struct({"rule": pl.UInt32, "needs": pl.String}))
    candidates = (tried(number, rule) for number, rule in enumerate(rules.iter_rows(named=True)))
    chosen = known.select(found=pl.coalesce(*candidates, none)).unnest("found")
    return chosen.join(rules.with_row_index("rule"), on="rule", how="left", maintain_order="left")


def is_above(value: pl.Expr, limit: pl.Expr) -> pl.Expr:
    """A value at the limit complies, also when the correction's rounding nudges it over."""
    return value > limit * (1 + 1e-12)
