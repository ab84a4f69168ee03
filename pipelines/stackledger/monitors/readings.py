"""An hour's flow and concentrations, with what its file lacks derived from what it has."""

from dataclasses import replace

import numpy as np
import polars as pl
from polars import col

from stackledger.monitors.grid import Grid
from stackledger.monitors.rules import flow
from stackledger.monitors.rules.status import STOPPED, Flags, Readings, States
from stackledger.settings import Settings
from stackledger.standards import gas, reference

# What must be known of a stack to work out its flow.
FOR_FLOW = ("operating_hours", "duct_area_m2", "ambient_pressure_kpa", "air_nm3", "rest_nm3")


def with_derived_flow(grid: Grid, marks: States, settings: Settings) -> tuple[Grid, States | None]:
    """Fills in missing flows. Also returns where each came from, if any was derived."""
    if "velocity_m_s" not in grid.frame.columns and not grid.stacks["air_nm3"].count():
        return grid, None
    hours = grid.with_facts(*FOR_FLOW).with_columns(
        running=pl.Series(marks.ravel() & STOPPED == 0), absent=pl.Series(grid.absent.ravel())
    )
    standard_temp_k = settings.country_rules["standard_temp_k"]
    hours = flow.with_flow(hours, reference.table("monitors/ranges"), standard_temp_k)
    origins = hours["flow_from"].to_numpy().astype(np.uint8).reshape(grid.shape)
    return replace(grid, frame=grid.frame.with_columns(hours["flow_nm3_h"])), origins


def of_pollutant(grid: Grid, pollutant: str, settings: Settings) -> tuple[Readings, Flags | None]:
    """Its readings in mg/m³. Also returns the hours whose O2 correction had to be undone."""
    mg_m3, undone = grid.values(f"{pollutant}_mg_m3"), None
    if (ppm := grid.values(f"{pollutant}_ppm")) is not None:
        converted = ppm * (settings.mg_m3_per_ppm(pollutant) or np.nan)
        mg_m3 = converted if mg_m3 is None else np.where(np.isnan(mg_m3), converted, mg_m3)
    if grid.values(corrected := f"{pollutant}_corrected_mg_m3") is not None:
        measured = grid.with_facts("reference_o2_pct").select(gas.uncorrected(col(corrected)))
        derived = measured.to_series().to_numpy().reshape(grid.shape)
        undone = np.ones(grid.shape, np.bool_) if mg_m3 is None else np.isnan(mg_m3)
        mg_m3 = derived if mg_m3 is None else np.where(undone, derived, mg_m3)
    flow_nm3_h = grid.values("flow_nm3_h")
    if flow_nm3_h is None:
        flow_nm3_h = np.full(grid.shape, np.nan)
    return Readings(mg_m3, flow_nm3_h, grid.values(f"{pollutant}_kg")), undone
