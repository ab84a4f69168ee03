"""Seeded, made-up inputs: a fleet of power plants with a year of monitor hours.

They have what real ones have: shared stacks, outages, monitor faults, a case that the handbook
does not print, and a mistyped row.
"""

from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from stackledger import progress
from stackledger.api import account
from stackledger.errors import InputError
from stackledger.schema.inputs import MAIN_POLLUTANTS
from stackledger.settings import SETTINGS_FILE

YEAR = 2023
_SEED = 4411
_LABEL = "# Made-up data, written by `stackledger demo`. No plant or figure in it is real.\n"
_STACKS_AT_ONCE = 50
_HOURS = 8760

# Region code, longitude and latitude of a city near which to scatter plants.
_PLACES = (
    ("130100", 114.5, 38.0),
    ("140100", 112.5, 37.9),
    ("150100", 111.7, 40.8),
    ("320100", 118.8, 32.1),
    ("370100", 117.1, 36.7),
    ("440100", 113.3, 23.1),
    ("610100", 108.9, 34.3),
)
_DESIGNS = """\
sector,fuel,boiler,capacity_mw,fuel_per_mwh,in_furnace_desulf,so2_control,nox_control,pm_control
4411,coal,pulverized,660,0.38,false,高效石灰石/石膏法,高效SCR,高效静电除尘+湿法脱硫协同
4412,coal,pulverized,330,0.42,false,石灰石/石膏法,SCR,静电除尘+湿法脱硫协同
4411,coal,pulverized,1000,0.36,false,高效石灰石/石膏法,高效SCR,高效袋式除尘
4412,coal,cfb,50,0.60,true,氨法,SNCR,袋式除尘
4411,natural_gas,turbine,400,190,false,,SCR,
2614,coal,cfb,25,0.70,true,双碱法,SNCR,电袋组合
"""


def write_inputs(folder: Path, stacks: int) -> None:
    """Write a survey and `stacks` monitored stacks' hours. Only an earlier demo is overwritten."""
    settings = folder / SETTINGS_FILE
    is_demo = settings.is_file() and settings.read_bytes().startswith(_LABEL.strip().encode())
    if folder.exists() and any(folder.iterdir()) and not is_demo:
        raise InputError(f"{folder} has files that are not a demo's: give another folder")
    (folder / "cems").mkdir(parents=True, exist_ok=True)
    settings.write_text(_LABEL + 'country = "CN"\n', encoding="utf-8")

    random = np.random.default_rng(_SEED)
    survey = _survey(random, stacks)
    path = folder / "made-up-survey.csv"
    survey.write_csv(path)
    _write_hours(folder / "cems", _stack_totals(survey, account(path)).head(stacks), random)
    mistyped = survey.tail(1).with_columns(unit_id=pl.lit("3"), sulfur_pct=pl.lit("0..8"))
    with path.open("ab") as stream:
        mistyped.write_csv(stream, include_header=False)


def _survey(random: np.random.Generator, stacks: int) -> pl.DataFrame:
    """Two units to a plant, and more plants than are monitored. Small units share a stack."""
    plants = max(stacks, 24)
    plant = np.repeat(np.arange(plants), 2)
    designs = pl.read_csv(_DESIGNS.encode())
    places = pl.DataFrame(_PLACES, schema=["region_code", "longitude", "latitude"], orient="row")

    def per_plant(low: float, high: float) -> pl.Series:
        return pl.Series(random.uniform(low, high, plants)[plant]).round(2)

    number = pl.Series(plant + 1).cast(pl.String).str.zfill(4)
    is_coal = col("fuel") == "coal"
    hours = pl.Series(random.integers(5500, 8200, plants)[plant])
    output_mwh = col("capacity_mw") * hours * per_plant(0.6, 0.85)
    return (
        designs[plant % designs.height]
        .hstack(places[plant % len(_PLACES)])
        .with_columns(unit_id=pl.Series(np.tile(["1", "2"], plants)))
        .select(
            pl.lit(YEAR).alias("year"),
            ("DEMO" + number).alias("enterprise_id"),
            ("Made-up plant " + number).alias("enterprise_name"),
            pl.exclude("fuel_per_mwh", "longitude", "latitude"),
            source_type=pl.lit("power"),
            stack_id=pl.when(col("capacity_mw") > 100)
            .then("DA00" + col("unit_id"))
            .otherwise(pl.lit("DA001")),
            longitude=(col("longitude") + per_plant(-0.5, 0.5)).round(2),
            latitude=(col("latitude") + per_plant(-0.5, 0.5)).round(2),
            operating_hours=hours,
            fuel_amount=(col("fuel_per_mwh") * output_mwh).round(),
            ash_pct=pl.when(is_coal).then(per_plant(14, 30)),
            sulfur_pct=pl.when(is_coal).then(per_plant(0.4, 1.4)),
            volatile_pct=pl.when(is_coal).then(per_plant(22, 42)),
            sulfur_mg_m3=pl.when(~is_coal).then(20),
            wastewater_control=pl.lit("物理处理法+化学处理法"),
        )
    )


def _stack_totals(survey: pl.DataFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    """What the handbook expects of each stack, for the made-up readings to scatter around."""
    wide = estimates.pivot("pollutant", index=["enterprise_id", "unit_id"], values="emitted")
    return (
        survey.join(wide, on=["enterprise_id", "unit_id"])
        .group_by("enterprise_id", "stack_id")
        .agg(col("flue_gas", *MAIN_POLLUTANTS).sum(), col("operating_hours").max())
        .sort("enterprise_id", "stack_id")
    )


def _write_hours(folder: Path, stacks: pl.DataFrame, random: np.random.Generator) -> None:
    for first in range(0, stacks.height, _STACKS_AT_ONCE):
        hours = _hours(stacks.slice(first, _STACKS_AT_ONCE), random, long_fault=first == 0)
        for (month,), rows in hours.group_by(col("time").dt.month().alias("month")):
            path = folder / f"made-up-hours-{YEAR}-{month:02}.csv"
            with path.open("ab" if first else "wb") as stream:
                rows.write_csv(stream, include_header=not first, datetime_format="%Y-%m-%d %H:%M")
        progress.report(
            "Making up monitor hours", min(1, (first + _STACKS_AT_ONCE) / stacks.height)
        )


def _hours(stacks: pl.DataFrame, random: np.random.Generator, *, long_fault: bool) -> pl.DataFrame:
    """Each stack has one outage and short faults; with `long_fault`, the first loses six weeks."""
    shape, hour = (stacks.height, _HOURS), np.arange(_HOURS)
    running = stacks["operating_hours"].to_numpy()[:, None]
    outage_from = random.integers(2200, running)
    stopped = (hour >= outage_from) & (hour < outage_from + _HOURS - running)
    fault = np.repeat(random.random((stacks.height, _HOURS // 4)) < 0.02, 4, axis=1)
    fault[0, 500:1500] |= long_fault

    load = 1 + 0.15 * np.cos(2 * np.pi * hour / _HOURS) - 0.1 * np.cos(2 * np.pi * hour / 24)
    gas = stacks["flue_gas"].to_numpy()[:, None]
    values = {"flow_nm3_h": (gas / running * load * random.normal(1, 0.03, shape)).round()}
    for pollutant in MAIN_POLLUTANTS:
        expected_mg_m3 = 1e9 * stacks[pollutant].to_numpy()[:, None] / gas
        bias = random.lognormal(0, 0.25, (stacks.height, 1))
        values[f"{pollutant}_mg_m3"] = (
            expected_mg_m3 * bias * random.lognormal(0, 0.15, shape)
        ).round(2)

    times = pl.datetime_range(datetime(YEAR, 1, 1), datetime(YEAR, 12, 31, 23), "1h", eager=True)
    flag = pl.Series(["N", "D", "F"]).gather(np.where(stopped, 2, fault).ravel())
    return (
        stacks.select("enterprise_id", "stack_id")
        .join(times.to_frame("time"), how="cross", maintain_order="left_right")
        .with_columns(flag=flag)
        .with_columns(
            pl.when(col("flag") == "N").then(pl.Series(hourly.ravel())).alias(name)
            for name, hourly in values.items()
        )
    )
