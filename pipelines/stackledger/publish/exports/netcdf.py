"""A monthly grid by sector and pollutant, in kg m-2 s-1, by the CF conventions."""

import math
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from polars import col

from stackledger.errors import InputError
from stackledger.monitors.rules.status import Floats
from stackledger.publish.exports.air_sources import air_sources, tonnes_of
from stackledger.publish.words import pollutant_names
from stackledger.warehouse.layout import Release

EARTH_RADIUS_M = 6_371_000
_MOST_VALUES = 300_000_000
# So that a plant on a cell's edge goes east and north, whatever the floats make of it.
_NUDGE = 1e-9


class Extent(NamedTuple):
    west: float
    south: float
    east: float
    north: float


def write(
    release: Release, year: int, path: Path, resolution: float, extent: Extent | None
) -> list[str]:
    try:
        import netCDF4  # noqa: F401
        import xarray as xr
    except ImportError as error:
        raise InputError("NetCDF needs xarray and netCDF4: pip install xarray netCDF4") from error
    sources, warnings = air_sources(release, year)
    placed = sources.drop_nulls(["longitude", "latitude"])
    lon, lat = _edges(placed, resolution, extent)
    sectors = sources["sector"].unique().sort()
    shape = (len(sectors), 12, len(lat) - 1, len(lon) - 1)
    if math.prod(shape) > _MOST_VALUES:
        raise InputError(
            f"a grid of {shape[2]:,} × {shape[3]:,} cells is too large:"
            " give a coarser --resolution or a smaller --extent"
        )

    placed = placed.with_columns(x=_cell(col("longitude"), lon), y=_cell(col("latitude"), lat))
    lost = {
        "without_coordinates": sources.filter(
            col("longitude").is_null() | col("latitude").is_null()
        ),
        "outside_extent": placed.filter(col("x").is_null() | col("y").is_null()),
    }
    warnings += [
        f"not on the grid, {why.replace('_', ' ')}: {tonnes_of(rows)}"
        for why, rows in lost.items()
        if rows.height
    ]
    days = np.array(
        [
            (date(year + month // 12, month % 12 + 1, 1) - date(year, 1, 1)).days
            for month in range(13)
        ],
        float,
    )
    area = EARTH_RADIUS_M**2 * np.outer(np.diff(np.sin(np.radians(lat))), np.radians(np.diff(lon)))
    frame = xr.Dataset(
        *_frame(release, year, sectors, {"time": days, "lat": lat, "lon": lon}, area, warnings)
    )
    frame.to_netcdf(
        path, engine="netcdf4", encoding={name: {"_FillValue": None} for name in frame.variables}
    )

    # One pollutant at a time, since each is the whole grid.
    for pollutant in sources["pollutant"].unique().sort():
        rows = placed.drop_nulls(["x", "y"]).filter(pollutant=pollutant)
        y, x = rows["y"].to_numpy()[:, None], rows["x"].to_numpy()[:, None]
        sector = rows["sector"].cast(pl.Enum(sectors)).to_physical().to_numpy()[:, None]
        kg = 1000 * rows["months"].list.to_array(12).to_numpy().reshape(-1, 12)
        flux = np.zeros(shape)
        np.add.at(flux, (sector, np.arange(12), y, x), kg / area[y, x] / (86_400 * np.diff(days)))
        attributes = {
            "long_name": f"Emission of {pollutant_names('en')[pollutant]}",
            "units": "kg m-2 s-1",
            "cell_methods": "time: mean area: mean",
            "cell_measures": "area: cell_area",
            **{
                f"kg_{why}": 1000.0 * float(off.filter(pollutant=pollutant)["emitted"].sum())
                for why, off in lost.items()
            },
        }
        encoding = {
            "zlib": True,
            "complevel": 1,
            "_FillValue": None,
            "chunksizes": (1, 1, *shape[2:]),
        }
        variable = xr.Dataset({pollutant: (("sector", "time", "lat", "lon"), flux, attributes)})
        variable.to_netcdf(path, "a", engine="netcdf4", encoding={pollutant: encoding})
    return warnings


def _edges(placed: pl.DataFrame, resolution: float, extent: Extent | None) -> tuple[Floats, Floats]:
    """By default, the whole multiples of the resolution that take in every source."""
    if not 0 < resolution <= 90:
        raise InputError("--resolution is in degrees, above 0 and at most 90")
    if extent is None:
        if placed.is_empty():
            raise InputError(
                "no source has a longitude and a latitude, so there is nothing to grid"
            )
        cells = placed.select((col("longitude", "latitude") / resolution + _NUDGE).floor())
        low, high = (resolution * np.array(end.row(0)) for end in (cells.min(), cells.max() + 1))
        extent = Extent(low[0], max(low[1], -90), high[0], min(high[1], 90))
    elif not (
        -180 <= extent.west < extent.east <= 180 and -90 <= extent.south < extent.north <= 90
    ):
        raise InputError("--extent is WEST,SOUTH,EAST,NORTH, within ±180 and ±90")
    edges = []
    for start, end in ((extent.west, extent.east), (extent.south, extent.north)):
        count = (end - start) / resolution
        if abs(count - round(count)) > 1e-6 or not 1 <= round(count) <= 10**6:
            raise InputError(
                f"{start:g} to {end:g} is not a whole number of cells"
                f" of {resolution:g}°, up to a million"
            )
        edges.append(np.linspace(start, end, round(count) + 1))
    return edges[0], edges[1]


def _cell(degrees: pl.Expr, edges: Floats) -> pl.Expr:
    """Null outside the grid. Its east and north edges belong to it."""
    count = len(edges) - 1
    place = (degrees - edges[0]) / (edges[-1] - edges[0]) * count
    inside = place.is_between(-_NUDGE, count + _NUDGE)
    return pl.when(inside).then((place + _NUDGE).floor().clip(0, count - 1)).cast(pl.Int64)


def _frame(
    release: Release,
    year: int,
    sectors: pl.Series,
    edges: dict[str, Floats],
    area: Floats,
    warnings: list[str],
) -> tuple[dict[str, Any], dict[str, Any], dict[str, str]]:
    """The variables, coordinates and attributes that every pollutant shares."""
    axes = {
        "time": {
            "standard_name": "time",
            "axis": "T",
            "units": f"days since {year}-01-01 00:00:00",
            "calendar": "standard",
            "comment": "Local time",
        },
        "lat": {"standard_name": "latitude", "axis": "Y", "units": "degrees_north"},
        "lon": {"standard_name": "longitude", "axis": "X", "units": "degrees_east"},
    }
    coordinates: dict[str, Any] = {
        name: (
            name,
            (edges[name][:-1] + edges[name][1:]) / 2,
            attributes | {"bounds": f"{name}_bnds"},
        )
        for name, attributes in axes.items()
    }
    coordinates["sector"] = (
        "sector",
        np.array(sectors.to_list(), object),
        {"long_name": "Industry code"},
    )
    variables: dict[str, Any] = {
        f"{name}_bnds": ((name, "bnds"), np.stack([each[:-1], each[1:]], axis=1))
        for name, each in edges.items()
    }
    about_area = {
        "standard_name": "cell_area",
        "units": "m2",
        "comment": f"On a sphere of {EARTH_RADIUS_M} m",
    }
    variables["cell_area"] = (("lat", "lon"), area, about_area)
    label = release.made(year)["label"]
    return (
        variables,
        coordinates,
        {
            "Conventions": "CF-1.11",
            "title": f"Industrial emissions of {year}" + f" ({label})" * bool(label),
            "source": f"stackledger {version('stackledger')}",
            "history": f"Exported from release {release.path.name}",
            "comment": "; ".join(warnings) or "Every figure of the inventory is on the grid",
        },
    )
