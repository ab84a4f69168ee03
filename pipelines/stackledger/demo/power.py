"""Made-up power plants."""

import numpy as np
import polars as pl
from polars import col

YEAR = 2023

# Region code, longitude and latitude of places near which to scatter plants: first some counties of
# Hebei, which is the demo's province, and then cities elsewhere for a demo of many stacks.
_COUNTIES = (
    ("130110", 114.3, 38.1),
    ("130208", 118.2, 39.8),
    ("130481", 114.2, 36.7),
    ("130131", 114.2, 38.3),
    ("130283", 118.6, 40.0),
    ("130705", 115.1, 40.6),
    ("130582", 114.5, 36.9),
)
_CITIES = (
    ("140100", 112.5, 37.9),
    ("150100", 111.7, 40.8),
    ("320100", 118.8, 32.1),
    ("370100", 117.1, 36.7),
    ("440100", 113.3, 23.1),
    ("610100", 108.9, 34.3),
)
PLACES = pl.DataFrame(
    [*_COUNTIES, *_CITIES], schema=["region_code", "longitude", "latitude"], orient="row"
)
_PLANTS_IN_THE_PROVINCE = 24
_DESIGNS = """\
sector,fuel,boiler,capacity_mw,fuel_per_mwh,in_furnace_desulf,so2_control,nox_control,pm_control
4411,coal,pulverized,660,0.38,false,高效石灰石/石膏法,高效SCR,高效静电除尘+湿法脱硫协同
4412,coal,pulverized,330,0.42,false,石灰石/石膏法,SCR,静电除尘+湿法脱硫协同
4411,coal,pulverized,1000,0.36,false,高效石灰石/石膏法,高效SCR,高效袋式除尘
4412,coal,cfb,50,0.60,true,氨法,SNCR,袋式除尘
4411,natural_gas,turbine,400,190,false,,SCR,
2614,coal,cfb,25,0.70,true,双碱法,SNCR,电袋组合
"""


def survey(random: np.random.Generator, stacks: int) -> pl.DataFrame:
    """Two units to a plant, and more plants than are monitored. Small units share a stack."""
    plants = max(stacks, _PLANTS_IN_THE_PROVINCE)
    plant = np.repeat(np.arange(plants), 2)
    designs = pl.read_csv(_DESIGNS.encode())

    def per_plant(low: float, high: float) -> pl.Series:
        return pl.Series(random.uniform(low, high, plants)[plant]).round(2)

    number = pl.Series(plant + 1).cast(pl.String).str.zfill(4)
    is_coal = col("fuel") == "coal"
    hours = pl.Series(random.integers(5500, 8200, plants)[plant])
    output_mwh = col("capacity_mw") * hours * per_plant(0.6, 0.85)
    return (
        designs[plant % designs.height]
        .hstack(
            PLACES[plant % np.where(plant < _PLANTS_IN_THE_PROVINCE, len(_COUNTIES), len(PLACES))]
        )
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
            longitude=(col("longitude") + per_plant(-0.15, 0.15)).round(2),
            latitude=(col("latitude") + per_plant(-0.15, 0.15)).round(2),
            operating_hours=hours,
            fuel_amount=(col("fuel_per_mwh") * output_mwh).round(),
            ash_pct=pl.when(is_coal).then(per_plant(14, 30)),
            sulfur_pct=pl.when(is_coal).then(per_plant(0.4, 1.4)),
            volatile_pct=pl.when(is_coal).then(per_plant(22, 42)),
            sulfur_mg_m3=pl.when(~is_coal).then(20),
            wastewater_control=pl.lit("物理处理法+化学处理法"),
        )
    )
