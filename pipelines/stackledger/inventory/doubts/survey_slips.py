"""Survey cells that look like slips, and what their units would emit if read otherwise."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl
from polars import col

from stackledger.schema.inputs import MAIN_POLLUTANTS
from stackledger.sectors import fuel_use, registry
from stackledger.sectors.estimates import estimate
from stackledger.settings import Settings, this_year
from stackledger.standards import reference
from stackledger.standards.coefficients import Coefficients
from stackledger.warehouse.draft import Draft

_UNIT = ("enterprise_id", "unit_id")
_PLACE = pl.format("row.{}.{}", "row", "file")
_ESTIMATES = pl.Schema(
    dict.fromkeys(
        ("reason", "cause", *_UNIT, "province_code", "sector", "process", "pollutant", "method"),
        pl.String(),
    )
    | {"facts": pl.List(pl.String), "emitted": pl.Float64()}
)
_DAYS_IN_A_YEAR = 366


class Slip(NamedTuple):
    """In the rows `where` it holds, `column` may really be `other`.

    In the doubt's words, `facts` come after the row's place.
    """

    reason: str
    column: str
    where: pl.Expr
    other: pl.Expr
    facts: tuple[pl.Expr, ...]


def other_estimates(
    draft: Draft, year: int, coefficients: Coefficients, settings: Settings
) -> pl.DataFrame:
    """For each slip, its unit's estimates with that one slip undone."""
    survey = draft.read("survey", year)
    flagged = draft.scan("calculated", year).filter(col("flags").str.contains("blank_control"))
    share = draft.read("run_settings", year)["year_share"].item()
    slips = [
        *_of_fuel(share),
        *_of_output(share),
        *_of_cells(),
        *_of_extremes(),
        *_of_controls(flagged.collect()),
    ]
    conditions = (slip.where.fill_null(False).alias(str(n)) for n, slip in enumerate(slips))
    # Lazily, so that what the conditions share is worked out once.
    found = survey.lazy().select(conditions).collect()
    variants = [
        _undone(survey, slip, where)
        for slip, where in zip(slips, found, strict=True)
        if where.any()
    ]
    variants += _of_future_years(draft, survey, year)
    if not variants:
        return _ESTIMATES.to_frame()
    # Each variant of a unit stands as an enterprise of its own, so that all are estimated at once.
    rows = pl.concat(variants).with_columns(
        owner="enterprise_id",
        enterprise_id=pl.concat_str("reason", "cause", "enterprise_id", separator="\x1f"),
    )
    about = rows.select(
        *_UNIT, "owner", "reason", "cause", "facts", "province_code", "sector"
    ).unique(_UNIT)
    estimates = estimate(rows.select(survey.columns), coefficients, settings).join(about, on=_UNIT)
    return estimates.with_columns(enterprise_id="owner").select(_ESTIMATES.names())


def _undone(survey: pl.DataFrame, slip: Slip, where: pl.Series) -> pl.DataFrame:
    facts = pl.concat_list(_PLACE, *slip.facts)
    rows = survey.with_columns(is_slip=where, other=slip.other, facts=facts)
    return (
        rows.filter(col("is_slip").any().over(_UNIT))
        .with_columns(
            pl.when("is_slip").then("other").otherwise(slip.column).alias(slip.column),
            col("facts").filter("is_slip").first().over(_UNIT),
            reason=pl.lit(slip.reason),
            cause=pl.lit(f"{slip.column} {slip.reason}"),
        )
        .drop("is_slip", "other")
    )


def _number(value: pl.Expr) -> pl.Expr:
    return pl.format("number.{}", value)


def _undoing(times_usual: pl.Expr, is_plausible: tuple[pl.Expr, pl.Expr]) -> pl.Expr:
    """The factor that brings an amount to the usual: a power of ten, if one fits.

    `is_plausible` says whether it would be plausible × 10⁴, and ÷ 10⁴.
    """
    power = 10.0 ** (-times_usual.log10()).round()
    return (
        pl.when(is_plausible[0], (times_usual * 1e4).is_between(0.15, 6)).then(1e4)
        .when(is_plausible[1], (times_usual * 1e-4).is_between(0.15, 6)).then(1e-4)
        .when((times_usual * power).is_between(1 / 1.6, 1.6)).then(power)
        .when(is_plausible[0]).then(1e4)
        .when(is_plausible[1]).then(1e-4)
        .otherwise(1 / times_usual)
    )  # fmt: skip


def _of_fuel(year_share: float) -> Iterator[Slip]:
    limits = reference.thresholds("doubts/thresholds")
    rate, hours = fuel_use.gj_per_mwh(year_share), col("operating_hours").max().over(_UNIT)
    burns_solids = fuel_use.is_solid().any().over(_UNIT)
    least = (
        pl.when(hours.is_null(), ~burns_solids)
        .then(limits["least_standby_gj_per_mwh"])
        .otherwise(limits["least_gj_per_mwh"])
    )

    def fits(factor: float) -> pl.Expr:
        return (rate * factor).is_between(least, limits["most_gj_per_mwh"])

    # The unit's hours, where it gives them, already allow for the time that it stood.
    load = pl.when(hours > 0).then((1 + limits["usual_load"]) / 2).otherwise(limits["usual_load"])
    times_usual = rate / (limits["full_load_gj_per_mwh"] * load)
    factor = _undoing(times_usual, (fits(1e4), fits(1e-4)))
    # Too much fuel is the largest row's slip. A little start-up oil beside it is not.
    heat = fuel_use.heat_gj()
    is_at_fault = (factor > 1) | (heat > 0.05 * heat.max().over(_UNIT))
    where = (
        (rate > 0) & (~fits(1) | fuel_use.is_impossible()) & is_at_fault & (col("fuel_amount") > 0)
    )
    yield Slip(
        "fuel_amount",
        "fuel_amount",
        where,
        col("fuel_amount") * factor,
        (_number(times_usual), _number(factor)),
    )


def _of_output(year_share: float) -> Iterator[Slip]:
    limits = reference.thresholds("doubts/thresholds")
    bounds = limits["least_output_ratio"], limits["most_output_ratio"]
    for source_type, sector in registry.traits().items():
        is_own = col("source_type") == source_type
        too_large = pl.lit(False)
        if sector.daily_capacity:
            name, most = sector.daily_capacity
            too_large = (is_own & (col(name) > most)).fill_null(False)
            yield Slip(
                "daily_capacity",
                name,
                too_large,
                col(name) / 365,
                (pl.lit(name), _number(col(name))),
            )
        for capacity in sector.capacities:
            ratio = capacity.share().over(_UNIT) / year_share
            factor = _undoing(
                ratio / 0.75,
                ((ratio * 1e4).is_between(*bounds), (ratio * 1e-4).is_between(*bounds)),
            )
            where = is_own & (ratio > 0) & ~ratio.is_between(*bounds) & ~too_large
            facts = (pl.lit(capacity.output), _number(ratio), _number(factor))
            yield Slip("output", capacity.output, where, col(capacity.output) * factor, facts)


def _of_cells() -> Iterator[Slip]:
    for (name,), rules in reference.table("doubts/slips").group_by("column", maintain_order=True):
        value = col(str(name))
        other = pl.coalesce(
            pl.when(
                value > 0,
                value.is_between(low, high, "left"),
                col("fuel").is_in(fuels.split(";")) if fuels else True,
            ).then(value * factor)
            for fuels, low, high, factor in rules.select("fuels", "from", "below", "factor").rows()
        )
        yield Slip(
            "slip",
            str(name),
            other.is_not_null(),
            other,
            (pl.lit(name), _number(value), _number(other)),
        )
    for name in (f"{pollutant}_control_hours" for pollutant in MAIN_POLLUTANTS):
        where = col(name).is_between(0, _DAYS_IN_A_YEAR, "right") & (
            2 * col(name) < col("operating_hours")
        )
        yield Slip(
            "control_hours", name, where, col("operating_hours"), (pl.lit(name), _number(col(name)))
        )


def _of_extremes() -> Iterator[Slip]:
    """Zeros that stand for blanks, and vast amounts that no rating bounds."""
    limits, fuel = reference.thresholds("doubts/thresholds"), col("fuel_amount")
    of_types = {
        name: limits.get(f"unrated_{name}_t", limits["unrated_unit_t"])
        for name in registry.traits()
    }
    most = col("source_type").replace_strict(of_types)
    usual_gj = (
        fuel_use.size_mw()
        * col("operating_hours")
        * limits["full_load_gj_per_mwh"]
        * limits["usual_load"]
    )
    usual = usual_gj / reference.lookup("common/fuels", "fuel", "screening_gj_per_unit")
    burns_nothing = (fuel == 0).all(ignore_nulls=False).over(_UNIT) & pl.struct(
        _UNIT
    ).is_first_distinct()
    is_vast = (col("fuel_unit") == "t") & (fuel > most) & fuel_use.size_mw().is_null()
    for name, where, other in (
        (
            "fuel_amount",
            is_vast | (burns_nothing & (usual > 0)),
            pl.when(is_vast).then(fuel / 1e4).otherwise(usual),
        ),
        *(
            (name, (col(name) == 0) & (col("fuel") == "coal"), pl.lit(limits[f"usual_{name}"]))
            for name in ("sulfur_pct", "ash_pct")
        ),
    ):
        yield Slip(
            "extreme", name, where, other, (pl.lit(name), _number(col(name)), _number(other))
        )


def _of_controls(flagged: pl.DataFrame) -> Iterator[Slip]:
    """`flagged` are the estimates that rest on a blank control."""
    for pollutant, technique in reference.table("doubts/usual_controls").rows():
        name = f"{pollutant}_control"
        # A process has no total dust, so its PM10 is what is flagged.
        own = flagged.filter(col("pollutant").str.starts_with(pollutant))
        units = own.select(pl.struct(_UNIT)).to_series()
        needs_one = fuel_use.is_solid() | (col("source_type") == "process")
        where = col(name).is_null() & needs_one & pl.struct(_UNIT).is_in(units.implode())
        yield Slip(
            "blank_control", name, where, pl.lit(technique), (pl.lit(name), pl.lit(technique))
        )


def _of_future_years(draft: Draft, survey: pl.DataFrame, year: int) -> list[pl.DataFrame]:
    """A row of a year that has not begun may be meant for its enterprise's latest real year."""
    every = draft.scan("survey_rows").filter(col("carried_from").is_null())
    future = every.filter(col("year") > this_year()).collect()
    if future.is_empty():
        return []
    real = every.filter(col("year") <= this_year()).select("enterprise_id", "year").collect()
    latest = real.group_by("enterprise_id").agg(latest=col("year").max())
    meant = (
        future.join(latest, on="enterprise_id", how="left")
        .filter(col("latest").fill_null(real["year"].max() or 0) == year)
        .filter(col("province_code").is_in(survey["province_code"].implode()))
        .filter(col("year") == col("year").min().over(_UNIT))
        .join(survey, on=_UNIT, how="anti")
    )
    rows = meant.drop("latest").with_columns(
        facts=pl.concat_list(_PLACE, col("year").cast(pl.String)).first().over(_UNIT),
        reason=pl.lit("year_of_future"),
        cause=pl.lit("year"),
        year=pl.lit(year, pl.Int64),
    )
    return [rows] if rows.height else []
