"""What the tests of the exports share."""

import warnings

import numpy as np
import polars as pl

import stackledger
from support import cement, coal, hours, publish, read, then_stopped

SHORT_TON = 0.90718474
# By formula A2 of GB 13223-2003 the heat is 1.38 × 500 × 100 = 69,000 kJ/s and the wind at the top
# 3 × 10^0.15 = 4.238 m/s, so the plume rises 1.427 × 69000^⅓ × 100^⅔ ÷ 4.238 = 297.6 m.
STACK = {
    "enterprise_id": "M",
    "stack_id": "A",
    "height_m": 100,
    "diameter_m": 6,
    "exit_temp_c": 115,
    "design_flow_nm3_h": 1_800_000,
    "wind_10m_m_s": 3,
    "ambient_temp_c": 15,
    "terrain": "rural",
}


def two_years(folder):
    """A warehouse with 2023, and 2024 as far as 10 February. Each plant has a cell of its own.

    M monitors SO2: 100, 200 and 300 kg in the first hours of 2023, 400 kg in its last, and 50 kg in
    the first of 2024. P is a power plant of 136.32 t, and so is U, which has no place. C makes
    cement, and its kiln's stack is 92 m tall.
    """
    plants = [
        coal(enterprise_id="M", stack_id="A", longitude=114.5, latitude=38.5),
        coal(enterprise_id="P", region_code="320100", longitude=115.5, latitude=38.5),
        coal(enterprise_id="U", region_code="320100"),
        cement(
            enterprise_id="C", region_code="37", longitude=115.5, latitude=39.5, stack_height_m=92
        ),
    ]
    rows = hours([*then_stopped([100, 200, 300], 8759), 400], "M")
    rows += hours(then_stopped([50], 41 * 24), "M", year=2024)
    publish(
        folder / "inputs",
        folder / "w",
        survey=[plant | {"year": year} for year in (2023, 2024) for plant in plants],
        hours=rows,
        stacks=[STACK],
        settings={"through": "2024-02-10"},
    )
    return folder / "w"


def export(file, warehouse, **options):
    """Its warnings, a line each."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", stackledger.ExportWarning)
        stackledger.export(file, warehouse, **options)
    return "\n".join(str(each.message) for each in caught)


def published(warehouse, pollutant, year=2023):
    """Each month's total."""
    rows = read(warehouse, "inventory_monthly").filter(pollutant=pollutant, year=year)
    return rows.group_by("month").agg(pl.col("emitted").sum()).sort("month")["emitted"].to_list()


def tonnes(grid, pollutant):
    """From the bounds alone, with the cells' areas worked out afresh."""

    def width(bounds):
        return bounds.isel(bnds=1) - bounds.isel(bnds=0)

    bands = width(np.sin(np.radians(grid["lat_bnds"])))
    area = 6_371_000**2 * bands * np.radians(width(grid["lon_bnds"]))
    seconds = width(grid["time_bnds"]) / np.timedelta64(1, "s")
    return grid[pollutant] * area * seconds / 1000
